"""The inversion engine for networks: certified totals at a cost that hardly grows with C."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING

from flint import arb

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.limits import Cost
from exactloss.engines.elimination.engine import Elimination
from exactloss.engines.engine import Job, Mark
from exactloss.engines.inversion.classes import SeriesKey
from exactloss.engines.inversion.series_engine import SeriesEngine, on_balls
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.engines.network_inversion.reduction import LinkReduction
from exactloss.errors import LimitError, MethodError
from exactloss.lazy import lazy
from exactloss.models.features import Feature
from exactloss.models.network import Network
from exactloss.models.system import LossSystem

if TYPE_CHECKING:
    from exactloss.engines.network_inversion.covariances import Covariances
    from exactloss.engines.network_inversion.totals import Totals

_SECONDS_PER_LINK = 0.02
"""Less than inversion takes on a link that is small enough for elimination to compete."""
_USUAL_BITS = 90
"""That time is for 15 digits. Beyond them it grows at least in proportion to the precision."""


class NetworkInversion(SeriesEngine):
    """Any product-form classes on a network, on balls."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(model, bits)
        self._network, self._bits = _network(model), on_balls(bits)
        kept: Totals | None = self._kept_work()
        reduction = kept.reduction if kept else LinkReduction(self._network)
        self._kinds, self._kind_of = reduction.kinds, range(len(model.classes))
        largest = max(link.capacity for link in model.resources)
        # At critical load, blocking is a difference that cancels by the root of the capacity.
        self._cancelled = max(reduction.shared.values(), default=0).bit_length() // 2
        spare = self._cancelled + 3 * reduction.links_on_cycles
        magnitude = largest + sum(each.copies for each in model.classes)
        self.effort = kept.sums.algebra.effort if kept else WorkBudget(self._bits, spare, magnitude)
        self.totals = kept or self._totals(reduction)
        self._covariances: dict[Mark, Covariances] = {}

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        network, bits = _network(model), on_balls(bits)
        if job in (Job.OCCUPANCY, Job.DISTRIBUTIONS):
            raise MethodError(f"it does not give {job}")
        rows = 1 + len(model.classes) * (job is Job.DERIVATIVES)
        least = Cost(_SECONDS_PER_LINK * max(1, bits / _USUAL_BITS) * len(model.resources) * rows)
        if (rival := Elimination.cost(model, bits, job).seconds) < least.seconds:
            _ = Feature.GUARANTEES in model.features and LinkReduction(network)
            return least
        cls._forget_work()
        engine = cls(model, bits)
        engine.effort.patience = rival  # The forecast itself may cost more than elimination.
        try:
            with working_precision(engine.effort.precision):
                cost = engine.totals.forecast(rows)
        except LimitError as error:
            if engine.effort.spent.seconds > rival:
                return engine.effort.spent
            raise MethodError(str(error).replace("inversion", "it", 1).split(";")[0]) from None
        engine.effort.patience = inf
        engine._keep_work(engine.totals)
        return cost

    def derivative(self, *marks: Mark) -> arb:
        [moving] = [Mark(mark.which, direction=mark.direction) for mark in marks if mark.direction]
        if not self._kinds[moving.which].has_series(moving):
            return self.total(*marks)
        from exactloss.engines.network_inversion.covariances import Covariances  # It loads NumPy.

        with working_precision(self.effort.precision):
            if moving not in self._covariances:
                self._covariances[moving] = Covariances(self._finer, moving)
            return self._covariances[moving].derivative(marks)

    def refusals(self, resource: int) -> dict[int, arb]:
        """For each user of a resource, the total of the states in which it has no room there."""
        users, totals = self._network.users[resource], self.totals
        if users and resource not in totals.reduction.shared:
            totals = self._totals(LinkReduction(self._network, keep=resource))
        with working_precision(self.effort.precision):
            return {which: totals.refusals(which, resource) for which in users}

    def _total(self, marked: Sequence[tuple[int, Mark]], kinds: Sequence[SeriesKey]) -> arb:
        pairs = zip(marked, kinds, strict=True)
        return self.totals.total([(which, kind, mark) for (which, mark), kind in pairs])

    @lazy
    def _finer(self) -> "Totals":
        """A derivative of blocking is a difference of differences."""
        more = self._cancelled - 6
        return self._totals(self.totals.reduction, more) if more > 4 else self.totals

    def _totals(self, reduction: LinkReduction, more_bits: int = 0) -> "Totals":
        from exactloss.engines.network_inversion.totals import Totals  # It loads NumPy.

        added = min(len(reduction.shared).bit_length(), 10)  # The links' errors add up.
        aim = max(self._bits - 20 + added, self._bits // 2) + self._cancelled + more_bits
        return Totals(reduction, self.effort, aim, enough=self._bits - 24)


def _network(model: LossSystem) -> Network:
    if not isinstance(model, Network) or Feature.NETWORK not in model.features:
        raise MethodError("it needs several links")
    return model
