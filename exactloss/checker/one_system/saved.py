"""A saved verdict on one system: its keys, its ranges and its points."""

from fractions import Fraction
from typing import Any

from ..conditions import compared, is_partial
from ..grammar import Tree, is_extended, kinds, parse
from ..measures.expressions import Evaluator
from ..measures.point_values import SolvedEvaluator
from ..polynomials import Field, Point
from ..reading import need, rational, table, typed, within
from ..systems.formulas import Amount, System
from ..systems.model import EXTENDED_KEYS, amount, read_rules, read_traffic
from .by_cases import ExtendedClaim
from .by_signs import Interval, RationalClaim
from .order_parts import is_order, named_part

MAX_MEASURES_WORK = 15 * 10**6
_EVIDENCE = {"proved": "certificate", "refuted": "witness"}
_OPTIONAL = "sources max_calls ranges values_up_to certificate witness reason search note"


class SavedVerdict:
    """The variables are the loads, then the service rates unless they are all 1."""

    def __init__(self, file: dict[str, Any]) -> None:
        is_known = type(file.get("format")) is int and file["format"] in (1, 2)
        need(is_known, "its format is not the integer 1 or 2")
        optional = _OPTIONAL if file["format"] == 1 else f"{_OPTIONAL} {EXTENDED_KEYS}"
        system = "links routes" if "links" in file else "capacity sizes"
        self.file = table(file, "the file", f"format claim {system} verdict", optional)
        need(file["verdict"] in ("proved", "refuted"), "the verdict is neither proved nor refuted")
        self.claim = parse(typed(file["claim"], str, "the claim"))
        links, routes = _links(file), _routes(file)
        need(links and routes, "it has no link or no class")
        need(
            all(r and r.keys() <= links.keys() for r in routes), "a route is not made of its links"
        )
        self.classes = len(routes)
        self.free_rates = bool(kinds(self.claim) & {"lambda", "mu"})
        self.is_extended = is_extended(self.claim)
        need(file["format"] == 2 or not self.is_extended, "its claim needs format 2")
        self.given = self.claim[2] if self.claim[0] == "if" else []
        self.claim = self.claim[1] if self.given else self.claim
        self.intervals = self._intervals(typed(file.get("ranges", {}), dict, "ranges"))
        traffic, rules = read_traffic(file, self.classes), read_rules(file, self.classes)
        self.excluded = {
            (f"rho{k}", Fraction(1)) for k, keys in enumerate(traffic, 1) if "pascal" in keys
        }
        """The ends of intervals that are left out: a Pascal class is stable only below 1."""
        for name, top in self.excluded:
            low, high = self.intervals[name]
            need(low < top, f"{name} has no stable values")
            self.intervals[name] = (low, min(high or top, top))
        inside = [
            low + 1 if top is None else (low + top) / 2 for low, top in self.intervals.values()
        ]
        self.field = Field(list(self.intervals), inside)
        self.field.limit = (MAX_MEASURES_WORK, "the work for a claim's states and measures")
        counts = (_counts(file, key, self.classes) for key in ("sources", "max_calls"))
        self.system = System(self.field, links, routes, next(counts), next(counts), traffic, rules)
        self.field.given_weights = list(typed(file.get("weights", []), list, "weights"))
        for i, (low, high) in enumerate(self.intervals.values()):
            if i >= self.classes and low == high and not self.free_rates:
                self.field.fixed[i] = low
        self.up_to = amount(file.get("values_up_to", 0), "values_up_to")

    def _intervals(self, ranges: dict[str, Any]) -> dict[str, Interval]:
        everything, one = (Fraction(0), None), (Fraction(1), Fraction(1))
        numbers = range(1, self.classes + 1)
        intervals: dict[str, Interval] = {f"rho{k}": everything for k in numbers}
        if self.free_rates or any(f"mu{k}" in ranges for k in numbers):
            intervals |= {f"mu{k}": everything if self.free_rates else one for k in numbers}
        for name, ends in ranges.items():
            need(name in intervals and len(typed(ends, list, "a range")) == 2, "a range is bad")
            low, high = (
                rational(ends[0], name),
                None if ends[1] is None else rational(ends[1], name),
            )
            need(low >= 0 and (high is None or (high > 0 and high >= low)), f"{name} has no values")
            intervals[name] = (low, high)
        return intervals

    @property
    def is_about_values(self) -> bool:
        """Whether it is a witness that can be checked from values of measures, with no formulas."""
        if self.file["verdict"] != "refuted":
            return False
        witness = self.file.get("witness")
        names_part = isinstance(witness, dict) and witness.get("fails", "mean") != "mean"
        return not is_order(self.claim) or (names_part and self.claim[1][0] != "V")

    @property
    def lacks_formulas(self) -> bool:
        """Whether it is such a witness, from a search that did not build them."""
        witness, words = self.file.get("witness"), kinds(self.claim).union(*map(kinds, self.given))
        values = witness.get("values") if isinstance(witness, dict) else None
        is_certified = (
            isinstance(values, list) and list in map(type, values) and self.file["format"] == 2
        )
        is_chain = ("reserve" in words and "d" not in words) or not self.system.is_product
        return self.is_about_values and (
            (is_certified and not self.is_extended) or (is_chain and "weights" not in self.file)
        )

    def check(self, by_recursion: bool) -> str:
        """What the file establishes. A witness's values may be found with no polynomials."""
        file, verdict = self.file, self.file["verdict"]
        evidence = _EVIDENCE[verdict]
        need(file.keys() & _EVIDENCE.values() == {evidence}, f"{verdict} needs just a {evidence}")
        partial = is_partial(self.claim, self.system)
        need(partial == ("values_up_to" in file), "values_up_to belongs just with an unbounded V")
        if self.is_extended or by_recursion:
            self._extended(
                file[evidence], (SolvedEvaluator if by_recursion else Evaluator)(self.field)
            )
        elif verdict == "proved":
            self.rational_claim().check_certificate(file[evidence])
        else:
            self.rational_claim().check_witness(file[evidence])
        keys = ("capacity", "sizes", "links", "routes", "sources", "max_calls", "ranges")
        claim = repr(" ".join(file["claim"].split()))[1:-1]  # No control character is shown.
        text = f"{claim} is {verdict} for "
        if partial and verdict == "proved":
            need(file[evidence]["goals"], "values_up_to leaves nothing to compare")
            text = f"{claim} is proved only for the values of V up to {self.up_to}, for "
        text += ", ".join(f"{key} {file[key]}" for key in keys if key in file).replace("'", "")
        extras = {key: file[key] for key in ("classes", "constraints", "slots") if key in file}
        text += "".join(f", {key} {value!r}" for key, value in extras.items()).replace("'", "")
        text += ", the file's policy" * ("policy" in file)
        text += "".join(f", {name} < {top}" for name, top in sorted(self.excluded))
        if verdict == "proved" and len(systems := compared(self.claim, self.system)) > 1:
            moved = "capacity" if self.claim[4][0] == "C" else f"value of {''.join(self.claim[4])}"
            text += f", in the step{'s' * (len(systems) > 2)} from there and at no other {moved}"
        return text + (" (that it is the smallest is not rechecked)" if "search" in file else "")

    def rational_claim(self) -> RationalClaim:
        """The claim, if it has only the forms of format 1."""
        ranges = self.intervals, self.excluded
        return RationalClaim(self.claim, self.system, self.up_to, self._point, *ranges)

    def _extended(self, given: object, algebra: Evaluator) -> None:
        def read(tree: Tree) -> ExtendedClaim:
            return ExtendedClaim(tree, self.given, self.system, self.up_to, self._point, algebra)

        if self.file["verdict"] == "refuted":
            witness, tree = dict(table(given, "the witness", "points", "fails values")), self.claim
            if isinstance(algebra, SolvedEvaluator) and is_order(tree):
                tree = named_part(tree, typed(witness.pop("fails"), str, "fails"), self.system)
            read(tree).check_witness(witness)
            return
        claim = read(self.claim)
        ends = [
            (i, end, side, (name, end) in self.excluded)
            for i, (name, interval) in enumerate(self.intervals.items())
            for end, side in zip(interval, (1, -1), strict=True)
            if end is not None
        ]
        claim.check_certificate(table(given, "the certificate", "goals", "example convex"), ends)

    def _point(self, entry: object, system: System) -> Point:
        key = "links" if "links" in self.file else "capacity"
        point = table(entry, "a point", f"{key} loads", "service_rates")
        need(
            _links(point) == system.links, "a point is not at the capacity that the claim compares"
        )
        loads, rates = (
            [rational(x, name) for x in typed(point.get(name, [1] * self.classes), list, name)]
            for name in ("loads", "service_rates")
        )
        need(len(loads) == len(rates) == self.classes, "a point needs one number for each class")
        values, size = loads + rates, len(self.intervals)
        need(all(x == 1 for x in values[size:]), "the claim is about service rates of 1")
        for x, (name, (low, high)) in zip(values, self.intervals.items(), strict=False):
            is_inside = x > 0 and low <= x <= (high or x) and (name, x) not in self.excluded
            need(is_inside, f"{name} is outside the claim's range")
        return values[:size]


def _links(holder: dict[str, Any]) -> dict[str, Amount]:
    if "links" not in holder:
        return {"": amount(holder["capacity"], "capacity")}
    need("" not in typed(holder["links"], dict, "links"), "a link has no name")
    within(len(holder["links"]), 20, "the links")
    return {name: amount(units, "links") for name, units in holder["links"].items()}


def _routes(file: dict[str, Any]) -> list[dict[str, Amount]]:
    key = "routes" if "links" in file else "sizes"
    within(len(typed(file[key], list, key)), 20, "the classes")
    given = file[key] if "links" in file else [{"": size} for size in file[key]]
    routes = [{j: amount(b, key) for j, b in typed(r, dict, "a route").items()} for r in given]
    need(all(all(route.values()) for route in routes), f"{key} must be positive")
    return routes


def _counts(file: dict[str, Any], key: str, classes: int) -> list[int | None]:
    counts = typed(file.get(key, [None] * classes), list, key)
    need(len(counts) == classes, f"{key} needs one entry for each class")
    return [None if n is None else int(amount(typed(n, int, key), key)) for n in counts]
