"""A sampled value with its confidence interval."""

from dataclasses import dataclass

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.decimals import decimal
from exactloss.arithmetic.dyadic import Dyadic
from exactloss.arithmetic.enclosure import Enclosure

_DIGITS_SHOWN = 6


@dataclass(frozen=True, repr=False)
class Estimate(Enclosure):
    """An estimate. [lower, upper] holds the true value with probability `confidence`, no more."""

    confidence: mpq

    @classmethod
    def of(
        cls, lower: float | arb, point: float | arb, upper: float | arb, confidence: mpq
    ) -> "Estimate":
        """From finite floats, or from the midpoints of balls where floats would overflow."""
        low, middle, high = (Dyadic.of_point(arb(x).mid()) for x in (lower, point, upper))
        return cls(low, middle, high, _DIGITS_SHOWN, confidence)

    def endpoints(self) -> tuple[str, str]:
        """The ends of the confidence interval as decimals, rounded outwards."""
        return decimal(self._low, self.digits, "down"), decimal(self._high, self.digits, "up")
