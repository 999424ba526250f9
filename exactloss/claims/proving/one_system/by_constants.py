"""Proofs by signs on a large link of Poisson classes, which list no states.

Class k is admitted with the probability G(C - b_k) / G(C), and the derivative of G(c) in its load
is G(c - b_k). With a variable for each constant, a goal is a short polynomial. It stands for the
same polynomial in the loads as the states would give, so the certificate is the usual one.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import lcm, prod
from typing import Any, NoReturn

from flint import fmpz_mpoly

from exactloss.claims.algebra.constants import states_up_to
from exactloss.claims.algebra.exponentials import MAX_WEIGHT, exponential_rows
from exactloss.claims.algebra.polynomials import Exponents, terms
from exactloss.claims.algebra.work_budget import Budget, OutOfReach
from exactloss.claims.language.region import Region
from exactloss.claims.language.syntax import Variable
from exactloss.claims.semantics.conditions import Problem
from exactloss.claims.semantics.expressions import Evaluator
from exactloss.claims.semantics.measures import NamedMeasures
from exactloss.claims.semantics.rational_functions import Field, Quotient
from exactloss.claims.semantics.structure import Amount, Structure

_FEWEST_STATES = 500
_MOST_CONSTANTS = 32
_MOST_FACTORS = 4


def by_constants(problem: Problem) -> dict[str, Any] | None:
    """The certificate, if the claim is about such a link and no goal has a negative term."""
    structure, region = problem.systems[0].structure, problem.field.region
    sizes, capacity = [route[0] for route in structure.routes], structure.capacities[0]
    if (
        structure.names
        or any(structure.traffic)
        or structure.rules
        or {*structure.sources, *structure.max_calls} != {None}
        or any(size % 1 for size in sizes)
        or capacity > MAX_WEIGHT
        or any(name.startswith("rho") for name in region.ranges)
        or not all(map(region.fixed_rate, range(region.classes)))
    ):
        return None
    states = states_up_to(list(map(int, sizes)), int(capacity))[-1]
    if states < _FEWEST_STATES:
        return None
    field = _ConstantField(list(map(int, sizes)), region, problem.field.budget.share(1))
    with suppress(OutOfReach):
        with field.budget.measuring():
            own = Problem(problem.claim, structure, field, _ConstantEvaluator(field))
            conditions = list(own.conditions(None))
        goals = []
        for condition in conditions:
            count = field.positive_terms(own.gap(condition).numerator)
            if count is None or (condition.strict and not count):
                return None
            goals.append({"goal": condition.label, "terms": count, "proof": {"rule": "signs"}})
        return {"states": states, "goals": goals}
    return None


class _ConstantField(Field):
    """The variables are those of `region`, and then the constants in the order of their first use.

    Fixed service rates stay variables to the end, as they do with states. Nothing is cancelled, so
    a number in their place could make two divisors one, and give another numerator.
    """

    def __init__(self, sizes: Sequence[int], region: Region, budget: Budget) -> None:
        super().__init__(Region(len(region.names) + _MOST_CONSTANTS, {}, False), budget)
        self.widths, self._rates = sizes, [low for low, _ in region.intervals[len(sizes) :]]
        self._variables: dict[int, int] = {}
        """By the most units that can be in use, so that equal constants share a variable."""

    def constant(self, capacity: Amount) -> fmpz_mpoly:
        """G(capacity)."""
        self.budget.require(max(self.widths) <= capacity <= MAX_WEIGHT)
        self.budget.charge(int(capacity) * len(self.widths))
        states = states_up_to(self.widths, int(capacity))
        fresh = len(self.widths) + len(self._rates) + len(self._variables)
        index = self._variables.setdefault(states.index(states[-1]), fresh)
        self.budget.require(index < self.ring.nvars())
        return self.ring.gen(index)

    def rate(self, k: int) -> Quotient:
        return self.of(self.ring.gen(len(self.widths) + k)) if self._rates else self.number(1)

    def derivative(self, p: fmpz_mpoly, variable: int) -> fmpz_mpoly:
        result = p.derivative(variable)
        for capacity, index in list(self._variables.items()):
            if outer := p.derivative(index):
                result += outer * self.constant(capacity - self.widths[variable])
        return result

    def positive_terms(self, p: fmpz_mpoly) -> int | None:
        """How many terms it has in the loads alone; None if one is negative."""
        self.budget.require(all(len(divisor) == 1 for divisor in self.divisors))
        order = sorted(range(len(self.widths)), key=self.widths.__getitem__)
        values = defaultdict[tuple[Exponents, tuple[int, ...]], Fraction](Fraction)
        for exponents, coefficient in terms(p):
            self.budget.charge(20 * (8 + 2 * len(self._rates)))
            capacities = [c for c, i in self._variables.items() for _ in range(exponents[i])]
            self.budget.require(len(capacities) <= _MOST_FACTORS)
            rates = prod(map(pow, self._rates, exponents[len(order) :]))
            values[tuple(exponents[k] for k in order), tuple(capacities)] += coefficient * rates
        unit = lcm(*(x.denominator for x in values.values()))
        products = {product: int(x * unit) for product, x in values.items()}
        rows = exponential_rows(products, sorted(self.widths), self.budget).values()
        if any(min(row) < 0 for row in rows):
            return None
        return sum(sum(map(bool, row)) for row in rows)


class _ConstantMeasures(NamedMeasures):
    field: _ConstantField

    def mean(self, variable: Variable) -> Quotient:
        if variable.letter == "V":
            return super().mean(variable)
        number = self.field.number
        parts = (number(b) * self._carried(k) for k, b in enumerate(self.units(variable)))
        return sum(parts, number(0)) / self._normalization()

    def _normalization(self, less: int = 0) -> Quotient:
        return self.field.of(self.field.constant(self.structure.capacities[0] - less))

    def _congestion(self, word: str, k: int) -> Quotient:
        whole = self._normalization()
        if word == "TH":
            return self.field.rate(k) * self._carried(k) / whole
        return (whole - self._normalization(self.field.widths[k])) / whole

    def _carried(self, k: int) -> Quotient:
        return self.field.load(k) * self._normalization(self.field.widths[k])

    def _observed(self, variable: Variable, up_to: Amount | None) -> NoReturn:
        raise OutOfReach(f"the law of {variable} needs the states")


class _ConstantEvaluator(Evaluator):
    def system(self, structure: Structure) -> NamedMeasures:
        return _ConstantMeasures(structure, self.field)
