"""The totals of a network: on one set of points where that is accurate, and otherwise in parts."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from flint import arb

from exactloss.arithmetic.limits import Cost
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.classes import SeriesKey
from exactloss.engines.inversion.series import Algebra, Term
from exactloss.engines.inversion.term_ranges import Piece, monomial
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.engines.network_inversion.forecast import forecast
from exactloss.engines.network_inversion.grid import Grid
from exactloss.engines.network_inversion.light_links import LightLinks
from exactloss.engines.network_inversion.pricing import REMEDY
from exactloss.engines.network_inversion.reduction import LinkReduction
from exactloss.engines.network_inversion.subtotals import Change, StateSet, Subtotal, Subtotals
from exactloss.lazy import lazy

_KEPT_MARKS = 6
"""The tables of so many first marks are kept, for the second marks of a Jacobian's row."""


class Marked(NamedTuple):
    """One copy of a class, as the kind given, under a mark."""

    which: int
    kind: SeriesKey
    mark: Mark


class Totals:
    """They aim at a relative error of 2**-bits, and are content with 2**-enough."""

    def __init__(
        self, reduction: LinkReduction, effort: WorkBudget, bits: int, enough: int
    ) -> None:
        self.reduction = reduction
        effort.remedy = REMEDY
        self._algebra, self.enough = Algebra(effort), enough
        self.sums = Subtotals(reduction, self._algebra, bits)
        self._recent: dict[Hashable, Grid] = {}
        self._recent_parts: dict[Hashable, list[Subtotal]] = {}

    @property
    def base(self) -> Grid:
        """The grid of the normalization constant."""
        return self.sums.base

    @lazy
    def light(self) -> LightLinks:
        """The links that hardly ever fill."""
        return LightLinks(self.base)

    def forecast(self, rows: int) -> Cost:
        """The cost of the measures, and of so many more rows of a Jacobian, less one."""
        return forecast(self.base, rows)

    def total(self, marks: Sequence[tuple[int, SeriesKey, Mark]]) -> arb:
        """As `Engine.total`."""
        if not (marked := [Marked(*each) for each in marks]):
            return self.base.value
        first = marked[0]
        terms = [each.kind.term(self._algebra, each.mark, 0, None) for each in marked]
        found = [(each.which, term) for each, term in zip(marked, terms, strict=True) if term]
        if len(found) < len(marked):
            return arb(0)
        change, *others = found
        if first.mark.blocked and not self._is_often_blocked(first):
            return self._in_parts(first, others)
        whole = self._on_base(
            first._replace(mark=first.mark._replace(blocked=False)), change, others
        )
        if first.mark.blocked and (admitted := self._admitted(first)):
            whole -= self._on_base(first, (first.which, admitted), others)
        if self._is_accurate(whole):
            return whole
        return tighter(whole, self._in_parts(first, others))

    def marked_total(self, marks: Sequence[Mark]) -> arb:
        """The same for marks on the model's own classes."""
        return self.total(self._marked(marks))

    def sets(self, mark: Mark, last: int | None = None) -> Iterator[StateSet]:
        """Disjoint sets that make up a mark's states. Refusals at the link `last` come last."""
        return self._sets(self._marked([mark])[0], [], last)

    def refusals(self, which: int, link: int) -> arb:
        """The weight of the states in which one link has no room for a class's next call."""
        kind, units = self.reduction.kinds[which], dict(self.reduction.rays[which])[link]
        return self.sums.added(
            self.sums.of(StateSet([(which, term)], {}, {link: width * units}))
            for low, high, width in _needs(kind)
            if width and (term := kind.term(self._algebra, Mark(0), low, high))
        )

    def _marked(self, marks: Sequence[Mark]) -> list[Marked]:
        kinds = self.reduction.kinds
        return [Marked(mark.which, kinds[mark.which], mark._replace(which=0)) for mark in marks]

    def _is_often_blocked(self, first: Marked) -> bool:
        ray = self.reduction.rays[first.which]
        return first.kind.limit is not None or any(self.base.rules[j].count for j, _ in ray)

    def _on_base(self, key: Marked, change: Change, others: Sequence[Change]) -> arb:
        if key not in self._recent:
            _make_room(self._recent)
            self._recent[key] = self.base.with_series(self.sums.changed([change]))
        return self.sums.on(self._recent[key], [change], others)

    def _admitted(self, first: Marked) -> Term | None:
        """The marked weight of n calls, at the units that n + 1 draw."""
        _, kind, mark = first
        below_limit = None if kind.limit is None else kind.limit - 1
        terms = []
        for low, high, shift in _needs(kind):
            high = min((end for end in (high, below_limit) if end is not None), default=None)
            if (high is None or low <= high) and (
                term := kind.term(self._algebra, mark, low, high)
            ):
                terms.append(term._replace(shift=term.shift + shift))
        if len(terms) == 1:
            return terms[0]
        return self._algebra.term(piece for term in terms for piece in _pieces(term))

    def _in_parts(self, first: Marked, others: Sequence[Change]) -> arb:
        if first not in self._recent_parts:
            _make_room(self._recent_parts)
            self._recent_parts[first] = list(map(self.sums.of, self._sets(first, [])))
        total = self.sums.added(self._recent_parts[first], others)
        if not others or self._is_accurate(total):
            return total
        return tighter(total, self.sums.added(map(self.sums.of, self._sets(first, others))))

    def _sets(
        self, first: Marked, others: Sequence[Change], last: int | None = None
    ) -> Iterator[StateSet]:
        ray = tuple(sorted(self.reduction.rays[first.which], key=lambda pair: pair[0] == last))
        for term, width in first.kind.windows(self._algebra, first.mark):
            if term:
                states = StateSet([(first.which, term), *others], {}, {})
                if width is None:
                    yield states
                else:
                    yield from (refusing for _, refusing in states.lost_to(ray, width))

    def _is_accurate(self, total: arb) -> bool:
        return total.is_finite() and total.rel_accuracy_bits() >= self.enough


def _needs(kind: SeriesKey) -> list[tuple[int, int | None, int]]:
    """Ranges of numbers of calls, each with the shared units that one more call draws."""
    own, part = divmod(kind.guarantee, kind.size)
    if not part:
        return [(0, own - 1, 0), (own, None, kind.size)]
    return [(0, own - 1, 0), (own, own, kind.size - part), (own + 1, None, kind.size)]


def _pieces(term: Term) -> list[Piece]:
    if term.factor is None:
        return [monomial(term.scale, term.shift)]
    return [
        piece._replace(scale=piece.scale * term.scale, origin=piece.origin + term.shift)
        for piece in term.factor.pieces
    ]


def tighter(first: arb, second: arb) -> arb:
    """Of two enclosures of one number."""
    return first if first.rad() < second.rad() else second


def _make_room(recent: dict[Hashable, Grid] | dict[Hashable, list[Subtotal]]) -> None:
    if len(recent) >= _KEPT_MARKS:
        del recent[next(iter(recent))]
