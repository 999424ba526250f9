"""The terms of a power series in one variable w, and which of them matter where |w| = y."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from flint import arb, arb_poly

from exactloss.engines.inversion.bpp_terms import BppTerms
from exactloss.engines.inversion.forward_differences import Stretch, convex_stretch, stretch
from exactloss.engines.inversion.partial_sums import PartialSum, partial_sum
from exactloss.engines.inversion.points import whole_part
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.lazy import lazy

BLOCK = 256
"""Terms are handed to FLINT in polynomials of this length."""
_FEW = (32, 64, 128, BLOCK, 2 * BLOCK)
"""So many terms are listed more quickly than a partial sum is evaluated."""
_LONG = 8
"""Fewer blocks in a row than this are always listed."""
_VERY_LONG = 32
"""Fewer blocks than this are listed if one stretch will not do."""


class Kept(NamedTuple):
    """A stand-in for a series, which differs from it by at most `slack` where |w| <= y."""

    blocks: Sequence[tuple[int, arb_poly]]
    """Each is (j, a polynomial to be multiplied by w**j)."""
    slack: arb
    closed: "Run | None" = None
    """If given, the stand-in is this run's closed form less the blocks."""
    stretches: Sequence[Stretch] = ()
    """More of the stand-in, too long to list."""
    ends: tuple[PartialSum | None, PartialSum | None] = (None, None)
    """If either is given, the closed form's terms count only after the first, up to the second."""


@dataclass(frozen=True, eq=False)
class ListedTerms:
    """Terms that are listed one by one, from index `first` on."""

    first: int
    values: Sequence[arb]

    @property
    def last(self) -> int:
        """The index of the last term."""
        return self.first + len(self.values) - 1

    def term(self, index: int) -> arb:
        """One term."""
        return self.values[index - self.first]

    def restricted(self, low: int, high: int | None) -> "ListedTerms | None":
        """The terms from `low` to `high`, without zeros at the ends; None if there are none."""
        low, high = max(low, self.first), self.last if high is None else min(high, self.last)
        while low <= high and self.term(low).is_zero():
            low += 1
        while low <= high and self.term(high).is_zero():
            high -= 1
        if low > high:
            return None
        return ListedTerms(low, self.values[low - self.first : high - self.first + 1])

    def kept(self, y: arb, effort: WorkBudget) -> Kept:
        """All of it."""
        return Kept(self._blocks, arb(0))

    @lazy
    def _blocks(self) -> list[tuple[int, arb_poly]]:
        starts = range(0, len(self.values), BLOCK)
        return [(self.first + i, arb_poly(list(self.values[i : i + BLOCK]))) for i in starts]


