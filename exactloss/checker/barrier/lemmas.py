"""The rules by which a lemma is proved. A lemma says that some signs never occur together."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from ..grammar import Tree
from ..polynomials import Function, add
from ..reading import Rejected, need, table, typed, within
from .flow import CAPACITY
from .intervals import has_no_solution, read_cuts
from .measures import FlowMeasures
from .obligations import ANY, SIGNS, obligations
from .signs import Quantities, Signs, Term, read_terms

MAX_TERMS = 30


def check_lemmas(claim: Tree, measures: FlowMeasures, given: object) -> None:
    """Reject the certificate unless it proves the claim at all capacities."""
    certificate = table(given, "the certificate", "rule quantities lemmas", "load")
    listed = list(obligations(claim, measures))
    quantities = Quantities(measures.flow, measures.radicands)
    for name, text in typed(certificate["quantities"], dict, "quantities").items():
        quantities.define(name, text)
    for number, entry in enumerate(typed(certificate["lemmas"], list, "lemmas"), 1):
        try:
            quantities.never.append(_lemma(typed(entry, dict, "it"), quantities))
        except Rejected as error:
            raise Rejected(f"lemma {number}: {error}") from None
    for risk, choices in listed:
        is_met = any(quantities.impossible(constraints, {}) for constraints in choices)
        need(is_met, f"for all that the lemmas show, {risk}")


def _lemma(entry: dict[str, Any], quantities: Quantities) -> Signs:
    rule = typed(entry.get("rule"), str, "its rule")
    need(rule in _RULES, f"there is no rule {rule!r:.40}")
    apply, required, optional = _RULES[rule]
    table(entry, f"a lemma by {rule}", f"never rule {required}", optional)
    case = {}
    for name, relation in typed(entry["never"], dict, "never").items():
        need(name[:1] == "p" and name in quantities.values, f"there is no quantity {name!r:.40}")
        need(not quantities.has_root(name), f"{name} holds a square root")
        need(typed(relation, str, "a relation") in SIGNS, f"there is no relation {relation!r:.40}")
        case[name] = SIGNS[relation]
    apply(entry, case, quantities)
    return case


def _cases(entry: dict[str, Any], case: Signs, quantities: Quantities) -> None:
    """Whatever the sign of one quantity, an earlier lemma applies."""
    name = typed(entry["on"], str, "on")
    need(not quantities.narrowed(name, case), "a case is left open")


def _intervals(entry: dict[str, Any], case: Signs, quantities: Quantities) -> None:
    """On each of some intervals, the coefficients of a quantity give it the wrong sign."""
    flow = quantities.flow
    demands = [(quantities.polynomials[name], signs) for name, signs in case.items()]
    demands.append((flow.w.numerator, {1}))
    loads = {n: read_cuts(cuts) for n, cuts in typed(entry["loads"], dict, "loads").items()}
    is_shown = has_no_solution(flow, demands, read_cuts(entry["capacities"]), loads)
    need(is_shown, "on some interval, no quantity has the wrong sign")


def _identity(entry: dict[str, Any], case: Signs, quantities: Quantities) -> None:
    """A sum is identically zero, yet none of its terms would be negative, and one positive."""
    terms = read_terms(entry["zero"])
    need(_positive(terms, case, {}, quantities.values, quantities), "no term is positive")


def _positive(
    terms: list[Term], case: Signs, fixed: Signs, values: dict[str, Function], known: Quantities
) -> list[Term]:
    """The terms that are positive, of a sum that must be zero and have no negative term."""
    need(not known.evaluate(terms, values).numerator, "an identity does not hold")
    names = {name for _, powers in terms for name in powers}
    signs = {name: known.narrowed(name, case) for name in names} | fixed
    positive = []
    for coefficient, powers in terms:
        own = {1 if coefficient > 0 else -1}
        for name, k in powers.items():
            own = {x * y**k for x in own for y in signs[name]}
        need(-1 not in own, "a term of an identity may be negative")
        positive += [(coefficient, powers)] * (0 not in own)
    return positive


def _barrier(entry: dict[str, Any], case: Signs, quantities: Quantities) -> None:
    """The signs would persist, weakly, to one end of the loads; but there one of them fails.

    Every quantity that depends on the load needs its own identity, a hypothesis no less than any
    other. In it D is the quantity's derivative towards that end, with the sign that it is to keep.
    """
    flow, values = quantities.flow, quantities.values
    heavy = "one" if flow.beta > 0 else "infinity"
    need(entry["towards"] in (heavy, "zero"), f"a barrier leads towards {heavy} or zero")
    direction = 1 if entry["towards"] == heavy else -1
    moving = [name for name in case if any(flow.holds(values[name], i) for i in flow.in_load)]
    constant = {name: signs for name, signs in case.items() if name not in moving}
    stays = table(entry["stays"], "stays", " ".join(moving))
    weak = 0
    for name in moving:
        need(case[name] != {0}, f"{name} must keep a sign")
        slope = flow.along(values[name], flow.in_load)
        slope = flow.plus(flow.zero, slope, direction * sum(case[name]))
        others = constant | {other: case[other] | {0} for other in moving if other != name}
        terms, fixed = read_terms(stays[name]), {name: {0}, "D": {-1}}
        need(all(powers.get("D", 0) < 2 for _, powers in terms), "an identity is not linear in D")
        positive = _positive(terms, others, fixed, values | {"D": slope}, quantities)
        need(positive, f"{name} is not shown to keep its sign")
        weak += all("D" in powers for _, powers in positive)
    need(weak <= 1, "only one quantity may be tangent to its barrier")
    need(entry["fails"] in moving, "the quantity that fails at the end must depend on the load")
    need(("terms" in entry) == (direction > 0), f"terms belongs just with a barrier to {heavy}")
    _end(entry, sum(case[entry["fails"]]), constant, quantities)


def _end(entry: dict[str, Any], sign: int, case: Signs, quantities: Quantities) -> None:
    """Near the end the quantity has not this sign, nor is it zero: its leading terms say so."""
    flow, p = quantities.flow, quantities.polynomials[entry["fails"]]
    if "terms" in entry:
        count = typed(entry["terms"], int, "terms")
        need(count > 0, "an expansion needs a term")
        within(count, MAX_TERMS, "the terms of an expansion")
        terms = {(n, 0): f for n, f in enumerate(flow.at_heavy_load(p, count))}
    else:
        terms = {(i, k): f for (i, k), f in flow.at_zero(p).items()}
    order = sorted(terms, key=lambda key: key[::-1])
    demands = [(quantities.polynomials[name], signs) for name, signs in case.items()]

    @cache
    def is_small(i: int, k: int) -> bool:
        """Whether a^i u^k tends to zero, that is, i + k (C + 1) > 0 at every capacity in play."""
        exponent = add(flow.term(i + k), flow.term(k, CAPACITY))
        cuts = [x for x in (Fraction(-i - k, k or 1),) if x > 0]
        return has_no_solution(flow, [*demands, (exponent, ANY - {1})], cuts, {})

    is_shown = quantities.impossible([(terms[key], {0}) for key in order], case)
    for i, k in order:
        larger = [(terms[j, n], {0}) for j, n in order if is_small(i - j, k - n)]
        is_shown = is_shown and quantities.impossible([*larger, (terms[i, k], {sign})], case)
    need(is_shown, "the sign at the end is not shown")


_Rule = Callable[[dict[str, Any], Signs, Quantities], None]
_RULES: dict[str, tuple[_Rule, str, str]] = {
    "identity": (_identity, "zero", ""),
    "cases": (_cases, "on", ""),
    "intervals": (_intervals, "capacities loads", ""),
    "barrier": (_barrier, "towards stays fails", "terms"),
}
