"""Fixed numbers of sources at all capacities: once every call fits, more room changes nothing.

docs/methods/barrier.md proves that the capacities which are checked here are enough.
"""

from fractions import Fraction
from math import ceil, floor
from typing import Any, NamedTuple

from .barrier import check_barrier
from .barrier.obligations import SIGNS
from .conditions import SHAPES
from .grammar import Tree
from .one_system.saved import SavedVerdict
from .reading import Rejected, need, rational, table, typed, within

MAX_CAPACITIES = 500
_RATES = ("rho", "lambda", "mu")


class FiniteScope(NamedTuple):
    """Finitely many capacities that stand for all."""

    least: int
    """The least in which every class fits."""
    full: int
    """The least at which no call is lost."""
    capacities: range
    """Those that meet the conditions on C, until more room changes nothing."""

    def needed(self, has_general: bool) -> range:
        """Those that need a proof of their own. One for all sources covers those below `full`."""
        start = max(self.capacities.start, self.full if has_general else self.least)
        count = self.capacities.stop - start
        within(count, MAX_CAPACITIES, "the capacities that are checked one by one")
        return range(start, self.capacities.stop)


def check_each_capacity(file: dict[str, Any], claim: Tree) -> str:
    """The capacities for which the certificate proves the claim."""
    certificate = table(file["certificate"], "the certificate", "rule capacities", "all_sources")
    need(file["capacity"] == "all" and "classes" not in file, "this rule is for finite sources")
    scope = scope_of(file, claim)
    need(scope.capacities, "no capacity meets the conditions")
    needed = scope.needed("all_sources" in certificate)
    if "all_sources" in certificate:
        general = typed(certificate["all_sources"], dict, "all_sources")
        check_barrier(file | {"sources": "all", "certificate": general}, claim)
    proofs = table(certificate["capacities"], "capacities", " ".join(map(str, needed)))
    for capacity in needed:
        one = file | {"capacity": capacity, "certificate": proofs[str(capacity)]}
        try:
            SavedVerdict(one).check(by_recursion=False)
        except Rejected as error:
            raise Rejected(f"at capacity {capacity}: {error}") from None
    return f"every whole capacity from {scope.least}"


def scope_of(file: dict[str, Any], claim: Tree) -> FiniteScope:
    """The capacities that stand for all, with the file's sizes and sources."""
    sizes = [rational(x, "a size") for x in typed(file["sizes"], list, "sizes")]
    sources = [typed(n, int, "sources") for n in typed(file.get("sources"), list, "sources")]
    need(len(sizes) == len(sources) > 0 and min(sizes) > 0 and min(sources) > 0, "a class is bad")
    body, conditions = (claim[1], claim[2]) if claim[0] == "if" else (claim, [])
    read = [_bound(each, sources) for each in conditions]
    bounds = [bound for bound in read if bound]
    reach = _reach([body, *(c for c, bound in zip(conditions, read, strict=True) if not bound)])
    span = _span(body[3], body[5]) if body[0] == "trend" and body[4][0] == "C" else 0
    least, full = ceil(max(sizes)), sum(b * n for b, n in zip(sizes, sources, strict=True))
    low = least
    high = ceil(max([full, *(k for _, k in bounds)]) + (1 + reach) * max(*sizes, Fraction(1)))
    for signs, k in bounds:  # Each must hold at both ends of a step.
        if -1 not in signs:
            low = max(low, ceil(k) if 0 in signs else floor(k) + 1)
        if 1 not in signs:
            high = min(high, floor(k - span) if 0 in signs else ceil(k - span) - 1)
    return FiniteScope(least, ceil(full), range(low, high + 1))


def _bound(condition: Tree, sources: list[int]) -> tuple[set[int], Fraction] | None:
    """If it compares C with a number k, or with k sources: the signs that C - k may have, and k."""
    _, left, relation, right = condition
    named = {str(k): n for k, n in enumerate(sources, 1)} | {"K": sources[-1]}
    for sides, side in (((left, right), 1), ((right, left), -1)):
        signs = {side * sign for sign in SIGNS[relation]}
        match sides:
            case (("C", "", ""), ("number", bound)):
                return signs, bound
            case (("C", "", ""), ("sources", k, "")) if k in named:
                return signs, Fraction(named[k])
    return None


def _span(shape: str, by: Tree | None) -> Fraction:
    """From the first to the last value of a whole parameter that a trend compares."""
    by = by or ("number", Fraction(1))
    need(by[0] == "number", "its step is not a whole number")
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