@dataclass(frozen=True)
class Run(BppTerms):
    """A range of such terms, with the ways to sum it."""

    def restricted(self, low: int, high: int | None) -> "Run | ListedTerms | None":
        """The terms from `low` to `high`; None if there are none."""
        first = max(low, self.first)
        last = min((end for end in (high, self.last, self._end) if end is not None), default=None)
        if (first, last) == (self.first, self.last) and first != last:
            return self
        if last is None or first < last:
            return Run(self.a, self.p, first, last, self.queued)
        return ListedTerms(first, [self.term(first)]) if first == last else None

    def kept(self, y: arb, effort: WorkBudget) -> Kept | None:
        """The closed form if it will do, or else the terms that matter; None if they diverge."""
        whole = self.closed(y) if self.has_closed_form and self._balls[1] * y < 1 else arb("inf")
        converges = whole.is_finite() and whole.rel_accuracy_bits() > effort.bits
        if not converges and self.last is None:
            return None
        head, tail = self._before(y), arb(0 if converges else "inf")
        if converges and self.last is not None:
            tail = self.bound(self.last + 1, self._end, y)
        if converges:
            floor = whole * effort.negligible
            if head + tail <= floor:
                return Kept((), head + tail, self)
            # A Pascal tail can be very long, where the few terms before it are quickly taken off.
            if self.p > 0 and 0 < self.first <= BLOCK and tail <= floor:
                before = Run(self.a, self.p, 0, self.first - 1)._block(0)
                if before[1](y) < whole * 0.999:
                    return Kept([before], tail, self)
        if self.last is not None and self.last - self.first < _FEW[0]:
            return Kept([self._block(0)], arb(0))
        mode = self.mode(y)
        floor = self.tilted(mode, y) * effort.negligible
        return (
            self._near_an_end(mode, y, floor)
            or self._by_partial_sums(head, tail, floor, effort)
            or self._significant(y, floor, effort)
        )

    def _near_an_end(self, mode: int, y: arb, floor: arb) -> Kept | None:
        """A short range, or the first or last few terms if the others are negligible."""
        first, last = self.first, self.last
        is_first = last is None or mode - first <= last - mode
        for count in _FEW:
            if last is not None and last - first < min(count, BLOCK):
                return Kept([self._block(0)], arb(0))
            if is_first or last is None:
                low, high, others = first, first + count - 1, (first + count, last)
            else:
                low, high, others = last - count + 1, last, (first, last - count)
            is_inside = first <= low <= mode <= high <= (high if last is None else last)
            if is_inside and (slack := self.bound(*others, y)) <= floor:
                starts = range(low, high, BLOCK)
                return Kept([self._listed(j, min(j + BLOCK - 1, high)) for j in starts], slack)
        return None

    def _by_partial_sums(self, head: arb, tail: arb, floor: arb, effort: WorkBudget) -> Kept | None:
        """As a difference of two partial sums, of which one may be left out and bounded."""
        if not self.has_closed_form:
            return None
        ends: list[PartialSum | None] = []
        slack = arb(0)
        for top, outside in ((self.first - 1, head), (self.last, tail)):
            if top is None or outside <= floor:
                ends.append(None)
                slack += outside
                continue
            if top not in self._partial_sums:
                is_last = self._end is not None and top >= self._end
                self._partial_sums[top] = None if is_last else partial_sum(self, top, effort)
            if self._partial_sums[top] is None:
                return None
            ends.append(self._partial_sums[top])
        return Kept((), slack, self, (), (ends[0], ends[1]))

    def _significant(self, y: arb, floor: arb, effort: WorkBudget) -> Kept:
        """Bisect the range of blocks until each part is negligible or must be kept."""
        slack = arb(0)
        wanted: list[range] = []
        pending = [(0, None if self.last is None else (self.last - self.first) // BLOCK)]
        while pending:
            start, stop = pending.pop()
            effort.spend(100)
            low, high = self._span(start)[0], None if stop is None else self._span(stop)[1]
            if (bound := self.bound(low, high, y)) <= floor:
                slack += bound
            elif stop is not None and (start == stop or self._all_exceed(low, high, y, floor)):
                is_adjacent = wanted and wanted[-1].stop == start
                wanted.append(range(wanted.pop().start if is_adjacent else start, stop + 1))
            else:
                middle = 2 * start if stop is None else (start + stop) // 2
                pending += [(middle + 1, stop), (start, middle)]
        found = [part for blocks in wanted for part in self._stretches(blocks, effort)]
        wanted = [part for part in found if isinstance(part, range)]
        terms = BLOCK * sum(blocks.stop - blocks.start for blocks in wanted)
        new_terms = max(terms - BLOCK * len(self._blocks), 0)
        effort.spend(4 * new_terms + 2 * terms, new_terms / 2)
        listed = [self._block(index) for blocks in wanted for index in blocks]
        return Kept(listed, slack, None, [part for part in found if isinstance(part, Stretch)])

    def _stretches(self, blocks: range, effort: WorkBudget) -> list[Stretch | range]:
        """The blocks as stretches, and those that must be listed.

        With a fractional shape, differences fall only if a stretch is shorter than its first index.
        For calls that wait, its length must be within a few times the square root of that.
        """
        start, stop = blocks.start, blocks.stop
        if self.p <= 0 or stop - start < _LONG:
            return [blocks]
        low, high = self._span(start)[0], self._span(stop - 1)[1]
        shape, terms = self.a / self.p, high - low + 1
        if (low, terms) not in self._smooth:
            self._smooth[low, terms] = (
                convex_stretch(
                    1 / (shape + low), self.ratio(low), low, terms, self.term(low), effort
                )
                if self.queued
                else stretch(shape, self._balls[1], low, terms, self.term(low), effort)
            )
        if found := self._smooth[low, terms]:
            return [found]
        is_hopeless = not self.queued and (4 * terms < low or shape > effort.precision)
        if stop - start < _VERY_LONG or is_hopeless:
            return [blocks]
        halves = range(start, (start + stop) // 2), range((start + stop) // 2, stop)
        return [part for half in halves for part in self._stretches(half, effort)]

    def _all_exceed(self, low: int, high: int | None, y: arb, floor: arb) -> bool:
        """Whether a range of terms like the least would add up to more than the floor."""
        if high is None:
            return False
        places = [low, high]
        if self.queued and self.p > 0:
            a, p = self._balls
            places.append(min(max(whole_part((1 / y - a) / p), low), high))
        return all(self.tilted(place, y) * (high - low + 1) > floor for place in places)

    def _span(self, block: int) -> tuple[int, int]:
        low = self.first + block * BLOCK
        return low, low + BLOCK - 1 if self.last is None else min(low + BLOCK - 1, self.last)

    def _block(self, block: int) -> tuple[int, arb_poly]:
        return self._listed(*self._span(block))

    def _listed(self, low: int, high: int) -> tuple[int, arb_poly]:
        if (low, high) not in self._blocks:
            (a, p), terms = self._balls, [self.term(low)]
            for j in range(low, high):
                terms.append(terms[-1] * (a + p * j) / (1 if self.queued else j + 1))
            self._blocks[low, high] = arb_poly(terms)
        return low, self._blocks[low, high]

    @lazy
    def _partial_sums(self) -> dict[int, PartialSum | None]:
        return {}

    @lazy
    def _smooth(self) -> dict[tuple[int, int], Stretch | None]:
        return {}

    @lazy
    def _blocks(self) -> dict[tuple[int, int], arb_poly]:
        return {}


Terms: TypeAlias = Run | ListedTerms


class Piece(NamedTuple):
    """The series scale * sum over j of terms[j] z**(origin + step j)."""

    scale: arb
    origin: int
    step: int
    terms: Terms

    @property
    def low(self) -> int:
        """The least exponent."""
        return self.origin + self.step * self.terms.first

    @property
    def high(self) -> int | None:
        """The greatest exponent, if there is one."""
        return None if self.terms.last is None else self.origin + self.step * self.terms.last

    def restricted(self, low: int, high: int | None) -> "Piece | None":
        """The part with exponents from `low` to `high`; None if there is none."""
        step = self.step or 1
        last = None if high is None else (high - self.origin) // step
        terms = self.terms.restricted(-((self.origin - low) // step), last)
        return None if terms is None else self._replace(terms=terms)


def monomial(coefficient: arb, exponent: int) -> Piece:
    """coefficient * z**exponent."""
    return Piece(coefficient, exponent, 0, ListedTerms(0, [arb(1)]))
