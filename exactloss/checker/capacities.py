"""Verdicts whose certificate or witness names a rule: those about every capacity."""

from collections.abc import Callable
from typing import Any

from .barrier import check_barrier, check_enclosures
from .finite_sources import check_each_capacity
from .grammar import Tree, parse
from .pairing import check_pairing
from .reading import Rejected, Unreadable, need, table, typed

Rule = Callable[[dict[str, Any], Tree], str]
"""Given the file and its claim, it returns the capacities that the verdict is for, or rejects.

A rule must look at "capacity", "capacities", "sizes", "sources", "classes" and "ranges" itself.
"""

PROOFS: dict[str, Rule] = {
    "barrier": check_barrier,
    "each capacity": check_each_capacity,
    "pairing": check_pairing,
}
REFUTATIONS: dict[str, Rule] = {"enclosures": check_enclosures}

_KINDS = {"proved": ("certificate", PROOFS), "refuted": ("witness", REFUTATIONS)}


def is_general(document: object) -> bool:
    """Whether the file is for this module."""
    if not isinstance(document, dict) or document.get("verdict") == "undecided":
        return False
    evidence = [document.get(key) for key in ("certificate", "witness")]
    has_rule = any(isinstance(each, dict) and "rule" in each for each in evidence)
    is_every = document.get("capacity") in ("all", "real") or "capacities" in document
    return document.get("format") != 1 and (has_rule or is_every)


def check_general(file: dict[str, Any]) -> str:
    """What the file establishes."""
    try:
        need(type(file.get("format")) is int and file["format"] == 2, "its format is not 2")
        optional = "capacities sources classes ranges certificate witness note"
        table(file, "the file", "format claim capacity sizes verdict", optional)
        need(file["verdict"] in tuple(_KINDS), "the verdict is neither proved nor refuted")
        claim = parse(typed(file["claim"], str, "the claim"))
    except Rejected as error:
        raise Unreadable(f"not a saved verdict: {error}") from None
    verdict = file["verdict"]
    key, rules = _KINDS[verdict]
    need(file.keys() & {"certificate", "witness"} == {key}, f"{verdict} needs just a {key}")
    need(verdict == "refuted" or "capacities" not in file, "capacities belongs with a witness")
    name = typed(file[key], dict, f"the {key}").get("rule")
    need(name in tuple(rules), f"the {key} does not name a rule for every capacity")
    need("classes" not in file or name != "pairing", "pairing needs Poisson classes")
    scope = rules[str(name)](file, claim)
    text = repr(" ".join(file["claim"].split()))[1:-1]  # No control character is shown.
    keys = ("sizes", "sources", "classes", "ranges")
    rest = "".join(f", {k} {file[k]}" for k in keys if k in file)
    return f"{text} is {verdict} for {scope}" + rest.replace("'", "")
