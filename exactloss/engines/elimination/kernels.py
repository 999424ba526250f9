"""Merging two tables entry by entry, forwards and backwards.

The whole network's weight is linear in each table. Its derivative in an entry is that entry's
*outside* weight: the weight of all that the other classes can do, given that usage. Going
backwards turns the outside weights of a merged table into those of its two parts.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import TypeAlias

from exactloss.engines.elimination.entries import Entries
from exactloss.engines.elimination.shapes import Merge
from exactloss.engines.elimination.tables import ByKey, Packing, Table, by_key

Outsides: TypeAlias = tuple[Table | None, ...]


class Kernel(ABC):
    """One merge."""

    def __init__(self, merge: Merge, packing: Packing, entries: Entries) -> None:
        self._packing = packing
        self._entries = entries
        self._keep = packing.without(merge.closed)
        self._bias, self._guard = packing.overflow_test([*merge.shape.users, *merge.closed])

    @abstractmethod
    def forward(self, *parts: Table) -> tuple[Table, int]:
        """The merged table, and how many numbers were rounded."""

    @abstractmethod
    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        """The outside weights of the wanted part and perhaps others, from the merged table's."""


class _EntryKernel(Kernel):
    def forward(self, *parts: Table) -> tuple[Table, int]:
        merged = self._forward(*map(by_key, parts))
        return self._rounded(merged), len(merged)

    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        lefts, rights = self._backward(*map(by_key, (*parts, outside)))
        return self._rounded(lefts), self._rounded(rights)

    @abstractmethod
    def _forward(self, left: ByKey, right: ByKey) -> ByKey: ...

    @abstractmethod
    def _backward(self, left: ByKey, right: ByKey, outside: ByKey) -> tuple[ByKey, ByKey]: ...

    def _rounded(self, sums: ByKey) -> ByKey:
        values = sums.values()
        rounded = self._entries.rounded(values)
        return sums if rounded is values else dict(zip(sums, rounded, strict=True))

    def _fitting(self, key: int, table: ByKey) -> list[int]:
        """The keys of a table that are within the capacities when added to that key."""
        biased, guard = key + self._bias, self._guard
        return [other for other in table if not biased + other & guard]


class Pairwise(_EntryKernel):
    """Every entry with every entry."""

    def _forward(self, left: ByKey, right: ByKey) -> ByKey:
        merged: ByKey = {}
        keep = self._keep
        for first, weight in left.items():
            for second in self._fitting(first, right):
                key, term = first + second & keep, weight * right[second]
                merged[key] = merged[key] + term if key in merged else term
        return merged

    def _backward(self, left: ByKey, right: ByKey, outside: ByKey) -> tuple[ByKey, ByKey]:
        keep, zero = self._keep, self._entries.zero
        of_left, of_right = {}, dict.fromkeys(right, zero)
        for first, weight in left.items():
            total = zero
            for second in self._fitting(first, right):
                beyond = outside[first + second & keep]
                total += beyond * right[second]
                of_right[second] += beyond * weight
            of_left[first] = total
        return of_left, of_right


class Cumulative(_EntryKernel):
    """Closes a link: each entry on the right meets the sum of those on the left that it fits."""

    def __init__(self, merge: Merge, packing: Packing, entries: Entries, link: int) -> None:
        super().__init__(merge, packing, entries)
        self._field = packing.field(link)
        self._full = packing.full(link)

    def _forward(self, left: ByKey, right: ByKey) -> ByKey:
        merged: ByKey = {}
        for keys, meetings in self._lines(left, right):
            sums = list(accumulate(left[key] for key in keys))
            for place, second, key in meetings:
                term = sums[place] * right[second]
                merged[key] = merged[key] + term if key in merged else term
        return merged

    def _backward(self, left: ByKey, right: ByKey, outside: ByKey) -> tuple[ByKey, ByKey]:
        of_left: ByKey = {}
        of_right = dict.fromkeys(right, self._entries.zero)
        for keys, meetings in self._lines(left, right):
            sums = list(accumulate(left[key] for key in keys))
            of_sums = [self._entries.zero] * len(keys)
            for place, second, key in meetings:
                beyond = outside[key]
                of_right[second] += beyond * sums[place]
                of_sums[place] += beyond * right[second]
            of_left.update(zip(reversed(keys), accumulate(reversed(of_sums)), strict=True))
        return of_left, of_right

    def _lines(
        self, left: ByKey, right: ByKey
    ) -> Iterator[tuple[list[int], Iterator[tuple[int, int, int]]]]:
        """The left keys that differ only on the link, in order, with the right keys that they meet.

        A meeting is (the place of the last left key that fits, the right key, the merged key).
        """
        field, keep = self._field, self._keep
        lines: dict[int, list[int]] = defaultdict(list)
        for key in sorted(left):
            lines[key & ~field].append(key)
        for base, keys in lines.items():
            seconds, full = self._fitting(keys[0], right), base + self._full
            places = [bisect_right(keys, full - (second & field)) - 1 for second in seconds]
            merged = [base + second & keep for second in seconds]
            yield keys, zip(places, seconds, merged, strict=True)
