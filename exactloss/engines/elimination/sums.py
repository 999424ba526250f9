"""The weighted sums over a network's states, read off from one forward and backward pass.

Let R(n) be the weight of all that the others can do while one copy of a class has n calls. A marked
total is the sum of f(n) R(n), and a blocked one the sum of f(n) (R(n) - R(n + 1)). So one sweep
serves all the classes. The difference cancels on balls, which the precision loop makes good.
Whether it is exactly zero is decided by counting states.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, repeat
from math import prod
from operator import add, mul, sub
from typing import Any

from flint import fmpq

from exactloss.arithmetic.conversion import from_flint
from exactloss.engines.elimination.entries import Entries, ExactEntries, FixedPointEntries
from exactloss.engines.elimination.message_passing import Messages
from exactloss.engines.elimination.ordering import plan_for
from exactloss.engines.elimination.schedule import Schedule, schedule_for
from exactloss.engines.elimination.tables import ByKey, Packing, by_key
from exactloss.engines.engine import Mark, Scalar
from exactloss.lazy import lazy
from exactloss.models.network import Network


class Sums:
    """Totals, exactly or on balls. They are all too large by the factor `scale`."""

    def __init__(self, model: Network, entries: Entries) -> None:
        self._model = model
        self._entries = entries
        self._plan = plan_for(model)
        self._marked: dict[Mark, tuple[list[Any], Any]] = {}
        self._rests: dict[Mark, list[list[Any]]] = {}

    def total(self, *marks: Mark) -> Scalar:
        if not marks:
            return self._scalar(self._sweep.whole * self._entries.one)
        first, *others = marks
        rests = self._rests_of(first.which, others[0] if others else None)
        if first.blocked:
            rests = list(map(sub, rests, [*rests[1:], 0]))
        terms, factor = self._weights(first)
        total = sum(map(mul, terms, rests), self._entries.zero)
        plain = prod(self._plain[mark.which][1] for mark in marks)
        return self._scalar(total, plain, factor * prod(self._weights(x)[1] for x in others))

    def scale(self) -> Any:
        powers = zip(self._plain, self._model.classes, strict=True)
        return prod(factor**each.copies for (_, factor), each in powers)

    def calls_weights(self, which: int) -> list[Scalar]:
        pairs = zip(self._plain[which][0], self._rests_of(which, None), strict=True)
        totals = [self._scalar(weight * rest) for weight, rest in pairs]
        return totals[: self._model.last_call(which) + 1]

    def histogram(
        self,
        resource: int,
        group: Sequence[int],
        tally: Callable[[int, int], int],
        first: tuple[int, Sequence[Any]] | None = None,
    ) -> dict[int, Scalar]:
        """Totals by the sum of tally(class, calls) over a group and its copies.

        `first` gives one of those classes other weights for its first copy.
        """
        leaves = {}
        for which in group:
            for copy, node in enumerate(self._plan.leaves[which]):
                is_changed = first is not None and (which, copy) == (first[0], 0)
                terms = first[1] if first and is_changed else self._plain[which][0]
                occurring = range(self._model.last_call(which) + 1)
                keys = [
                    self._keys[which][n] + (tally(which, n) << self._packing.tally_shift)
                    for n in occurring
                ]
                leaves[node] = self._table(keys, terms)
        totals = self._sweep.histogram(leaves, resource) if leaves else {0: self._sweep.whole}
        return {value: self._scalar(total) for value, total in totals.items()}

    def refusals(self, resource: int) -> dict[int, Scalar]:
        link, users = self._model.resources[resource], self._model.users[resource]
        by_usage = self.histogram(resource, users, link.drawn)
        found = {}
        for which in users:
            parts = self._by_need(which, resource)
            found[which] = sum(
                total
                for need, terms in parts.items()
                for units, total in (
                    by_usage
                    if len(parts) == 1
                    else self.histogram(resource, users, link.drawn, (which, terms))
                ).items()
                if units + need > link.shared
            )
        return found

    def _by_need(self, which: int, resource: int) -> dict[int, list[Any]]:
        """A class's weights, split by the shared units that its next call needs of a resource."""
        drawn, terms = self._model.resources[resource].drawn, self._plain[which][0]
        needs = [drawn(which, n + 1) - drawn(which, n) for n in range(len(terms))]
        return {
            need: [term * (each == need) for term, each in zip(terms, needs, strict=True)]
            for need in set(needs)
        }

    def _scalar(self, total: Any, times: Any = 1, over: Any = 1) -> Scalar:
        """A sum of products of two entries, times a ratio of the classes' factors."""
        if isinstance(self._entries, ExactEntries):
            return from_flint(fmpq(total * times, over))
        return total

    @lazy
    def _schedule(self) -> Schedule:
        """A histogram may need any table, but fixed point gives none."""
        return schedule_for(self._plan, isinstance(self._entries, FixedPointEntries))

    @lazy
    def _packing(self) -> Packing:
        return Packing(self._plan)

    @lazy
    def _keys(self) -> list[list[int]]:
        return [self._usages(which) for which in range(len(self._model.classes))]

    @lazy
    def _plain(self) -> list[tuple[list[Any], Any]]:
        return [self._cleared(Mark(which)) for which in range(len(self._keys))]

    @lazy
    def _sweep(self) -> Messages:
        leaves = {
            node: self._table(keys, terms)
            for keys, (terms, _), nodes in zip(
                self._keys, self._plain, self._plan.leaves, strict=True
            )
            for node in nodes
        }
        return Messages(self._schedule, self._packing, self._entries, leaves)

    def _rests_of(self, which: int, other: Mark | None) -> list[Any]:
        """R(n) for the first copy of a class, with another copy of some class marked."""
        if other is None:
            return self._outside(self._sweep, which)
        if other not in self._rests:
            node = self._plan.leaves[other.which][:2][-1]
            marked = self._table(self._keys[other.which], self._weights(other)[0])
            sweep = self._sweep.with_leaves({node: marked})
            self._rests[other] = [self._outside(sweep, k) for k in range(len(self._keys))]
        return self._rests[other][which]

    def _outside(self, sweep: Messages, which: int) -> list[Any]:
        outside = by_key(sweep.outside(self._plan.leaves[which][0]))
        return [*map(outside.__getitem__, self._keys[which])]

    def _weights(self, mark: Mark) -> tuple[list[Any], Any]:
        if (mark := mark._replace(blocked=False)) == Mark(mark.which):
            return self._plain[mark.which]
        if mark not in self._marked:
            self._marked[mark] = self._cleared(mark)
        return self._marked[mark]

    def _cleared(self, mark: Mark) -> tuple[list[Any], Any]:
        """A mark's weights up to the top of the class's table, and the factor that they have."""
        process, last = self._model.classes[mark.which].process, self._model.last_calls[mark.which]
        terms, factor = self._entries.weights(process, last, mark)
        return terms + [self._entries.zero] * (len(self._keys[mark.which]) - len(terms)), factor

    def _usages(self, which: int) -> list[int]:
        """The key of each number of calls."""
        links = self._plan.nodes[self._plan.leaves[which][0]].shape.users
        count = self._plan.tops[which] + 1
        keys: Iterable[int] = [0] * count
        for link in links:
            resource, shift = self._model.resources[link], self._packing.shifts[link]
            size, guarantee = resource.sizes[which] << shift, resource.guarantees[which] << shift
            own = guarantee // size + 1
            drawn = range(own * size - guarantee, count * size - guarantee, size)
            keys = map(add, keys, chain(repeat(0, own), drawn))
        return list(keys)

    def _table(self, keys: Sequence[int], terms: Sequence[Any]) -> ByKey:
        if len(table := dict(zip(keys, terms, strict=False))) == len(keys):
            return table
        table = {}
        for key, term in zip(keys, terms, strict=False):
            table[key] = table[key] + term if key in table else term
        return table
