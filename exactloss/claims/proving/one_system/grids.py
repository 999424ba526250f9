"""Where a condition with long polynomials seems to fail, on a grid of loads. Floats only steer.

On a grid, a polynomial is summed along one variable after another. So tens of thousands of points
cost about as much as one exact value.
"""

from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
from flint import fmpz_mpoly

from exactloss.claims.algebra.stern_brocot import Point
from exactloss.claims.semantics.conditions import Condition, Problem
from exactloss.claims.semantics.rational_functions import Quotient

Array = Any

HALVINGS = 3
"""The step along the parameter is its value, halved so many times."""

_LARGER = ("5/4", "3/2", 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 2**9, 2**12, 2**16, 2**22)
_VALUES = [Fraction(1), *(Fraction(x) ** sign for x in _LARGER for sign in (1, -1))]
_MOST_PLACES = 2_000_000
_CANDIDATES = 3


class Grid:
    """The product of some values of each variable, from the simplest."""

    def __init__(self, problem: Problem) -> None:
        self._problem, region = problem, problem.field.region
        diagonal = [region.inside((x,) * len(region.names)) for x in _VALUES]
        self._axes = [list(dict.fromkeys(values)) for values in zip(*diagonal, strict=True)]
        self._divisors: dict[tuple[int, int], Array] = {}

    def suspects(self, condition: Condition[Quotient]) -> list[Point]:
        """A few points at which a trial seems to fail, the simplest first."""
        moving = self._problem.moving
        if len(moving) > 1:
            return []
        steps = range(condition.order + 1 if moving else 1)
        with np.errstate(all="ignore"):
            values = [self._function(f, step) for f in condition.functions for step in steps]
            gaps = condition.gap(values) / sum(map(np.abs, values))
            places = np.argwhere(gaps < -1e4 * np.finfo(np.longdouble).eps)
        simplest = places[np.argsort(places.sum(axis=1), kind="stable")[:_CANDIDATES]]
        return [tuple(map(list.__getitem__, self._axes, place)) for place in simplest.tolist()]

    def _function(self, function: Quotient, step: int) -> Array:
        values = self._polynomial(function.numerator, step) * _float(function.scale)
        for index, n in function.exponents.items():
            if (index, step) not in self._divisors:
                self._divisors[index, step] = self._polynomial(function.field.divisors[index], step)
            values *= self._divisors[index, step] ** n
        return values

    def _polynomial(self, polynomial: fmpz_mpoly, step: int) -> Array:
        self._problem.field.budget.check()
        shape = [max(int(n), 0) + 1 for n in polynomial.degrees()]
        if prod(shape) > _MOST_PLACES:
            return np.full(list(map(len, self._axes)), np.nan)
        array = np.zeros(shape, dtype=np.longdouble)
        if polynomial:
            places = np.array([int(n) for e in polynomial.monoms() for n in e]).reshape(
                -1, len(shape)
            )
            array[tuple(places.T)] = _floats(list(map(int, polynomial.coeffs())))
        for index, (axis, count) in enumerate(zip(self._axes, shape, strict=True)):
            stretch = 1 + Fraction(step * (index in self._problem.moving), 2**HALVINGS)
            nodes = np.array([_float(x * stretch) for x in axis])
            array = np.tensordot(array, nodes[:, None] ** np.arange(count), axes=(0, 1))
        return array


def _float(x: Fraction) -> Array:
    top, bottom = _floats([x.numerator, x.denominator])
    return top / bottom


def _floats(numbers: list[int]) -> Array:
    """In the widest floats that the machine has."""
    shifts = [max(n.bit_length() - 62, 0) for n in numbers]
    leading = np.array(list(map(int.__rshift__, numbers, shifts)), dtype=np.int64)
    return np.ldexp(leading.astype(np.longdouble), np.array(shifts, dtype=np.intc))
