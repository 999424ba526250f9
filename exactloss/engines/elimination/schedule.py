"""Which of a plan's merges go a line at a time, and in which direction.

The choices are made from the last merge back, so that a table is made in lines along the direction
in which the next merge reads it. Any choice gives the same result.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from exactloss.engines.elimination.ordering import Plan, PlanNode
from exactloss.engines.elimination.shapes import Merge, Ray

_LINE = 14
"""What starting on a line costs, in products of entries that are taken one by one."""
_IN_LINE = 0.3
"""The same for a product within a line."""
_TURN = 0.4
"""The same for putting an entry into a line in another direction."""


class MergeStep(NamedTuple):
    """How a merge is carried out."""

    merge: Merge
    parts: tuple[int, ...]
    """The nodes that it merges: two, or three if it takes over the merge of its right table."""
    ray: Ray | None
    """If given, the last part is read in lines along it."""
    effort: float
    """Its cost apart from the arithmetic, in products of entries that are taken one by one."""


class Schedule:
    """The steps for a plan. If they are `joined`, some tables are never made."""

    def __init__(self, plan: Plan, joined: bool) -> None:
        self._plan, self.root = plan, len(plan.nodes) - 1
        steps: dict[int, MergeStep] = {}
        wanted: dict[int, Ray] = {}
        for index, node in reversed(list(enumerate(plan.nodes))):
            if node.merge:
                options = self._options(node, node.merge, wanted.get(index))
                merge, (left, right), ray, _ = steps[index] = min(options, key=lambda x: x.effort)
                if ray is not None:
                    wanted[right] = ray
                    if merge.ray or merge.summed is not None:
                        wanted[left] = ray if merge.summed is None else ((merge.summed, 1),)
        self.steps = dict(reversed(steps.items()))
        """By node, in the order of their computation."""
        if joined:
            self._join()
        self.consumers: dict[int, list[int]] = defaultdict(list)
        """By node, the steps that take it. Only the powers of a class's copies have several."""
        for index, step in self.steps.items():
            for part in step.parts:
                self.consumers[part].append(index)

    def last_product(self) -> list[int]:
        """The nodes from the root down to a merge of three tables, if it is the last wide one.

        Every merge on the way must keep its lines and add a narrow table, and the first of them
        must be a product of polynomials. Otherwise the list is empty.
        """
        nodes, path = self._plan.nodes, [self.root]
        ray: Ray = ()
        while (step := self.steps.get(path[-1])) and step.ray:
            if ray != tuple(each for each in step.ray if each[0] not in step.merge.closed):
                break
            if len(step.parts) == 3:
                above = self.steps[path[-2]].merge if len(path) > 1 else None
                return path if above and above.ray and not above.closed else []
            other, part = sorted(step.parts, key=lambda x: (len(nodes[x].shape.rays), x))
            if other == part or len(nodes[other].shape.rays) > 1:
                break
            if part == step.parts[1] or step.merge.ray:
                ray = step.ray
            elif step.merge.summed is not None:
                ray = ((step.merge.summed, 1),)
            else:
                break
            path.append(part)
        return []

    def leaves_under(self, node: int) -> set[int]:
        """The leaves that a node's table is made of."""
        found = [node]
        for each in found:
            found += set(self.steps[each].parts) if each in self.steps else ()
        return set(found) - self.steps.keys()

    def _options(self, node: PlanNode, merge: Merge, wanted: Ray | None) -> Iterator[MergeStep]:
        """Only rays without gaps qualify, as the zeros in gaps would stay in later tables."""
        parts, products = (node.left, node.right), merge.work.products
        turning = _TURN * node.shape.size
        if merge.ray is not None:
            yield MergeStep(
                merge, parts, merge.ray, products * (_LINE + _IN_LINE * merge.work.length)
            )
            return
        yield MergeStep(merge, parts, None, products + turning * (wanted is not None))
        for order in (parts, parts[::-1]) if merge.summed is None else (parts,):
            left, right = (self._plan.nodes[part] for part in order)
            factors, sums = left.shape.size, 0.0
            if merge.summed is not None:
                factors = (products - left.shape.size) / right.shape.size
                sums = factors * (_LINE + _IN_LINE * self._plan.geometry.capacities[merge.summed])
            for ray, (span, points) in right.shape.rays.items():
                if points > span:
                    effort = sums + factors * right.shape.size * (_IN_LINE + _LINE / points)
                    if right.merge and right.merge.ray not in (None, ray):
                        effort += _TURN * right.shape.size
                    if wanted != tuple(step for step in ray if step[0] not in merge.closed):
                        effort += turning
                    yield MergeStep(merge, order, ray, effort)

    def _join(self) -> None:
        """A merge that sums along a link takes over a product that it reads in the same lines."""
        for index, (merge, (left, right), ray, effort) in list(self.steps.items()):
            inner = self.steps.get(right)
            if not (inner and ray and merge.summed is not None and inner.ray == ray):
                continue
            if inner.merge.ray is None and not inner.merge.closed and self._is_tight(right):
                self.steps[index] = MergeStep(merge, (left, *inner.parts), ray, 1.5 * effort)
                del self.steps[right]

    def _is_tight(self, index: int) -> bool:
        """Whether a merge has about one product for each entry, so that none is made twice."""
        node = self._plan.nodes[index]
        return node.merge is not None and node.merge.work.products <= node.shape.size


@lru_cache(maxsize=4)
def schedule_for(plan: Plan, joined: bool) -> Schedule:
    """The schedule, kept so that pricing a job and doing it share it."""
    return Schedule(plan, joined)
