"""Merging two tables a line at a time, so that the loops over entries run in C."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, repeat
from operator import add, mul
from typing import Any, TypeAlias

from exactloss.engines.elimination.entries import Entries
from exactloss.engines.elimination.kernels import Kernel, Outsides
from exactloss.engines.elimination.shapes import Merge, Ray
from exactloss.engines.elimination.tables import (
    ByKey,
    LineRule,
    Lines,
    LineSums,
    Packing,
    Table,
    along,
    by_key,
)

_Polynomial: TypeAlias = tuple[int, int, Any]
"""A line's first key, its length, and its weights as a polynomial."""
_Sums: TypeAlias = tuple[int, int, list[Any]]
"""A line's first key, its length, and the sums of its weights that fit beside 0, 1, ... units."""
_Placed: TypeAlias = tuple[int, list[Any], int]
"""A line's first key, its weights, and its first usage of the summed link."""


class LineKernel(Kernel):
    """The right table and the merged one are in lines along a ray, which may raise a tally too."""

    def __init__(
        self, merge: Merge, packing: Packing, entries: Entries, ray: Ray, tally: int = 0
    ) -> None:
        super().__init__(merge, packing, entries)
        self._ray = ray
        self._step = packing.key(ray) + (tally << packing.tally_shift)
        self._merged_step = self._step & self._keep
        self._bounds = packing.bounds(ray)

    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        """Each side costs as much as the merge did, so only the one that is wanted is found."""
        rule = self.outside_rule(outside, wanted, parts[1 - wanted])
        step = self._packing.key(self.ray(wanted))
        lines, found = self._along(parts[wanted], step).lines.items(), Lines(step, self._packing)
        found.lines = {base: (first, rule(first, len(line))) for base, (first, line) in lines}
        return (None, found) if wanted else (found, None)

    @abstractmethod
    def outside_rule(self, outside: Table, wanted: int, other: Table) -> LineRule:
        """The outside weights of one part, by line. They do not depend on that part's table."""

    def ray(self, part: int) -> Ray:
        """The direction of a part's lines."""
        return self._ray

    def fitting(self, start: int, length: int) -> int:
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


class AlongRay(LineKernel):
    """Every line of one table times every line of the other, as polynomials."""

    def forward(self, *parts: Table) -> tuple[Table, int]:
        left, right = parts
        entries, merged, rounded = self._entries, self._sums(self._merged_step), 0
        seconds = self._polynomials(right)
        for first, size, weights in self._polynomials(left):
            for second, other_size, others in seconds:
                if length := self.fitting(first + second, size + other_size - 1):
                    terms = entries.terms(entries.product(weights, others, length), length)
                    merged.add(first + second & self._keep, length, terms)
                    rounded += length
        return merged.table(), rounded

    def outside_rule(self, outside: Table, wanted: int, other: Table) -> LineRule:
        """A line's outside weights are added up as one polynomial, which has them in reverse."""
        entries, read = self._entries, self._along(outside, self._merged_step).read
        seconds, nothing = self._polynomials(other), entries.polynomial([])

        def rule(first: int, size: int) -> list[Any]:
            total = nothing
            for second, other_size, others in seconds:
                if length := self.fitting(first + second, size + other_size - 1):
                    beyond = entries.polynomial(read(first + second & self._keep, length)[::-1])
                    product = entries.product(beyond, others, length)
                    total += product if size == length else entries.shifted(product, size - length)
            return entries.terms(total, size)[::-1]

        return rule

    def _polynomials(self, table: Table) -> list[_Polynomial]:
        lines, polynomial = self._along(table, self._step).lines.values(), self._entries.polynomial
        return [(start, len(weights), polynomial(weights)) for start, weights in lines]


