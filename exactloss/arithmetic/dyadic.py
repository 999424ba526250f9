"""Numbers of the form mantissa * 2**exponent, whose exponent may be astronomically large.

A normalization constant reaches exp(10^11), which no rational can hold.
"""

from typing import NamedTuple

from flint import arb
from gmpy2 import mpq, mpz, sign
from mpmath import mp, mpf
from mpmath.libmp import from_man_exp


class Dyadic(NamedTuple):
    """mantissa * 2**exponent, with an odd mantissa unless it is zero."""

    mantissa: mpz
    exponent: int

    @classmethod
    def of(cls, mantissa: mpz | int, exponent: int) -> "Dyadic":
        """The number in its normal form."""
        zeros = mpz(mantissa).bit_scan1()
        if zeros is None:
            return cls(mpz(0), 0)
        return cls(mpz(mantissa) >> zeros, exponent + zeros)

    @classmethod
    def of_point(cls, point: arb) -> "Dyadic":
        """The value of a ball of radius zero."""
        mantissa, exponent = point.man_exp()
        return cls.of(int(mantissa), int(exponent))

    def compare(self, factor: mpq, exponent: int = 0) -> int:
        """The sign of this number less factor * 2**exponent, decided exactly."""
        left, right = self.mantissa * factor.denominator, factor.numerator
        if sign(left) * sign(right) <= 0:
            return int(sign(sign(left) - sign(right)))
        shift = self.exponent - exponent
        if lead := left.bit_length() + shift - right.bit_length():
            return int(sign(left) * sign(lead))
        return int(sign((left << max(shift, 0)) - (right << max(-shift, 0))))

    def to_rational(self) -> mpq:
        """The same value as a fraction. The exponent must be of an ordinary size."""
        return self.mantissa * mpq(2) ** self.exponent

    def to_ball(self) -> arb:
        """The same value as a ball of radius zero."""
        return arb((int(self.mantissa), self.exponent))

    def to_mpf(self) -> mpf:
        """The same value, whatever mpmath's precision is."""
        return mp.make_mpf(from_man_exp(int(self.mantissa), self.exponent))
