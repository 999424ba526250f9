"""The order in which a network's tables are merged.

Links are eliminated one at a time, by merging all the tables that hold the link. The next link is
the one that makes the tables grow least. On a chain or a tree that works inwards from the ends,
and on a ring it goes round.
"""

from collections import Counter
from functools import lru_cache
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from exactloss.engines.elimination.shapes import Geometry, Merge, Shape
from exactloss.engines.weights import weight_bits
from exactloss.models.network import Network

_USUAL_BITS = 200
_HOPELESS_SIZE = 1e10
"""Planning stops at a table with so many entries, which would take terabytes."""
_FEW_TABLES = 8
"""A link in more tables than this is priced again only when its turn comes."""


class PlanNode(NamedTuple):
    """A table: of one copy of a class, or the merge of two earlier ones."""

    shape: Shape
    bits: float
    """About how long its entries are, as exact integers."""
    merge: Merge | None = None
    left: int = -1
    right: int = -1


class Ordering:
    """Nodes in the order of their computation, for tables whose sizes a geometry gives."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.nodes: list[PlanNode] = []
        self._tried: dict[tuple[int, int], Merge] = {}
        """By the identities of two shapes, each of which is a leaf's or is kept alive here."""

    def _eliminate(self, tables: list[int]) -> bool:
        """Merge some nodes into one, which comes last. False if a table is hopelessly large."""
        holders: dict[int, set[int]] = {}
        for table in tables:
            for link in self.nodes[table].shape.users:
                holders.setdefault(link, set()).add(table)
        parts = [table for table in tables if not self.nodes[table].shape.users]
        # A link waits under a quick lower bound, and is priced in full only when its turn comes.
        orders: dict[int, tuple[float, list[int] | None]] = {
            link: (self._least_growth(held), None) for link, held in holders.items()
        }
        queue = [(growth, True, link) for link, (growth, _) in orders.items()]
        heapify(queue)
        while holders:
            growth, _, link = heappop(queue)
            if link not in holders or orders[link][0] != growth:
                continue
            if (order := orders[link][1]) is None:
                orders[link] = self._best_order(holders[link])
                heappush(queue, (orders[link][0], False, link))
                continue
            if (merged := self._join_all(order)) is None:
                return False
            for touched in self._replace(holders, order, merged):
                orders[touched] = orders[touched][0], None
                if touched in holders and len(holders[touched]) <= _FEW_TABLES:
                    orders[touched] = self._least_growth(holders[touched]), None
                    heappush(queue, (orders[touched][0], True, touched))
            if not self.nodes[merged].shape.users:
                parts.append(merged)
        for index in range(0, 2 * len(parts) - 2, 2):
            parts.append(self._join(parts[index], parts[index + 1]))
        return True

    def _replace(self, holders: dict[int, set[int]], old: list[int], new: int) -> set[int]:
        """Put a merged table in the place of its parts, and return the links concerned."""
        touched = set()
        for table in old:
            for link in self.nodes[table].shape.users:
                holders[link].remove(table)
                touched.add(link)
        for link in touched:
            if link in self.nodes[new].shape.users:
                holders[link].add(new)
            else:
                del holders[link]
        return touched

    def _least_growth(self, tables: set[int]) -> float:
        shapes = [self.nodes[table].shape for table in tables]
        return self._growth(shapes, self.geometry.merged(shapes)[0].size)

    def _growth(self, shapes: list[Shape], peak: float) -> float:
        """What ranks a link whose tables reach that size as they are merged. The least is next."""
        return peak - max(shape.size for shape in shapes)

    def _best_order(self, tables: set[int]) -> tuple[float, list[int]]:
        """(how much the tables grow, the order to merge them in).

        Tables with few links go first. Those on this link alone may go last instead, as one
        cumulative sum.
        """
        shapes = {table: self.nodes[table].shape for table in tables}
        order = sorted(tables, key=lambda t: (len(shapes[t].users), -shapes[t].size, t))
        local = sum(len(shape.users) == 1 for shape in shapes.values())
        candidates = [order]
        if 0 < local < len(order):
            candidates.append(order[local:] + order[:local])
        if len(order) - local == 2:
            candidates.append([*order[:-2], order[-1], order[-2]])
        _, peak, best = min((*self._forecast(each), each) for each in candidates)
        return self._growth(list(shapes.values()), peak), best

    def _forecast(self, order: list[int]) -> tuple[float, float]:
        """The seconds that merging in this order takes, and the largest table on the way."""
        start = len(self.nodes)
        self._join_all(order)
        added = self.nodes[start:]
        del self.nodes[start:]
        seconds = sum(node.merge.work.seconds(_USUAL_BITS) for node in added if node.merge)
        return seconds, max(node.shape.size for node in added)

    def _join_all(self, order: list[int]) -> int | None:
        """Merge from left to right, taking each run of one-link tables together first."""
        runs: list[int] = []
        was_local = False
        for table in order:
            is_local = len(self.nodes[table].shape.users) == 1
            runs.append(self._join(runs.pop(), table) if is_local and was_local else table)
            was_local = is_local
        whole = runs[0]
        for table in runs[1:]:
            whole = self._join(whole, table)
            if self.nodes[whole].shape.size > _HOPELESS_SIZE:
                return None
        return whole

    def _join(self, left: int, right: int) -> int:
        first, second = self.nodes[left], self.nodes[right]
        if (pair := (id(first.shape), id(second.shape))) not in self._tried:
            self._tried[pair] = self.geometry.merge(first.shape, second.shape, _USUAL_BITS)
        merge = self._tried[pair]
        if merge.swapped:
            left, right = right, left
        return self._add(PlanNode(merge.shape, first.bits + second.bits, merge, left, right))

    def _add(self, node: PlanNode) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1