class Pointwise(LineKernel):
    """Each line on the right, times a factor for each of its entries.

    The factor is an entry on the left. If the merge sums the left table along a link, it is
    instead the sum of those entries of one line along that link which fit beside the right entry.
    """

    def __init__(self, merge: Merge, packing: Packing, entries: Entries, ray: Ray) -> None:
        super().__init__(merge, packing, entries, ray)
        self._unit = self._field = self._full = self._stride = 0
        self._summed: Ray = ()
        if (link := merge.summed) is not None:
            self._summed = ((link, 1),)
            self._unit, self._stride = packing.key(self._summed), dict(ray).get(link, 0)
            self._field, self._full = packing.field(link), packing.full(link)

    def forward(self, *parts: Table) -> tuple[Table, int]:
        left, right = parts
        merged, stride = self._sums(self._merged_step), self._stride
        lines = self._placed(self._along(right, self._step))
        for first, _, sums in self._factors(left):
            for second, weights, place in lines:
                if length := self.fitting(first + second, len(weights)):
                    factors = sums[place::stride] if stride else repeat(sums[place])
                    terms = map(mul, weights[:length], factors)
                    merged.add(first + second & self._keep, length, terms)
        table = merged.table(self._entries.rounded)
        return table, len(table)

    def outside_rule(self, outside: Table, wanted: int, other: Table) -> LineRule:
        read = self._along(outside, self._merged_step).read
        if wanted:
            return partial(self._of_right, read, list(self._factors(other)))
        return partial(self._of_left, read, self._placed(self._along(other, self._step)))

    def ray(self, part: int) -> Ray:
        return self._ray if part else self._summed

    def _of_right(self, read: LineRule, lefts: list[_Sums], second: int, size: int) -> list[Any]:
        stride, place = self._stride, (second & self._field) // (self._unit or 1)
        zero = self._entries.zero
        found: list[Any] = []
        for first, _, sums in lefts:
            if length := self.fitting(first + second, size):
                factors = sums[place::stride] if stride else repeat(sums[place])
                terms = map(mul, read(first + second & self._keep, length), factors)
                if len(lefts) == 1:
                    return [*self._entries.rounded(terms), *repeat(zero, size - length)]
                found = found or [zero] * size
                found[:length] = map(add, found, terms)
        return [*self._entries.rounded(found)] or [zero] * size

    def _of_left(self, read: LineRule, rights: list[_Placed], first: int, size: int) -> list[Any]:
        of_sums = [self._entries.zero] * self._room(first)
        for second, weights, place in rights:
            if length := self.fitting(first + second, len(weights)):
                beyond = read(first + second & self._keep, length)
                self._spread(of_sums, place, length, map(mul, beyond, weights))
        return [*self._entries.rounded([*accumulate(of_sums)][: -size - 1 : -1])]

    def _room(self, first: int) -> int:
        """How many usages of the summed link fit beside a key."""
        return (self._full - (first & self._field)) // (self._unit or 1) + 1

    def _spread(self, of_sums: list[Any], place: int, length: int, terms: Iterable[Any]) -> None:
        """Add the terms of a line on the right to the outside weights of the sums that it met."""
        if self._stride:
            places = slice(place, place + length * self._stride, self._stride)
            of_sums[places] = map(add, of_sums[places], terms)
        else:
            of_sums[place] = sum(terms, of_sums[place])

    def _factors(self, left: Table) -> Iterator[_Sums]:
        if not self._unit:
            for key, weight in by_key(left).items():
                yield key, 1, [weight]
            return
        for start, weights in self._along(left, self._unit).lines.values():
            sums = list(accumulate(weights))
            sums += sums[-1:] * (self._room(start) - len(sums))
            yield start, len(weights), sums[::-1]

    def _placed(self, right: Lines) -> list[_Placed]:
        field, unit = self._field, self._unit or 1
        return [(start, line, (start & field) // unit) for start, line in right.lines.values()]


class ThreeWay(Pointwise):
    """The same, where the right table is the product of two others and is never made.

    One of those is taken entry by entry, and the other in lines. No link closes between them.
    """

    known: Sequence[list[Any]] = ()
    """If at hand, the last item of each of the `stretches` of the tables that `backward` gets."""

    def forward(self, *parts: Table) -> tuple[Table, int]:
        merged = self._sums(self._merged_step)
        for start, length, scalar, terms in self.stretches(*parts):
            merged.add(start, length, map(mul, terms, repeat(scalar)))
        table = merged.table(self._rounded)
        return table, len(table)

    def backward(self, outside: Table, wanted: int, *parts: Table) -> Outsides:
        left, scalars, right = parts
        zero, stride, rounded = self._entries.zero, self._stride, self._rounded
        right, outside = self._along(right, self._step), self._along(outside, self._merged_step)
        lefts, rights = self._sums(self._unit), self._sums(self._step)
        of_scalars = dict.fromkeys(scalars := by_key(scalars), zero)
        pieces, known = self._pieces(scalars, right), iter(self.known)
        for first, size, sums in self._factors(left):
            of_sums = [zero] * len(sums)
            for key, scalar, second, weights, place in pieces:
                if not (length := self.fitting(start := first + key + second, len(weights))):
                    continue
                beyond = outside.read(start & self._keep, length)
                factors = sums[place::stride] if stride else repeat(sums[place])
                terms = next(known, None) or map(mul, weights, factors)
                of_scalars[key] = sum(map(mul, beyond, terms), of_scalars[key])
                beyond = [*map(mul, beyond, repeat(scalar))]
                rights.add(second, length, map(mul, beyond, factors))
                self._spread(of_sums, place, length, map(mul, beyond, weights))
            lefts.add(first, size, list(accumulate(of_sums))[: -size - 1 : -1])
        of_scalars = dict(zip(of_scalars, rounded(of_scalars.values()), strict=True))
        return lefts.table(rounded), of_scalars, self._padded(rights.table(rounded), right)

    def stretches(self, *parts: Table) -> Iterator[tuple[int, int, Any, Iterator[Any]]]:
        """What adds up to the merged table: (first key, length, common factor, other factors)."""
        left, scalars, right = parts
        stride, pieces = self._stride, self._pieces(by_key(scalars), self._along(right, self._step))
        for first, _, sums in self._factors(left):
            for key, scalar, second, weights, place in pieces:
                if length := self.fitting(start := first + key + second, len(weights)):
                    factors = sums[place::stride] if stride else repeat(sums[place])
                    yield start & self._keep, length, scalar, map(mul, weights[:length], factors)

    def _padded(self, outside: Lines, table: Lines) -> Lines:
        """With zeros for the table's entries that fit beside nothing."""
        for base, (start, weights) in table.lines.items():
            _, terms = outside.lines.setdefault(base, (start, []))
            terms += [self._entries.zero] * (len(weights) - len(terms))
        return outside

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
