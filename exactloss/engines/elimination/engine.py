"""The elimination engine: exact or certified sums over the states of a network."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.limits import Cost
from exactloss.engines.elimination.entries import BallEntries, CountEntries, ExactEntries
from exactloss.engines.elimination.fixed_point import FixedPointSums
from exactloss.engines.elimination.ordering import plan_for
from exactloss.engines.elimination.pricing import precision_for, price
from exactloss.engines.elimination.sums import Sums
from exactloss.engines.engine import Engine, Job, Mark, Scalar
from exactloss.errors import LimitError, MethodError
from exactloss.lazy import lazy
from exactloss.models.knapsack import Knapsack
from exactloss.models.network import Network
from exactloss.models.system import LossSystem

_LOST_BITS = 24
"""A total in fixed point will do if it has all but so many of the bits asked for."""
_MORE_BITS = 64
"""Added once to fixed point, if blocking is much smaller than was forecast."""


class Elimination(Engine):
    """Any product-form classes on a network, exactly or on balls."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(model, bits)
        self._network = _network(model)
        if not plan_for(self._network).is_complete:
            raise LimitError(
                "this network is too wide for elimination under any limit; "
                "ask for method reduced-load or monte-carlo"
            )
        self._sums = Sums(self._network, BallEntries() if bits else ExactEntries())
        self._bits = 0
        self._fixed: list[FixedPointSums] = []
        """Those that are still worth trying, at rising precision."""
        if bits is not None:
            self._bits, fixed = precision_for(self._network, plan_for(self._network), bits)
            if fixed is not None:
                self._fixed = [FixedPointSums(self._network, fixed + x) for x in (0, _MORE_BITS)]

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        network = _network(model)
        return price(network, plan_for(network), bits, job)

    def total(self, *marks: Mark) -> Scalar:
        """In fixed point if that gives enough bits. Balls keep theirs however small a total is."""
        with self._guarded():
            while self._fixed:
                if self._will_do(total := self._fixed[0].total(*marks)):
                    return total
                if not self._will_do(self._fixed[0].total()):
                    self._fixed.clear()
                elif self._is_zero(total, marks):
                    return 0
                elif len(self._fixed) > 1:
                    del self._fixed[0]
                elif marks[0].blocked and self._will_do(self._whole(marks)):
                    return total  # On balls, this difference would cancel as much.
                else:
                    break
            total = self._sums.total(*marks)
        return 0 if self._is_zero(total, marks) else total

    def scale(self) -> Scalar:
        return 1 if self.bits else int(self._sums.scale())

    def calls_weights(self, which: int) -> list[Scalar]:
        with self._guarded():
            return self._sums.calls_weights(which)

    def units_weights(self, group: Sequence[int], resource: int) -> list[Scalar]:
        sizes = self.model.resources[resource].sizes
        users = set(group).intersection(self._network.users[resource])
        with self._guarded():
            totals = self._sums.histogram(resource, sorted(users), lambda k, n: sizes[k] * n)
        return [totals.get(units, 0) for units in range(max(totals) + 1)]

    def refusals(self, resource: int) -> dict[int, Scalar]:
        """For each user of a resource, the total of the states in which it has no room there."""
        with self._guarded():
            return self._sums.refusals(resource)

    def _will_do(self, total: Scalar) -> bool:
        return self.bits is not None and total.rel_accuracy_bits() >= max(
            self.bits - _LOST_BITS, self.bits // 2
        )

    def _whole(self, marks: Sequence[Mark]) -> Scalar:
        return self._fixed[0].total(marks[0]._replace(blocked=False), *marks[1:])

    def _is_zero(self, total: Scalar, marks: Sequence[Mark]) -> bool:
        return self.bits is not None and not total > 0 and self._counts.total(*marks) == 0

    @lazy
    def _counts(self) -> Sums:
        return Sums(self._network, CountEntries())

    def _guarded(self) -> AbstractContextManager[None]:
        return nullcontext() if self.bits is None else working_precision(self._bits)


class OneLinkElimination(Elimination):
    """The same for a knapsack, which is a network with one link."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(_as_network(model), bits)

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        return super().cost(_as_network(model), bits, job)


def _as_network(model: LossSystem) -> Network:
    if not isinstance(model, Knapsack):
        raise MethodError("it needs a single link")
    return Network({"link": model.capacity}, [c.replace(route=["link"]) for c in model.classes])


def _network(model: LossSystem) -> Network:
    if not isinstance(model, Network):
        raise MethodError("it needs a network, with links and routes")
    return model
