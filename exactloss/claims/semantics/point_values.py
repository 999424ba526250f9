"""Measures that are left to `solve`, for systems that are too large for polynomials.

Each such measure is a generator of the extension: a symbol that has a value at given loads, but no
formula. So a claim can be tested, and never proved. With Poisson classes under complete sharing, a
derivative is written in other such symbols; see docs/methods/claims-on-models.md.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from operator import methodcaller, sub
from typing import Any, cast

from flint import arb, ctx, fmpq
from gmpy2 import mpq

from exactloss.analysis.solution import Solution
from exactloss.arithmetic.context import digits_in
from exactloss.arithmetic.conversion import from_flint, to_fmpq, to_fraction
from exactloss.arithmetic.enclosure import Enclosure
from exactloss.claims.algebra.stern_brocot import Point
from exactloss.claims.algebra.work_budget import Budget, OutOfReach
from exactloss.claims.language.loads import has_product_form
from exactloss.claims.language.syntax import (
    Expectation,
    Measure,
    Name,
    Probability,
    Variable,
    Variance,
)
from exactloss.claims.semantics.elementary import Element, Extension, Real, Rule
from exactloss.claims.semantics.expressions import Evaluator
from exactloss.claims.semantics.measures import COMPARE
from exactloss.claims.semantics.rational_functions import Field
from exactloss.claims.semantics.structure import Amount, Structure, amount
from exactloss.claims.semantics.weights import MAX_STATES
from exactloss.engines.engine import Job
from exactloss.engines.markov.selection import dynamics_of
from exactloss.errors import LimitError, MethodError
from exactloss.methods.solving import forecast, solve
from exactloss.models.states import count_states
from exactloss.models.system import LossSystem
from exactloss.orders.distribution import Distribution

Reader = Callable[[Solution], Real]
Slope = Callable[[int], Element]
"""The partial derivative of a measure in each of the field's variables, by its index."""

NO_DERIVATIVE = "this derivative needs a formula; state the claim as a trend"

_ATTRIBUTES = {"B": "blocking", "TC": "time_congestion", "TH": "throughput"}
_LARGEST: Any = fmpq(10) ** 20_000
_MOST_EXACT_STATES = 120
_MOST_KEPT = 16


@dataclass(frozen=True)
class Solved:
    """A measure of a system at the loads and service rates that `variables` give."""

    evaluator: "SolvingEvaluator"
    structure: Structure
    read: Reader
    variables: tuple[Element, ...]
    slope: Slope | None

    def at(self, point: Point) -> Real:
        """The exact value, or a ball at the working precision."""
        values: list[Any] = [each.at(point) for each in self.variables]
        if not all(isinstance(x, fmpq) and x >= 0 for x in values):
            raise OutOfReach("a load is negative, or not rational")
        inner = tuple(to_fraction(from_flint(x)) for x in values)
        try:
            value = self.read(self.evaluator.solution(self.structure, inner))
        except (LimitError, MethodError) as error:
            raise OutOfReach(str(error)) from None
        Budget.require(value == 0 or 1 / _LARGEST < abs(value) < _LARGEST)
        return value

    def substituted(self, values: Mapping[int, Element]) -> "Solved":
        """The same measure at other loads."""
        return replace(self, variables=tuple(x.substituted(values) for x in self.variables))

    def derivative(self, rule: Rule) -> Element:
        """By the chain rule, through the loads and service rates."""
        if self.slope is None or not _is_plain(self.structure):
            raise OutOfReach(NO_DERIVATIVE)
        values, total = dict(enumerate(self.variables)), self.evaluator.extension.number(0)
        for index, variable in values.items():
            if not (inner := variable.derivative(rule)).is_zero:
                total += self.slope(index).substituted(values) * inner
        return total


class _SolvedExtension(Extension):
    def apply(self, function: str, argument: Any, text: str = "") -> Element:
        if function != "solved":
            return super().apply(function, argument, text)
        self.generators.append((function, argument))
        return self.collect([((len(self.generators) - 1,), self.field.number(1))])


