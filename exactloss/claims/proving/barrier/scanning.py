"""A search, far past the small capacities, for a point at which a claim seems to fail."""

from collections.abc import Iterator
from fractions import Fraction
from math import floor, isqrt

import numpy as np

from exactloss.claims.algebra.stern_brocot import simplest
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.proving.barrier.points import FlowPoint
from exactloss.claims.proving.barrier.samples import FARTHEST, PointChooser, SamplePoints, Wanted

_ZOOMS = 6
_CLOSELY_UP_TO = 300
_EXTREMES = tuple(Fraction(2) ** n for n in (-120, -40, -20, 20, 40, 120))
_LADDER = (1, 2, 3, 5, 9, 16, 64, 256, 2000, 2 * 10**4, 2 * 10**5, 2 * 10**6, FARTHEST)
_FRACTIONS = (Fraction(1, 2), Fraction(1, 16), Fraction(1, 1024), Fraction(3, 2))


class CapacityScan:
    """Finds points at which any of some sets of signs occurs.

    Parameters
    ----------
    chooser : PointChooser
        The usual points at each capacity.
    failures : list
        The sets of signs.
    budget : Budget
        The time that is left.
    """

    def __init__(self, chooser: PointChooser, failures: list[Wanted], budget: Budget) -> None:
        self._chooser, self._failures, self._budget = chooser, failures, budget
        involved = (each for wanted in failures for f, _ in wanted for each in f.quantities())
        self._curved = [each for each in dict.fromkeys(involved) if not each.is_elementary]
        self.reached = 0
        """The largest capacity that `far` has searched."""

    def among(self, samples: SamplePoints) -> list[FlowPoint]:
        """The failing samples: whole capacities first, then the least, then the simplest."""
        found = {point for wanted in self._failures for point in samples.solutions(wanted)}
        return sorted(found, key=_complexity)

    def far(self) -> list[FlowPoint]:
        """The failing points at the first of a ladder of capacities that has any."""
        extra = _FRACTIONS if self._chooser.flow.real else ()
        ends = [x for x in self._chooser.capacities() if x not in _LADDER and x > 12]
        for capacity in sorted({*map(Fraction, _LADDER), *extra, *ends}):
            if found := self._at(capacity, None):
                return found
            self.reached = floor(capacity)
        return []

    def lowered(self, found: list[FlowPoint]) -> Iterator[list[FlowPoint]]:
        """Failing points at ever smaller whole capacities, by bisection and then one by one."""
        good, bad = 0, found[0].capacity
        while bad.denominator == 1 and bad - good > 1:
            middle = isqrt(max(good, 1) * int(bad)) if bad > 4 * good else (good + int(bad)) // 2
            middle = max(middle, good + 1)
            if lower := self._at(Fraction(middle), found[0]):
                found, bad = lower, Fraction(middle)
                yield found
            else:
                good = middle

    def simplified(self, point: FlowPoint) -> FlowPoint:
        """The point with the simplest load nearby at which the claim still fails."""

        def fails(load: Fraction) -> bool:
            is_near = load * self._chooser.flow.beta < 1 and 1 / 2 < load / point.load < 2
            return is_near and bool(self.among(self._sampled([point._replace(load=load)])))

        return point._replace(load=simplest(point.load, fails))

    def _at(self, capacity: Fraction, hint: FlowPoint | None) -> list[FlowPoint]:
        """At a large capacity, a failure at another one says where to look."""
        chooser = self._chooser
        for line in chooser.lines(capacity):
            points = chooser.along(line)
            if hint and capacity > _CLOSELY_UP_TO:
                points = chooser.with_loads(line, self._like(hint, line))
            elif capacity < 4:
                # Derivatives in the capacity have too few digits for the largest loads.
                extremes = _EXTREMES[:-2] if chooser.derivatives else _EXTREMES
                loads = {point.load for point in points} | {chooser.load(line, x) for x in extremes}
                points = chooser.with_loads(line, loads)
            for _ in range(_ZOOMS if hint or capacity < 10**5 else 1):
                samples = self._sampled(points)
                if found := self.among(samples):
                    return found
                loads = {point.load for point in points} | self._closer(samples)
                points = [line._replace(load=load) for load in sorted(loads)]
        return []

    def _like(self, hint: FlowPoint, line: FlowPoint) -> set[Fraction]:
        """Loads that stand to this capacity as the hint's does to its own."""
        beta, c = self._chooser.flow.beta, line.capacity
        offered = hint.load * (hint.spare if beta else 1) / (1 - max(beta, 0) * hint.load)
        root = isqrt(floor(c))
        moved = c + round((offered - hint.capacity) * root / isqrt(floor(hint.capacity)))
        scaled = Fraction(round(offered * c / hint.capacity))
        options = {offered, scaled, *(moved + Fraction(k * root, 4) for k in (-1, 0, 1))}
        return {self._chooser.load(line, x) for x in options if x > 0}

    def _closer(self, samples: SamplePoints) -> set[Fraction]:
        """More loads where a quantity changes sign, and where it comes nearest to doing so."""
        loads, gaps = [point.load for point in samples.points], set[int]()
        for quantity in self._curved:
            values = samples.relative(quantity)
            sizes = np.abs(values)
            gaps.update(np.flatnonzero(values[1:] * values[:-1] < 0).tolist())
            dips = np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] < sizes[2:]))
            gaps.update([*dips.tolist(), *(dips + 1).tolist()])
        return {_between(loads[i], loads[i + 1]) for i in sorted(gaps)[:8]}

    def _sampled(self, points: list[FlowPoint]) -> SamplePoints:
        return SamplePoints(self._chooser.flow, points, self._chooser.derivatives, self._budget)


def _between(low: Fraction, high: Fraction) -> Fraction:
    middle = (low + high) / 2 if high < 4 * low else low * isqrt(floor(high / low))
    room = (middle - low) / 4
    return simplest(middle, lambda x: abs(x - middle) <= room)


def _complexity(point: FlowPoint) -> tuple[object, ...]:
    heights = (sum(x.as_integer_ratio()) for x in (point.spare, point.rate, point.load))
    return (point.capacity.denominator, point.capacity, *heights, point.load)
