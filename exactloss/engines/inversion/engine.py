"""The inversion engine: certified totals of one link, at a cost that hardly grows with it."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from math import prod
from typing import Self

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.limits import Cost
from exactloss.engines.engine import Job, Mark
from exactloss.engines.inversion.centred_derivatives import (
    CentredDerivative,
    Part,
    excess_parts,
    mostly_draws,
)
from exactloss.engines.inversion.classes import SeriesKey
from exactloss.engines.inversion.dominant_poles import (
    NoPole,
    QueuePole,
    SignedSum,
    Window,
    dominant_pole,
)
from exactloss.engines.inversion.pricing import (
    forecast,
    is_predictable,
    rehearsal,
    rival_seconds,
    trial,
)
from exactloss.engines.inversion.series import Algebra, Factor, Product, Term
from exactloss.engines.inversion.series_engine import SeriesEngine, on_balls
from exactloss.engines.inversion.windows import Windows
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.errors import MethodError
from exactloss.lazy import lazy
from exactloss.models.rates import ONE, Rate
from exactloss.models.resource import ROUNDING
from exactloss.models.system import LossSystem


class Inversion(SeriesEngine):
    """Any product-form classes on one link, on balls."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(model, bits)
        bits = on_balls(bits)
        self._shared = model.resources[0].shared
        numbers: dict[SeriesKey, int] = {}
        kinds = (SeriesKey.of(model, which) for which in range(len(model.classes)))
        self._kind_of = [numbers.setdefault(kind, len(numbers)) for kind in kinds]
        self._kinds = list(numbers)
        self._copies: Counter[int] = Counter()
        for kind, traffic in zip(self._kind_of, model.classes, strict=True):
            self._copies[kind] += traffic.copies
        spare = bits // 2 + 16 if any(kind.has_long_tail for kind in self._kinds) else 8
        effort = WorkBudget(bits, spare, model.resources[0].capacity + self._copies.total())
        if model.resources[0].has_fine_unit:
            effort.remedy = ROUNDING
        self._windows = self._kept_work() or Windows(Algebra(effort))
        self._algebra = self._windows.algebra
        self.effort = self._algebra.effort
        self._is_centred = False
        self._centred: dict[tuple[int, Mark], tuple[Inversion, CentredDerivative]] = {}

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        if job in (Job.OCCUPANCY, Job.DISTRIBUTIONS):
            raise MethodError(f"it does not give {job}")
        bits = on_balls(bits)
        rival = rival_seconds(model, bits, job)
        if is_predictable(model, rival):
            return forecast(model, bits, job)
        cls._forget_work()
        engine = cls(model, bits)
        with working_precision(engine.effort.precision):
            cost = trial(engine.effort, engine._sum_blocked, model, job, rival)
            if cost is None:
                first_total = rehearsal(engine._windows, engine._product, engine._shared)
                cost = forecast(model, bits, job, first_total)
        engine._keep_work(engine._windows)
        return cost

    def centred(self) -> "Inversion | None":
        """It shares this one's sums."""
        if self._is_centred:
            return None
        engine = copy(self)
        engine._is_centred = True
        return engine

    def derivative(self, *marks: Mark) -> arb:
        """The multiple is that of a `CentredDerivative`, if this engine is `centred`."""
        if not self._is_centred:
            return self.total(*marks)
        return self._centred_total(marks, is_excess=False)

    def excess(self, *marks: Mark) -> arb | None:
        """If a queue fills the link, the multiple is the blocking that its pole alone gives."""
        if not self._is_centred:
            return None
        kind = self._kinds[self._kind_of[marks[0].which]]
        with working_precision(self.effort.precision):
            pole = self._pole
            if not (isinstance(pole, QueuePole) and mostly_draws(self._algebra, kind, pole.radius)):
                return None
            if any(mark.direction for mark in marks):
                return self._centred_total(marks, is_excess=True)
            return self._sum(*self._by_kind(marks), is_excess=True).value

    def _centred_total(self, marks: Sequence[Mark], is_excess: bool) -> arb:
        moving = next(mark for mark in marks if mark.direction)
        number, alone = self._kind_of[moving.which], Mark(0, direction=moving.direction)
        if (number, alone) not in self._centred:
            self._centred[number, alone] = self._centre(number, alone)
        engine, centred = self._centred[number, alone]
        if centred.multiple.is_zero() and not is_excess:
            return self.total(*marks)
        marked, kinds = self._by_kind([mark for mark in marks if mark is not moving])

        def with_part(part: Part) -> SignedSum:
            return engine._sum(marked, kinds, is_excess, (number, part), centred.last)

        def as_first(kind: SeriesKey, mark: Mark) -> SignedSum:
            every = [(number, mark), *marked], [kind, *kinds]
            return engine._sum(*every, is_excess, last=centred.last)

        with working_precision(engine.effort.precision):
            if (mark := moving._replace(which=0)) == alone:
                return centred.total(with_part)
            moved, plain = centred.both(as_first, mark)
            return moved - centred.multiple * plain

    def _centre(self, number: int, moving: Mark) -> tuple["Inversion", CentredDerivative]:
        """With the engine that has the precision for its sums."""
        kind, bits = self._kinds[number], self.effort.bits
        engine = self if kind.has_series(moving) else self._precise
        with working_precision(self.effort.precision):
            is_queue = self._pole.belongs_to(self._plain[number].factor)
        with working_precision(engine.effort.precision):
            radius = None if is_queue else engine._pole.radius
            centred = CentredDerivative(engine._algebra, kind, moving, radius, bits)
            if not centred.multiple.is_finite():
                centred = CentredDerivative(engine._algebra, kind, moving, None, bits)
            return engine, centred

    def _by_kind(self, marks: Sequence[Mark]) -> tuple[list[tuple[int, Mark]], list[SeriesKey]]:
        marked = [(self._kind_of[mark.which], mark._replace(which=0)) for mark in marks]
        return marked, [self._kinds[number] for number, _ in marked]

    def _sum_blocked(self) -> None:
        """The totals that blocking needs, or others that cost the same."""
        self.total()
        for which, each in enumerate(self.model.classes):
            arrival = each.process.arrival
            profile = ONE if arrival.is_constant or arrival(0) == 0 else arrival
            if each.sources is not None:
                profile = Rate(mpq(each.sources), mpq(-1))
            if self.model.most_calls(which):
                self.total(Mark(which, profile, blocked=True))
                self.total(*[Mark(which, profile)] * (profile != ONE))

    def scale(self) -> arb:
        with working_precision(self.effort.precision):
            scales = (term.scale ** self._copies[kind] for kind, term in enumerate(self._plain))
            return 1 / prod(scales, start=arb(1))

    def _product(self, omitted: Sequence[int] = (), added: Sequence[Term] = ()) -> Product:
        """The factors of all classes, less one copy of some kinds, times some others."""
        copies: dict[Factor | None, int] = dict(self._factor_copies)
        for kind in omitted:
            copies[self._plain[kind].factor] -= 1
        for term in added:
            copies[term.factor] = copies.get(term.factor, 0) + 1
        parts = tuple((factor, times) for factor, times in copies.items() if factor is not None)
        return self._algebra.product(parts)

    def _total(self, marked: Sequence[tuple[int, Mark]], kinds: Sequence[SeriesKey]) -> arb:
        return self._sum(marked, kinds).value

    def _sum(
        self,
        marked: Sequence[tuple[int, Mark]],
        kinds: Sequence[SeriesKey],
        is_excess: bool = False,
        given: tuple[int, Part] | None = None,
        last: int | None = None,
    ) -> SignedSum:
        """A total or an excess, as a function of the `given` series, or else of the first mark's.

        The marked copies are left out of the product, and put back as the `kinds`. One more may be
        given a part in its place. For a difference quotient, `last` is its most calls.
        """
        algebra, omitted = self._algebra, [kind for kind, _ in marked]
        pairs = list(zip(kinds, (mark for _, mark in marked), strict=True))
        others = [kind.term(algebra, mark, 0, None) for kind, mark in pairs[1:]]
        if not pairs:
            firsts = [Part(Term(arb(1)))]
        elif is_excess and self._pole.radius:
            firsts = excess_parts(algebra, *pairs[0], self._pole.radius, None if given else last)
        else:
            firsts = [Part(t, width) for t, width in pairs[0][0].windows(algebra, pairs[0][1]) if t]
        if given:
            omitted, others = [*omitted, given[0]], [*others, given[1].term]
        total = SignedSum.of(arb(0))
        unit = arb(1) / prod(self._plain[kind].scale for kind in omitted)
        for first, width, cancelled in firsts if all(others) else ():
            terms = [first, *filter(None, others)]
            top = self._shared - sum(each.shift for each in terms)
            cancelled += given[1].cancelled if given else ()
            own = None if last is None else (given[1].term if given else first).factor
            window = Window(self._product(omitted, terms), top, width, cancelled, own)
            pole = self._pole if cancelled else NoPole(self._windows)
            total = total.plus(pole.remainder(window), prod((t.scale for t in terms), start=unit))
        return total

    @lazy
    def _precise(self) -> Self:
        """Its excesses must have the same multiples, so it does not choose a pole of its own."""
        engine: Self = super()._precise
        with working_precision(self.effort.precision):
            pole = self._pole
        with working_precision(engine.effort.precision):
            engine._pole = pole.on(engine._windows)
        return engine

    @lazy
    def _pole(self) -> NoPole:
        return dominant_pole(self._windows, self._product(), self._shared)

    @lazy
    def _plain(self) -> list[Term]:
        """Each kind's series with no mark. It always has the weight 1 of no calls."""
        terms = (kind.term(self._algebra, Mark(0), 0, None) for kind in self._kinds)
        return [term or Term(arb(1)) for term in terms]

    @lazy
    def _factor_copies(self) -> Counter[Factor | None]:
        copies: Counter[Factor | None] = Counter()
        for kind, term in enumerate(self._plain):
            copies[term.factor] += self._copies[kind]
        return copies
