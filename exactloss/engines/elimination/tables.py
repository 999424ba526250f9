"""How a table is stored: entry by entry, or as lines of entries in one direction.

A table maps a usage of the open links to a weight. The usage is packed into one integer, a field
for each link, so that adding keys adds usages. Above the fields a key may carry a *tally*: any
other sum over the calls, which is never bounded and never summed out.

A table has every usage that can occur, even with weight zero, so that each gets an outside weight.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from operator import add
from typing import Any, TypeAlias

from exactloss.engines.elimination.ordering import Plan
from exactloss.engines.elimination.shapes import Merge, Ray

ByKey: TypeAlias = dict[int, Any]
Line: TypeAlias = tuple[int, list[Any]]
"""The first key, and the weights from there on."""
LineRule: TypeAlias = Callable[[int, int], list[Any]]
"""Gives so many weights on a line, from a key on."""


class Packing:
    """Where each link's usage is in a key. Links that are never open together share a field."""

    def __init__(self, plan: Plan) -> None:
        self.capacities = plan.geometry.capacities
        rays = (ray for node in plan.nodes for ray in node.shape.rays)
        steepest = max((units for ray in rays for _, units in ray), default=1)
        # Wide enough for the sum of two usages, and for a line traced back past zero.
        self._width = (max(self.capacities.values(), default=0) * steepest).bit_length() + 1
        self._mask = (1 << self._width) - 1
        self.shifts: dict[int, int] = {}
        for node in reversed(plan.nodes):
            if node.merge and node.merge.closed:
                self._place(node.merge)
        self.tally_shift = max(self.shifts.values(), default=0) + self._width

    def key(self, usage: Ray) -> int:
        """The key of (link, units) pairs."""
        return sum(units << self.shifts[link] for link, units in usage)

    def field(self, link: int) -> int:
        """The mask that leaves one link."""
        return self._mask << self.shifts[link]

    def full(self, link: int) -> int:
        """The key of one link's capacity."""
        return self.capacities[link] << self.shifts[link]

    def bounds(self, ray: Ray) -> list[tuple[int, int, int]]:
        """For each link of a ray: its field, and the keys of its capacity and of one step."""
        return [(self.field(j), self.full(j), units << self.shifts[j]) for j, units in ray]

    def without(self, links: Sequence[int]) -> int:
        """The mask that clears those links."""
        return ~self.key(tuple((link, self._mask) for link in links))

    def overflow_test(self, links: Sequence[int]) -> tuple[int, int]:
        """(bias, guard): a key is within the links' capacities unless key + bias & guard."""
        top = 1 << self._width - 1
        bias = self.key(tuple((link, top - 1 - self.capacities[link]) for link in links))
        return bias, self.key(tuple((link, top) for link in links))

    def lowest_field(self, key: int) -> int:
        """The mask of a key's lowest field that is not 0, which may be its tally."""
        shift = ((key & -key).bit_length() - 1) // self._width * self._width
        return self._mask << shift if 0 <= shift < self.tally_shift else -1 << self.tally_shift

    def _place(self, merge: Merge) -> None:
        taken = {self.shifts[link] for link in merge.shape.users}
        fields = range(0, (len(taken) + len(merge.closed)) * self._width, self._width)
        free = (shift for shift in fields if shift not in taken)
        self.shifts.update(zip(merge.closed, free, strict=False))


class Lines:
    """A table as lists of weights whose keys rise by one step, with zeros in any gaps.

    With a step of 0, all the places on a line are one entry.
    """

    def __init__(self, step: int, packing: Packing) -> None:
        self.step = step
        self.lines: dict[int, Line] = {}
        """By `base`."""
        self._field = packing.lowest_field(step)
        self._stride = step & self._field or 1

    def base(self, key: int) -> int:
        """What the keys of one line have in common: where it leads back to."""
        return key - (key & self._field) // self._stride * self.step

    def read(self, start: int, length: int) -> list[Any]:
        """So many weights from a key on."""
        first, weights = self.lines[self.base(start)]
        if not self.step:
            return weights * length
        if start == first and length == len(weights):
            return weights
        offset = (start - first) // self.step
        return weights[offset : offset + length]

    def __len__(self) -> int:
        return sum(len(weights) for _, weights in self.lines.values())


class WholeLines(Lines):
    """Weights for every usage within the capacities. A line is computed when it is first read."""

    def __init__(self, ray: Ray, packing: Packing, rule: LineRule) -> None:
        super().__init__(packing.key(ray), packing)
        self._bounds, self._rule = packing.bounds(ray), rule
        self._longest = packing.capacities[ray[0][0]]

    def read(self, start: int, length: int) -> list[Any]:
        base = start - (start & self._field) // self._stride * self.step
        if base not in self.lines:
            before = after = self._longest
            for field, full, stride in self._bounds:
                before = min(before, (start & field) // stride)
                after = min(after, (full - (start & field)) // stride)
            first = start - before * self.step
            self.lines[base] = first, self._rule(first, before + 1 + after)
        first, weights = self.lines[base]
        offset = (start - first) // self.step
        return weights[offset : offset + length]


Table: TypeAlias = ByKey | Lines


class LineSums:
    """A table that is being added up from stretches of lines.

    The first stretch on a line stays an iterator until another comes, or until it is rounded. So a
    line with one stretch is made in one pass.
    """

    def __init__(self, step: int, packing: Packing, zero: Any) -> None:
        self._table, self._step, self._zero = Lines(step, packing), step, zero
        self._sums: dict[int, tuple[int, Iterable[Any]]] = {}

    def add(self, start: int, length: int, terms: Iterable[Any]) -> None:
        """Add so many terms from a key on. If they are a list, it may be changed."""
        if not self._step:
            length, terms = 1, [sum(terms, self._zero)]
        if (base := self._table.base(start)) not in self._sums:
            self._sums[base] = start, terms
            return
        first, sums = self._sums[base]
        offset = (start - first) // (self._step or 1)
        if offset < 0 or not isinstance(sums, list):
            first, sums = self._sums[base] = min(first, start), [self._zero] * -offset + [*sums]
            offset = max(offset, 0)
        if (end := offset + length) > len(sums):
            sums += [self._zero] * (end - len(sums))
        sums[offset:end] = map(add, sums[offset:end], terms)

    def table(self, rounded: Callable[[Iterable[Any]], Iterable[Any]] = iter) -> Lines:
        """The finished table."""
        sums = self._sums.items()
        self._table.lines = {base: (start, [*rounded(terms)]) for base, (start, terms) in sums}
        return self._table


def by_key(table: Table) -> ByKey:
    """The table, entry by entry."""
    if not isinstance(table, Lines):
        return table
    found: ByKey = {}
    step = table.step or 1
    for start, weights in table.lines.values():
        found.update(zip(range(start, start + len(weights) * step, step), weights, strict=True))
    return found


def along(table: Table, step: int, packing: Packing, zero: Any) -> Lines:
    """The table, as lines with that step."""
    if isinstance(table, Lines) and table.step == step:
        return table
    weights, found = by_key(table), Lines(step, packing)
    start = next(iter(weights))
    if step and [*weights] == [*range(start, start + len(weights) * step, step)]:
        found.lines[found.base(start)] = start, [*weights.values()]
        return found
    on_lines: dict[int, list[int]] = defaultdict(list)
    for key, base in zip(weights, map(found.base, weights), strict=True):
        on_lines[base].append(key)
    for base, keys in on_lines.items():
        line = range(min(keys), max(keys) + 1, step or 1)
        found.lines[base] = line.start, list(map(weights.get, line, repeat(zero)))
    return found
