"""What inversion on one link and on a network share: marks as series, and their derivatives."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.engines.engine import Engine, Mark
from exactloss.engines.inversion.classes import SeriesKey
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.errors import MethodError
from exactloss.lazy import lazy
from exactloss.models.system import LossSystem

_KEPT: dict[tuple[type[Engine], int, int | None], tuple[LossSystem, Any]] = {}
"""The work of the latest forecast, for the engine of that model and precision to go on with."""


class SeriesEngine(Engine):
    """An engine on balls for which each class is a power series."""

    cancels = True

    effort: WorkBudget
    _kinds: Sequence[SeriesKey]
    _kind_of: Sequence[int]
    """By class, its place among the kinds."""

    def total(self, *marks: Mark) -> arb:
        marked = [(self._kind_of[mark.which], mark._replace(which=0)) for mark in marks]
        with working_precision(self.effort.precision):
            for place, (kind, mark) in enumerate(marked):
                if not self._kinds[kind].has_series(mark):
                    return self._derivative(marked, place)
            return self._total(marked, [self._kinds[kind] for kind, _ in marked])

    def _keep_work(self, work: Any) -> None:
        _KEPT[type(self), id(self.model), self.bits] = self.model, work

    def _kept_work(self) -> Any:
        return _KEPT.pop((type(self), id(self.model), self.bits), (None, None))[1]

    @staticmethod
    def _forget_work() -> None:
        _KEPT.clear()

    @abstractmethod
    def _total(self, marked: Sequence[tuple[int, Mark]], kinds: Sequence[SeriesKey]) -> arb:
        """The total in which a copy of each marked kind is replaced by the kind given."""

    def _derivative(self, marked: Sequence[tuple[int, Mark]], place: int) -> arb:
        """A derivative in a constant direction, enclosed by a difference quotient.

        A weight is a product of at most n arrival rates. Lower each by a share of at most s of
        itself, and the weight falls by between 1 - n s and 1 times what its derivative predicts.
        """
        number, mark = marked[place]
        precise = self._precise
        slowed, speed, shortfall = slowing(self._kinds[number], mark, self.effort.bits)
        plain = [*marked[:place], (number, mark._replace(direction=None)), *marked[place + 1 :]]
        kinds = [self._kinds[each] for each, _ in plain]
        with working_precision(precise.effort.precision):
            before = precise._total(plain, kinds)
            kinds[place] = slowed
            fall = before - precise._total(plain, kinds)
            quotient: arb = fall * ball(speed)
            return quotient.union(quotient / ball(1 - shortfall))

    @lazy
    def _precise(self) -> Self:
        """An engine with the bits to spare that a difference quotient cancels."""
        length = max(link.capacity for link in self.model.resources).bit_length()
        return type(self)(self.model, 2 * self.effort.bits + length)


def slowing(kind: SeriesKey, mark: Mark, bits: int) -> tuple[SeriesKey, mpq, mpq]:
    """For a difference quotient: the slower kind, what multiplies the difference, and n s."""
    arrival, shortfall = kind.process.arrival, mpq(1, 2**bits)
    change = min(arrival(0), arrival(kind.last_call)) * shortfall / kind.last_call
    return kind.slowed(change), (mark.direction or arrival)(0) / change, shortfall


def on_balls(bits: int | None) -> int:
    """The precision, which inversion cannot do without."""
    if bits is None:
        raise MethodError("it gives certified digits, not fractions")
    return bits
