"""The numbers that tables hold: exact integers, balls, or probabilities in fixed point."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import repeat
from math import lcm
from operator import mul, rshift
from typing import Any

import gmpy2
from flint import arb, arb_poly, fmpq, fmpz, fmpz_poly
from gmpy2 import mpfr, mpz

from exactloss.arithmetic.conversion import ball, to_fmpq
from exactloss.engines.engine import Mark
from exactloss.engines.polynomials import CoefficientRing
from exactloss.engines.weights import weights
from exactloss.models.rates import ONE, Process


class Entries(ABC):
    """An arithmetic of non-negative numbers, and of polynomials in them.

    A merge adds up products of two entries, and passes the sums through `rounded` or `terms`.
    """

    zero: Any
    one: Any

    @abstractmethod
    def weights(self, process: Process, last: int, mark: Mark) -> tuple[list[Any], Any]:
        """A class's weights of 0 to `last` calls, all times one factor, and that factor."""

    @abstractmethod
    def polynomial(self, terms: list[Any]) -> Any:
        """The polynomial with those coefficients. Polynomials can be added."""

    @abstractmethod
    def product(self, first: Any, second: Any, length: int) -> Any:
        """The product of two polynomials, cut to that many coefficients."""

    def shifted(self, polynomial: Any, places: int) -> Any:
        """The polynomial times z**places, without any negative powers."""
        return polynomial.left_shift(places) if places > 0 else polynomial.right_shift(-places)

    def terms(self, polynomial: Any, length: int) -> list[Any]:
        """The coefficients of a sum of products that has at most so many, rounded."""
        terms = self._coefficients(polynomial)
        terms += [self.zero] * (length - len(terms))
        return terms

    def rounded(self, sums: Iterable[Any], factors: int = 2) -> Iterable[Any]:
        """Sums of products of so many entries, as entries."""
        return sums

    def _coefficients(self, polynomial: Any) -> list[Any]:
        terms: list[Any] = polynomial.coeffs()
        return terms


class ExactEntries(Entries):
    """Integers: each class's weights are cleared of fractions."""

    zero, one = fmpz(0), fmpz(1)
    _ring = CoefficientRing(exact=True)

    def weights(self, process: Process, last: int, mark: Mark) -> tuple[list[Any], Any]:
        return self._ring.cleared(weights(process, last, mark, to_fmpq))

    def polynomial(self, terms: list[Any]) -> Any:
        return fmpz_poly(terms)

    def product(self, first: Any, second: Any, length: int) -> Any:
        return first.mul_low(second, length)


class CountEntries(ExactEntries):
    """Every positive weight is 1, so a total counts its positive terms."""

    def weights(self, process: Process, last: int, mark: Mark) -> tuple[list[Any], Any]:
        terms = weights(process, last, mark, lambda value: int(value > 0))
        return self._ring.cleared(fmpq(int(term > 0)) for term in terms)


class BallEntries(Entries):
    """Balls at the working precision. Each entry has its own exponent and its own error."""

    zero, one = arb(0), arb(1)

    def weights(self, process: Process, last: int, mark: Mark) -> tuple[list[Any], Any]:
        return list(weights(process, last, mark, ball)), 1

    def polynomial(self, terms: list[Any]) -> Any:
        return arb_poly(terms)

    def product(self, first: Any, second: Any, length: int) -> Any:
        return (first.truncate(length) * second.truncate(length)).truncate(length)


class FixedPointEntries(Entries):
    """Probabilities as whole multiples of 2**-bits, always rounded down.

    Each class's weights are scaled to add up to at most 1. Then no entry of any table, and no
    outside weight, is more than 1. A polynomial is one integer, with a field for each coefficient
    that is wide enough for a sum of products. docs/methods/networks.md bounds the error.
    """

    zero = mpz(0)

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.one = mpz(1) << bits
        self._width = 2 * bits + 1
        self._mask = mpz(0)

    def weights(self, process: Process, last: int, mark: Mark) -> tuple[list[Any], Any]:
        """Together they fall short by less than last + 2 units. The factor is an exact ball."""
        with gmpy2.context(
            precision=self.bits + (last + 1).bit_length() + 5,
            round=gmpy2.RoundDown,
            trap_underflow=True,
            trap_overflow=True,
        ):
            terms = list(
                _bpp_weights(process, last)
                if process.is_bpp and mark.multiplier == ONE and not mark.direction
                else weights(process, last, mark, mpfr)
            )
            factor = (self.one - 1) / (sum(terms) or mpfr(1))
            mantissa, exponent = factor.as_mantissa_exp()
            scaled = [*map(mpz, map(mul, terms, repeat(factor)))]
        return scaled, arb((int(mantissa), int(exponent) - self.bits))

    def polynomial(self, terms: list[Any]) -> Any:
        return gmpy2.pack(terms, self._width)

    def product(self, first: Any, second: Any, length: int) -> Any:
        cut, bits = gmpy2.f_mod_2exp, length * self._width
        return cut(cut(first, bits) * cut(second, bits), bits)

    def shifted(self, polynomial: Any, places: int) -> Any:
        bits = places * self._width
        return polynomial << bits if bits > 0 else polynomial >> -bits

    def rounded(self, sums: Iterable[Any], factors: int = 2) -> Iterable[Any]:
        return map(rshift, sums, repeat((factors - 1) * self.bits))

    def _coefficients(self, polynomial: Any) -> list[Any]:
        if polynomial > self._mask:
            fields = 2 * (polynomial.bit_length() // self._width + 1)
            self._mask = gmpy2.pack([2 * self.one - 1] * fields, self._width)
        terms: list[Any] = gmpy2.unpack(polynomial >> self.bits & self._mask, self._width)
        return terms


def _bpp_weights(process: Process, last: int) -> Iterator[mpfr]:
    """Several times faster than `weights`, as the rates are stepped in whole numbers."""
    rates = (
        process.arrival.intercept,
        process.arrival.slope,
        process.service.intercept,
        process.service.slope,
    )
    common = lcm(*(int(rate.denominator) for rate in rates))
    arrival, more, service, faster = (mpz(rate * common) for rate in rates)
    yield (weight := mpfr(1))
    for _ in range(last):
        service += faster
        yield (weight := weight * arrival / service if arrival > 0 else mpfr(0))
        arrival += more
