"""Distributions on evenly spaced values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from gmpy2 import mpq

from exactloss.arithmetic.enclosure import Enclosure, Value
from exactloss.arithmetic.reading import Number, listed, non_negative, positive, rational
from exactloss.display import Displayed
from exactloss.errors import InputError


@dataclass(frozen=True)
class Distribution(Displayed, Sequence[Value]):
    """The probabilities of the values 0, unit, 2 * unit, ..., as a sequence.

    >>> coin = Distribution(["1/2", 0, "1/2"], unit="3/4")
    >>> coin[2], coin.values[2], coin.probability("3/2")
    (mpq(1,2), mpq(3,2), mpq(1,2))

    The order checks ignore scale, so weights in proportion to the probabilities also serve.
    """

    probabilities: Sequence[Value]
    unit: mpq = 1
    truncated: bool = False
    """Whether there is more probability past the last entry."""

    def __post_init__(self) -> None:
        entries = tuple(
            entry if isinstance(entry, Enclosure) else non_negative(entry, f"probability {index}")
            for index, entry in enumerate(listed(self.probabilities, "probabilities"))
        )
        object.__setattr__(self, "probabilities", entries)
        object.__setattr__(self, "unit", positive(self.unit, "unit"))
        if not any(entry > 0 for entry in entries if _is_decided(entry)):
            raise InputError("probabilities: at least one must be positive")

    @property
    def values(self) -> tuple[mpq, ...]:
        """The value that each entry is the probability of."""
        return tuple(index * self.unit for index in range(len(self)))

    def probability(self, value: Number) -> Value:
        """The probability of one value."""
        index = rational(value, "value") / self.unit
        if self.truncated and index > len(self) - 1:
            raise InputError(f"value: the distribution is only listed up to {self.values[-1]}")
        return self[int(index)] if index.denominator == 1 and 0 <= index < len(self) else mpq(0)

    def __len__(self) -> int:
        return len(self.probabilities)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.probabilities)

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Value]: ...
    def __getitem__(self, index: int | slice) -> Value | Sequence[Value]:
        return self.probabilities[index]


def _is_decided(entry: Value) -> bool:
    return not isinstance(entry, Enclosure) or 0 not in entry
