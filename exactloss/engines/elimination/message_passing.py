"""Running a plan's merges forwards for the tables, and backwards for G's derivatives in them."""

from collections.abc import Mapping
from heapq import heappop, heappush
from itertools import pairwise
from operator import mul
from typing import Any

from exactloss.engines.elimination.entries import Entries
from exactloss.engines.elimination.kernels import Cumulative, Kernel, Pairwise
from exactloss.engines.elimination.line_kernels import AlongRay, Pointwise, ThreeWay
from exactloss.engines.elimination.schedule import Schedule
from exactloss.engines.elimination.shapes import Ray, primitive
from exactloss.engines.elimination.tables import ByKey, Lines, Packing, Table, along, by_key
from exactloss.lazy import lazy


class Messages:
    """The tables of the nodes from those of the leaves, and their outside weights when needed."""

    def __init__(
        self, schedule: Schedule, packing: Packing, entries: Entries, leaves: Mapping[int, Table]
    ) -> None:
        self._schedule, self._packing, self._entries = schedule, packing, entries
        self._leaves = leaves
        self._outsides: dict[int, Table] = {schedule.root: {0: entries.one}}
        self.rounded: dict[int, int] = {}
        """By merge, how many numbers were rounded for its table."""

    @lazy
    def tables(self) -> dict[int, Table]:
        """By node."""
        tables = dict(self._leaves)
        for index, step in self._schedule.steps.items():
            parts = [tables[part] for part in step.parts]
            tables[index], self.rounded[index] = self._kernel(index).forward(*parts)
        return tables

    @property
    def whole(self) -> Any:
        """The network's weight."""
        return by_key(self.tables[self._schedule.root])[0]

    def outside(self, node: int) -> Table:
        """The outside weights of a node that holds the first copy of some class."""
        path = [node]
        while path[-1] not in self._outsides:
            path.append(self._schedule.consumers[path[-1]][0])
        for index, part in pairwise(reversed(path)):
            parts = self._schedule.steps[index].parts
            tables = [self.tables[each] for each in parts]
            found = self._kernel(index).backward(self._outsides[index], parts.index(part), *tables)
            for each, outside in zip(parts, found, strict=True):
                if outside is not None:
                    self._outsides[each] = outside
        return self._outsides[node]

    def without_room(self, leaf: int, usage: Ray) -> Any | None:
        """The weight of the states with no room for one more call of a leaf, as a sum of products.

        A leaf's outside weights are dear if it is multiplied as a polynomial, and this sum needs
        only those of the product. For other leaves it is None. Each of the leaf's calls must have
        that usage, and its table must go on for as long as they fit.
        """
        if leaf in self._outsides:
            return None
        index, (ray, places) = self._schedule.consumers[leaf][0], primitive(list(usage))
        merge, table = self._schedule.steps[index].merge, self.tables[index]
        if merge.ray != ray or merge.closed or not isinstance(table, Lines):
            return None
        fitting = self._entries.zero
        outside = along(self.outside(index), table.step, self._packing, fitting)
        for start, weights in table.lines.values():
            fitting = sum(map(mul, weights, outside.read(start, len(weights))[places:]), fitting)
        return self.whole * self._entries.one - fitting

    def with_leaves(self, changed: Mapping[int, Table]) -> "Messages":
        """The sweep with some leaves' weights changed."""
        return Messages(self._schedule, self._packing, self._entries, {**self._leaves, **changed})

    def histogram(self, tallied: Mapping[int, Table], link: int) -> ByKey:
        """The network's weight by tally, given the leaves whose keys carry one.

        Only the tables below the node where those leaves meet are computed again.
        """
        revised = self._revised(tallied, link)
        meeting = max(revised)
        totals: ByKey = {}
        outside = by_key(self.outside(meeting))
        for key, weight in by_key(revised[meeting]).items():
            tally, usage = divmod(key, 1 << self._packing.tally_shift)
            # A usage that only fills a gap in a line has weight zero, and may be new.
            beyond = outside.get(usage, self._entries.zero)
            totals[tally] = totals.get(tally, self._entries.zero) + weight * beyond
        return totals

    def _revised(self, changed: Mapping[int, Table], link: int) -> dict[int, Table]:
        """The tables that depend on the changed ones, up to the first node that has them all."""
        revised = dict(changed)
        pending = sorted(changed)
        while True:
            index = heappop(pending)
            if step := self._schedule.steps.get(index):
                parts = (revised.get(part, self.tables[part]) for part in step.parts)
                revised[index], _ = self._kernel(index, link).forward(*parts)
            if not pending:
                return revised
            for consumer in self._schedule.consumers[index]:
                if consumer not in revised:
                    revised[consumer] = {}
                    heappush(pending, consumer)

    def _kernel(self, index: int, tallied: int | None = None) -> Kernel:
        """`tallied` is a link whose usage the tally moves with."""
        merge, parts, ray, _ = self._schedule.steps[index]
        common = merge, self._packing, self._entries
        if merge.ray is not None:
            return AlongRay(
                *common, merge.ray, 0 if tallied is None else dict(merge.ray).get(tallied, 0)
            )
        if ray is not None and tallied is None:
            return (ThreeWay if len(parts) == 3 else Pointwise)(*common, ray)
        return Pairwise(*common) if merge.summed is None else Cumulative(*common, merge.summed)
