"""Running a plan's merges forwards for the tables, and backwards for G's derivatives in them."""

from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from operator import mul
from typing import Any

from exactloss.engines.elimination.entries import Entries
from exactloss.engines.elimination.kernels import Cumulative, Kernel, Pairwise
from exactloss.engines.elimination.line_kernels import AlongRay, LineKernel, Pointwise, ThreeWay
from exactloss.engines.elimination.schedule import Schedule
from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.elimination.tables import ByKey, Packing, Table, WholeLines, by_key


class Messages:
    """The tables of the nodes from those of the leaves, and their outside weights when needed."""

    def __init__(
        self, schedule: Schedule, packing: Packing, entries: Entries, leaves: Mapping[int, Table]
    ) -> None:
        self._schedule, self._packing, self._entries = schedule, packing, entries
        self._leaves, self._tables = leaves, dict(leaves)
        self._outsides: dict[int, Table] = {schedule.root: {0: entries.one}}
        self._prepared: dict[int, Kernel] = {}
        self.rounded: dict[int, int] = {}
        """By merge, how many numbers were rounded for its table."""

    def table(self, node: int) -> Table:
        """A node's table, computed when first needed."""
        if node not in self._tables:
            steps, pending = self._schedule.steps, [node]
            for index in pending:
                pending += {part for part in steps[index].parts if part not in self._tables}
            for index in sorted(set(pending)):
                tables = [self._tables[part] for part in steps[index].parts]
                self._tables[index], self.rounded[index] = self._kernel(index).forward(*tables)
        return self._tables[node]

    @property
    def whole(self) -> Any:
        """The network's weight."""
        return by_key(self.table(self._schedule.root))[0]

    def outside(self, node: int) -> Table:
        """The outside weights of a node that holds the first copy of some class."""
        path = [node]
        while path[-1] not in self._outsides:
            path.append(self._schedule.consumers[path[-1]][0])
        for index, part in pairwise(reversed(path)):
            parts = self._schedule.steps[index].parts
            tables = [self.table(each) for each in parts]
            kernel = self._prepared.get(index) or self._kernel(index)
            found = kernel.backward(self._outsides[index], parts.index(part), *tables)
            for each, outside in zip(parts, found, strict=True):
                if outside is not None:
                    self._outsides.setdefault(each, outside)
        return self._outsides[node]

    def reach_down(self, path: Sequence[int]) -> Callable[[Ray], Any]:
        """Find the outside weights at the end of `Schedule.last_product`, with no table on it.

        The result gives the weight of the states that have room for a usage of that node's open
        links, as a sum of products of two entries.
        """
        outside = self._outsides[path[0]]
        for index, part in pairwise(path):
            parts, above = self._schedule.steps[index].parts, self._kernel(index)
            assert isinstance(above, LineKernel)
            wanted = parts.index(part)
            rule = above.outside_rule(outside, wanted, self.table(parts[1 - wanted]))
            outside = WholeLines(above.ray(wanted), self._packing, rule)
            fitting, read = above.fitting, outside.read
        self._outsides[path[-1]], kernel = outside, self._kernel(path[-1])
        assert isinstance(kernel, ThreeWay)
        tables = map(self.table, self._schedule.steps[path[-1]].parts)
        stretches = [(key, size, x, [*terms]) for key, size, x, terms in kernel.stretches(*tables)]
        kernel.known = [terms for *_, terms in stretches]
        self._prepared[path[-1]] = kernel
        entries, packing = self._entries, self._packing

        def with_room(usage: Ray) -> Any:
            total, key = entries.zero, packing.key(usage)
            for start, size, scalar, terms in stretches:
                if length := fitting(start + key, size):
                    total += scalar * sum(map(mul, terms, read(start + key, length)))
            return sum(entries.rounded([total], factors=3))

        return with_room

    def with_leaves(self, changed: Mapping[int, Table]) -> "Messages":
        """The sweep with some leaves' weights changed. It rounds as many numbers."""
        sweep = Messages(self._schedule, self._packing, self._entries, {**self._leaves, **changed})
        sweep.rounded = self.rounded
        return sweep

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
                parts = (revised.get(part, self.table(part)) for part in step.parts)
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
