"""The sum of a window of a product's coefficients: directly, by a split or a cut, or on circles."""

from math import inf

from flint import arb

from exactloss.engines.inversion import saddle_point
from exactloss.engines.inversion.circle import Circle
from exactloss.engines.inversion.convex_tails import majorant, saddle_slack
from exactloss.engines.inversion.factor_splitting import (
    by_constant,
    long_tails,
    lumpy,
    with_tails_merged,
    without_long_tail,
    without_lump,
)
from exactloss.engines.inversion.lattice import Split, split
from exactloss.engines.inversion.points import Radius, whole_part
from exactloss.engines.inversion.ranking import Ranking, clipped, cut
from exactloss.engines.inversion.residues import Expansions, Residues, has_sharp_factor, outlasts
from exactloss.engines.inversion.series import Algebra, Product
from exactloss.engines.inversion.summands import Share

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
        low, high = clipped(series, low, high)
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
            aim, slack = top - top % series.step, saddle_slack(series)
            found = saddle_point.saddle(series, aim, start, self.algebra.radii, slack)
            self._saddles[series, top] = self._latest[series] = self._latest[None] = found
        return self._saddles[series, top]

    def anchor(self, series: Product, low: int, high: int, start: Radius | None = None) -> Radius:
        """The radius at which the tilted distribution looks like that within the window."""
        if start:
            self._latest.setdefault(series, start)
        if not self._is_above_bulk(series, high):
            return self.saddle(series, high)
        return self.saddle(series, low) if self._is_above_bulk(series, low) else self.algebra.unit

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

    def shares(self, series: Product, low: int, high: int) -> list[Share]:
        """The product as a sum of products, if a factor needs cutting."""
        if shares := with_tails_merged(self.algebra, series, self._latest[None]):
            return shares
        radius = self.anchor(series, low, high)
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

    def _between(self, series: Product, low: int, high: int) -> arb:
        if factor := series.only_factor:
            return self.algebra.added_up(factor.pieces, low + 1, high)
        if halved := cut(self, series, low, high):
            return self._added(halved, low, high)
        if (bounding := majorant(self.algebra, series)) is not series:
            self._latest.setdefault(series, self.anchor(bounding, low, high))
        if merged := with_tails_merged(self.algebra, series, self._latest[None]):
            return self._added(merged, low, high)
        radius = self.anchor(series, low, high)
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
        radius, lumps = self.anchor(series, low, high), lumpy(halves.fine)
        most = inf
        if lumps:
            most = min(32 + 4 * halves.forecast(high, radius, self.algebra.effort.bits), _LONG_WALK)
        if (total := halves.between(self, low, high, radius, most)) is not None:
            return total
        shares = by_constant(self.algebra, series, lumps[0], radius)
        return self._added(shares, low, high)

    def _added(self, shares: list[Share], low: int, high: int) -> arb:
        """The windows, largest first, until the others are negligible together."""
        total = arb(0)
        for bound, share in Ranking(self, shares, low, high):
            if bound <= total.abs_lower() * self.algebra.effort.tolerance:
                return total + arb(0, bound)
            if share:
                total += share.scale * self.between(
                    share.series, low - share.shift, high - share.shift
                )
        return total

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
