"""Merging two tables a line at a time, so that the loops over entries run in C."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, repeat
from operator import add, mul
from typing import Any, TypeAlias

from exactloss.engines.elimination.entries import Entries
from exactloss.engines.elimination.kernels import Kernel, Outsides
from exactloss.engines.elimination.shapes import Merge, Ray
from exactloss.engines.elimination.tables import (
    ByKey,
    Lines,
    LineSums,
    Packing,
    Table,
    along,
    by_key,
)

_Polynomial: TypeAlias = tuple[int, int, Any]
"""A line's first key, its length, and its weights as a polynomial."""


class _LineKernel(Kernel):
    """The right table and the merged one are in lines along a ray, which may raise a tally too."""

    def __init__(
        self, merge: Merge, packing: Packing, entries: Entries, ray: Ray, tally: int = 0
    ) -> None:
        super().__init__(merge, packing, entries)
        self._step = packing.key(ray) + (tally << packing.tally_shift)
        self._merged_step = self._step & self._keep
        self._bounds = [
            (packing.field(link), packing.full(link), packing.key(((link, units),)))
            for link, units in ray
        ]

    def _fitting(self, start: int, length: int) -> int:
        """How many of so many keys, from that one along the ray, are within the capacities."""
        if start + self._bias & self._guard:
            return 0
        for field, full, stride in self._bounds:
            if (room := (full - (start & field)) // stride) < length:
                length = room + 1
        return length

    def _along(self, table: Table, step: int) -> Lines:
        return along(table, step, self._packing, self._entries.zero)

    def _sums(self, step: int) -> LineSums:
        return LineSums(step, self._packing, self._entries.zero)


class AlongRay(_LineKernel):
    """Every line of one table times every line of the other, as polynomials."""

    def forward(self, *parts: Table) -> tuple[Table, int]:
        left, right = parts
        entries, merged, rounded = self._entries, self._sums(self._merged_step), 0
        seconds = self._polynomials(right)
        for first, size, weights in self._polynomials(left):
            for second, other_size, others in seconds:
                if length := self._fitting(first + second, size + other_size - 1):
                    terms = entries.terms(entries.product(weights, others, length), length)
                    merged.add(first + second & self._keep, length, terms)
                    rounded += length
        return merged.table(), rounded

    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        """Each side costs as much as the merge did, so only the one that is wanted is found."""
        found = self._outside(parts[wanted], parts[1 - wanted], outside)
        return (None, found) if wanted else (found, None)

    def _outside(self, part: Table, other: Table, outside: Table) -> Lines:
        """A line's outside weights are added up as one polynomial, which has them in reverse."""
        entries, outside = self._entries, self._along(outside, self._merged_step)
        seconds, found = self._polynomials(other), Lines(self._step, self._packing)
        nothing = entries.polynomial([])
        for base, (first, weights) in self._along(part, self._step).lines.items():
            total, size = nothing, len(weights)
            for second, other_size, others in seconds:
                if length := self._fitting(first + second, size + other_size - 1):
                    beyond = outside.read(first + second & self._keep, length)[::-1]
                    product = entries.product(entries.polynomial(beyond), others, length)
                    total += product if size == length else entries.shifted(product, size - length)
            found.lines[base] = first, entries.terms(total, size)[::-1]
        return found

    def _polynomials(self, table: Table) -> list[_Polynomial]:
        lines, polynomial = self._along(table, self._step).lines.values(), self._entries.polynomial
        return [(start, len(weights), polynomial(weights)) for start, weights in lines]


class Pointwise(_LineKernel):
    """Each line on the right, times a factor for each of its entries.

    The factor is an entry on the left. If the merge sums the left table along a link, it is
    instead the sum of those entries of one line along that link which fit beside the right entry.
    """

    def __init__(self, merge: Merge, packing: Packing, entries: Entries, ray: Ray) -> None:
        super().__init__(merge, packing, entries, ray)
        self._unit = self._field = self._full = self._stride = 0
        if (link := merge.summed) is not None:
            self._unit, self._stride = packing.key(((link, 1),)), dict(ray).get(link, 0)
            self._field, self._full = packing.field(link), packing.full(link)

    def forward(self, *parts: Table) -> tuple[Table, int]:
        left, right = parts
        merged, stride = self._sums(self._merged_step), self._stride
        lines = self._placed(self._along(right, self._step))
        for first, _, sums in self._factors(left):
            for second, weights, place in lines:
                if length := self._fitting(first + second, len(weights)):
                    factors = sums[place::stride] if stride else repeat(sums[place])
                    terms = map(mul, weights[:length], factors)
                    merged.add(first + second & self._keep, length, terms)
        table = merged.table(self._entries.rounded)
        return table, len(table)

    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        left, right = parts
        zero, stride, rounded = self._entries.zero, self._stride, self._entries.rounded
        right, outside = self._along(right, self._step), self._along(outside, self._merged_step)
        lefts, rights, lines = self._sums(self._unit), self._sums(self._step), self._placed(right)
        for first, size, sums in self._factors(left):
            of_sums = [zero] * len(sums)
            for second, weights, place in lines:
                if not (length := self._fitting(first + second, len(weights))):
                    continue
                beyond = outside.read(first + second & self._keep, length)
                factors = sums[place::stride] if stride else repeat(sums[place])
                rights.add(second, length, map(mul, beyond, factors))
                self._spread(of_sums, place, length, map(mul, beyond, weights))
            lefts.add(first, size, list(accumulate(of_sums))[: -size - 1 : -1])
        return lefts.table(rounded), self._padded(rights.table(rounded), right)

    def _spread(self, of_sums: list[Any], place: int, length: int, terms: Iterable[Any]) -> None:
        """Add the terms of a line on the right to the outside weights of the sums that it met."""
        if self._stride:
            places = slice(place, place + length * self._stride, self._stride)
            of_sums[places] = map(add, of_sums[places], terms)
        else:
            of_sums[place] = sum(terms, of_sums[place])

    def _padded(self, outside: Lines, table: Lines) -> Lines:
        """With zeros for the table's entries that fit beside nothing."""
        for base, (start, weights) in table.lines.items():
            _, terms = outside.lines.setdefault(base, (start, []))
            terms += [self._entries.zero] * (len(weights) - len(terms))
        return outside

    def _factors(self, left: Table) -> Iterator[tuple[int, int, list[Any]]]:
        """(first key, entries, the sums of those that fit beside 0, 1, 2, ... units) by line."""
        if not self._unit:
            for key, weight in by_key(left).items():
                yield key, 1, [weight]
            return
        for start, weights in self._along(left, self._unit).lines.values():
            sums = list(accumulate(weights))
            sums += sums[-1:] * ((self._full - (start & self._field)) // self._unit + 1 - len(sums))
            yield start, len(weights), sums[::-1]

    def _placed(self, right: Lines) -> list[tuple[int, list[Any], int]]:
        """(first key, weights, first usage of the summed link) by line."""
        field, unit = self._field, self._unit or 1
        return [(start, line, (start & field) // unit) for start, line in right.lines.values()]


class ThreeWay(Pointwise):
    """The same, where the right table is the product of two others and is never made.

    One of those is taken entry by entry, and the other in lines. No link closes between them.
    """

    def forward(self, *parts: Table) -> tuple[Table, int]:
        left, scalars, right = parts
        merged, stride = self._sums(self._merged_step), self._stride
        pieces = self._pieces(by_key(scalars), self._along(right, self._step))
        for first, _, sums in self._factors(left):
            for key, scalar, second, weights, place in pieces:
                if length := self._fitting(start := first + key + second, len(weights)):
                    factors = sums[place::stride] if stride else repeat(sums[place])
                    terms = map(mul, repeat(scalar, length), map(mul, weights, factors))
                    merged.add(start & self._keep, length, terms)
        table = merged.table(self._rounded)
        return table, len(table)

    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        left, scalars, right = parts
        zero, stride, rounded = self._entries.zero, self._stride, self._rounded
        right, outside = self._along(right, self._step), self._along(outside, self._merged_step)
        lefts, rights = self._sums(self._unit), self._sums(self._step)
        of_scalars = dict.fromkeys(scalars := by_key(scalars), zero)
        pieces = self._pieces(scalars, right)
        for first, size, sums in self._factors(left):
            of_sums = [zero] * len(sums)
            for key, scalar, second, weights, place in pieces:
                if not (length := self._fitting(start := first + key + second, len(weights))):
                    continue
                beyond = outside.read(start & self._keep, length)
                factors = sums[place::stride] if stride else repeat(sums[place])
                of_product = [*map(mul, beyond, factors)]
                of_scalars[key] = sum(map(mul, of_product, weights), of_scalars[key])
                rights.add(second, length, map(mul, of_product, repeat(scalar)))
                terms = map(mul, map(mul, beyond, weights), repeat(scalar))
                self._spread(of_sums, place, length, terms)
            lefts.add(first, size, list(accumulate(of_sums))[: -size - 1 : -1])
        of_scalars = dict(zip(of_scalars, rounded(of_scalars.values()), strict=True))
        return lefts.table(rounded), of_scalars, self._padded(rights.table(rounded), right)

    def _pieces(self, scalars: ByKey, right: Lines) -> list[tuple[int, Any, int, list[Any], int]]:
        """(key, weight, a line's first key, its weights, their first usage of the summed link)."""
        return [
            (key, scalar, second, weights, (key + second & self._field) // self._unit)
            for key, scalar in scalars.items()
            for second, weights in right.lines.values()
            if not key + second + self._bias & self._guard
        ]

    def _rounded(self, sums: Iterable[Any]) -> Iterable[Any]:
        return self._entries.rounded(sums, factors=3)
