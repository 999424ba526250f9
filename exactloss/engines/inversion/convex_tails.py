"""Factors with Pascal calls that wait for servers, whose weights are log-convex.

At any radius such weights are largest at the ends of their range, so no circle resolves those in
between. The range is cut in two, again and again, until each part is nearly geometric or falls
from one end. Most parts are only bounded, and for that their chords stand in for the weights.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import isqrt, sqrt
from typing import NamedTuple

from flint import acb, arb

from exactloss.engines.inversion.points import Point, Radius, whole_part
from exactloss.engines.inversion.saddle_point import deviation
from exactloss.engines.inversion.series import Algebra, Factor, Product, Term
from exactloss.engines.inversion.summands import Share, expanded
from exactloss.engines.inversion.term_ranges import BLOCK, Piece, Run
from exactloss.engines.inversion.tilted_series import Sum, Tilt
from exactloss.engines.inversion.work_budget import WorkBudget

_SHORT = 32
"""So few terms are never cut."""


class _Chord(NamedTuple):
    """So many geometric terms, a step apart, from exp(height) z**low on."""

    low: int
    step: int
    terms: int
    height: arb
    slope: arb
    """The logarithm of their ratio."""


class _TiltedChord(Tilt):
    """Only its mass and moments are used."""

    def __init__(self, chord: _Chord, radius: Radius) -> None:
        super().__init__()
        low, step, terms, height, slope = chord
        slope += radius.log * step
        largest = height + radius.log * low + (slope * (terms - 1)).max(arb(0))
        fall = slope.abs_lower()
        if fall * terms > 1e-6:
            one, whole = -(-fall).expm1(), -(-fall * terms).expm1()
            self.mass = largest.exp() * whole / one
            inward = 1 / one - 1 - terms * (1 / whole - 1)
        else:
            self.mass, inward = largest.exp() * terms, arb(terms - 1) / 2
        self.mean = low + step * (terms - 1 - inward if slope > 0 else inward)
        self.variance = step**2 * (inward * (inward + 1)).min(arb(terms**2) / 12)

    def _at(self, point: Point) -> acb:
        return acb("nan")

    def _cap(self, start: Point, end: Point) -> arb:
        return self.mass


class Majorant(Factor):
    """A series whose coefficients are at least a factor's, and whose mass is quickly found."""

    def __init__(self, factor: Factor, effort: WorkBudget) -> None:
        super().__init__(factor.pieces, effort)
        self.original = factor
        self._known: dict[Radius, list[Tilt]] = {}
        convex = [(piece, run) for piece in self.pieces if (run := _convex_run(piece))]
        head = [piece for piece in self.pieces if not _convex_run(piece)]
        self._head = Factor(head, effort) if head else None
        effort.spend(300 * len(convex))
        self._chords = [
            chord for piece, run in convex if not piece.scale < 0 for chord in _chords(piece, run)
        ]
        piece, self.run = convex[0]
        self.size = piece.step
        self.start = max([piece.low, *((each.high or 0) + 1 for each in head)])
        """The least exponent from which all terms are log-convex."""
        self.length = (self.high or 0) - self.start
        self.bend = (self.length / self.size) ** 2 / _scale(self.run, self.run.first) / 8
        """At most about how far their logarithms are from a straight line."""
        self.is_curved = self.length > _SHORT * self.size and self.bend > 2
        self.slack = (self.length / self.size) ** 2 / _scale(self.run, self.run.last or 0) / 32
        """A bound that is exp(slack) times larger is not much worse."""

    def peak_variance(self, radius: Radius) -> float:
        """That of its heaviest part alone, without the distance between its peaks."""
        parts = self._parts(radius)
        return max(float(max(parts, key=lambda p: p.mass.mid()).variance), 0.0) if parts else 0.0

    def _tilt(self, radius: Radius) -> Tilt | None:
        parts = self._parts(radius)
        return Sum(parts, arb(0)) if parts else None

    def _parts(self, radius: Radius) -> list[Tilt]:
        """Empty if the terms before the log-convex ones diverge."""
        if radius not in self._known:
            self._effort.spend(60 * len(self._chords), 8)
            parts: list[Tilt] = [_TiltedChord(chord, radius) for chord in self._chords]
            if self._head:
                head = self._head.tilt(radius)
                parts = [*parts, head] if head else []
            self._known[radius] = parts
        return self._known[radius]


def has_convex_factor(series: Product) -> bool:
    """Whether a factor has log-convex terms."""
    return any(_convex_run(piece) for factor, _ in series.parts for piece in factor.pieces)


def majorant(algebra: Algebra, series: Product) -> Product:
    """The product with a `Majorant` for each factor that has log-convex terms."""
    if not has_convex_factor(series):
        return series
    return algebra.product(tuple((_majorant(algebra, f), copies) for f, copies in series.parts))


def mass_bound(algebra: Algebra, term: Term, radius: Radius) -> arb:
    """An exact number that the term does not exceed at the radius."""
    mass = _majorant(algebra, term.factor).mass(radius) if term.factor else 1
    bound = term.scale * radius.power(term.shift) * mass
    return bound.abs_upper() if bound.is_finite() else arb("inf")


