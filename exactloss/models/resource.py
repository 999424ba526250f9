"""A link, or any other linear constraint on the numbers of calls, measured in whole units."""

from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import gcd, lcm, mpq

from exactloss.arithmetic.decimals import abbreviated
from exactloss.errors import InputError, LimitError

MAX_UNITS = 10**30
ROUNDING = "round the sizes to multiples of a larger unit"
"""The remedy for a job that a fine unit makes too costly."""
_MANY_UNITS = 64


@dataclass(frozen=True)
class Resource:
    """The constraint: sum over calls' classes of max(size * calls, guarantee) <= capacity.

    All three are rescaled to whole multiples of `unit`, the largest that measures every size and
    guarantee. The guarantees are set aside first, which leaves `shared` units for the classes to
    compete for.
    """

    unit: mpq
    capacity: int
    sizes: tuple[int, ...]
    """By class; 0 for a class that does not use the resource."""
    guarantees: tuple[int, ...]
    shared: int

    @classmethod
    def of(
        cls, capacity: mpq, sizes: Sequence[mpq], guarantees: Sequence[mpq], copies: Sequence[int]
    ) -> "Resource":
        """From the user's units. Only the classes that use the resource keep their guarantee."""
        held = [units if size else mpq(0) for size, units in zip(sizes, guarantees, strict=True)]
        reserved = sum((units * times for units, times in zip(held, copies, strict=True)), mpq(0))
        if reserved > capacity:
            raise InputError(
                f"guaranteed_units: the guarantees add up to {abbreviated(reserved)}, "
                f"above the capacity of {abbreviated(capacity)}"
            )
        unit = common_unit([*sizes, *held])
        if max(capacity, *sizes) > MAX_UNITS * unit:
            raise LimitError(
                "the capacity or a size is over 10^30 times the largest unit that measures all "
                "the sizes, which is the limit; use a smaller capacity or rounder sizes"
            )
        return cls(
            unit,
            int(capacity // unit),
            tuple(int(size / unit) for size in sizes),
            tuple(int(units / unit) for units in held),
            int((capacity - reserved) // unit),
        )

    @property
    def has_fine_unit(self) -> bool:
        """Whether all sizes are many times the largest amount that measures them."""
        return min(filter(None, self.sizes), default=0) > _MANY_UNITS

    def drawn(self, index: int, calls: int) -> int:
        """The shared units that so many calls of one class take."""
        return max(self.sizes[index] * calls - self.guarantees[index], 0)

    def most_calls(self, index: int) -> int | None:
        """The most calls of one class that fit, or None if it does not use the resource."""
        size = self.sizes[index]
        return (self.shared + self.guarantees[index]) // size if size else None


def common_unit(amounts: Sequence[mpq]) -> mpq:
    """The largest rational of which every amount is a whole multiple; 1 if all are zero."""
    numerator = gcd(*(amount.numerator for amount in amounts))
    return mpq(numerator or 1, lcm(*(amount.denominator for amount in amounts)))
