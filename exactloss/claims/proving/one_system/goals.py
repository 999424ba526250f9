"""From conditions on a region to polynomials on the whole positive orthant."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpz_mpoly

from exactloss.claims.algebra.polynomials import has_one_sign, reduced
from exactloss.claims.algebra.ratios import ratio_bound
from exactloss.claims.language.loads import has_product_form
from exactloss.claims.proving.positivity.node import Node
from exactloss.claims.semantics.conditions import Condition, Problem
from exactloss.claims.semantics.rational_functions import Field, Quotient

_LONGEST_SHOWN = 600
_FEWEST_TERMS_FOR_BOUND = 3000


@dataclass(frozen=True)
class SignGoal:
    """A polynomial whose sign is needed. With no condition, it is a divisor."""

    label: str
    node: Node
    condition: Condition[Quotient] | None
    is_bound: bool = False
    """Whether the polynomial is only a lower bound on the condition's own."""

    def to_dict(self) -> dict[str, Any]:
        """The goal and its proof, as a certificate holds them."""
        polynomial = self.node.polynomial
        entry: dict[str, Any] = {"goal": self.label, "terms": len(polynomial)}
        if len(polynomial) < _LONGEST_SHOWN and len(text := str(polynomial)) <= _LONGEST_SHOWN:
            entry["polynomial"] = text
        return entry | {"proof": self.node.proof}


def goals(problem: Problem, conditions: list[Condition[Quotient]]) -> Iterator[SignGoal]:
    """The divisors that are not plainly positive, and then each condition."""
    field = problem.field
    doubtful = [divisor for divisor in field.divisors if not has_one_sign(divisor)]
    for number, divisor in enumerate(doubtful, 1):
        for place, node in _stretched(divisor, True, field, ()):
            yield SignGoal(f"divisor {number}{place}", node, None)
    for condition in conditions:
        bound = _lower_bound(problem, condition)
        numerator = bound or problem.gap(condition).numerator
        for place, node in _stretched(numerator, condition.strict, field, problem.moving):
            yield SignGoal(condition.label + place, node, condition, bool(bound))


def _lower_bound(problem: Problem, condition: Condition[Quotient]) -> fmpz_mpoly | None:
    """One with no negative term, for a trend along a load on a large chain."""
    field, function = problem.field, condition.functions[0]
    if not condition.order == len(problem.moving) == 1 or [*function.exponents.values()] != [-1]:
        return None
    divisor, (load,) = field.divisors[min(function.exponents)], problem.moving
    if (
        len(divisor) < _FEWEST_TERMS_FOR_BOUND
        or divisor.degrees()[load] < 1
        or has_product_form(problem.systems[0].structure.unit_model)
        or not has_one_sign(divisor)
    ):
        return None
    top = condition.sign * function.numerator
    return field.budget.attempted(lambda: ratio_bound(top, divisor, load, field.budget) or None)


def _stretched(
    polynomial: fmpz_mpoly, strict: bool, field: Field, moving: tuple[int, ...]
) -> list[tuple[str, Node]]:
    """Stretch each range over all positive numbers.

    A weak inequality reaches the ends of a range by continuity. A strict one needs a goal for each
    end, except along the parameter: a derivative may vanish there with no harm to strictness.
    """
    ring, region = field.ring, field.region
    pieces = [("", Node(reduced(polynomial), strict))]
    for index, (low, high) in enumerate(region.intervals):
        if not low and high is None:
            continue
        inside = _interval_map(ring.gen(index), low, high)
        ends = [
            end for end in (low, high) if end and strict and low != high and index not in moving
        ]
        ends = [end for end in ends if (region.names[index], end) not in region.excluded]
        maps = {"": inside} | {
            f", {region.names[index]} = {end}": tuple(map(ring.constant, end.as_integer_ratio()))
            for end in ends
        }
        pieces = [
            (place + suffix, node.substituted(index, top, bottom, field.budget))
            for place, node in pieces
            for suffix, (top, bottom) in maps.items()
            if not suffix or node.polynomial.degrees()[index] > 0
        ]
    return pieces


def _interval_map(x: fmpz_mpoly, low: Fraction, high: Fraction | None) -> tuple[fmpz_mpoly, ...]:
    """low + x, or (low + high x) / (1 + x), as a top and a bottom in integers."""
    a, b = low.as_integer_ratio()
    if high is None or high == low:
        return a + (b if high is None else 0) * x, b * x**0
    c, d = high.as_integer_ratio()
    return a * d + b * c * x, b * d * (1 + x)
