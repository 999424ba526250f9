"""The order in which the links are eliminated, and the tables of one sum in that order."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from math import prod

import numpy as np
from flint import acb, arb

from exactloss.arithmetic.context import working_precision
from exactloss.engines.elimination.ordering import Ordering, PlanNode
from exactloss.engines.elimination.shapes import Extent, Geometry, Merge, Ray, Shape, Work
from exactloss.engines.network_inversion.digits import DIGIT_BITS
from exactloss.engines.network_inversion.reduction import LinkReduction
from exactloss.engines.network_inversion.tables import PointTable, Rules, rounded_outwards
from exactloss.engines.network_inversion.wide_tables import AnyTable, merged_wide


class _PointGeometry(Geometry):
    """A table has an entry for every choice of points on its open links."""

    def merge(self, left: Shape, right: Shape, bits: float) -> Merge:
        shape, closed = self.merged((left, right))
        products = shape.size * prod(float(self.capacities[link]) for link in closed)
        return Merge(shape, closed, Work(shape.size + products / 10))

    def _shape(
        self, users: Mapping[int, int], rays: Iterable[tuple[Ray, Extent]], most: float
    ) -> Shape:
        return Shape(users, {}, prod(float(self.capacities[link]) for link in users))


class MergeTree(Ordering):
    """The merges for links with so many points. Its leaves are the rays, and its root is last."""

    def __init__(self, reduction: LinkReduction, points: Mapping[int, int]) -> None:
        users = {link: len(rays) for link, rays in reduction.crossing.items()}
        super().__init__(_PointGeometry(points, users))
        self.rays = list(reduction.members)
        self.leaves = {ray: leaf for leaf, ray in enumerate(self.rays)}
        for ray in self.rays:
            shape = Shape({link: 1 for link, _ in ray}, {}, 1)
            self._add(PlanNode(self.geometry.merged([shape])[0], 0))
        self.is_complete = self._eliminate(list(self.leaves.values()))
        self.links = [tuple(node.shape.users) for node in self.nodes]
        """By node, its open links."""
        self.above: dict[int, tuple[int, int]] = {}
        """By node, the merge that takes it and the other node that this takes."""
        self.spans = [range(1)] * len(self.nodes)
        """By node, the places of its leaves, in an order that keeps those of each node together."""
        for index, (_, _, merge, left, right) in enumerate(self.nodes):
            if merge:
                self.above |= {left: (index, right), right: (index, left)}
                self.spans[index] = range(len(self.spans[left]) + len(self.spans[right]))
        for index, (_, _, merge, left, right) in reversed(list(enumerate(self.nodes))):
            if merge:
                whole, split = self.spans[index], len(self.spans[left])
                self.spans[left], self.spans[right] = whole[:split], whole[split:]

    def _growth(self, shapes: list[Shape], peak: float) -> float:
        """The ends of branches go first, so that a tree has one open link at a time."""
        shape = self.geometry.merged(shapes)[0]
        return shape.size if len(shape.users) > 1 else 0


class Contraction:
    """Each node's table, and the product of all that is outside it, computed when first needed.

    Parameters
    ----------
    tree : MergeTree
        The merges.
    rules : mapping
        The points of each link.
    leaf : callable
        The table of a ray.
    bits : int
        The precision of the merges.
    rounds : bool
        Whether to use `rounded_outwards`, which needs every link's whole rule.
    parent : Contraction, optional
        Another sweep, whose tables are used wherever they hold no changed leaf.
    changed : iterable
        The rays whose tables differ from the parent's.
    length : int
        The number of digits, if tables over several links are in fixed point.
    """

    def __init__(
        self,
        tree: MergeTree,
        rules: Rules,
        leaf: Callable[[Ray], AnyTable],
        bits: int,
        rounds: bool,
        parent: "Contraction | None" = None,
        changed: Iterable[Ray] = (),
        length: int = 0,
    ) -> None:
        self._tree, self._rules, self._leaf, self._parent = tree, rules, leaf, parent
        self.bits, self.rounds, self.length = bits, rounds, length
        self._changed = [tree.leaves[ray] for ray in changed]
        self._places = sorted(tree.spans[leaf].start for leaf in self._changed)
        self._tables: dict[int, AnyTable] = {}
        self._outsides: dict[int, AnyTable] = {
            len(tree.nodes) - 1: PointTable((), np.array(acb(1), dtype=object))
        }

    def bounds(self) -> tuple[arb, arb]:
        """The sum with U on every link, and the sum with V."""
        node = self._meeting()
        whole = self._merged(self._table(node), self._outside(node), ())
        assert isinstance(whole, PointTable)
        sums = whole.values.ravel()
        return sums[0].real * whole.scale, sums[-1].real * whole.scale

    def nodes(self) -> list[int]:
        """Those whose tables `bounds` computes afresh."""
        found = [self._meeting()]
        for node in found:
            _, _, merge, left, right = self._tree.nodes[node]
            found += [part for part in (left, right) if merge and self._owner(part) is self]
        return found

    def _meeting(self) -> int:
        """The first node with all the changes, or a later one that has no further open link."""
        tree = self._tree
        node = self._changed[0] if self._parent else len(tree.nodes) - 1
        while node in tree.above:
            merge, other = tree.above[node]
            if self._has_all(node) and not set(tree.links[other]) <= set(tree.links[node]):
                break
            node = merge
        return node

    def _table(self, node: int) -> AnyTable:
        owner = self._owner(node)
        if owner is not self:
            return owner._table(node)
        pending = [node]
        for each in pending:
            _, _, merge, left, right = self._tree.nodes[each]
            if merge and each not in self._tables:
                pending += [part for part in (left, right) if self._owner(part) is self]
        for each in reversed(pending):
            _, _, merge, left, right = self._tree.nodes[each]
            if each in self._tables:
                continue
            if merge:
                parts = (self._tables.get(part) or self._table(part) for part in (left, right))
                self._tables[each] = self._merged(next(parts), next(parts), self._tree.links[each])
            else:
                self._tables[each] = self._leaf(self._tree.rays[each])
        return self._tables[node]

    def _outside(self, node: int) -> AnyTable:
        pending = []
        while node not in self._outsides:
            if self._parent and self._has_all(node):
                self._outsides[node] = self._parent._outside(node)
            else:
                pending.append(node)
                node = self._tree.above[node][0]
        outside = self._outsides[node]
        for each in reversed(pending):
            other = self._table(self._tree.above[each][1])
            outside = self._outsides[each] = self._merged(outside, other, self._tree.links[each])
        return outside

    def _merged(self, left: AnyTable, right: AnyTable, links: tuple[int, ...]) -> AnyTable:
        with working_precision(max(self.bits, DIGIT_BITS * self.length + 8)):
            table = merged_wide(left, right, links, self._rules, self.length)
            return (
                rounded_outwards(table, self._rules)
                if self.rounds and isinstance(table, PointTable)
                else table
            )

    def _owner(self, node: int) -> "Contraction":
        """The latest sweep that has changed one of the node's leaves."""
        if self._parent is None:
            return self
        span = self._tree.spans[node]
        is_changed = bisect_left(self._places, span.start) < bisect_left(self._places, span.stop)
        return self if is_changed else self._parent._owner(node)

    def _has_all(self, node: int) -> bool:
        span = self._tree.spans[node]
        return self._places[0] in span and self._places[-1] in span
