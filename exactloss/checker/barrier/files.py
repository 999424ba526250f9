"""The saved verdicts that are about one class of calls at all capacities."""

from fractions import Fraction
from typing import Any

from ..grammar import Tree, kinds
from ..reading import need, rational, table, typed
from .flow import KnownFlow
from .lemmas import check_lemmas
from .measures import FlowMeasures, Ranges
from .witness import check_points


def check_barrier(file: dict[str, Any], claim: Tree) -> str:
    """The capacities for which the certificate proves the claim."""
    size, is_real = _size(file), file["capacity"] == "real"
    if size != 1:  # Only the number of calls that fit may matter.
        need(size > 1 and size.denominator == 1 and not is_real, "this size or scope is not whole")
        need(not kinds(claim) & {"C", "b", "UTIL", "U", "V"}, "a claim on units needs the size 1")
    per_circuit = file["certificate"].get("load") == "per circuit"
    need(per_circuit or "load" not in file["certificate"], "the load can only be per circuit")
    check_lemmas(claim, _measures(file, claim, file["capacity"], per_circuit), file["certificate"])
    return "every real capacity" if is_real else f"every whole capacity from {size}"


def check_enclosures(file: dict[str, Any], claim: Tree) -> str:
    """The capacity at which the witness refutes the claim."""
    need(_size(file) == 1, "this rule is for a class of size 1")
    first = check_points(claim, _measures(file, claim, file.get("capacities")), file["witness"])
    need(rational(file["capacity"], "capacity") == first, "the witness is at another capacity")
    return f"{'real ' * (file['capacities'] == 'real')}capacity {first}"


def _size(file: dict[str, Any]) -> Fraction:
    need(len(typed(file["sizes"], list, "sizes")) == 1, "this rule is for one class")
    return rational(file["sizes"][0], "a size")


def _measures(
    file: dict[str, Any], claim: Tree, capacities: object, per_circuit: bool = False
) -> FlowMeasures:
    need(capacities in ("all", "real"), "the capacities must be all or real")
    need(file.get("sources", "all") == "all", "the sources must be all, if there are any")
    traffic, count = "finite" if "sources" in file else "poisson", None
    if "classes" in file:
        need(len(typed(file["classes"], list, "classes")) == 1, "this rule is for one class")
        count = rational(table(file["classes"][0], "the class", "pascal")["pascal"], "pascal")
        need(count > 0, "pascal must be positive")
        traffic, count = "pascal", None if "sources" in file else count
    ranges: Ranges = {}
    for name, ends in typed(file.get("ranges", {}), dict, "ranges").items():
        need(name in ("rho1", "mu1") and len(typed(ends, list, "a range")) == 2, "a range is bad")
        low, high = rational(ends[0], name), None if ends[1] is None else rational(ends[1], name)
        need(low >= 0 and (high is None or 0 < high >= low), f"{name} has no values")
        ranges[name] = (low, high)
    flow = KnownFlow(traffic, capacities == "real" or per_circuit, count)
    return FlowMeasures(flow, claim, ranges, per_circuit)
