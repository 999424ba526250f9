"""Totals from tables in fixed point, with one bound on the error for the whole sweep."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flint import arb

from exactloss.arithmetic.conversion import ball
from exactloss.engines.elimination.entries import FixedPointEntries
from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.elimination.sums import Sums
from exactloss.engines.engine import Mark, Scalar
from exactloss.lazy import lazy
from exactloss.models.network import Network
from exactloss.models.rates import CALLS


class _Shortcut(NamedTuple):
    """The usages of the classes that are merged last, and the weight that has room for one."""

    usages: dict[int, Ray]
    with_room: Callable[[Ray], Any]
    other: int
    """A class that is merged earlier."""


class FixedPointSums(Sums):
    """Totals as balls, from tables in fixed point, and without the factor `scale`.

    The error is absolute, so small totals have few digits, and there are no distributions.
    """

    def __init__(self, model: Network, bits: int) -> None:
        super().__init__(model, FixedPointEntries(bits))
        self._bits = bits
        self._admitted: dict[Ray, arb] = {}
        self._bounds: dict[int, int] = {}
        """By the number of tables that have been computed."""

    def total(self, *marks: Mark) -> Scalar:
        """With a shortcut for the Poisson classes that are merged last.

        Such a class is refused in all states but those with room for its call, and its mean number
        of calls is its load times the weight of those. That spares the last wide tables.
        """
        if not (shortcut := self._shortcut) or len(marks) > 1:
            return super().total(*marks)
        mark = marks[0] if marks else Mark(shortcut.other)
        which, usage = mark.which, shortcut.usages.get(mark.which)
        if not usage or mark not in (Mark(which, CALLS), Mark(which, blocked=True)):
            return super().total(mark)
        if usage not in self._admitted:
            self._admitted[usage] = self._scalar(shortcut.with_room(usage))
        if mark.blocked:
            return self.total() - self._admitted[usage]
        return self._admitted[usage] * ball(self._model.classes[which].process.ratio(0))

    @lazy
    def _shortcut(self) -> _Shortcut | None:
        path, leaves = self._schedule.last_product(), self._plan.leaves
        inside = self._schedule.leaves_under(path[-1]) if path else set()
        if not (earlier := [k for k, nodes in enumerate(leaves) if nodes[0] in inside]):
            return None
        usages = {k: self._usage(k) for k, nodes in enumerate(leaves) if nodes[0] not in inside}
        links = self._plan.nodes[path[-1]].shape.users.keys()
        if not all(usage and links >= dict(usage).keys() for usage in usages.values()):
            return None
        return _Shortcut(usages, self._sweep.reach_down(path), earlier[0])

    def _usage(self, which: int) -> Ray:
        """What a call takes of the plan's links, if it is Poisson and only they can refuse it."""
        process, top = self._model.classes[which].process, self._plan.tops[which]
        links = self._plan.nodes[self._plan.leaves[which][0]].shape.users
        resources = {link: self._model.resources[link] for link in sorted(links)}
        if (
            not (process.is_bpp and process.arrival.is_constant and process.service.intercept == 0)
            or any(each.guarantees[which] for each in resources.values())
            or all(each.most_calls(which) != top for each in resources.values())
        ):
            return ()
        return tuple((link, each.sizes[which]) for link, each in resources.items())

    def _scalar(self, total: Any, times: Any = 1, over: Any = 1) -> Scalar:
        probability = arb((int(total), -2 * self._bits), (self._units(), -self._bits))
        return probability * times / over / self._scale

    @lazy
    def _scale(self) -> arb:
        return arb(self.scale())

    def _units(self) -> int:
        """The bound on the error: one for each number rounded, in every copy of its table."""
        rounded = self._sweep.rounded
        if len(rounded) not in self._bounds:
            leaves = zip(self._plan.leaves, self._plan.tops, strict=True)
            errors = {node: top + 2 for nodes, top in leaves for node in nodes}
            for index, step in self._schedule.steps.items():
                errors[index] = sum(errors[part] for part in step.parts) + rounded.get(index, 1)
            self._bounds[len(rounded)] = errors[self._schedule.root]
        return self._bounds[len(rounded)]