class Plan(Ordering):
    """The merges of a network's tables of occupancies. The last node is the whole network."""

    def __init__(self, model: Network) -> None:
        classes = range(len(model.classes))
        self.tops = [min(model.last_call(k) + 1, model.most_calls(k)) for k in classes]
        """By class, the most calls in its table: those that occur, and one more if it fits."""
        super().__init__(_geometry(model, self.tops))
        self.leaves: list[list[int]] = []
        """By class, the nodes of its first copy, its second, and a third that stands for more."""
        self.is_complete = self._eliminate([self._add_class(model, k) for k in classes])
        """False if the network is so wide that planning stopped."""

    def _add_class(self, model: Network, which: int) -> int:
        """All the copies of a class: two that can be marked, times a power of a third."""
        traffic, top = model.classes[which], self.tops[which]
        reach = {j: model.resources[j].drawn(which, top) for j in model.routes[which]}
        held = (j for j, units in reach.items() if units and j in self.geometry.capacities)
        sizes = {j: model.resources[j].sizes[which] for j in held}
        leaf = PlanNode(
            self.geometry.leaf(sizes, reach, top + 1), weight_bits(traffic.process, top)
        )
        self.leaves.append([self._add(leaf) for _ in range(min(traffic.copies, 3))])
        whole, *others = self.leaves[which]
        if traffic.copies > 2:
            base = others[1]
            for bit in f"{traffic.copies - 2:b}"[1:]:
                others[1] = self._join(others[1], others[1])
                if bit == "1":
                    others[1] = self._join(others[1], base)
        for other in others:
            whole = self._join(whole, other)
        return whole


@lru_cache(maxsize=4)
def plan_for(model: Network) -> Plan:
    """The plan, kept so that pricing a job and doing it share it."""
    return Plan(model)


def _geometry(model: Network, tops: list[int]) -> Geometry:
    """Leaves out a resource that cannot fill, or whose one user is held by its own most calls."""
    capacities, users = {}, Counter[int]()
    for link, resource in enumerate(model.resources):
        demand = 0
        for which in model.users[link]:
            if units := resource.drawn(which, tops[which]):
                users[link] += model.classes[which].copies
                demand += model.classes[which].copies * units
        if demand > resource.shared:
            capacities[link] = resource.shared
    return Geometry(capacities, users)
