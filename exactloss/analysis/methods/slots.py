"""The steady state of a link with contiguous slots, and its approximation by decomposition."""

from exactloss.analysis.method import Method
from exactloss.analysis.request import Kind, Request
from exactloss.analysis.slots import DecomposedSolution, SlotSolution
from exactloss.analysis.solution import Solution
from exactloss.arithmetic.limits import Cost
from exactloss.engines.markov.slots import SLOT_FEATURES, SlotDynamics
from exactloss.engines.markov.steady import steady_cost
from exactloss.models.features import Feature
from exactloss.models.states import check_state_count
from exactloss.models.system import LossSystem


class Slots(Method):
    """The whole chain of layouts."""

    name = "markov"
    covers = SLOT_FEATURES
    requires = frozenset({Feature.CONTIGUOUS_SLOTS})

    def cost(self, model: LossSystem, request: Request) -> Cost:
        return steady_cost(SlotDynamics(model).state_count(), request.bits)

    def solve(self, model: LossSystem, request: Request) -> Solution:
        return SlotSolution(_within_limit(model), request, self.name)


class Decomposition(Slots):
    """One smaller chain for each number of wideband calls."""

    name = "ncd"
    rigorous = False

    def cost(self, model: LossSystem, request: Request) -> Cost:
        frame = SlotDynamics(model).frame
        largest = steady_cost(frame.layout_count(0), request.bits)
        times = frame.layout_count() / frame.layout_count(0)
        return Cost(largest.seconds * times, largest.memory)

    def solve(self, model: LossSystem, request: Request) -> Solution:
        return DecomposedSolution(_within_limit(model), request, self.name, Kind.APPROXIMATION)


def _within_limit(model: LossSystem) -> SlotDynamics:
    dynamics = SlotDynamics(model)
    check_state_count(dynamics.state_count())
    return dynamics


METHODS = (Slots(), Decomposition())
