"""Products whose coefficients crowd near the multiples of some number L.

That happens when the classes whose sizes L does not divide carry too little traffic to fill the
gaps. Between the crowds the coefficients are tiny or exactly zero, and no circle resolves them. So
the product is split into a coarse series in z**L and a fine one, and the two are convolved.
"""

from collections.abc import Iterator
from itertools import accumulate
from math import gcd, log, sqrt
from typing import NamedTuple, Protocol

from flint import arb

from exactloss.engines.inversion.points import Radius, whole_part
from exactloss.engines.inversion.saddle_point import deviation
from exactloss.engines.inversion.series import Algebra, Product

_WIDE = 64
"""A factor with so many times the product's step may be taken one term at a time."""
_MOST_COMBINATIONS = 2000
_POINTS_PER_PEAK = 30
"""More combinations are taken if a circle would have more points still."""


class Summing(Protocol):
    """What a split needs for its two halves."""

    algebra: Algebra

    def between(self, series: Product, low: int, high: int) -> arb:
        """The sum of the coefficients above `low`, up to `high`."""

    def saddle(self, series: Product, top: int) -> Radius:
        """A radius at which the tilted mean is near `top`."""


class Split(NamedTuple):
    """A product as two, neither of them empty."""

    fine: Product
    coarse: Product

    def between(
        self, sums: Summing, low: int, high: int, radius: Radius, most_blocks: float
    ) -> arb | None:
        """Go through the fine exponents in blocks of L, outwards from their mean at the radius.

        Block i is the L exponents up to i L + high % L. The radius is any at which both converge.
        None if `most_blocks` are not enough.
        """
        period, effort = self.coarse.step, sums.algebra.effort
        start, stop = self._blocks(low, high)
        tilt = self.fine.tilt(radius)
        if tilt is None or start > stop:
            return arb(0, "inf") if tilt is None else arb(0)
        central = whole_part((tilt.mean - high % period) / period) + 1
        first = last = min(max(central, start), stop)
        total = self._block(sums, low, high, first)
        weight = self.coarse.ceiling(radius, low, high)
        while last - first < most_blocks:
            effort.spend(200)
            edges = high % period + (first - 1) * period, high % period + last * period
            below = weight * self._beyond(sums, edges[0], radius, -1) if first > start else arb(0)
            above = weight * self._beyond(sums, edges[1], radius, 1) if last < stop else arb(0)
            is_whole = (first, last) == (start, stop)
            if is_whole or (below + above).abs_upper() <= total.abs_upper() * effort.tolerance:
                return total + arb(0, below + above)
            if last == stop or (first > start and below > above):
                first = block = first - 1
            else:
                last = block = last + 1
            total += self._block(sums, low, high, block)
        return None

    def forecast(self, top: int, radius: Radius, bits: int) -> int:
        """About how many blocks a sum up to `top` goes through."""
        start, stop = self._blocks(-1, top)
        spread = deviation(self.fine, radius) * self.fine.step / self.coarse.step
        return min(2 + int(2 * spread * sqrt(2 * bits * log(2))), max(stop - start + 1, 1))

    def _blocks(self, low: int, high: int) -> tuple[int, int]:
        """The first and last block that can contribute."""
        period = self.coarse.step
        least = 0 if self.coarse.high is None else max(low + 1 - self.coarse.high, 0)
        most = high if self.fine.high is None else min(high, self.fine.high)
        first, last = (-((high % period - exponent) // period) for exponent in (least, most))
        return first, last

    def _block(self, sums: Summing, low: int, high: int, block: int) -> arb:
        """The coarse exponents that complete a fine one change once along the block, at most."""
        period = self.coarse.step
        top = high % period + block * period
        cut = top - (0 if low < 0 else (high - low) % period)
        total = arb(0)
        for start, end in ((top - period, cut), (cut, top)):
            if not (fine := sums.between(self.fine, start, end)).is_zero():
                total += fine * sums.between(self.coarse, low - end, high - end)
        return total

    def _beyond(self, sums: Summing, edge: int, radius: Radius, sign: int) -> arb:
        """A bound on the fine terms at the radius: those above the edge, or (sign -1) the rest."""
        other = sums.saddle(self.fine, edge)
        if not (other.log - radius.log) * sign > 0:
            other = radius
        nearest = edge + 1 if sign > 0 else edge
        return self.fine.mass(other) * ((radius.log - other.log) * nearest).exp()


def split(algebra: Algebra, series: Product, top: int, radius: Radius) -> Split | None:
    """The split that the product needs, if any, judged by the spread of its factors."""
    spreads = [
        (copies * (deviation(factor, radius) * factor.step) ** 2, factor.step, copies)
        for factor, copies in series.parts
    ]
    period = next(_periods(sorted(spreads, reverse=True), series.step, top), None)
    if period is None:
        return None
    fine = tuple(part for part in series.parts if part[0].step % period)
    coarse = tuple(part for part in series.parts if not part[0].step % period)
    return Split(algebra.product(fine), algebra.product(coarse))


def misses(series: Product, low: int, high: int) -> bool:
    """Whether no exponent is congruent to one in the window, modulo the step of the long pieces."""
    pieces = (piece for factor, _ in series.parts for piece in factor.pieces)
    period = gcd(*(p.step for p in pieces if p.high is None or p.high - p.low > _WIDE * p.step))
    if not max(series.step, high - low) < period <= _MOST_COMBINATIONS:
        return False
    reached = {0}
    for factor, copies in series.parts:
        own = {0}
        for piece in factor.pieces:
            count = period if piece.terms.last is None else piece.terms.last - piece.terms.first + 1
            own |= {(piece.low + piece.step * j) % period for j in range(min(count, period))}
        new = reached
        for _ in range(min(copies, period)):
            new = {(a + b) % period for a in new for b in own} - reached
            reached = reached | new
    return not any(exponent % period in reached for exponent in range(low + 1, high + 1))


def _periods(spreads: list[tuple[float, int, int]], finest: int, top: int) -> Iterator[int]:
    """From (variance, step, copies), largest first: those L whose gaps are left unfilled."""
    steps = [step for _, step, _ in spreads]
    widest = max(steps)
    for period in dict.fromkeys([*accumulate(steps, gcd), widest]):
        filling = sum(variance for variance, step, _ in spreads if step % period)
        if period > finest and 16 * filling < period**2:
            yield period
    # A few calls of other wide classes have a large variance, but fill nothing.
    filling = sum(variance for variance, step, _ in spreads if 16 * step < widest)
    combinations = sum(log(top // step + 1) for step in steps if 16 * step >= widest)
    peaks = sqrt(sum(variance for variance, _, _ in spreads) / (filling + finest**2))
    is_few = combinations < log(max(_MOST_COMBINATIONS, _POINTS_PER_PEAK * peaks))
    if widest >= _WIDE * finest and 16 * filling < widest**2 and is_few:
        yield widest