def saddle_slack(series: Product) -> float:
    """How far from the least the logarithm of a majorant's bound may be."""
    return min((f.slack for f, _ in series.parts if isinstance(f, Majorant)), default=0.0)


def convex_cut(algebra: Algebra, series: Product, top: int, radius: Radius) -> list[Share]:
    """The product with a log-convex range cut in two, if a circle near the radius would not do.

    Of several, it is the one whose halves are nearest to having the same mass.
    """
    bounding, found = majorant(algebra, series), []
    if (tilt := bounding.tilt(radius)) is None:
        return []
    for factor, copies in bounding.parts:
        if isinstance(factor, Majorant) and factor.length > _SHORT * factor.size:
            others = sum(n * _variance(f, radius) for f, n in bounding.parts if f is not factor)
            gap = abs(whole_part(tilt.mean) - top) if radius is not algebra.unit else 0
            if place := _place(algebra, factor, copies, radius, others, gap):
                found.append((*place, factor.original, copies))
    if not found:
        return []
    _, cut, original, copies = min(found, key=lambda entry: entry[0])
    return expanded(algebra, series, (original, copies), _halves(algebra, original, cut), radius)


def _place(
    algebra: Algebra, factor: Majorant, copies: int, radius: Radius, others: float, gap: int
) -> tuple[float, int] | None:
    """How unequal the halves are for their length, and the exponent after which to cut, if any.

    The other factors have the variance `others`, and the product's mean misses its aim by `gap`.
    """
    length, size, start = factor.length, factor.size, factor.start
    if not factor.is_curved and (copies > 1 or length < max(8 * sqrt(others), BLOCK * size)):
        return None

    def masses(cut: int) -> list[arb]:
        halves = _halves(algebra, factor.original, cut)
        return [mass_bound(algebra, half, radius) if half else arb(0) for half in halves]

    middle, effort = start + length // 2, algebra.effort
    lower, upper = masses(middle)
    share = effort.tolerance / effort.magnitude**2
    is_balanced = lower * share < upper and upper * share < lower
    if copies > 1:
        if length**2 < 64 * (others + copies * factor.peak_variance(radius)):
            return None
        if is_balanced and _is_monotone(factor, radius):
            return None
    imbalance = abs(float((upper / lower).log())) / length
    if not is_balanced:
        falls = bool(upper < lower)
        for kept in _lengths(size, 4 * gap, length // 2, may_be_empty=falls and start > 0):
            cut = start + kept - 1 if falls else start + length - kept
            below, above = masses(cut)
            if (above < below * share) if falls else (below < above * share):
                return imbalance, cut
    return imbalance, middle


def _lengths(size: int, least: int, most: int, may_be_empty: bool) -> Iterator[int]:
    """The lengths to try for the end of a range that holds all its mass."""
    if may_be_empty:
        yield 0
    length = _SHORT * size
    while length < most:
        if length >= least:
            yield length
        length *= 4


def _is_monotone(factor: Majorant, radius: Radius) -> bool:
    """Whether the log-convex terms fall throughout, or rise and have no others before them."""
    run, y = factor.run, radius.power(factor.size)
    return bool(run.ratio(run.last) * y < 1 or (not factor.start and run.ratio(run.first) * y > 1))


def _variance(factor: Factor, radius: Radius) -> float:
    if isinstance(factor, Majorant):
        return factor.peak_variance(radius)
    return (deviation(factor, radius) * factor.step) ** 2


def _halves(algebra: Algebra, factor: Factor, cut: int) -> tuple[Term | None, Term | None]:
    return algebra.part(factor, 0, cut), algebra.part(factor, cut + 1, None)


def _majorant(algebra: Algebra, factor: Factor) -> Factor:
    if (key := (Majorant, factor)) not in algebra.terms:
        is_convex = any(map(_convex_run, factor.pieces))
        algebra.terms[key] = Term(
            arb(1), 0, Majorant(factor, algebra.effort) if is_convex else None
        )
    term = algebra.terms[key]
    return term.factor if term and term.factor else factor


def _chords(piece: Piece, run: Run) -> Sequence[_Chord]:
    """Short ones at the ends, where the mass is, and a long one between. They share their ends."""
    first, last = run.first, run.last or 0
    inner = first + isqrt(_scale(run, first)), last - isqrt(_scale(run, last))
    knots = [first, *inner, last] if inner[0] < inner[1] else [first, last]
    heights = [(run.term(j) * piece.scale.abs_upper()).log() for j in knots]
    return [
        _Chord(piece.origin + piece.step * i, piece.step, j - i + 1, a, (b - a) / (j - i))
        for (i, a), (j, b) in pairwise(zip(knots, heights, strict=True))
    ]


def _scale(run: Run, index: int) -> int:
    """About 1 over the second difference of the logarithms of the terms."""
    return int(run.a / run.p) + index + 1


def _convex_run(piece: Piece) -> Run | None:
    run = piece.terms
    return run if isinstance(run, Run) and run.queued and run.p > 0 and run.last else None