class SolvingEvaluator(Evaluator):
    """A system is solved exactly if that takes less than `exact_seconds`, and else certified."""

    def __init__(self, field: Field, exact_seconds: float) -> None:
        super().__init__(field)
        self.extension = _SolvedExtension(field)
        self.exact_seconds = exact_seconds
        self.count = 0
        """The systems that have been solved."""
        self._job = Job.MEASURES
        self._solutions: dict[tuple[Structure, Point, int, float], Solution] = {}

    def value(self, measure: Measure, structure: Structure) -> Element:
        solved, system = partial(self._solved, structure), self.system(structure)
        match measure:
            case Name("B" | "TC" | "TH" as word, index):
                k = structure.class_index(index)
                slope = (
                    partial(self._carried_slope, structure, {k: Fraction(1)}, "lambda")
                    if word == "TH"
                    else partial(self._blocking_slope, structure, k)
                )
                return solved(lambda found: _real(getattr(found, _ATTRIBUTES[word])[k]), slope)
            case Name("G") if (
                has_product_form(structure.unit_model) and "policy" not in structure.rules
            ):
                return solved(lambda found: _real(found.normalization))
            case Name("UTIL", link=link):
                return self.value(Expectation(Variable("U", link=link)), structure)
            case Expectation(variable) if variable.letter != "V":
                units = system.units(variable)
                if variable.letter == "U":
                    units = [
                        b * t.get("copies", 1)
                        for b, t in zip(units, structure.traffic, strict=True)
                    ]
                slope = partial(self._carried_slope, structure, dict(enumerate(units)), "rho")
                return solved(lambda found: _dot(units, found.mean_calls), slope)
            case Variance(variable) if variable.letter != "V":
                self._job = Job.DISTRIBUTIONS
                square = solved(partial(_expected, structure, variable, lambda x: x * x))
                return square - self.value(Expectation(variable), structure) ** 2
            case Probability(variable, relation, level) if variable.letter != "V":
                system.units(variable)  # It refuses a class or a link that is not there.
                self._job = Job.DISTRIBUTIONS
                holds = partial(_holds, relation, self.number(level, structure))
                return solved(partial(_expected, structure, variable, holds))
        return super().value(measure, structure)

    @property
    def structures(self) -> set[Structure]:
        """The systems whose measures have been used."""
        arguments = (argument for _, argument in self.extension.generators)
        return {each.structure for each in cast(Any, arguments) if isinstance(each, Solved)}

    def solution(self, structure: Structure, point: Point) -> Solution:
        """The system at a point, to the working precision at least."""
        key, budget = (structure, point, ctx.prec, self.exact_seconds), self.field.budget
        if key not in self._solutions:
            budget.check()
            model = structure.model(*self.field.region.loads_and_rates(point))
            digits: int | None = digits_in(ctx.prec)
            exact, certified = (_seconds(model, each, self._job) for each in (None, digits))
            if exact < max(self.exact_seconds, certified) and self._may_be_exact(structure, model):
                digits = None
            if (certified if digits else exact) >= budget.clock.left():
                raise OutOfReach("one solution would take too long")
            if len(self._solutions) >= _MOST_KEPT:
                del self._solutions[next(iter(self._solutions))]
            self._solutions[key] = solve(model, digits)
            self.count += 1
        return self._solutions[key]

    def masses(self, structure: Structure, variable: Variable, point: Point) -> dict[Fraction, arb]:
        """The positive probabilities of a variable at a point, by rising value."""
        self._job = Job.DISTRIBUTIONS
        try:
            law = _law(structure, variable, self.solution(structure, point))
        except (LimitError, MethodError) as error:
            raise OutOfReach(str(error)) from None
        pairs = zip(law.values, map(arb, map(_real, law)), strict=True)
        return {to_fraction(mpq(x)): mass for x, mass in pairs if not mass.is_zero()}

    def _may_be_exact(self, structure: Structure, model: LossSystem) -> bool:
        """The checker repeats an exact value in fractions: slow, except for plain Poisson."""
        if self.exact_seconds == float("inf") or _is_plain(structure):
            return True
        if has_product_form(model):
            return count_states(model) <= MAX_STATES
        dynamics = dynamics_of(model)
        return dynamics is not None and dynamics.state_count() <= _MOST_EXACT_STATES

    def _blocking_slope(self, structure: Structure, k: int, index: int) -> Element:
        """(1 - B_j) (B_k with a call of class j in place - B_k), in the load of class j."""
        number = self.extension.number
        if index >= len(structure.routes):
            return number(0)
        left = tuple(map(amount, map(sub, structure.capacities, structure.routes[index])))
        if min(left) < 0:
            return number(0)
        own, other = Name("B", k + 1), Name("B", index + 1)
        change = self.value(own, replace(structure, capacities=left)) - self.value(own, structure)
        return (number(1) - self.value(other, structure)) * change

    def _carried_slope(
        self, structure: Structure, factors: Mapping[int, Amount], offered: str, index: int
    ) -> Element:
        """That of a sum of multiples of rho_k (1 - B_k), or of lambda_k (1 - B_k)."""
        number, total = self.extension.number, self.extension.number(0)
        for k in filter(factors.get, factors):
            load, lost = (self.value(Name(word, k + 1), structure) for word in (offered, "B"))
            total += number(factors[k]) * load * (number(1) - lost)
        return total.derivative(methodcaller("derivative", index))

    def _solved(self, structure: Structure, read: Reader, slope: Slope | None = None) -> Element:
        field, extension = self.field, self.extension
        variables = tuple(extension.of(field.of(x)) for x in field.ring.gens())
        argument: Any = Solved(self, structure, read, variables, slope)
        return extension.apply("solved", argument)


def _is_plain(structure: Structure) -> bool:
    """Whether every class is Poisson, and the links are shared completely."""
    return structure.format == 1 and {*structure.sources, *structure.max_calls} == {None}


def _seconds(model: LossSystem, digits: int | None, job: Job) -> float:
    try:
        return forecast(model, digits, job=job).seconds
    except (LimitError, MethodError):
        return float("inf")


def _holds(relation: str, level: Fraction, x: Fraction) -> bool:
    return COMPARE[relation](x, level)


def _expected(
    structure: Structure, variable: Variable, function: Callable[[Fraction], Any], found: Solution
) -> Real:
    """The mean of a function of a variable."""
    law = _law(structure, variable, found)
    return _dot([function(to_fraction(mpq(x))) for x in law.values], law)


def _law(structure: Structure, variable: Variable, found: Solution) -> Distribution:
    group = sorted({structure.class_index(index) for index in variable.classes})
    if variable.letter == "X":
        return found.calls_distribution(group[0])
    link = structure.link_index(variable.link, variable.letter)
    return found.distribution(group or None, structure.names[link] if structure.names else None)


def _dot(factors: Any, values: Any) -> Real:
    pairs = zip(factors, values, strict=True)
    return sum((to_fmpq(x) * _real(value) for x, value in pairs if x), fmpq(0))


def _real(value: Any) -> Real:
    return value.to_ball() if isinstance(value, Enclosure) else to_fmpq(value)
