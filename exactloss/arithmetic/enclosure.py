"""An interval that is proved to hold a real number."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import arb
from gmpy2 import mpq
from mpmath import mpf
from mpmath.libmp import round_nearest, to_float

from exactloss.arithmetic.context import bits_for, working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.decimals import decimal, formatted
from exactloss.arithmetic.dyadic import Dyadic
from exactloss.arithmetic.reading import rational
from exactloss.errors import LimitError

_EXTRA_ENDPOINT_DIGITS = 5


@dataclass(frozen=True, repr=False)
class Enclosure:
    """A certified value: it lies in [lower, upper], of relative width at most 10**-digits.

    >>> from exactloss import erlang_b
    >>> blocking = erlang_b(load="4/5", capacity=3, digits=20)
    >>> print(blocking, f"{blocking:.2%}")
    0.038694074969770253930 3.87%
    >>> "32/827" in blocking, blocking < "1/25"
    (True, True)

    `in`, `<` and `>` are decided exactly; a comparison that the interval leaves open raises
    `LimitError`. Printing rounds the midpoint, so a format that asks for more than `digits`
    digits shows some that are not certified.
    """

    _low: Dyadic
    _middle: Dyadic
    _high: Dyadic
    digits: int

    @classmethod
    def of_ball(cls, value: arb, digits: int) -> "Enclosure":
        """The interval of a finite ball, rounded outwards."""
        with working_precision(bits_for(digits) + 64):
            points = value.lower(), (+value).mid(), value.upper()
        low, middle, high = map(Dyadic.of_point, points)
        return cls(low, middle, high, digits)

    def to_ball(self) -> arb:
        """A ball that holds the interval, at the working precision."""
        return self._low.to_ball().union(self._high.to_ball())

    @property
    def lower(self) -> mpf:
        """The lower endpoint, exactly."""
        return self._low.to_mpf()

    @property
    def upper(self) -> mpf:
        """The upper endpoint, exactly."""
        return self._high.to_mpf()

    def endpoints(self) -> tuple[str, str]:
        """The endpoints as decimals, rounded outwards."""
        digits = self.digits + _EXTRA_ENDPOINT_DIGITS
        return decimal(self._low, digits, "down"), decimal(self._high, digits, "up")

    def __contains__(self, other: Any) -> bool:
        low, high = _span(other)
        return self._low.compare(*low) <= 0 <= self._high.compare(*high)

    def __lt__(self, other: Any) -> bool:
        low, high = _span(other)
        return self._decided(self._high.compare(*low) < 0, self._low.compare(*high) >= 0)

    def __gt__(self, other: Any) -> bool:
        low, high = _span(other)
        return self._decided(self._low.compare(*high) > 0, self._high.compare(*low) <= 0)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __float__(self) -> float:
        return float(to_float(self._middle.to_mpf()._mpf_, rnd=round_nearest))

    def __str__(self) -> str:
        text = decimal(self._middle, self.digits)
        return text if self._low == self._high else _padded(text, self.digits)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self})"

    def __format__(self, spec: str) -> str:
        return formatted(self._middle, self.digits, spec) if spec else str(self)

    def _decided(self, is_true: bool, is_false: bool) -> bool:
        if not is_true and not is_false:
            raise LimitError(
                f"{self.digits} digits do not decide this comparison with {self:.20g}; "
                "ask for more digits, or for the exact value"
            )
        return is_true


Value: TypeAlias = mpq | Enclosure
"""What a measure is: a rational in an exact solution, otherwise an interval."""


def ball_of(value: Value) -> arb:
    """A ball that holds a measure of either kind, at the working precision."""
    return value.to_ball() if isinstance(value, Enclosure) else ball(value)


def _span(value: Any) -> tuple[tuple[mpq, int], tuple[mpq, int]]:
    """The least and greatest that the value can be, each as (factor, power of two)."""
    if isinstance(value, Enclosure):
        low, high = value._low, value._high
    elif isinstance(value, mpf) and value.man:
        low = high = Dyadic.of(-value.man if value < 0 else value.man, value.exp)
    else:
        point = rational(value), 0
        return point, point
    return (mpq(low.mantissa), low.exponent), (mpq(high.mantissa), high.exponent)


def _padded(text: str, digits: int) -> str:
    """Put back the zeros of a short midpoint, so that only an exact value prints short."""
    figures, mark, power = text.partition("e")
    missing = digits - len(figures.lstrip("-0.").replace(".", ""))
    if missing <= 0 or figures == "0":
        return text
    return figures + ("" if "." in figures else ".") + "0" * missing + mark + power
