"""When to stop raising the precision for derivatives whose balls still hold 0.

Such a derivative is *lost*. It may need any number of digits, so the search is ended by its cost.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import arb

from exactloss.arithmetic.limits import Cost
from exactloss.engines.engine import Scalar

_SHARE_OF_LIMIT = 1 / 300
_TIMES_THE_FIRST = 2


def is_lost(derivative: arb) -> bool:
    """Whether the ball holds 0 without being exactly 0."""
    return not (derivative.is_zero() or abs(derivative) > 0)


class JacobianAttempt(NamedTuple):
    """The seconds of the whole search when an attempt ended, and how many entries were lost."""

    seconds: float
    lost: int

    @classmethod
    def of(cls, seconds: float, rows: Iterable[Iterable[Scalar]]) -> "JacobianAttempt":
        """From the entries that it gave."""
        balls = (entry for row in rows for entry in row if isinstance(entry, arb))
        return cls(seconds, sum(map(is_lost, balls)))


def is_hopeless(attempts: Sequence[JacobianAttempt]) -> bool:
    """Whether the last attempt found no lost entry, and the search is long.

    It must be long beside both the limit on time and its own first attempt.
    """
    if len(attempts) < 2 or not 0 < attempts[-2].lost <= attempts[-1].lost:
        return False
    first, seconds = attempts[0].seconds, attempts[-1].seconds
    return seconds > _TIMES_THE_FIRST * first and bool(Cost(seconds / _SHARE_OF_LIMIT).excess())
