"""Sums of coefficients by the trapezoidal rule on one circle, with every error bounded.

For a series P with step 1, N points z = r exp(i pi (2 j + 1) / N) and a top x, the rule is

    T = (1 / N) sum over j of P(z) z**-x / (1 - z).

None of the points is 1, so the radius may lie on either side of the pole.
"""

from collections.abc import Iterator, Sequence
from math import isqrt, log
from random import Random
from typing import NamedTuple

from flint import acb, acb_poly, arb

from exactloss.arithmetic.limits import Cost, total_cost
from exactloss.engines.inversion.points import Point, Radius, rotation
from exactloss.engines.inversion.saddle_point import deviation, layout
from exactloss.engines.inversion.series import Product
from exactloss.engines.inversion.tilted_series import Tilt
from exactloss.engines.inversion.work_budget import NARROW, WorkBudget

_MARGIN = 16
"""A circle is this many times more accurate than it need be, so that it serves nearby totals."""
_CHUNK = 32
"""Horner's rule on complex balls loses half a bit for each term."""
_SLOW = 3
"""With more points than this for each bit, the modulus falls only as a power of the angle."""
_MOST_BITS_YIELDED = 16
"""Such a circle gives up some of the precision loop's guard bits, as each costs many points."""
_SHORTEST_ARC = 4
_FOLLOWED_ARCS = 16
"""How many arcs of each length a survey follows."""
_MANY_ARCS = 1000
"""A bisection that gets this far is surveyed, so that a hopeless one is refused early."""


class Samples(NamedTuple):
    """P(z) / (1 - z) on the upper half of the circle."""

    chunks: Sequence[tuple[int, acb_poly]]
    """Each is (an index, the values from that point on)."""
    dropped: arb
    """At least the sum of the moduli at the other points."""


