"""Sums over sets of states in which some links are full, each at its own saddle point."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import gcd, log
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import mpq

from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.series import Algebra, Factor, Term
from exactloss.engines.inversion.term_ranges import Piece, Run
from exactloss.engines.network_inversion.grid import Grid, Variation
from exactloss.engines.network_inversion.integrand import (
    Integrand,
    LinkCondition,
    Plane,
    RouteSeries,
)
from exactloss.engines.network_inversion.reduction import LinkReduction, own_ray
from exactloss.lazy import lazy

Change: TypeAlias = tuple[int | Ray, Term]
"""A series in place of one copy of a class, or as a further factor of a ray."""


class StateSet(NamedTuple):
    """Some states, with some classes' weights changed."""

    changes: Sequence[Change]
    free: Mapping[int, int]
    """On some links, at least so many units are free."""
    within: Mapping[int, int]
    """On some links, fewer than so many more units are free."""

    def freed(self, link: int, units: int) -> "StateSet":
        """The same with so many more units free on a link."""
        return self._replace(free={**self.free, link: self.free.get(link, 0) + units})

    def past(self, link: int, first: int, last: int) -> "StateSet":
        """The same with a usage from `first` to `last` units past a link's capacity."""
        width = {link: last - first + 1}
        return StateSet(self.changes, {**self.free, link: -last}, {**self.within, **width})

    def lost_to(self, ray: Ray, steps: int) -> Iterator[tuple[int, "StateSet"]]:
        """Signed sets that add up to this one less the same with a call's units free as well.

        The units are freed on one link after another. So a refused call is counted at the first
        link of its route that has no room.
        """
        states = self
        for link, units in ray:
            after = states.freed(link, steps * units)
            if link in states.within:
                yield from ((1, states), (-1, after))
            else:
                yield 1, states._replace(within={**states.within, link: steps * units})
            states = after


class Subtotal(NamedTuple):
    """A set of states as an integrand."""

    changes: Sequence[Change]
    variation: Variation


class Subtotals:
    """They aim at a relative error of 2**-bits. `others` are always the second mark's changes."""

    def __init__(self, reduction: LinkReduction, algebra: Algebra, bits: int) -> None:
        self._reduction, self.algebra, self.bits = reduction, algebra, bits

    @lazy
    def base(self) -> Grid:
        """The grid of the normalization constant."""
        reduction = self._reduction
        largest = max(link.capacity + max(link.sizes) for link in reduction.model.resources)
        plane = Plane(self.algebra, 32 + largest.bit_length())
        series = {ray: self._series(ray, ()) for ray in reduction.members}
        conditions = {link: LinkCondition(top) for link, top in reduction.shared.items()}
        return Grid.of(Integrand(reduction, plane, series, conditions), self.bits)

    def of(self, states: StateSet) -> Subtotal:
        """A range of usages is one usage, with the free units as a further class of size 1."""
        changes, conditions = list(states.changes), {}
        for link in {*states.free, *states.within}:
            top = self._reduction.shared[link] - states.free.get(link, 0)
            conditions[link] = LinkCondition(top, link in states.within)
        for link, width in states.within.items():
            if idle := self.algebra.term([Piece(arb(1), 0, 1, Run(mpq(1), mpq(1), 0, width - 1))]):
                changes.append((own_ray(link), idle))
        return Subtotal(changes, Variation(self.base, self.changed(changes), conditions))

    def added(self, subtotals: Iterable[Subtotal], others: Sequence[Change] = ()) -> arb:
        """Largest first. One that is negligible beside the sum so far is only bounded."""
        total, tolerance = arb(0), arb((1, -self.bits))
        parts = [part for part in subtotals if self._may_have_states(part, others)]
        parts.sort(key=lambda part: -part.variation.log_size)
        for changes, variation in parts:
            if parts[0].variation.log_size - variation.log_size > self.bits * log(2):
                rough = self.on(variation.rough, changes, others)
                if rough < total * tolerance:
                    total += rough
                    continue
            total += self.on(variation.accurate, changes, others)
        return total

    def beyond(self, states: StateSet, link: int, first: int) -> arb:
        """Encloses the weight of the same states with any usage from `first` past a capacity on.

        At a radius of at least 1, Chernoff's bound on one usage covers all larger ones too.
        """
        rough = self.of(states.past(link, first, first)).variation.rough
        return rough.value if rough.logs[link] >= 0 else arb(0, "inf")

    def on(self, grid: Grid, changes: Sequence[Change], others: Sequence[Change]) -> arb:
        """The sum of a grid that has the changes, with the others as well."""
        rays = [self._ray(place) for place, _ in others]
        return grid.with_series({ray: self._series(ray, [*changes, *others]) for ray in rays}).value

    def changed(self, changes: Sequence[Change]) -> dict[Ray, RouteSeries]:
        """The series that differ from the base's."""
        rays = {self._ray(place) for place, _ in changes}
        series = {ray: self._series(ray, changes) for ray in rays}
        return {ray: x for ray, x in series.items() if x != self.base.integrand.series[ray]}

    def _may_have_states(self, part: Subtotal, others: Sequence[Change]) -> bool:
        series, conditions = self.changed([*part.changes, *others]), part.variation.conditions
        integrand = self.base.integrand.changed(series, conditions)
        links = {link for ray in series for link, _ in ray}.union(conditions)
        return all(_is_possible(integrand, link) for link in links)

    def _series(self, ray: Ray, changes: Sequence[Change]) -> RouteSeries:
        """The product of a ray's classes, with the changes that concern it."""
        here = [(place, term) for place, term in changes if self._ray(place) == ray]
        omitted = Counter(place for place, _ in here)
        members, classes = self._reduction.members[ray], self._reduction.model.classes
        powers = [(self._plain[k], classes[k].copies - omitted[k]) for k in members]
        scale, shift, copies = arb(1), 0, Counter[Factor]()
        for term, times in powers + [(term, 1) for _, term in here]:
            scale *= term.scale**times
            shift += term.shift * times
            if term.factor:
                copies[term.factor] += times
        return RouteSeries(scale, shift, self.algebra.product(tuple(copies.items())))

    def _ray(self, place: int | Ray) -> Ray:
        return self._reduction.rays[place] if isinstance(place, int) else place

    @lazy
    def _plain(self) -> list[Term]:
        terms = (kind.term(self.algebra, Mark(0), 0, None) for kind in self._reduction.kinds)
        return [term or Term(arb(1)) for term in terms]


def _is_possible(integrand: Integrand, link: int) -> bool:
    """Whether the link's usages, from least to most by their common step, meet its condition."""
    top, is_equality = integrand.conditions[link]
    least, most, stride = 0, 0, 0
    for ray in integrand.reduction.crossing[link]:
        units, (_, shift, product) = dict(ray)[link], integrand.series[ray]
        least += units * shift
        stride = gcd(stride, units * product.step)
        steps = min(integrand.conditions[other].top // each for other, each in ray)
        most += units * (steps if product.high is None else min(steps, shift + product.high))
    return least <= top and (
        not is_equality or (top <= most and (top - least) % (stride or 1) == 0)
    )
