"""Windows less the residue at a pole that makes up nearly all of them.

In light load that pole is z = 1, and on a link that a queue fills it is that of the queue's
geometric weights. Its residue is in proportion to each factor's value there. So it drops out of a
total in which a factor vanishes at the pole, and what remains is summed directly, however small.
"""

from typing import NamedTuple

from flint import acb, arb
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.engines.inversion.points import Point, Radius, whole_part
from exactloss.engines.inversion.series import Factor, Product, Term
from exactloss.engines.inversion.term_ranges import Piece, Run
from exactloss.engines.inversion.windows import Windows

_DEVIATIONS = 10
"""A pole dominates if the other factors, tilted to it, are so far from the capacity."""
_MOST_ROOTS = 1000
"""Of a queue's size. Each is a pole at which the other factors are evaluated."""


class SignedSum(NamedTuple):
    """A linear function of a factor's coefficients, and one that bounds it term by term."""

    value: arb
    majorant: arb

    @classmethod
    def of(cls, value: arb, sign: int = 1) -> "SignedSum":
        """From a function that gives no coefficient a negative weight."""
        return cls(sign * value, value)

    def plus(self, other: "SignedSum", scale: arb | int = 1) -> "SignedSum":
        """With a multiple of another added."""
        size = abs(arb(scale))
        return SignedSum(self.value + scale * other.value, self.majorant + size * other.majorant)


class Window(NamedTuple):
    """The coefficients of a series up to `top`: so many, or all if the `width` is None."""

    series: Product
    top: int
    width: int | None
    cancelled: tuple[int, ...] = ()
    """Other windows cancel its residue wherever one of these powers of z is as at the pole."""
    own: Factor | None = None
    """The factor in whose coefficients its sum must be linear, for a difference quotient."""


class NoPole:
    """Nothing is taken out of a window."""

    radius: Radius | None = None
    """Where the pole is."""

    def __init__(self, windows: Windows) -> None:
        self._windows, self._algebra = windows, windows.algebra

    def on(self, windows: Windows) -> "NoPole":
        """The same pole, for the sums of another engine."""
        return type(self)(windows)

    def remainder(self, window: Window) -> SignedSum:
        """The window's sum, less the residues that are cancelled."""
        low = -1 if window.width is None else window.top - window.width
        return SignedSum.of(self._windows.between(window.series, low, window.top))

    def belongs_to(self, factor: Factor | None) -> bool:
        """Whether it is a pole of that factor."""
        return False


class PoleAtOne(NoPole):
    """Its residue is the sum of all coefficients. A window of finite width has no such pole."""

    def __init__(self, windows: Windows) -> None:
        super().__init__(windows)
        self.radius = self._algebra.unit

    def remainder(self, window: Window) -> SignedSum:
        if window.width is not None or not window.cancelled:
            return super().remainder(window)
        return SignedSum.of(self._windows.above(window.series, window.top), -1)


