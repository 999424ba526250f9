"""The methods for networks."""

from typing import cast

from exactloss.analysis.method import Method
from exactloss.analysis.networks.factored import FactoredSolution
from exactloss.analysis.product_form import EngineMethod, cheapest_engine
from exactloss.analysis.request import Request
from exactloss.analysis.solution import Solution
from exactloss.arithmetic.limits import Cost, total_cost
from exactloss.engines.elimination.engine import Elimination
from exactloss.errors import LimitError, MethodError
from exactloss.models.features import PRODUCT_FORM, Feature
from exactloss.models.network import Network
from exactloss.models.parts import parts_of
from exactloss.models.system import LossSystem

_WHOLE = EngineMethod("elimination", Elimination, PRODUCT_FORM | {Feature.NETWORK})


class PartByPart(Method):
    """For a network whose parts share nothing, so that a lone link gets a single link's engine."""

    name = _WHOLE.name
    covers = _WHOLE.covers

    def cost(self, model: LossSystem, request: Request) -> Cost:
        if not isinstance(model, Network) or not (parts := parts_of(model)):
            raise MethodError("it needs a network in independent parts")
        try:
            costs = [cheapest_engine(part.model, request)[1] for part in parts]
        except LimitError:
            raise MethodError("it needs every part to be within the limits") from None
        return total_cost(costs)

    def solve(self, model: LossSystem, request: Request) -> Solution:
        return FactoredSolution(cast(Network, model), request, _WHOLE)


METHODS = (_WHOLE, PartByPart())
