"""An interval that is proved to hold a real number, but promises no digits."""

from dataclasses import dataclass
from typing import Any

from flint import arb
from mpmath import mpf

from exactloss.arithmetic.decimals import decimal
from exactloss.arithmetic.dyadic import Dyadic
from exactloss.arithmetic.enclosure import Enclosure

_DIGITS_SHOWN = 6


@dataclass(frozen=True, repr=False)
class Bracket:
    """The true value lies in [lower, upper], however far apart they are.

    Unlike an `Enclosure` it has no midpoint and no `float()`, and always prints both ends.
    """

    _low: Dyadic
    _high: Dyadic

    @classmethod
    def between(cls, low: arb, high: arb) -> "Bracket":
        """From two balls of radius zero."""
        return cls(Dyadic.of_point(low), Dyadic.of_point(high))

    @property
    def lower(self) -> mpf:
        """The lower end, exactly."""
        return self._low.to_mpf()

    @property
    def upper(self) -> mpf:
        """The upper end, exactly."""
        return self._high.to_mpf()

    def __contains__(self, other: Any) -> bool:
        return other in Enclosure(self._low, self._low, self._high, 0)

    def __str__(self) -> str:
        low = decimal(self._low, _DIGITS_SHOWN, "down")
        return f"[{low}, {decimal(self._high, _DIGITS_SHOWN, 'up')}]"

    def __repr__(self) -> str:
        return f"Bracket{self}"
