"""The sum of a window of a product's coefficients: directly, by a split or a cut, or on circles."""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from math import inf

from flint import arb

from exactloss.engines.inversion import saddle_point
from exactloss.engines.inversion.circle import Circle
from exactloss.engines.inversion.convex_tails import by_bisection, convex_factor
from exactloss.engines.inversion.factor_splitting import (
    Summand,
    by_constant,
    long_tails,
    lumpy,
    with_tails_merged,
    without_long_tail,
    without_lump,
)
from exactloss.engines.inversion.lattice import Split, split
from exactloss.engines.inversion.points import Radius, whole_part
from exactloss.engines.inversion.residues import Expansions, Residues, has_sharp_factor, outlasts
from exactloss.engines.inversion.series import Algebra, Product

_LONG_WALK = 2000
_QUICK_SECONDS = 0.01
_POINT_OPERATIONS = 200
"""About the least that a point of a circle costs, if a factor ends sharply."""


class Windows:
    """Keeps the saddles, circles and sums that it has found."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self._latest: dict[Product | None, Radius] = {None: algebra.unit}
        self._saddles: dict[tuple[Product, int], Radius] = {}
        self._circles: dict[Radius, list[Circle]] = {}
        self._expansions = Expansions(algebra)
        self._tails: dict[tuple[Product, int], arb] = {}
        self._sums: dict[tuple[Product, int, int], arb] = {}

    def between(self, series: Product, low: int, high: int) -> arb:
        """The sum of the coefficients above `low`, up to `high`; exactly 0 if there are none."""
        if not series.parts:
            return arb(int(low < 0 <= high))
        low, high = _clipped(series, low, high)
        if high <= low:
            return arb(0)
        if (series, low, high) not in self._sums:
            self.algebra.effort.spend(100 * len(series.parts))
            self._sums[series, low, high] = self._between(series, low, high)
        return self._sums[series, low, high]

    def above(self, series: Product, top: int) -> arb:
        """The sum of all coefficients above `top`, for a series that converges beyond 1."""
        if not series.parts or series.high is not None:
            return self.between(series, top, series.high or 0)
        radius, far = self.saddle(series, max(top, 0)), max(top, 0)
        if not radius.log > 0:
            return series.mass(self.algebra.unit) - self.between(series, -1, top)
        far += whole_part((self.algebra.effort.precision / radius.log).ceil())
        far -= far % series.step
        return self.between(series, top, far) + arb(0, series.chernoff(radius, far))

    def saddle(self, series: Product, top: int) -> Radius:
        """A radius at which the tilted mean is near `top`, shared with other sums if it can be."""
        if (series, top) not in self._saddles:
            start = self._latest.get(series, self._latest[None])
            found = saddle_point.saddle(series, top - top % series.step, start)
            self._saddles[series, top] = self._latest[series] = self._latest[None] = found
        return self._saddles[series, top]

    def circle(self, series: Product, top: int) -> Circle:
        """A circle for the sum up to `top`."""
        centre = self.saddle(series, top)
        circles = self._circles.setdefault(centre, [])
        circle = next((each for each in reversed(circles) if each.serves(series, top)), None)
        if circle is None:
            circles.append(circle := Circle(series, top, centre, self.algebra.effort))
        return circle

    def residues(self, series: Product, top: int) -> Residues | None:
        """A way to the sum up to `top` by residues, if there is one and a circle is dearer."""
        radius = self.saddle(series, top)
        if not has_sharp_factor(series, radius):
            return None
        effort = self.algebra.effort
        is_long = outlasts(series, radius, effort.bits, effort) or long_tails(
            self.algebra, series, radius
        )
        if not is_long and self.circle(series, top).is_quick(series):
            return None
        found = self._expansions.find(series, top, radius)
        if found is None or (seconds := found.forecast().seconds) < _QUICK_SECONDS:
            return found
        if outlasts(series, radius, seconds / effort.price(_POINT_OPERATIONS, 0).seconds, effort):
            return found
        rival = self.circle(series, top).forecast(series).seconds
        return found if seconds < rival else None

    def shares(self, series: Product, low: int, high: int) -> list[Summand]:
        """The product as a sum of products, if a factor needs cutting."""
        if shares := with_tails_merged(self.algebra, series, self._latest[None]):
            return shares
        radius = self._anchor(series, low, high)
        shares = without_lump(self.algebra, series, radius)
        if not shares and long_tails(self.algebra, series, radius):
            ends = (end for end in (high, low) if end >= 0 and end != series.high)
            cuts = (
                without_long_tail(self.algebra, series, x, self.saddle(series, x))
                for x in ends
                if not self.residues(series, x)
            )
            shares = next(filter(None, cuts), [])
        return shares

    def ranked(self, shares: list[Summand], low: int, high: int) -> Iterator[tuple[arb, Summand]]:
        """With bounds on their windows, largest first. Each bound is for that one and all later.

        A bound is first taken at the radius that all share, and only later at its own saddle.
        """
        bounds = [self._ceiling(share, low, high, share.start) for share in shares]
        heap = [(-bound, place, False) for place, bound in enumerate(bounds)]
        heapify(heap)
        while heap:
            bound, place, is_sharp = heappop(heap)
            if not is_sharp and len(shares) > 1:
                bound = max(-self._ceiling(shares[place], low, high), bound)
                heappush(heap, (bound, place, True))
            else:
                yield -bound * (len(heap) + 1), shares[place]

    def _between(self, series: Product, low: int, high: int) -> arb:
        if factor := series.only_factor:
            return self.algebra.added_up(factor.pieces, low + 1, high)
        if factor := convex_factor(series):
            return by_bisection(self, series, factor, low, high)
        if merged := with_tails_merged(self.algebra, series, self._latest[None]):
            return self._added(merged, low, high)
        radius = self._anchor(series, low, high)
        if halves := split(self.algebra, series, high, radius):
            return self._convolved(series, halves, low, high)
        if shares := self.shares(series, low, high):
            return self._added(shares, low, high)
        # Saddles are approximate, so near the bulk this can be -1.
        wholes = self._is_above_bulk(series, high) - self._is_above_bulk(series, low)
        if not wholes:
            return self._tail(series, high) - self._tail(series, low)
        whole = series.mass(self.algebra.unit)
        floor = whole * self.algebra.effort.tolerance / (high - low)
        return wholes * whole + self._tail(series, high, floor) - self._tail(series, low, floor)

    def _convolved(self, series: Product, halves: Split, low: int, high: int) -> arb:
        """A constant term can swamp the bounds that end a split's walk. Then it is cut off."""
        radius, lumps = self._anchor(series, low, high), lumpy(halves.fine)
        most = inf
        if lumps:
            most = min(32 + 4 * halves.forecast(high, radius, self.algebra.effort.bits), _LONG_WALK)
        if (total := halves.between(self, low, high, radius, most)) is not None:
            return total
        shares = by_constant(self.algebra, series, lumps[0], radius)
        return self._added(shares, low, high)

    def _added(self, shares: list[Summand], low: int, high: int) -> arb:
        """The windows, largest first, until the others are negligible together."""
        total = arb(0)
        for bound, (scale, shift, series, _) in self.ranked(shares, low, high):
            if bound <= total.abs_lower() * self.algebra.effort.tolerance:
                return total + arb(0, bound)
            total += scale * self.between(series, low - shift, high - shift)
        return total

    def _ceiling(self, share: Summand, low: int, high: int, radius: Radius | None = None) -> arb:
        """An exact number that the window does not exceed: at a radius, or else at its saddle."""
        scale, shift, series, start = share
        if not series.parts:
            return (scale * self.between(series, low - shift, high - shift)).abs_upper()
        low, high = _clipped(series, low - shift, high - shift)
        if high <= low:
            return arb(0)
        self.algebra.effort.spend(60 if radius else 500)
        self._latest.setdefault(series, start)
        bound = scale * series.ceiling(radius or self._anchor(series, low, high), low, high)
        return bound.abs_upper() if bound.is_finite() else arb("inf")

    def _tail(self, series: Product, top: int, floor: arb | None = None) -> arb:
        """The sum up to `top`, less the whole if that is above the bulk. Below `floor`, a bound."""
        if top < 0 or top == series.high:
            return arb(0)
        if floor is not None:
            bound = series.chernoff(self.saddle(series, top), top)
            if bound <= floor:
                return arb(0, bound)
        if (series, top) not in self._tails:
            if residues := self.residues(series, top):
                self._tails[series, top] = residues.tail(top)
            else:
                circle = self.circle(series, top)
                self._tails[series, top] = circle.tail(series, top, self.algebra.unit)
        return self._tails[series, top]

    def _is_above_bulk(self, series: Product, top: int) -> bool:
        return top >= 0 and (top == series.high or bool(self.saddle(series, top).log > 0))

    def _anchor(self, series: Product, low: int, high: int) -> Radius:
        """The radius at which the tilted distribution looks like that within the window."""
        if not self._is_above_bulk(series, high):
            return self.saddle(series, high)
        return self.saddle(series, low) if self._is_above_bulk(series, low) else self.algebra.unit


def _clipped(series: Product, low: int, high: int) -> tuple[int, int]:
    """The same window, with ends that are multiples of the step and not past the last term."""
    low, high = max(low, -1), high if series.high is None else min(high, series.high)
    return low - low % series.step, high - high % series.step
