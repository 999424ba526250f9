"""Rational functions, kept as scale * numerator * prod(factor^exponent).

The scale is a positive number, and each factor is a polynomial that something was divided by,
with the sign that makes it positive at one point of the region. Once the factors are shown to have
no zero, a function has the sign of its numerator. Nothing is cancelled, since the checker must
arrive at the same numerator with no polynomial gcd.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import gcd, inf
from typing import Any

from flint import fmpq, fmpz_mpoly

from exactloss.claims.algebra.constants import recursion_work, times_constant
from exactloss.claims.algebra.polynomials import (
    bits,
    evaluator,
    has_one_sign,
    multiply,
    product_work,
    value_at,
)
from exactloss.claims.algebra.stern_brocot import Point
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.language.region import Region
from exactloss.errors import InputError
from exactloss.lazy import lazy

_MAX_EXPONENT = 200
_MAX_SCALE_BITS = 100_000


class ZeroDivisor(InputError):
    """The measure is undefined on this system."""


class Field:
    """The rational functions on a region, with every divisor that has been used."""

    def __init__(self, region: Region, budget: Budget) -> None:
        self.region = region
        self.budget = budget
        self.ring = region.ring
        self.divisors: list[fmpz_mpoly] = []
        self.weights: dict[Any, Any] = {}
        """The stationary weights of each system that has been used."""
        self.sizes: list[int] = []
        """If the system is a link with whole sizes, those: its constants G multiply quickly."""
        self._evaluators: dict[int, Callable[[Point], fmpq]] = {}

    def of(self, polynomial: fmpz_mpoly, scale: Fraction = Fraction(1)) -> "Quotient":
        """A polynomial times a positive number."""
        return Quotient(self, scale, polynomial, {})

    def number(self, value: Fraction | int) -> "Quotient":
        """A constant."""
        return self.of(self.ring.constant(value.numerator), Fraction(1, value.denominator))

    def load(self, k: int) -> "Quotient":
        """The load of class k, from 0."""
        return self.of(self.ring.gen(k))

    def rate(self, k: int) -> "Quotient":
        """The service rate of class k, from 0."""
        index = self.region.classes + k
        return self.of(self.ring.gen(index)) if index < self.ring.nvars() else self.number(1)

    def handle(self, terms: int, length: int = 0) -> None:
        """Account for so many terms, with coefficients of that many bits."""
        self.budget.handle(terms, self.ring.nvars(), length)

    def times(self, p: fmpz_mpoly, divisor: fmpz_mpoly) -> fmpz_mpoly:
        """The product with a polynomial that may be a normalization constant."""
        work = recursion_work(p, divisor, self.sizes)
        if work == inf or work >= min(product_work(p, divisor, bits(p), bits(divisor))):
            return multiply(p, divisor, self.budget)
        self.budget.charge(int(work))
        product = times_constant(p, divisor, self.sizes, self.budget)
        self.handle(len(p) + len(divisor) + 2 * len(product), bits(p) + bits(divisor))
        return product

    def derivative(self, p: fmpz_mpoly, variable: int) -> fmpz_mpoly:
        """The partial derivative of a polynomial."""
        return p.derivative(variable)

    def divisor_at(self, index: int, point: Point) -> fmpq:
        """The value of one divisor."""
        if index not in self._evaluators:
            self._evaluators[index] = evaluator(self.divisors[index])
        return self._evaluators[index](point)


@dataclass(frozen=True, eq=False)
class Quotient:
    """A rational function. `exponents` is by index into the field's divisors."""

    field: Field
    scale: Fraction
    numerator: fmpz_mpoly
    exponents: dict[int, int]

    def __post_init__(self) -> None:
        Budget.require(max(self.scale.as_integer_ratio()).bit_length() <= _MAX_SCALE_BITS)
        Budget.require(all(abs(n) <= _MAX_EXPONENT for n in self.exponents.values()))

    def __neg__(self) -> "Quotient":
        return Quotient(self.field, self.scale, -self.numerator, self.exponents)

    def __add__(self, other: "Quotient") -> "Quotient":
        shared = {
            index: min(self.exponents.get(index, 0), other.exponents.get(index, 0))
            for index in self.exponents | other.exponents
        }
        ratio = self.scale / other.scale
        total = self.field.ring.constant(0)
        for each, n in zip((self, other), ratio.as_integer_ratio(), strict=True):
            part = each._over(shared)
            self.field.handle(len(part), (bits(part) + 256) * (n.bit_length() + 1024) // 1024)
            total += part * n
        return Quotient(self.field, self.scale / ratio.numerator, total, _present(shared))

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        exponents = {
            index: self.exponents.get(index, 0) + other.exponents.get(index, 0)
            for index in self.exponents | other.exponents
        }
        numerator = multiply(self.numerator, other.numerator, self.field.budget)
        return Quotient(self.field, self.scale * other.scale, numerator, _present(exponents))

    def __truediv__(self, other: "Quotient") -> "Quotient":
        if not other.numerator:
            raise ZeroDivisor("a divisor is zero at all loads")
        self.field.handle(len(other.numerator), bits(other.numerator))
        content = gcd(*map(int, other.numerator.coeffs()))
        divisor, divisors = other.numerator / content, self.field.divisors
        if has_one_sign(divisor):
            sign = -1 if divisor.leading_coefficient() < 0 else 1
        else:
            sign = -1 if value_at(divisor, self.field.region.inside()) < 0 else 1
        exponents = {index: -n for index, n in other.exponents.items()}
        if not divisor.is_constant():
            if sign * divisor not in divisors:
                divisors.append(sign * divisor)
            index = divisors.index(sign * divisor)
            exponents[index] = exponents.get(index, 0) - 1
        scale = 1 / (other.scale * content)
        return self * Quotient(self.field, scale, self.field.ring.constant(sign), exponents)

    def __pow__(self, exponent: int) -> "Quotient":
        if exponent < 2:
            return self if exponent else self.field.number(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def derivative(self, variable: int) -> "Quotient":
        """The partial derivative. Each factor that holds the variable loses one power."""
        times, exponents = self.field.times, dict(self.exponents)
        result, carried = self.field.derivative(self.numerator, variable), self.numerator
        slopes = {i: self.field.derivative(self.field.divisors[i], variable) for i in exponents}
        moving = [i for i in slopes if slopes[i]]
        for index in moving:
            factor = self.field.divisors[index]
            change = times(carried, exponents[index] * slopes[index])
            result = times(result, factor) + change
            exponents[index] -= 1
            if index != moving[-1]:
                carried = times(carried, factor)
        return Quotient(self.field, self.scale, result, _present(exponents))

    def constant(self) -> Fraction | None:
        """The value, if it is plainly a number."""
        if self.exponents or not self.numerator.is_constant():
            return None
        return self.scale * sum(map(int, self.numerator.coeffs()))

    def at(self, point: Point) -> Fraction:
        """The exact value, where no divisor is zero."""
        value = self._numerator_at(point) * self.scale.numerator / self.scale.denominator
        for index, n in self.exponents.items():
            value *= self.field.divisor_at(index, point) ** n
        return Fraction(int(value.p), int(value.q))

    @lazy
    def _numerator_at(self) -> Callable[[Point], fmpq]:
        return evaluator(self.numerator)

    def _over(self, shared: dict[int, int]) -> fmpz_mpoly:
        """The numerator, if the factors had only the exponents `shared`."""
        extra = [
            self.field.divisors[index]
            for index, least in shared.items()
            for _ in range(self.exponents.get(index, 0) - least)
        ]
        return reduce(self.field.times, extra, self.numerator)


def _present(exponents: dict[int, int]) -> dict[int, int]:
    return {index: n for index, n in exponents.items() if n}
