"""The solution that Roberts's approximation for trunk reservation gives."""

from collections.abc import Callable, Mapping
from typing import Any

from gmpy2 import mpq

from exactloss.analysis.formula_solution import FormulaSolution
from exactloss.analysis.indexing import by_link, laid_out
from exactloss.analysis.solution import PoissonArrivalsSolution
from exactloss.arithmetic.conversion import Lift, ball
from exactloss.arithmetic.precision import certify
from exactloss.engines.engine import Scalar
from exactloss.lazy import lazy
from exactloss.methods.roberts.recursion import Roberts
from exactloss.orders.distribution import Distribution


class RobertsSolution(FormulaSolution, PoissonArrivalsSolution):
    """The formula's values: rationals, or enclosures if digits are asked for."""

    @lazy
    def occupancy(self) -> Distribution | Mapping[str, Distribution]:
        def masses(formula: Roberts, lift: Lift) -> list[Scalar]:
            cost = formula.cost(kept=self.model.resources[0].capacity)
            cost.require("listing every occupancy", "use a smaller link")
            weights = list(formula.weights())
            whole = lift(sum(weights))
            return [weight / whole for weight in weights]

        found = self._evaluate(masses)
        return by_link(self.model, lambda link: laid_out(self.model, link, found, self.digits))

    def _all_measures(self) -> Any:
        classes, link = self.model.classes, self.model.resources[0]
        units = [c.copies * size * link.unit for c, size in zip(classes, link.sizes, strict=True)]

        def measures(formula: Roberts, lift: Lift) -> dict[str, Any]:
            admitted, refused = zip(*formula.shares(), strict=True)
            means = [lift(c.offered_load) * p for c, p in zip(classes, admitted, strict=True)]
            return {
                "blocking": refused,
                "mean_calls": means,
                "throughput": [lift(c.call_rate) * n for c, n in zip(classes, means, strict=True)],
                "utilization": sum(lift(b) * n for b, n in zip(units, means, strict=True)),
            }

        return self._evaluate(measures)

    def _evaluate(self, result: Callable[[Roberts, Lift], Any]) -> Any:
        formula = Roberts(self.model, self._request.bits)
        if self.digits is None:
            return result(formula, mpq)
        return certify(lambda: result(formula, ball), self.digits)
