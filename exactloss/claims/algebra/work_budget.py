"""The time and the work allowed for one decision.

FLINT cannot be interrupted, so every step is kept short and the clock is read between steps. Work
is counted as the checker counts it, in products of two small terms. The limits are below the
checker's, so that the prover writes no certificate that is too large to check.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from exactloss.arithmetic.clock import Clock
from exactloss.arithmetic.limits import read_timeout
from exactloss.arithmetic.reading import Number

Result = TypeVar("Result")

MAX_PRODUCT = 8 * 10**7
MAX_WORK = 24 * 10**7
MAX_MEASURES_WORK = 12 * 10**6
LARGE_CHAIN_FACTOR = 5
"""By which the limits on one step and on all work rise, once a large chain has its weights."""


class OutOfReach(Exception):
    """The prover gives up. The message becomes the reason of an undecided verdict."""


class Budget:
    """A deadline, `seconds` from now, and a count of the work done."""

    def __init__(self, seconds: float) -> None:
        self.clock = Clock(seconds)
        self._work = 0
        self._limit = self._most = MAX_WORK
        self._most_at_once = MAX_PRODUCT

    @classmethod
    def of(cls, timeout: Number) -> "Budget":
        """From a user's number of seconds, which may be infinite."""
        return cls(read_timeout(timeout))

    def share(self, part: float, most: float = float("inf")) -> "Budget":
        """A budget with that part of the time that is left, and at most so many seconds."""
        return Budget(min(part * self.clock.left(), most))

    @contextmanager
    def measuring(self) -> Iterator[None]:
        """The lower limit that holds until a claim's states and measures have been built."""
        self._limit = MAX_MEASURES_WORK
        try:
            yield
        finally:
            self._limit = self._most

    def widen(self) -> None:
        """Raise the limits for a large chain."""
        self._most = LARGE_CHAIN_FACTOR * MAX_WORK
        self._most_at_once = LARGE_CHAIN_FACTOR * MAX_PRODUCT

    def attempted(self, attempt: Callable[[], Result | None]) -> Result | None:
        """What the attempt gives. The checker repeats no work that gave nothing."""
        before = self._work
        if (result := attempt()) is None:
            self._work = before
        return result

    def spent(self) -> bool:
        """Whether the deadline has passed."""
        return self.clock.is_up()

    def check(self) -> None:
        """Give up if the deadline has passed."""
        if self.spent():
            raise OutOfReach(f"no proof and no witness within {self.clock.seconds:g} s")

    def charge(self, cost: int) -> None:
        """Account for a step before taking it, or give up."""
        self.check()
        self.require(cost <= self._most_at_once and self._work + cost <= self._limit)
        self._work += cost

    def charge_apart(self, cost: int) -> None:
        """Account for the weights of a chain, which the lower limit of `measuring` leaves out."""
        self.allow(cost)
        self.charge(cost)

    def allow(self, cost: int) -> None:
        """Raise the lower limit of `measuring` by so much."""
        self._limit = min(self._limit + cost, self._most)

    def handle(self, terms: int, variables: int, bits: int = 0) -> None:
        """Account for the reading or writing of so many terms."""
        self.charge(terms * (8 + variables + bits // 256))

    @staticmethod
    def require(small_enough: bool) -> None:
        """Give up on polynomials that are too large."""
        if not small_enough:
            raise OutOfReach("the polynomials are too large; use a smaller system or claim")
