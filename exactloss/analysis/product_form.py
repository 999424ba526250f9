"""Solutions of product-form models, by any engine, with the precision raised as needed."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from math import inf
from typing import Any, cast

from flint import ctx
from gmpy2 import mpq

from exactloss.analysis.derivatives import check_names, jacobian_entries
from exactloss.analysis.indexing import by_link, laid_out, link_index, read_group
from exactloss.analysis.link_blocking import by_link_and_class, link_blocking
from exactloss.analysis.lost_derivatives import JacobianAttempt, is_hopeless
from exactloss.analysis.measures import Measures
from exactloss.analysis.method import Method, cheapest
from exactloss.analysis.request import Request
from exactloss.analysis.solution import Group, Matrix, PerClass, Solution
from exactloss.analysis.unconstrained import cousin, unconstrained_weight
from exactloss.arithmetic.clock import Clock
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.enclosure import Value
from exactloss.arithmetic.limits import Cost, time_limit
from exactloss.arithmetic.precision import LOOSE, certify, enclose, tight, too_loose
from exactloss.arithmetic.reading import Number, count, non_negative
from exactloss.engines.convolution import Convolution
from exactloss.engines.elimination.engine import Elimination
from exactloss.engines.engine import Engine, Job, Scalar
from exactloss.engines.enumeration import Enumeration
from exactloss.engines.inversion.engine import Inversion
from exactloss.engines.network_inversion.engine import NetworkInversion
from exactloss.engines.recursion import Recursion
from exactloss.engines.sparse_convolution import SparseConvolution
from exactloss.errors import ExactLossError, LimitError, MethodError
from exactloss.lazy import lazy
from exactloss.models.features import PRODUCT_FORM, Feature
from exactloss.models.knapsack import Knapsack
from exactloss.models.network import Network
from exactloss.models.states import read_state
from exactloss.models.system import LossSystem
from exactloss.models.traffic import TrafficClass
from exactloss.orders.distribution import Distribution

Formula = Callable[[Measures], Any]

_ONLY_THE_LINK_REFUSES = PRODUCT_FORM - {Feature.LIMITS}


@dataclass(frozen=True)
class EngineMethod(Method):
    """The method that an engine gives."""

    name: str
    engine: type[Engine]
    covers: Set[Feature]

    def cost(self, model: LossSystem, request: Request) -> Cost:
        return self.engine.cost(model, request.bits, request.job)

    def solve(self, model: LossSystem, request: Request) -> Solution:
        return ProductFormSolution(model, request, self)


ELIMINATION = EngineMethod("elimination", Elimination, PRODUCT_FORM | {Feature.NETWORK})
ENGINE_METHODS = (
    ELIMINATION,
    EngineMethod("recursion", Recursion, {Feature.BPP, Feature.COPIES}),
    EngineMethod("convolution", Convolution, PRODUCT_FORM),
    EngineMethod("convolution", SparseConvolution, PRODUCT_FORM),
    EngineMethod("inversion", Inversion, PRODUCT_FORM),
    EngineMethod("inversion", NetworkInversion, PRODUCT_FORM | {Feature.NETWORK}),
    EngineMethod(
        "enumeration", Enumeration, PRODUCT_FORM | {Feature.NETWORK, Feature.CONVEX_POLICY}
    ),
)
"""The engines that can take over a job from one another."""


class ProductFormSolution(Solution):
    """A job that the method cannot do, or not within the limits, goes to the cheapest that can."""

    def __init__(self, model: LossSystem, request: Request, method: EngineMethod) -> None:
        super().__init__(model, request, method.name, request.rigorous_kind)
        self._method = method
        self._measures: dict[tuple[type[Engine], int | None], Measures] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_measures": {}}

    @lazy
    def blocking(self) -> PerClass:
        return self._per_class(Measures.blocking)

    @lazy
    def time_congestion(self) -> PerClass:
        return self._per_class(Measures.time_congestion)

    @lazy
    def traffic_congestion(self) -> PerClass:
        return self._per_class(Measures.traffic_congestion)

    @lazy
    def throughput(self) -> PerClass:
        return self._per_class(Measures.throughput)

    @lazy
    def mean_calls(self) -> PerClass:
        return self._per_class(Measures.mean_calls)

    @lazy
    def utilization(self) -> Value | Mapping[str, Value]:
        return self.evaluate(lambda measures: by_link(self.model, measures.utilization))

    @lazy
    def normalization(self) -> Value:
        return self.evaluate(Measures.normalization)

    @lazy
    def occupancy(self) -> Distribution | Mapping[str, Distribution]:
        everyone = read_group(self.model, None)
        return by_link(self.model, lambda link: self._units(everyone, link))

    @lazy
    def link_blocking(self) -> Mapping[str, Mapping[str, Value]]:
        model = self.model
        if isinstance(model, Network) and model.features <= _ONLY_THE_LINK_REFUSES:
            congestion = cast(tuple[Value, ...], self.time_congestion)
            return by_link_and_class(model, lambda _, which: congestion[which])
        return link_blocking(model, self.digits)

    def distribution(self, classes: Group = None, link: str | None = None) -> Distribution:
        return self._units(read_group(self.model, classes), link_index(self.model, link))

    def calls_distribution(self, which: int | str) -> Distribution:
        index = self.model.class_index(which)
        return Distribution(
            self.evaluate(lambda m: m.normalized(m.engine.calls_weights(index)), Job.DISTRIBUTIONS)
        )

    def unconstrained_distribution(
        self, classes: Group = None, *, up_to: Number | None = None, normalize: bool = True
    ) -> Distribution:
        if not isinstance(self.model, Knapsack):
            raise MethodError("on a network, use unconstrained_calls_distribution")
        group = [self.model.classes[which] for which in read_group(self.model, classes)]
        end = self.model.capacity if up_to is None else non_negative(up_to, "up_to")
        return self._unconstrained([cousin(each, each.size) for each in group], end, normalize)

    def unconstrained_calls_distribution(
        self, which: int | str, *, up_to: int | None = None, normalize: bool = True
    ) -> Distribution:
        index = self.model.class_index(which)
        end = self.model.most_calls(index) if up_to is None else count(up_to, "up_to")
        alone = cousin(self.model.classes[index], mpq(1)).replace(copies=1)
        return self._unconstrained([alone], mpq(end), normalize)

    def state_probability(self, state: Iterable[int]) -> Value:
        calls = read_state(self.model, state, "state")
        return self.evaluate(lambda measures: measures.state_probability(calls))

    def jacobian(self, of: str = "blocking", wrt: str = "load") -> Matrix:
        check_names(of, wrt)
        known: dict[tuple[int, int], Scalar] = {}

        def entries(measures: Measures) -> list[list[Scalar]]:
            """An attempt at a higher precision works only on the entries that are still loose."""
            rows = jacobian_entries(measures, of, wrt, known)
            if (digits := self.digits) is not None:
                found = (((i, k), x) for i, row in enumerate(rows) for k, x in enumerate(row))
                known.update(pair for pair in found if tight(pair[1], digits) is not LOOSE)
            return rows

        return tuple(map(tuple, self.evaluate(entries, Job.DERIVATIVES)))

    @time_limit()
    def evaluate(self, formula: Formula, job: Job = Job.MEASURES) -> Any:
        """A formula's rationals, or its enclosures. Internal: other analyses build on it."""
        engine = self._engine(job)
        if self.digits is None:
            return formula(self._measures_of(engine, None))
        try:
            return self._certified(formula, engine, job, self.digits)
        except LimitError:
            if not engine.cancels or not (other := self._stand_in(job, self.digits, inf)):
                raise
        return self._certified(formula, other, job, self.digits)

    def _certified(self, formula: Formula, engine: type[Engine], job: Job, digits: int) -> Any:
        """A value that cancels to exactly zero never becomes tight.

        So after two attempts an exact engine takes over, as soon as that is not much dearer than a
        further attempt. Another engine on balls helps only if the totals themselves are to blame.
        """
        last: list[Measures] = []
        taking_over: list[tuple[type[Engine] | None, int | None]] = []
        search: list[JacobianAttempt] = []
        clock = Clock(working=True)

        def attempt() -> Any:
            last[:] = [self._measures_of(engine, ctx.prec)]
            result = formula(last[0])
            if job is Job.DERIVATIVES and engine.cancels:
                search.append(JacobianAttempt.of(clock.elapsed(), result))
            return result

        def retry(attempts: int, bits: int) -> bool:
            if (cost := engine.cost(self.model, bits, job)).excess():
                return False
            if attempts > 1:
                with working_precision(bits // 2):
                    is_to_blame = engine.cancels and last[0].has_lost_a_total()
                for wish in (None, digits) if is_to_blame else (None,):
                    if other := self._stand_in(job, wish, 1 + 10 * cost.seconds):
                        taking_over.append((other, wish))
                        return False
            return not is_hopeless(search)

        def otherwise() -> Any:
            other, wish = taking_over[0] if taking_over else (self._stand_in(job, None, inf), None)
            if other is None:
                raise too_loose(digits)
            if wish is None:
                return enclose(formula(self._measures_of(other, None)), digits)
            return self._certified(formula, other, job, digits)

        return certify(attempt, digits, retry=retry, otherwise=otherwise)

    def _per_class(self, measure: Callable[[Measures, int], Scalar]) -> PerClass:
        classes = range(len(self.model.classes))
        return tuple(self.evaluate(lambda measures: [measure(measures, k) for k in classes]))

    def _units(self, group: tuple[int, ...], link: int) -> Distribution:
        job = Job.OCCUPANCY if len(group) == len(self.model.classes) else Job.DISTRIBUTIONS
        masses = self.evaluate(lambda m: m.normalized(m.engine.units_weights(group, link)), job)
        return laid_out(self.model, link, masses, self.digits)

    def _unconstrained(
        self, classes: list[TrafficClass], end: mpq, normalize: bool
    ) -> Distribution:
        """The weights below `end` are those of a link with that capacity."""
        link = Knapsack(end, classes=classes)

        def masses(measures: Measures) -> list[Scalar]:
            whole = unconstrained_weight(classes, measures.lift) if normalize else 1
            found = measures.engine.units_weights(range(len(classes)), 0)
            divisor = measures.lift(found[0]) * whole
            return [measures.lift(weight) / divisor for weight in found]

        request = replace(self._request, job=Job.OCCUPANCY)
        solution = by_engine(link, request)
        listed = laid_out(link, 0, solution.evaluate(masses, Job.OCCUPANCY), self.digits)
        lasts = [each.process.arrival.first_zero() for each in classes]
        ends = (c.copies * c.size * n for c, n in zip(classes, lasts, strict=True))
        return replace(listed, truncated=None in lasts or sum(ends) > end)

    def _engine(self, job: Job) -> type[Engine]:
        if job is self._request.job:
            return self._method.engine
        return self._engine_for(self.model, job)

    def _engine_for(self, model: LossSystem, job: Job) -> type[Engine]:
        """The method's own engine if it can do the job, and otherwise the cheapest that can."""
        request = replace(self._request, job=job)
        try:
            return cheapest([self._method], model, request)[0].engine
        except ExactLossError:
            return cheapest_engine(model, request)[0].engine

    def _stand_in(self, job: Job, digits: int | None, seconds: float) -> type[Engine] | None:
        """The cheapest engine whose totals do not cancel, if it takes no longer than that."""
        steady = [method for method in ENGINE_METHODS if not method.engine.cancels]
        try:
            method, cost = cheapest(steady, self.model, Request(digits, job))
        except ExactLossError:
            return None
        return method.engine if cost.seconds <= seconds else None

    def _measures_of(self, engine: type[Engine], bits: int | None) -> Measures:
        if (engine, bits) not in self._measures:
            self._measures[engine, bits] = Measures(engine(self.model, bits))
        return self._measures[engine, bits]


def cheapest_engine(model: LossSystem, request: Request) -> tuple[EngineMethod, Cost]:
    """The cheapest product-form method that is within the limits, with its cost."""
    return cheapest(ENGINE_METHODS, model, request)


def by_engine(model: LossSystem, request: Request) -> ProductFormSolution:
    """The solution by the cheapest engine."""
    return ProductFormSolution(model, request, cheapest_engine(model, request)[0])
