"""The inequalities of an order or of IR(b), one at a time, as claims about probabilities.

A large system has too many of them to test each. So the distributions at given loads point to one
that fails, and that one is then tested and saved like any other claim.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from flint import arb

from exactloss.claims.language.syntax import (
    Claim,
    Conditional,
    Expectation,
    IncreasingRatio,
    Measure,
    Probability,
    Trend,
    Variable,
    as_measure,
)

Masses = dict[Fraction, arb]
"""The positive probabilities of a variable, by rising value."""

_LEAST = arb(2) ** -3000
"""A witness has no smaller probability, so that its values can be saved."""


class Part(NamedTuple):
    """One inequality of a claim, and its name in a saved verdict."""

    label: str
    claim: Claim


def ordered_variable(claim: Claim) -> Variable | None:
    """The variable whose distribution the claim is about, if it is an order or IR(b)."""
    match _bare(claim):
        case IncreasingRatio(variable) | Trend(Variable() as variable):
            return variable
    return None


def stand_in(claim: Claim, variable: Variable) -> Claim:
    """A claim about a measure that compares the same points, under the same conditions."""
    mean = Expectation(variable)
    return _about(claim, mean) if isinstance(_bare(claim), Trend) else _under(claim, mean >= 0)


def failing_part(claim: Claim, variable: Variable, laws: Sequence[Masses]) -> Part | None:
    """The first inequality that fails for the distributions at the points that a claim compares."""
    bare = _bare(claim)
    if isinstance(bare, IncreasingRatio):
        return next(_ratio_parts(claim, variable, laws[0], bare.step), None)
    assert isinstance(bare, Trend)
    smaller, larger = laws if bare.shape.endswith("increasing") else reversed(laws)
    parts = _tail_parts if bare.shape.startswith("st-") else _likelihood_parts
    return next(parts(claim, variable, smaller, larger), None)


def _ratio_parts(claim: Claim, variable: Variable, law: Masses, step: int) -> Iterator[Part]:
    pairs = list(pairwise(law))
    for n, ((x, y), (u, v)) in enumerate(zip(pairs, pairs[step:], strict=False), 1):
        if law[x] * law[v] > law[u] * law[y] and all(law[z] > _LEAST for z in (x, y, u, v)):
            left, right = (_mass(variable, a) / _mass(variable, b) for a, b in ((x, y), (u, v)))
            yield Part(f"r({n}) <= r({n + step})", _under(claim, left <= right))


def _tail_parts(
    claim: Claim, variable: Variable, smaller: Masses, larger: Masses
) -> Iterator[Part]:
    values = sorted(smaller | larger, reverse=True)
    tails = [accumulate([law.get(y, arb(0)) for y in values]) for law in (smaller, larger)]
    for y, low, high in reversed(list(zip(values, *tails, strict=True))):
        if low > high and (high > _LEAST or (high == 0 and low > _LEAST)):
            tail = Probability(variable, ">=", as_measure(y))
            yield Part(f"tail from {y}", _about(claim, tail))


def _likelihood_parts(
    claim: Claim, variable: Variable, smaller: Masses, larger: Masses
) -> Iterator[Part]:
    for x, y in pairwise(sorted(smaller | larger)):
        masses = [law.get(z, arb(0)) for law in (smaller, larger) for z in (x, y)]
        is_reversed = masses[1] * masses[2] > masses[0] * masses[3]
        if is_reversed and all(mass == 0 or mass > _LEAST for mass in masses):
            share = _mass(variable, y) / (_mass(variable, x) + _mass(variable, y))
            yield Part(f"{y} against {x}", _about(claim, share))


def _mass(variable: Variable, value: Fraction) -> Measure:
    return Probability(variable, "==", as_measure(value))


def _bare(claim: Claim) -> Claim:
    return claim.claim if isinstance(claim, Conditional) else claim


def _about(order: Claim, measure: Measure) -> Claim:
    """The claim that the measure moves as the order's variable should."""
    trend = _bare(order)
    assert isinstance(trend, Trend)
    return _under(order, replace(trend, subject=measure, shape=trend.shape[3:], strictly=False))


def _under(claim: Claim, other: Claim) -> Claim:
    """The other claim, under the conditions of the first."""
    return other.given(*claim.conditions) if isinstance(claim, Conditional) else other
