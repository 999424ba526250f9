"""Wilkinson's equivalent random method and Hayward's formula.

Both describe all the traffic that is offered to a link by its mean M and its peakedness z, and give
one share of lost calls for all classes together.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from flint import arb
from gmpy2 import mpq

from exactloss.analysis.formula_solution import FormulaSolution
from exactloss.analysis.request import Kind, Request
from exactloss.analysis.solution import PerClass
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.limits import DEFAULT_DIGITS
from exactloss.arithmetic.precision import certify
from exactloss.engines.erlang import blocking_ball
from exactloss.lazy import lazy
from exactloss.methods.overflow.moments import blocking_between, equivalent_between, riordan
from exactloss.methods.overflow.solution import OverflowSolution
from exactloss.models.system import LossSystem
from exactloss.models.traffic import TrafficClass


class TwoMomentSolution(FormulaSolution, OverflowSolution):
    """Every class is given the share of all the traffic that the formula says is lost."""

    def __init__(self, model: LossSystem, request: Request, method: str) -> None:
        request = request if request.digits else request.with_default_digits()
        super().__init__(model, request, method, Kind.APPROXIMATION)

    @lazy
    def traffic_congestion(self) -> PerClass:
        return self.blocking

    @lazy
    def details(self) -> Mapping[str, Any]:
        """The two moments of the offered traffic. They are true values, not approximations."""
        return {key: self._measures[key] for key in ("offered_mean", "offered_peakedness")}

    @abstractmethod
    def _lost(self, mean: arb, peakedness: arb, circuits: int) -> arb:
        """The formula, for a positive mean and at least one circuit."""

    def _all_measures(self) -> Any:
        return certify(self._on_balls, self.digits or DEFAULT_DIGITS)

    def _on_balls(self) -> dict[str, Any]:
        classes, link = self.model.classes, self.model.resources[0]
        means, peaks = zip(*map(_moments, classes), strict=True)
        shares = [each.copies * mean for each, mean in zip(classes, means, strict=True)]
        mean, peakedness, lost = sum(shares, arb(0)), arb(1), arb(int(link.capacity == 0))
        if any(each.offered_load for each in classes):
            peakedness += sum(m * (z - 1) for m, z in zip(shares, peaks, strict=True)) / mean
            if not (mean > 0 and peakedness > 0):
                lost = arb("nan")
            elif link.capacity:
                lost = self._lost(mean, peakedness, link.capacity)
        carried = [each * (1 - lost) for each in means]
        return {
            "blocking": [lost] * len(classes),
            "mean_calls": carried,
            "throughput": [each * ball(classes[0].call_rate) for each in carried],
            "utilization": mean * (1 - lost) * ball(link.unit),
            "offered_mean": mean,
            "offered_peakedness": peakedness,
        }


class EquivalentRandomSolution(TwoMomentSolution):
    """B(n + C, a) / B(n, a), for the load a and the n circuits that overflow with M and z."""

    def _lost(self, mean: arb, peakedness: arb, circuits: int) -> arb:
        if not (c := mean + peakedness - 1) > 0:
            return arb("nan")
        load, primary = equivalent_between(mean, c)
        return load * blocking_between(load, primary + circuits) / mean


class HaywardSolution(TwoMomentSolution):
    """B(C / z, M / z)."""

    def _lost(self, mean: arb, peakedness: arb, circuits: int) -> arb:
        return blocking_between(mean / peakedness, circuits / peakedness)


def _moments(traffic: TrafficClass) -> tuple[arb, arb]:
    """The mean and the peakedness of what one copy of a class offers to the link."""
    load, circuits = mpq(traffic.offered_load), mpq(traffic.primary or 0)
    if circuits:
        return riordan(load, circuits, blocking_ball(load, circuits), ball)
    return ball(load), ball(1 / (1 - traffic.process.arrival.slope / traffic.call_rate))
