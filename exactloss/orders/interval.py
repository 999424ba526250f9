"""Intervals of non-negative rationals, so that one comparison serves exact and certified values."""

from dataclasses import dataclass

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.context import bits_for, working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.enclosure import Enclosure, Value
from exactloss.arithmetic.reading import rational


@dataclass(frozen=True)
class Interval:
    """[low, high], with the digits of the least certain enclosure behind it, if there is one."""

    low: mpq
    high: mpq
    digits: int | None = None

    @classmethod
    def of(cls, value: Value) -> "Interval":
        """The interval of a probability."""
        if isinstance(value, Enclosure):
            return cls(max(rational(value.lower), mpq(0)), rational(value.upper), value.digits)
        return cls(value, value)

    def to_value(self) -> Value:
        """A rational if no enclosure took part, and otherwise an enclosure."""
        if self.digits is None:
            return self.low
        with working_precision(bits_for(self.digits) + 64):
            return Enclosure.of_ball(arb.union(ball(self.low), ball(self.high)), self.digits)

    def at_most(self, other: "Interval") -> bool | None:
        """Whether this value is at most the other; None if the intervals leave it open."""
        if self.high <= other.low:
            return True
        return False if self.low > other.high else None

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high, self._digits_with(other))

    def __mul__(self, other: "Interval") -> "Interval":
        return Interval(self.low * other.low, self.high * other.high, self._digits_with(other))

    def __truediv__(self, other: "Interval") -> "Interval":
        low = self.low / other.high
        high = low if self.digits is None and other.digits is None else self.high / other.low
        return Interval(low, high, self._digits_with(other))

    def _digits_with(self, other: "Interval") -> int | None:
        return min((x.digits for x in (self, other) if x.digits is not None), default=None)


ZERO = Interval(mpq(0), mpq(0))