class QueuePole(NoPole):
    """That of the terms p**j z**(size j), with p > 1.

    Continued to all integers j, they give exactly the residues at the roots of p z**size = 1. So
    the remainder is minus the window with the terms of negative j in their place.
    """

    radius: Radius

    def __init__(self, windows: Windows, p: mpq, size: int) -> None:
        super().__init__(windows)
        self._p, self._size = p, size
        self.radius = _InexactRadius(-ball(p).log() / size)
        self._roots = [Point(self.radius, 1, size, root, offset=0) for root in range(size)]

    def on(self, windows: Windows) -> NoPole:
        return QueuePole(windows, self._p, self._size)

    def belongs_to(self, factor: Factor | None) -> bool:
        return factor is not None and (self._p, self._size) in map(_geometric, factor.pieces)

    def remainder(self, window: Window) -> SignedSum:
        series, top, width, cancelled, own = window
        if not cancelled or self.belongs_to(own) or (found := self._queue(series)) is None:
            return super().remainder(window)
        factor, (scale, origin, size, run) = found
        others = self._exchanged(series, factor, None)
        endless = self._endless(window._replace(series=others, top=top - origin))
        total = SignedSum.of(arb(0)).plus(endless, scale)
        # One by one, since some pieces may be negative, and no window's coefficients may be.
        for place, piece in enumerate(factor.pieces):
            if piece.terms is not run:
                term = self._algebra.piece(factor, place)
                total = total.plus(self._times(others, term, top, width))
        if run.last is not None:
            past = Piece(scale, origin, size, Run(self._p, self._p, run.last + 1))
            total = total.plus(self._times(others, self._algebra.term([past]), top, width), -1)
        return total

    def _queue(self, series: Product) -> tuple[Factor, Piece] | None:
        """The factor and the piece with these terms from j = 0 on, if there is just one."""
        found = [
            (factor, piece)
            for factor, copies in series.parts
            for piece in factor.pieces
            if _geometric(piece) == (self._p, self._size)
            for _ in range(min(copies, 2))
        ]
        return found[0] if len(found) == 1 else None

    def dominates(self, series: Product, top: int) -> bool:
        """Whether the queue takes up the room that the others leave."""
        if (found := self._queue(series)) is None:
            return False
        factor, piece = found
        others = self._exchanged(series, factor, None)
        least = None if piece.high is None else top - piece.high
        return _lies_between(others, self.radius, least, top - piece.low)

    def _endless(self, window: Window) -> SignedSum:
        """The remainder of the window's series times all the geometric terms from j = 0 on."""
        series, top, width, cancelled, own = window
        size, p, inner = self._size, ball(self._p), self._algebra.unit
        if series.parts and (series.high is None or top < series.high):
            saddle = self._windows.saddle(series, max(top, 0))
            inner = saddle if saddle.log < 0 else inner
        decay = size * (inner.log - self.radius.log)
        if not decay > 0:
            return SignedSum.of(arb(0, "inf"))
        count = whole_part(self._algebra.effort.precision / decay) + 1
        before = Piece(p**-count, -size * count, size, Run(self._p, self._p, 0, count - 1))
        mass = series.mass(inner) if series.parts else arb(1)
        rest = arb(0, mass * inner.power(-top) * (-decay * count).exp() / decay.expm1())
        total = self._times(series, self._algebra.term([before]), top, width)
        total = SignedSum(rest - total.value, rest + total.majorant)
        roots = [root for root in self._roots if all(root.index * n % size for n in cancelled)]
        others = self._exchanged(series, own, None) if roots else series
        for root in roots:
            self._algebra.effort.spend(20 * len(series.parts))
            ends = root.power(-top) - (0 if width is None else root.power(width - top))
            weight = _value(others, root) * ends / (1 - root.power(1)) / size
            value, mass = (_value(own, root), own.mass(self.radius)) if own else (1, arb(1))
            total = total.plus(SignedSum((weight * value).real, abs(weight) * mass))
        return total

    def _times(self, series: Product, term: Term | None, top: int, width: int | None) -> SignedSum:
        """A window of the series times a term."""
        if term is None:
            return SignedSum.of(arb(0))
        window = Window(self._exchanged(series, None, term.factor), top - term.shift, width)
        return SignedSum.of(arb(0)).plus(NoPole.remainder(self, window), term.scale)

    def _exchanged(self, series: Product, old: Factor | None, new: Factor | None) -> Product:
        """With one copy fewer of a factor, and one more of another."""
        copies = {factor: times - (factor is old) for factor, times in series.parts}
        if new is not None:
            copies[new] = copies.get(new, 0) + 1
        return self._algebra.product(tuple(part for part in copies.items() if part[1]))


class _InexactRadius(Radius):
    """Its logarithm is a ball, so that values there hold those at the pole itself."""

    def __init__(self, log: arb) -> None:
        super().__init__(log)
        self.log = log


def dominant_pole(windows: Windows, series: Product, top: int) -> NoPole:
    """The pole to take out of totals near this one. Any is right where the factors converge."""
    if _lies_between(series, windows.algebra.unit, None, top):
        return PoleAtOne(windows)
    pieces = (piece for factor, _ in series.parts for piece in factor.pieces)
    for p, size in sorted(set(filter(None, map(_geometric, pieces)))):
        pole = QueuePole(windows, p, size) if p > 1 and size <= _MOST_ROOTS else None
        if pole and pole.dominates(series, top):
            return pole
    return NoPole(windows)


def _geometric(piece: Piece) -> tuple[mpq, int] | None:
    """(p, size), if its terms are p**j z**(size j) from j = 0 on."""
    run = piece.terms
    if isinstance(run, Run) and run.a == run.p and not run.queued and not run.first:
        return run.p, piece.step
    return None


def _lies_between(series: Product, radius: Radius, low: int | None, high: int) -> bool:
    """Whether nearly all of the tilted distribution does."""
    if not series.parts or (tilt := series.tilt(radius)) is None:
        return False
    margin = _DEVIATIONS * tilt.variance.abs_upper().sqrt()
    return bool(tilt.mean + margin < high and (low is None or tilt.mean - margin > low))


def _value(series: Product | Factor, point: Point) -> acb:
    if isinstance(series, Product) and not series.parts:
        return acb(1)
    tilt = series.tilt(point.radius)
    return tilt.at(point) if tilt else acb("nan")
