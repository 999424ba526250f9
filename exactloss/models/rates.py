"""Rates that depend on the number of calls, and the birth-and-death process of one class."""

from dataclasses import dataclass, replace

from gmpy2 import mpq

_ZERO = mpq(0)


@dataclass(frozen=True)
class Rate:
    """A non-negative function of the number of calls n.

    It is table[n] as far as the table goes. From there it is intercept + slope * n, with n held
    at `saturation` if there is one, and 0 where that is negative.
    """

    intercept: mpq = _ZERO
    slope: mpq = _ZERO
    table: tuple[mpq, ...] = ()
    saturation: int | None = None

    def __call__(self, calls: int) -> mpq:
        if calls < len(self.table):
            return self.table[calls]
        if self.saturation is not None:
            calls = min(calls, self.saturation)
        return max(self.intercept + self.slope * calls, _ZERO)

    def scaled(self, factor: mpq) -> "Rate":
        """This rate times a non-negative factor."""
        return replace(
            self,
            intercept=self.intercept * factor,
            slope=self.slope * factor,
            table=tuple(rate * factor for rate in self.table),
        )

    @property
    def is_affine(self) -> bool:
        """Whether it is intercept + slope * n for as long as that is not negative."""
        return not self.table and self.saturation is None

    @property
    def is_constant(self) -> bool:
        """Whether it is the same for every n."""
        return not self.table and self.slope == 0

    def first_zero(self, start: int = 0) -> int | None:
        """The least n from `start` on at which an arrival rate is 0, if there is one."""
        end = max(start, len(self.table))
        zero = next((n for n in range(start, end + 1) if self(n) == 0), None)
        if zero is None and self.slope < 0:
            return int(-(self.intercept // self.slope))
        return zero


ONE = Rate(mpq(1))
CALLS = Rate(slope=mpq(1))


@dataclass(frozen=True)
class Process:
    """One class alone: with n calls, they arrive at rate arrival(n) and end at rate service(n).

    Its weights are f(0) = 1 and f(n + 1) = f(n) arrival(n) / service(n + 1).
    """

    arrival: Rate
    service: Rate

    @property
    def is_bpp(self) -> bool:
        """Whether both rates are affine: Bernoulli, Poisson or Pascal traffic, with no buffer."""
        return self.arrival.is_affine and self.service.is_affine

    def ratio(self, calls: int) -> mpq:
        """f(calls + 1) / f(calls)."""
        return self.arrival(calls) / self.service(calls + 1)
