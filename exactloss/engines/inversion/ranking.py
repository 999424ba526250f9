"""A branch and bound over the summands of a product: the one with the largest bound comes first."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Protocol

from flint import arb

from exactloss.engines.inversion.convex_tails import (
    convex_cut,
    has_convex_factor,
    majorant,
    mass_bound,
)
from exactloss.engines.inversion.lattice import misses
from exactloss.engines.inversion.points import Radius, whole_part
from exactloss.engines.inversion.series import Algebra, Product, Term
from exactloss.engines.inversion.summands import Binomial, Share, Summand


class Saddles(Protocol):
    """What the ranking needs."""

    algebra: Algebra

    def anchor(self, series: Product, low: int, high: int, start: Radius | None = None) -> Radius:
        """The radius at which the tilted distribution looks like that within the window."""


class Ranking:
    """Gives the summands of some shares, each with a bound on its window and all later ones.

    A bound is first taken at a radius that is at hand, and only later at the share's own saddle.
    Before each such step the bound comes with None, so that the caller can stop there.
    """

    def __init__(self, saddles: Saddles, shares: Sequence[Share], low: int, high: int) -> None:
        self._saddles, self._algebra, self._low, self._high = saddles, saddles.algebra, low, high
        self._heap: list[tuple[arb, int, Share, bool]] = []
        self._serials = count()
        for share in shares:
            self._push(share, arb("inf"))

    def __iter__(self) -> Iterator[tuple[arb, Summand | None]]:
        while self._heap:
            key, _, share, is_sharp = heappop(self._heap)
            bound, together = -key, -key * (len(self._heap) + 1)
            yield together, None
            if isinstance(share, Binomial):
                self._take_apart(share, bound)
            elif not is_sharp:
                self._push(self._at_saddle(share), bound, is_sharp=True)
            elif halves := cut(self._saddles, share.series, *self._window(share)):
                for half in halves:
                    self._push(_times(half, share.scale, share.shift), bound)
            else:
                yield together, share

    def _push(self, share: Share, most: arb, is_sharp: bool = False) -> None:
        """Its window is known not to exceed `most`."""
        if isinstance(share, Binomial):
            share = share._replace(counts=_feasible(share, self._low, self._high))
            if not share.counts:
                return
            if len(share.counts) == 1:
                share = share.summand(self._algebra, share.counts[0])
        if not (bound := self._ceiling(share, most)).is_zero():
            heappush(self._heap, (-bound, next(self._serials), share, is_sharp))

    def _take_apart(self, share: Binomial, bound: arb) -> None:
        """Into one summand, and the counts on either side, which are bounded at its saddle too."""
        pivot, counts = _pivot(self._algebra, share), share.counts
        summand = self._at_saddle(share.summand(self._algebra, pivot))
        self._push(summand, bound, is_sharp=True)
        others = share.others._replace(start=summand.start)
        for side, rest in ((-1, range(counts.start, pivot)), (1, range(pivot + 1, counts.stop))):
            if rest:
                part = share._replace(counts=rest, side=side)
                self._push(part._replace(others=others), self._ceiling(part, bound))

    def _at_saddle(self, share: Summand) -> Summand:
        low, high = self._window(share)
        if not share.series.parts or high <= low:
            return share
        self._algebra.effort.spend(500)
        series = majorant(self._algebra, share.series)
        return share._replace(start=self._saddles.anchor(series, low, high, share.start))

    def _window(self, share: Summand) -> tuple[int, int]:
        return clipped(share.series, self._low - share.shift, self._high - share.shift)

    def _ceiling(self, share: Share, most: arb) -> arb:
        """An exact bound on the share's window, from the radius that it has; at most `most`."""
        self._algebra.effort.spend(100)
        if isinstance(share, Binomial):
            scale, shift, series, radius = share.others
            scale *= _binomial_bound(self._algebra, share)
            low, high = self._low - shift, self._high - shift
        else:
            (scale, _, series, radius), (low, high) = share, self._window(share)
            if high <= low or (has_convex_factor(series) and misses(series, low, high)):
                return arb(0)
        mass = majorant(self._algebra, series).mass(radius) if series.parts else 1
        bound = scale * mass * radius.power(-(low + 1 if radius.log > 0 else high))
        return bound.abs_upper() if bound.is_finite() and bound.abs_upper() < most else most


def cut(saddles: Saddles, series: Product, low: int, high: int) -> list[Share]:
    """The product as a sum, if its log-convex terms need cutting for a window that is not empty."""
    if series.only_factor or not has_convex_factor(series):
        return []
    low, high = clipped(series, low, high)
    radius = saddles.anchor(majorant(saddles.algebra, series), low, high)
    return convex_cut(saddles.algebra, series, high, radius)


def clipped(series: Product, low: int, high: int) -> tuple[int, int]:
    """The same window, with ends that are multiples of the step and not past the last term."""
    low, high = max(low, -1), high if series.high is None else min(high, series.high)
    step = series.step or 1
    return low - low % step, high - high % step


def _binomial_bound(algebra: Algebra, share: Binomial) -> arb:
    """The terms are log-concave in the count. So if they fall from an end, they do throughout."""
    lower, upper = _masses(algebra, share)
    copies, least, most = share.copies, share.counts[0], share.counts[-1]
    if (copies - least) * upper < (least + 1) * lower:
        end = least
    elif most * lower < (copies - most + 1) * upper:
        end = most
    else:
        return (lower + upper) ** copies
    largest: arb = arb.bin_uiui(copies, end) * upper**end * lower ** (copies - end)
    return largest * len(share.counts)


def _pivot(algebra: Algebra, share: Binomial) -> int:
    """The count with the largest term, or the middle one if that is far from the radius's own."""
    lower, upper = _masses(algebra, share)
    counts, mode = share.counts, (share.copies + 1) * upper / (lower + upper)
    pivot = min(max(whole_part(mode) if mode.is_finite() else 0, counts[0]), counts[-1])
    is_far = share.side and pivot == (counts[-1] if share.side > 0 else counts[0])
    return counts[len(counts) // 2] if is_far else pivot


def _masses(algebra: Algebra, share: Binomial) -> tuple[arb, arb]:
    radius = share.others.start
    return mass_bound(algebra, share.lower, radius), mass_bound(algebra, share.upper, radius)


def _feasible(share: Binomial, low: int, high: int) -> range:
    """The counts whose least exponent is not above the window, nor their greatest below it."""
    others, lower, upper, copies, counts, _ = share
    least, most = counts.start, counts.stop - 1
    if upper.shift > lower.shift:
        room = high - others.shift - copies * lower.shift
        most = min(most, room // (upper.shift - lower.shift))
    rest, lower_end, upper_end = others.series.high, _last(lower), _last(upper)
    if not (rest is None or lower_end is None or upper_end is None) and upper_end > lower_end:
        short = low - others.shift - rest - copies * lower_end
        least = max(least, short // (upper_end - lower_end) + 1)
    return range(least, most + 1)


def _last(term: Term) -> int | None:
    high = term.factor.high if term.factor else 0
    return None if high is None else term.shift + high


def _times(share: Share, scale: arb, shift: int) -> Share:
    if isinstance(share, Binomial):
        others = share.others
        moved = others._replace(scale=others.scale * scale, shift=others.shift + shift)
        return share._replace(others=moved)
    return share._replace(scale=share.scale * scale, shift=share.shift + shift)
