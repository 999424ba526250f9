"""One class under a mark, as a series in z whose exponents are the shared units that it draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.series import Algebra, Term
from exactloss.engines.inversion.term_ranges import BLOCK, ListedTerms, Piece, Run, monomial
from exactloss.engines.weights import weight_ball, weights
from exactloss.models.rates import ONE, Process, Rate
from exactloss.models.system import LossSystem


@dataclass(frozen=True)
class SeriesKey:
    """All that a class's series depends on."""

    process: Process
    size: int
    guarantee: int
    last_call: int
    limit: int | None
    """The upper limit, if the capacity does not imply it."""

    @classmethod
    def of(cls, model: LossSystem, which: int) -> "SeriesKey":
        """The kind of one class of a link."""
        link, traffic = model.resources[0], model.classes[which]
        most = model.most_calls(which)
        limit = most if most != link.most_calls(which) else None
        size, guarantee = link.sizes[which], link.guarantees[which]
        return cls(traffic.process, size, guarantee, model.last_call(which), limit)

    @property
    def has_long_tail(self) -> bool:
        """Whether its weights can fall off as slowly as a geometric series."""
        return self.process.arrival.slope > 0 or not self.process.service.is_affine

    @property
    def is_cut_off(self) -> bool:
        """Whether its series ends at a limit or past the capacity, and not by its own rates."""
        return self._horizon is not None

    def has_series(self, mark: Mark) -> bool:
        """Whether `term` can take the mark's derivative."""
        return self._is_listed(mark) or self._relative_speed(mark) is not None

    def slowed(self, change: mpq) -> "SeriesKey":
        """The same with every arrival rate lower by so much."""
        arrival = replace(self.process.arrival, intercept=self.process.arrival.intercept - change)
        return replace(self, process=replace(self.process, arrival=arrival))

    def term(self, algebra: Algebra, mark: Mark, low: int, high: int | None) -> Term | None:
        """The series for `low` to `high` calls. Past the capacity it has any convenient terms."""
        key = self, mark._replace(blocked=False), low, high
        if key not in algebra.terms:
            algebra.terms[key] = algebra.term(self._drawing(algebra, mark, low, high))
        return algebra.terms[key]

    def _drawing(self, algebra: Algebra, mark: Mark, low: int, high: int | None) -> list[Piece]:
        """The calls within the guarantee draw nothing, and add up to the constant term."""
        start = max(low, self._first_drawing)
        pieces = [
            Piece(scale, self.size * origin - self.guarantee, self.size, terms)
            for scale, origin, _, terms in self._pieces(algebra, mark, start, high)
        ]
        end = start - 1 if high is None else min(start - 1, high)
        if low <= end:
            own = algebra.added_up(self._pieces(algebra, mark, low, end), low, end)
            pieces += [] if own.is_zero() else [monomial(own, 0)]
        return pieces

    def windows(self, algebra: Algebra, mark: Mark) -> list[tuple[Term | None, int | None]]:
        """The marked states: series, each with how many units below the capacity it counts."""
        if not mark.blocked:
            return [(self.term(algebra, mark, 0, None), None)]
        first, limit = self._first_drawing, self.limit
        below_limit = None if limit is None else limit - 1
        windows = [(self.term(algebra, mark, first, below_limit), self.size)]
        # The call that outgrows the guarantee needs only a part of its size.
        if (part := self.size * first - self.guarantee) and first - 1 != limit:
            windows.append((self.term(algebra, mark, first - 1, first - 1), part))
        at_limit = [] if limit is None else [(self.term(algebra, mark, limit, limit), None)]
        return [*windows, *at_limit]

    @property
    def _first_drawing(self) -> int:
        """The least number of calls that use up the guarantee."""
        return -(-self.guarantee // self.size)

    def _pieces(self, algebra: Algebra, mark: Mark, low: int, high: int | None) -> list[Piece]:
        """The marked weights, with the number of calls as the exponent."""
        high = min((end for end in (high, self._horizon) if end is not None), default=None)
        if self._is_listed(mark):
            last = self.last_call if high is None else min(high, self.last_call)
            if mark.direction is None and (idle := self.process.arrival.first_zero()) is not None:
                last = min(last, idle)
            algebra.effort.spend(20 * last, last)
            table = ListedTerms(0, list(weights(self.process, last, mark, ball))).restricted(
                low, last
            )
            return [Piece(arb(1), 0, 1, table)] if table else []
        pieces = [part for piece in self._plain(low) if (part := piece.restricted(low, high))]
        counting = [] if mark.direction is None else [Rate(slope=self._relative_speed(mark))]
        for multiplier in (*counting, *[mark.multiplier] * (mark.multiplier != ONE)):
            pieces = [part for piece in pieces for part in _multiplied(piece, multiplier)]
        return pieces

    def _plain(self, low: int) -> Iterator[Piece]:
        """The weights up to the number of servers, then those of the calls that wait."""
        arrival, service = self.process.arrival, self.process.service
        if not service.table:
            run = Run(arrival.intercept / service.slope, arrival.slope / service.slope)
        if service.is_affine:
            yield Piece(arb(1), 0, 1, run)
            return
        flat = service.saturation or len(service.table)
        if service.table:
            yield Piece(
                arb(1), 0, 1, ListedTerms(0, list(weights(self.process, flat - 1, lift=ball)))
            )
        else:
            yield Piece(arb(1), 0, 1, replace(run, last=flat - 1))
        start = max(flat, low)
        ratio, slope = self.process.ratio(start), arrival.slope / service(start + 1)
        if not (weight := weight_ball(self.process, start)).is_zero():
            waiting = Run(ratio, slope, queued=True) if slope else Run(ratio, ratio)
            yield Piece(weight, start, 1, waiting if ratio else ListedTerms(0, [arb(1)]))

    @property
    def _horizon(self) -> int | None:
        """Where the series ends. Terms past the capacity change no total, but can close it."""
        arrival = self.process.arrival
        is_unstable = arrival.slope > 0 and not self.process.is_bpp
        if self.limit is not None or is_unstable or (self.has_long_tail and self.last_call < BLOCK):
            return self.last_call
        if arrival.slope < 0 and (sources := -arrival.intercept / arrival.slope).denominator != 1:
            return max(self.last_call, int(sources) - 3)
        return None if self.last_call else 0

    def _is_listed(self, mark: Mark) -> bool:
        """Whether the marked weights are worked out one by one."""
        arrival = self.process.arrival
        if arrival(0) == 0 or not arrival.is_affine:
            return True
        if arrival.slope and not self.process.is_bpp:
            is_fractional = arrival.slope < 0 and arrival.intercept % arrival.slope != 0
            return is_fractional or self.last_call < BLOCK
        return self.last_call < BLOCK and self._relative_speed(mark) is None

    def _relative_speed(self, mark: Mark) -> mpq | None:
        """If the mark moves all arrival rates in proportion, df(n) is n f(n) times this."""
        if mark.direction is None:
            return mpq(0)
        speed = mark.direction(0) / self.process.arrival(0)
        return speed if mark.direction == self.process.arrival.scaled(speed) else None


def _multiplied(piece: Piece, multiplier: Rate) -> list[Piece]:
    """The piece with its terms times a multiplier, which on a run must be affine.

    With t' for the run that has a + p in place of a: j t(j) = a t'(j - 1), and
    (a + p j) t(j) = a t'(j). Queued calls have only the second, so one piece may be negative.
    """
    scale, origin, _, terms = piece
    if isinstance(terms, ListedTerms):
        calls = enumerate(terms.values, origin + terms.first)
        products = ListedTerms(terms.first, [value * ball(multiplier(n)) for n, value in calls])
        parts = [piece._replace(terms=products)]
    else:
        a, p = terms.a, terms.p
        constant = multiplier(origin)
        slope = multiplier(origin + 1) - constant
        raised = replace(terms, a=a + p)
        if slope and p and (terms.queued or (slope / p > 0 and constant >= slope / p * a)):
            constant -= slope / p * a
            parts = [Piece(scale * ball(slope / p * a), origin, 1, raised)]
        else:
            last = None if terms.last is None else terms.last - 1
            lowered = replace(raised, first=max(terms.first - 1, 0), last=last)
            parts = [Piece(scale * ball(slope * a), origin + 1, 1, lowered)] if slope else []
        parts += [piece._replace(scale=scale * ball(constant))] if constant else []
    return [part for each in parts if (part := each.restricted(0, None))]
