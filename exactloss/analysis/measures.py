"""The measures of a product-form model, as ratios of the weighted sums that an engine gives.

Blocked weight is always summed directly. One minus the admitted weight would lose every digit of
a small blocking probability.
"""

from collections.abc import Sequence
from itertools import islice
from math import prod

from gmpy2 import mpq

from exactloss.analysis.unconstrained import unconstrained_throughput
from exactloss.arithmetic.conversion import lift_for
from exactloss.engines.engine import Engine, Mark, Scalar
from exactloss.engines.weights import weight_ball, weights
from exactloss.lazy import lazy
from exactloss.models.rates import CALLS, ONE, Rate
from exactloss.models.states import State
from exactloss.models.traffic import TrafficClass


class Measures:
    """Rationals from an exact engine, and otherwise balls at the working precision."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.model = engine.model
        self.lift = lift_for(engine.bits)
        self._totals: dict[tuple[Mark, ...], Scalar] = {}
        self._excesses: dict[tuple[Mark, ...], Scalar | None] = {}
        self._means: dict[Mark, Scalar] = {}

    def total(self, *marks: Mark) -> Scalar:
        """The engine's total, computed once; with a direction, its `Engine.derivative`."""
        marks = () if len(marks) == 1 and marks[0] == Mark(marks[0].which) else marks
        if marks not in self._totals:
            is_moving = any(mark.direction for mark in marks)
            compute = self.engine.derivative if is_moving else self.engine.total
            self._totals[marks] = self.lift(compute(*marks))
        return self._totals[marks]

    def excess(self, *marks: Mark) -> Scalar:
        """The total; if it is blocked, the `Engine.excess`, which serves as well in derivatives."""
        if marks not in self._excesses:
            self._excesses[marks] = self.engine.excess(*marks) if marks[0].blocked else None
        return self.total(*marks) if self._excesses[marks] is None else self._excesses[marks]

    @lazy
    def centred(self) -> "Measures | None":
        """Those of `Engine.centred`, for a derivative that these have lost to cancellation."""
        return Measures(engine) if (engine := self.engine.centred()) else None

    def has_lost_a_total(self) -> bool:
        """Whether one of the engine's totals so far has under half the bits that it aimed at."""
        bits = self.engine.bits
        return bits is not None and any(
            not total.is_finite() or 2 * total.rel_accuracy_bits() < bits
            for total in self._totals.values()
        )

    def mean(self, mark: Mark) -> Scalar:
        """The steady-state mean of a mark's multiplier, over the states that it counts."""
        if mark not in self._means:
            self._means[mark] = self.total(mark) / self.total()
        return self._means[mark]

    def blocking(self, which: int) -> Scalar:
        """Lost arrivals over all arrivals."""
        profile = arrival_profile(self.model.classes[which])
        if profile == ONE or self.model.most_calls(which) == 0:
            return self.time_congestion(which)
        return self.total(Mark(which, profile, blocked=True)) / self.total(Mark(which, profile))

    def time_congestion(self, which: int) -> Scalar:
        """The probability of the states that would refuse a call."""
        if self.model.most_calls(which) == 0:
            return self.lift(mpq(1))
        return self.mean(Mark(which, blocked=True))

    def traffic_congestion(self, which: int) -> Scalar | None:
        """1 - throughput / throughput with unlimited room; None if the latter is infinite.

        For BPP traffic, balancing arrivals and departures turns that into lost arrivals / alpha.
        """
        traffic = self.model.classes[which]
        arrival = traffic.process.arrival
        if arrival.is_constant or arrival(0) == 0:
            return self.blocking(which)
        if traffic.offered_load is None and arrival.first_zero() is None:
            return None
        if self.model.most_calls(which) == 0:
            return self.lift(mpq(1))
        lost = self.mean(Mark(which, arrival, blocked=True))
        if traffic.offered_load is not None or lost == 0:
            return lost / self.lift(arrival(0))
        return 1 - self.throughput(which) / unconstrained_throughput(traffic.process, self.lift)

    def throughput(self, which: int) -> Scalar:
        """The mean rate of departures."""
        service = self.model.classes[which].process.service
        if service.is_affine:
            return self.mean_calls(which) * self.lift(service.slope)
        return self.mean(Mark(which, service))

    def mean_calls(self, which: int) -> Scalar:
        """The mean number of calls."""
        return self.mean(Mark(which, CALLS))

    def utilization(self, resource: int) -> Scalar:
        """The mean of the busy units of one resource, in the user's units."""
        link = self.model.resources[resource]
        busy = (
            self.total(Mark(which, CALLS)) * self.lift(each.copies * size * link.unit)
            for which, (each, size) in enumerate(zip(self.model.classes, link.sizes, strict=True))
            if size
        )
        return sum(busy, self.lift(mpq(0))) / self.total()

    def normalization(self) -> Scalar:
        """G."""
        return self.total() / self.lift(self.engine.scale())

    def state_probability(self, state: State) -> Scalar:
        """The state's weight over G."""
        entries = list(zip(self.model.copy_classes, state, strict=True))
        if not self.model.allows(state) or any(n > self.model.last_call(k) for k, n in entries):
            return self.lift(mpq(0))
        return prod(self._weight(k, n) for k, n in entries) / self.normalization()

    def normalized(self, proportions: Sequence[Scalar]) -> list[Scalar]:
        """An engine's weights as probabilities."""
        lifted = [self.lift(weight) for weight in proportions]
        total = sum(lifted)
        return [weight / total for weight in lifted]

    def _weight(self, which: int, calls: int) -> Scalar:
        process = self.model.classes[which].process
        if self.engine.bits is not None:
            return weight_ball(process, calls)
        return next(islice(weights(process, calls), calls, None))


def arrival_profile(traffic: TrafficClass) -> Rate:
    """How an arriving call weighs the class's own states: in proportion to the arrival rate.

    A class with no traffic has the limit as its load goes to zero, or else its time congestion.
    """
    arrival = traffic.process.arrival
    if traffic.sources is not None:
        return Rate(mpq(traffic.sources), mpq(-1))
    return ONE if arrival.is_constant or arrival(0) == 0 else arrival
