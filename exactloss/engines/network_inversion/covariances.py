"""Derivatives of totals in one class's rates, in forms that keep a tiny effect from cancelling.

The derivative of a ratio of totals is a covariance, so any multiple of each total may be taken off
its derivative. See "From measures to sums" in docs/methods/network-inversion.md.
"""

from collections.abc import Iterable, Sequence

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.series import Term
from exactloss.engines.network_inversion.subtotals import StateSet
from exactloss.engines.network_inversion.totals import Totals, tighter
from exactloss.lazy import lazy

_ALL_STATES = StateSet([], {}, {})


class Covariances:
    """For the class and direction of a mark, which must have a series."""

    def __init__(self, totals: Totals, moving: Mark) -> None:
        self._totals, self._sums, self._moving = totals, totals.sums, moving
        self._kind = totals.reduction.kinds[moving.which]
        self._ray = totals.reduction.rays[moving.which]
        self._bridges = [
            totals.light.between(dict(ray), dict(self._ray)) for ray in totals.reduction.rays
        ]
        self._overflows: dict[int, tuple[arb, arb]] = {}

    def derivative(self, marks: Sequence[Mark]) -> arb:
        """As `Engine.derivative`.

        If a light link lies between this class and another, the multiple is the one that makes the
        normalization constant's derivative zero.
        """
        if all(link is None for link in self._bridges):
            return self._centred(marks)
        if not (still := _still(marks)):
            return arb(0)
        value = self._centred(marks) - self._drift * self._totals.marked_total(still)
        link = self._bridges[still[0].which]
        if link is None or self._moving not in marks or self._is_found(value):
            return value
        return tighter(value, self._across(link, still[0]))

    @lazy
    def _gain(self) -> mpq:
        """For a BPP class whose rates all move in proportion, speed / (mu - beta); otherwise 0."""
        kind, direction = self._kind, self._moving.direction
        arrival, rate = kind.process.arrival, kind.process.service.slope
        has_mean = kind.process.is_bpp and arrival(0) > 0 and arrival.slope < rate
        if not (has_mean and direction) or kind.limit is not None or kind.guarantee:
            return mpq(0)
        speed = direction(0) / arrival(0)
        return speed / (rate - arrival.slope) if direction == arrival.scaled(speed) else mpq(0)

    @lazy
    def _mean(self) -> mpq:
        """The multiple that `_centred` takes off: that of the class with no link."""
        return self._gain * self._kind.process.arrival(0)

    @lazy
    def _drift(self) -> arb:
        """What the links add to that multiple."""
        return self._centred([self._moving]) / self._totals.marked_total([])

    def _centred(self, marks: Sequence[Mark]) -> arb:
        still, value = _still(marks), self._totals.marked_total(marks)
        if not self._gain:
            return value
        value -= ball(self._mean) * self._totals.marked_total(still)
        if self._moving not in marks or self._is_found(value):
            return value
        sets = self._totals.sets(still[0]) if still else [_ALL_STATES]
        return tighter(value, self._by_refusals(sets))

    def _by_refusals(self, sets: Iterable[StateSet]) -> arb:
        """The centred derivative of some sets' weight, from the states that refuse a call.

        With weights a (a + p) ... / n! and m = a / (1 - p), the series of (n - m) f(n) is that of
        (a + p n) f(n), times (w - 1) / (1 - p).
        """
        arriving = self._with(sets, Mark(0, self._kind.process.arrival))
        signed = [pair for each in arriving for pair in each.lost_to(self._ray, self._kind.size)]
        plus, minus = (
            self._weight(each for sign, each in signed if sign == wanted) for wanted in (1, -1)
        )
        return (minus - plus) * ball(self._gain)

    def _across(self, link: int, mark: Mark) -> arb:
        """The covariance with a mark on the far side of a light link.

        If the link had no end, it would be zero. So it comes from the states that the link forbids,
        and from those in which the mark itself needs the link to be full.
        """
        sets = list(self._totals.sets(mark, last=link))
        _, direct = self._covariance([each for each in sets if link in each.within])
        apart = [each for each in sets if link not in each.within]
        if link not in self._overflows:
            self._overflows[link] = self._forbidden(link, [_ALL_STATES])
        weight, covariance = self._forbidden(link, apart)
        all_weight, of_all = self._overflows[link]
        share = (self._weight(apart) + weight) / (self._totals.marked_total([]) + all_weight)
        return direct + share * of_all - covariance

    def _forbidden(self, link: int, sets: Sequence[StateSet]) -> tuple[arb, arb]:
        """`_covariance` of the same sets with any usage past the capacity of a link."""
        width = self._window()
        shows_end = self._kind.is_cut_off and link in dict(self._ray)
        weight, covariance = self._covariance([x.past(link, 1, width) for x in sets], shows_end)
        rest, moved = (
            sum((self._sums.beyond(each, link, width + 1) for each in some), arb(0))
            for some in (sets, self._with(sets, self._moving))
        )
        return weight + rest, covariance + moved - (ball(self._mean) + self._drift) * rest

    def _window(self) -> int:
        """So many usages past a capacity are summed. The rest, which is far less, is bounded."""
        return 8 * (max(self._totals.reduction.shared.values()) + self._sums.bits)

    def _covariance(self, sets: Sequence[StateSet], shows_end: bool = False) -> tuple[arb, arb]:
        """The weight of some sets, and its derivative less the whole's multiple of that weight.

        `shows_end` if the sets have room for a call beyond the end of the moving class's series.
        The identity of `_by_refusals` fails there.
        """
        weight = self._weight(sets)
        centred = self._weight(self._with(sets, self._moving)) - ball(self._mean) * weight
        if self._gain and not shows_end and not self._is_found(centred):
            centred = tighter(centred, self._by_refusals(sets))
        return weight, centred - self._drift * weight

    def _with(self, sets: Iterable[StateSet], mark: Mark) -> list[StateSet]:
        """The sets with a further mark on the moving class. A series that is zero leaves none."""
        term: Term | None = self._kind.term(self._sums.algebra, mark._replace(which=0), 0, None)
        change = [(self._moving.which, term)] if term else []
        return [each._replace(changes=[*each.changes, *change]) for each in sets if change]

    def _weight(self, sets: Iterable[StateSet]) -> arb:
        return self._sums.added(map(self._sums.of, sets))

    def _is_found(self, value: arb) -> bool:
        """Whether twice the precision would be enough."""
        return value.is_finite() and 2 * value.rel_accuracy_bits() >= self._totals.enough


def _still(marks: Sequence[Mark]) -> list[Mark]:
    """The marks with no direction, less any that then changes nothing."""
    still = (mark._replace(direction=None) for mark in marks)
    return [mark for mark in still if mark != Mark(mark.which)]