class Circle:
    """Laid out for one series and top, and tried on others that have the same saddle."""

    def __init__(self, series: Product, top: int, centre: Radius, effort: WorkBudget) -> None:
        self._effort, self._centre, self._step = effort, centre, series.step
        effort.spend(300)
        self._spread = 1 + deviation(series, centre)
        depth = effort.bits * log(2) + log(_MARGIN * self._spread)
        self._inner, self._radius, self._outer, self._count = layout(
            series, top, centre, depth, effort
        )
        self._depth = (self._tolerance(series, top) / _MARGIN / self._bound(series, top)).mid()
        self._points: dict[int, Point] = {}
        self._kernels: dict[int, acb] = {}
        self._samples: dict[Product, Samples] = {}
        self._leniency = 1
        if (tilt := series.tilt(self._radius)) and self._reach(tilt) > _SLOW * effort.bits:
            self._leniency = 1 << min(effort.bits // 6, _MOST_BITS_YIELDED)
            self._depth *= self._leniency

    def serves(self, series: Product, top: int) -> bool:
        """Whether the errors would be small enough, and the points not far more than are needed."""
        if series.step != self._step or 4 * (1 + deviation(series, self._centre)) < self._spread:
            return False
        error = self.aliasing(series, top) + self._bound(series, top) * self._depth
        return bool(error <= self._tolerance(series, top) * self._leniency)

    def tail(self, series: Product, top: int, unit: Radius) -> arb:
        """The sum of the coefficients up to `top`, less that of all if the saddle is above 1."""
        tilt = series.tilt(self._radius)
        if tilt is None:
            return arb(0, "inf")
        if series not in self._samples:
            self._samples[series] = self._sampled(tilt, len(series.parts))
        samples, steps, count = self._samples[series], top // self._step, self._count
        self._effort.spend(100 + 4 * _CHUNK * len(samples.chunks))
        onward = rotation(-2 * steps, count)
        total = arb(0, samples.dropped)
        for index, values in samples.chunks:
            total += (values(onward) * rotation(-steps * (2 * index + 1), count)).real
        rule = total * self._radius.power(-top) * 2 / count
        return rule + self.pole(series, unit) + arb(0, self.aliasing(series, top))

    def pole(self, series: Product, unit: Radius) -> arb:
        """What the rule misses of the pole at 1: nothing, if all the radii are on one side."""
        is_above = bool(self._centre.log > 0)
        if not self._inner.log < 0 < self._outer.log:
            wholes = bool(self._outer.log > 0) - is_above
            return wholes * series.mass(unit) if wholes else arb(0)
        turn = self._radius.power(self._count * self._step)
        return series.mass(unit) * (-1 if is_above else turn) / (1 + turn)

    def aliasing(self, series: Product, top: int) -> arb:
        """A bound on what the rule adds from the sums a multiple of N steps below and above."""
        if not self._inner.log < self._radius.log < self._outer.log:
            return arb("inf")
        return self._aliased(series, top, self._inner) + self._aliased(series, top, self._outer)

    def forecast(self, series: Product) -> Cost:
        """About what the first sum will cost."""
        tilt = series.tilt(self._radius)
        if tilt is None:
            return Cost(0.0)
        reach, nodes = self._reach(tilt), 2 * len(series.parts) + 4
        if max(factor.step for factor, _ in series.parts) > NARROW * series.step:
            others, points = self._survey(tilt, reach, nodes), reach
        else:
            points = reach + 3 * reach * self._other_peaks(series, tilt)
            others, points = Cost(0.0), min(points, self._count // 2)
        listed = tilt.operations(points, self._count)
        return total_cost(
            [others, self._effort.price(20 * nodes * points + listed, 2 * nodes * points)]
        )

    def is_quick(self, series: Product) -> bool:
        """Whether the peak at the positive axis has about as few points as a normal density's."""
        tilt = series.tilt(self._radius)
        return tilt is None or self._reach(tilt) <= self._effort.bits

    def _other_peaks(self, series: Product, tilt: Tilt) -> int:
        """About how many peaks matter at the roots of unity of the widest factor's step."""
        widest, _ = max(
            series.parts, key=lambda p: p[1] * (deviation(p[0], self._centre) * p[0].step) ** 2
        )
        roots, half = widest.step // self._step, self._count // 2
        places = [min(self._count * root // roots, half - 1) for root in range(1, roots // 2 + 1)]
        floor = self._floor(tilt)
        return sum(not abs(tilt.at(self._point(j)) * self._kernel(j)) <= floor for j in places)

    def _aliased(self, series: Product, top: int, side: Radius) -> arb:
        decay = (abs(side.log - self._radius.log) * (self._count * self._step)).expm1()
        return series.chernoff(side, top) / decay

    def _sampled(self, tilt: Tilt, factors: int) -> Samples:
        """Bisect the half circle until each arc is negligible or short enough to sum."""
        half, reach, floor = self._count // 2, self._reach(tilt), self._floor(tilt)
        is_first = not self._samples
        nodes = 2 * factors + 4 if is_first else factors.bit_length() + 2
        self._effort.spend(10 * nodes * reach, 2 * nodes * reach)
        kept, dropped = list(range(reach // 2)), arb(0)
        pending = [(reach, half - 1), (reach // 2, reach - 1)]
        arcs = 0
        while pending:
            first, last = pending.pop()
            if last - first < _SHORTEST_ARC:
                kept += range(first, last + 1)
                continue
            if first >= reach:
                self._effort.spend(40 * nodes, 8 * nodes)
            if (arcs := arcs + 1) == _MANY_ARCS:
                self._effort.foresee(self._survey(tilt, reach, nodes))
            if (bound := self._on_arc(tilt, first, last)) <= floor:
                dropped += bound
            else:
                middle = isqrt(first * last) if last > 4 * first > 0 else (first + last) // 2
                pending += [(middle + 1, last), (first, middle)]
        self._effort.spend(10 * nodes * max(len(kept) - reach, 0))
        chunks = [
            (run[0], acb_poly([tilt.at(self._point(j)) * self._kernel(j) for j in run]))
            for run in _consecutive(kept)
        ]
        return Samples(chunks, dropped)

    def _on_arc(self, tilt: Tilt, first: int, last: int) -> arb:
        """At least the sum of the samples' moduli from one point to another."""
        cap = tilt.cap(self._point(first), self._point(last))
        return cap * self._kernel(first).abs_upper() * (last - first + 1)

    def _survey(self, tilt: Tilt, reach: int, nodes: int) -> Cost:
        """About what the other peaks cost. Of each length, a few random arcs stand for all."""
        floor, random = self._floor(tilt), Random(0)
        level, weight, arcs = [(reach, self._count // 2 - 1)], 1.0, 0.0
        while level := [(first, last) for first, last in level if last - first >= _SHORTEST_ARC]:
            arcs += weight * len(level)
            live = [arc for arc in level if not self._on_arc(tilt, *arc) <= floor]
            if len(live) > _FOLLOWED_ARCS:
                weight *= len(live) / _FOLLOWED_ARCS
                live = random.sample(live, _FOLLOWED_ARCS)
            level = []
            for first, last in live:
                middle = (first + last) // 2
                level += [(first, middle), (middle + 1, last)]
        listed = tilt.operations(int(2 * arcs), self._count)
        return self._effort.price(40 * nodes * arcs + listed, 8 * nodes * arcs)

    def _reach(self, tilt: Tilt) -> int:
        """About how many points the peak at the positive axis has."""
        half, floor = self._count // 2, self._floor(tilt)
        reach = 8
        while reach < half:
            if (tilt.at(self._point(reach)) * self._kernel(reach)).abs_upper() * reach <= floor:
                break
            reach += max(reach // 2, 8)
        return min(reach, half)

    def _floor(self, tilt: Tilt) -> arb:
        """A negligible sum of moduli."""
        beyond = self._radius.power(self._step) if self._radius.log > 0 else 1
        return tilt.mass * self._depth * self._count / beyond

    def _point(self, index: int) -> Point:
        if index not in self._points:
            self._points[index] = Point(self._radius, self._step, self._count, index)
        return self._points[index]

    def _kernel(self, index: int) -> acb:
        """1 / (1 - z), whose modulus falls along the half circle."""
        if index not in self._kernels:
            self._kernels[index] = 1 / (1 - self._point(index).power(self._step))
        return self._kernels[index]

    def _bound(self, series: Product, top: int) -> arb:
        return series.chernoff(self._radius, top)

    def _tolerance(self, series: Product, top: int) -> arb:
        """One coefficient is about the saddle's bound over the standard deviation."""
        typical = series.chernoff(self._centre, top) / (1 + deviation(series, self._centre))
        return typical * self._effort.tolerance


def _consecutive(indices: Sequence[int]) -> Iterator[range]:
    """Rising indices, as short ranges."""
    start = 0
    for end, index in enumerate(indices, 1):
        if end == len(indices) or indices[end] != index + 1 or end - start == _CHUNK:
            yield range(indices[start], index + 1)
            start = end
