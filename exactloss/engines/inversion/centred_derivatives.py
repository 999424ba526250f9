"""Totals less the multiples of others that leave least to cancel in the derivative of a ratio.

A moving class has the series F' - c F, where F' is the derivative of its series F. The multiple c
makes that vanish at a dominant pole, or else at 0 if the class has a guarantee. On a link that a
queue fills, a blocked class also has its limiting blocking probability taken off.
"""

from collections.abc import Callable
from math import gcd
from typing import NamedTuple

from flint import arb

from exactloss.arithmetic.conversion import ball
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.classes import SeriesKey
from exactloss.engines.inversion.dominant_poles import SignedSum
from exactloss.engines.inversion.points import Radius
from exactloss.engines.inversion.series import Algebra, Term
from exactloss.engines.inversion.series_engine import slowing


class Part(NamedTuple):
    """One class's share in a `Window`: its series, and that window's width and cancellations."""

    term: Term
    width: int | None = None
    cancelled: tuple[int, ...] = ()


class CentredDerivative:
    """F' - c F for a kind and a mark's direction, where c is the `multiple`.

    It vanishes at the `radius`, if there is one. If F' is no series of known terms, it is a
    difference quotient with an error of 2**-bits.
    """

    def __init__(
        self, algebra: Algebra, kind: SeriesKey, moving: Mark, radius: Radius | None, bits: int
    ) -> None:
        self._algebra, self._kind, self._moving, self._bits = algebra, kind, moving, bits
        self.last = None if kind.has_series(moving) else kind.last_call
        """Where the series are to end, since a quotient's error grows with the number of calls."""
        self._cancelled = (gcd(kind.size, kind.guarantee),) if radius else ()
        first, zero = _first_drawing(kind), (arb(0), arb(0))

        def masses(low: int, high: int | None, radius: Radius) -> tuple[arb, arb]:
            return self._of_calls(lambda term: SignedSum.of(_mass(term, radius)), low, high)

        d_own, own = masses(0, first - 1, algebra.unit) if first else zero
        d_drawing, drawing = masses(first, self.last, radius) if radius else zero
        whole = own + drawing if first or radius else arb(1)
        self.multiple = (d_own + d_drawing) / whole
        self._constant = (d_own * drawing - d_drawing * own) / whole
        """What the calls within the guarantee add up to in F' - c F."""

    def total(self, function: Callable[[Part], SignedSum]) -> arb:
        """A linear function of F' - c F. The calls within a guarantee are summed apart."""

        def of(term: Term) -> SignedSum:
            return function(Part(term, None, self._cancelled))

        moved, plain = self._of_calls(of, _first_drawing(self._kind), self.last)
        total = moved - self.multiple * plain
        if self._constant.is_zero():
            return total
        return total + self._constant * of(Term(arb(1))).value

    def both(self, function: Callable[[SeriesKey, Mark], SignedSum], mark: Mark) -> tuple[arb, arb]:
        """A linear function of a kind's marked weights: its derivative, and itself."""
        kind, still = self._kind, mark._replace(direction=None)
        plain = function(kind, still)
        if self.last is None:
            return function(kind, mark).value, plain.value
        slowed, speed, shortfall = slowing(kind, mark, self._bits)
        lower = function(slowed, still)
        error = (plain.majorant - lower.majorant) * ball(shortfall / (1 - shortfall))
        return (plain.value - lower.value + arb(0, error.abs_upper())) * ball(speed), plain.value

    def _of_calls(
        self, function: Callable[[Term], SignedSum], low: int, high: int | None
    ) -> tuple[arb, arb]:
        """A linear function of F' and of F, with only so many calls."""

        def of(kind: SeriesKey, mark: Mark) -> SignedSum:
            term = kind.term(self._algebra, mark, low, high)
            return SignedSum.of(arb(0)) if term is None else function(term)

        return self.both(of, self._moving)


def mostly_draws(algebra: Algebra, kind: SeriesKey, radius: Radius) -> bool:
    """Whether the class is past its guarantee for at least half the time, tilted to the radius."""
    first = _first_drawing(kind)
    if not first:
        return True
    own, drawing = (kind.term(algebra, Mark(0), *ends) for ends in ((0, first - 1), (first, None)))
    return bool(drawing and not (own and _mass(own, radius) > _mass(drawing, radius)))


def excess_parts(
    algebra: Algebra, kind: SeriesKey, mark: Mark, radius: Radius, last: int | None
) -> list[Part]:
    """The blocked states, less 1 - radius**size times all, with at most the `last` number of calls.

    For the calls that draw on the shared units and are below the limit, the residues then cancel.
    """
    first, less = _first_drawing(kind), radius.power(kind.size) - 1
    ends = [
        end for end in (last, None if kind.limit is None else kind.limit - 1) if end is not None
    ]
    drawing = kind.term(algebra, mark, first, min(ends, default=None))
    unblocked = [(0, first - 1)] if first else []
    if kind.limit is not None and kind.limit >= first:
        unblocked.append((kind.limit, kind.limit))
    parts = [Part(term, width) for term, width in kind.windows(algebra, mark)[1:] if term]
    for term in filter(None, (kind.term(algebra, mark, *calls) for calls in unblocked)):
        parts.append(Part(term._replace(scale=term.scale * less)))
    if drawing:
        parts.append(Part(drawing, kind.size, (kind.size,)))
        parts.append(Part(drawing._replace(scale=drawing.scale * less), None, (kind.size,)))
    return parts


def _first_drawing(kind: SeriesKey) -> int:
    return -(-kind.guarantee // kind.size)


def _mass(term: Term, radius: Radius) -> arb:
    return term.scale * radius.power(term.shift) * (term.factor.mass(radius) if term.factor else 1)
