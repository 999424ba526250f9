"""Fixed numbers of sources at all capacities: once every call fits, more room changes nothing.

docs/methods/barrier.md proves that the capacities which are checked here are enough.
"""

from fractions import Fraction
from math import ceil
from typing import Any

from .barrier import check_barrier
from .barrier.obligations import SIGNS
from .conditions import SHAPES
from .grammar import Tree
from .one_system.saved import SavedVerdict
from .reading import Rejected, need, rational, table, typed, within

MAX_CAPACITIES = 500
_RATES = ("rho", "lambda", "mu")


def check_each_capacity(file: dict[str, Any], claim: Tree) -> str:
    """The capacities for which the certificate proves the claim."""
    certificate = table(file["certificate"], "the certificate", "rule capacities", "all_sources")
    need(file["capacity"] == "all" and "classes" not in file, "this rule is for finite sources")
    first, needed = capacities_needed(file, claim, "all_sources" in certificate)
    if "all_sources" in certificate:
        general = typed(certificate["all_sources"], dict, "all_sources")
        check_barrier(file | {"sources": "all", "certificate": general}, claim)
    proofs = table(certificate["capacities"], "capacities", " ".join(map(str, needed)))
    need(proofs or "all_sources" in certificate, "no capacity meets the conditions")
    for capacity in needed:
        one = file | {"capacity": capacity, "certificate": proofs[str(capacity)]}
        try:
            SavedVerdict(one).check(by_recursion=False)
        except Rejected as error:
            raise Rejected(f"at capacity {capacity}: {error}") from None
    return f"every whole capacity from {first}"


def capacities_needed(
    file: dict[str, Any], claim: Tree, has_general: bool
) -> tuple[int, list[int]]:
    """The least capacity, and those that need a proof of their own.

    With `has_general`, a proof for all sources covers the capacities at which calls are lost.
    """
    sizes = [rational(x, "a size") for x in typed(file["sizes"], list, "sizes")]
    sources = [typed(n, int, "sources") for n in typed(file.get("sources"), list, "sources")]
    need(len(sizes) == len(sources) > 0 and min(sizes) > 0 and min(sources) > 0, "a class is bad")
    body, conditions = (claim[1], claim[2]) if claim[0] == "if" else (claim, [])
    named = {str(k): n for k, n in enumerate(sources, 1)} | {"K": sources[-1]}
    reach, span, bounds = _reach(body), Fraction(0), []
    if body[0] == "trend" and body[4][0] == "C":
        span = _span(body[3], body[5])
    for condition in conditions:
        match condition:
            case (_, ("C", "", ""), relation, ("number", bound)):
                bounds.append((SIGNS[relation], bound))
            case (_, ("C", "", ""), relation, ("sources", k, "")) if k in named:
                bounds.append((SIGNS[relation], named[k]))
            case _:
                reach += _reach(condition)
    first, full = ceil(max(sizes)), sum(b * n for b, n in zip(sizes, sources, strict=True))
    start = ceil(full) if has_general else first
    last = ceil(
        max([full, *(bound for _, bound in bounds)]) + (1 + reach) * max(*sizes, Fraction(1))
    )
    within(last - start, MAX_CAPACITIES, "the capacities that are checked one by one")
    return first, [
        c
        for c in range(start, last + 1)
        if all((x > k) - (x < k) in signs for signs, k in bounds for x in (c, c + span))
    ]


def _span(shape: str, by: Tree | None) -> Fraction:
    """From the first to the last value of a whole parameter that a trend compares."""
    by = by or ("number", Fraction(1))
    need(by[0] == "number", "its step is not a number")
    return Fraction(by[1] * SHAPES[shape][0])


def _reach(tree: Any) -> Fraction:
    """A bound on how far the capacity falls and the sources rise, added up. C is not read."""
    match tree:
        case ("trend", subject, _, shape, (word, _, _), by, _):
            need(word in (*_RATES, "C", "sources"), f"it is a trend in {word}")
            return _reach(subject) + (_span(shape, by) if word == "sources" else 0)
        case ("at", inner, arguments):
            return sum((_shift(name, value) for name, value in arguments), _reach(inner))
        case ("C", _, _):
            raise Rejected("it reads C, other than in a shift or a condition such as C >= 2")
        case tuple() | list():
            return sum(map(_reach, tree), Fraction(0))
    return Fraction(0)


def _shift(name: Tree, value: Tree) -> Fraction:
    match value:
        case ("+" | "-", same, ("number", shift)) if same == name and name[0] in ("C", "sources"):
            return Fraction(shift)
    need(name[0] in _RATES, f"it gives {name[0]} a value that is no shift by a number")
    return _reach(value)
