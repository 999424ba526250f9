"""Conversions between the number types of gmpy2, FLINT and the standard library.

These libraries do not accept, or compare equal to, each other's numbers.
"""

from fractions import Fraction

from flint import arb, fmpq, fmpz
from gmpy2 import mpq, mpz


def to_fraction(value: mpq) -> Fraction:
    """The same value as a `Fraction` of plain integers."""
    return Fraction(int(value.numerator), int(value.denominator))


def to_fmpq(value: mpq | int) -> fmpq:
    """The same value as a FLINT rational."""
    return fmpq(int(value.numerator), int(value.denominator))


def from_flint(value: fmpq | fmpz) -> mpq:
    """The value of a FLINT rational or integer."""
    return mpq(mpz(int(value.numerator)), mpz(int(value.denominator)))


def ball(value: mpq | int | arb) -> arb:
    """A ball that holds the value, at the working precision."""
    if isinstance(value, arb):
        return value
    return arb(int(value.numerator)) / int(value.denominator)
