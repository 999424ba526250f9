"""Measures with no formula: each is a generator, whose value at a point is bounded by recursion."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from ..grammar import Tree
from ..polynomials import Field, Point
from ..reading import Unreadable, need, within
from ..systems.formulas import TESTS, System
from ..systems.model import Amount
from ..systems.recursion import PointLaw
from .elementary import Element, is_zero
from .expressions import Evaluator
from .intervals import Bounds, bounds

Slope = Callable[[int], Element]
"""The partial derivative of a measure in each of the field's variables, by its number."""

_SPARE_DIGITS = 30
"""No result feels more than 10^20 roundings."""
_EXACT_FROM = 200
"""When so many digits are needed, as for a tie or an exact value, fractions are used."""


class Solved(NamedTuple):
    """A measure of a system at the loads and service rates that `variables` give."""

    algebra: "SolvedEvaluator"
    system: System
    read: Callable[[PointLaw], Any]
    variables: list[Element]
    slope: Slope | None

    def bounds(self, point: Point, digits: int) -> Bounds:
        """Bounds on its value at a point."""
        algebra, system, read, variables, _ = self
        ends = [bounds(algebra, x, point, digits) for x in variables]
        need(all(0 <= low == high for low, high in ends), "a load is negative, or not rational")
        inner, is_exact = [low for low, _ in ends], digits >= _EXACT_FROM
        key = repr((system.key, inner, digits))
        law = algebra.laws.setdefault(
            key, PointLaw(system, inner, Fraction if is_exact else as_decimal)
        )
        if is_exact:
            return (Fraction(read(law)),) * 2
        with localcontext(Context(digits + _SPARE_DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX)):
            value = Decimal(read(law))
        within(abs(value.adjusted()) if value else 0, 50_000, "the exponent of a value")
        error = Fraction(value) / 10**digits
        return Fraction(value) - error, Fraction(value) + error


class SolvedEvaluator(Evaluator):
    """It can check a witness, but no certificate."""

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self.laws: dict[str, PointLaw] = {}

    def value(self, tree: Tree, system: System) -> Element:
        symbol = partial(self._symbol, system)
        match tree:
            case ("B" | "TC" | "TH" as word, index, _):
                k = system.index(index)
                slope = partial(self._blocking_slope, system, k)
                if word == "TH":
                    slope = partial(self._carried_slope, system, {k: 1}, "lambda")
                return symbol(partial(_congestion, word, k), slope)
            case ("G", _, _) if system.is_product and "region" not in system.rules:
                return symbol(lambda law: sum(weight for weight, _, _ in law.arrivals(0)))
            case ("UTIL", _, link):
                return self.value(("E", ("U", [], link)), system)
            case ("E", variable) if variable[0] != "V":
                units = dict(enumerate(system.units(variable)))
                slope = partial(self._carried_slope, system, units, "rho")
                return symbol(partial(_mean, system.by_entry(variable)), slope)
            case ("Var", variable) if variable[0] != "V":
                square = symbol(partial(_expected, variable, lambda x: x * x))
                return self.minus(square, self.power(self.value(("E", variable), system), 2))
            case ("P", variable, relation, level) if variable[0] != "V":
                bound = self.constant(level, system)
                return symbol(partial(_expected, variable, lambda x: TESTS[relation](x, bound)))
        return super().value(tree, system)

    def apply(self, name: str, x: Any) -> Element:
        if name != "solved":
            return super().apply(name, x)
        self.generators.append((name, x))
        within(len(self.generators), 1000, "the measures of a claim")
        return self._generator(len(self.generators) - 1)

    def substitute(self, x: Any, values: dict[int, Element]) -> Any:
        if not isinstance(x, Solved):
            return super().substitute(x, values)
        return x._replace(variables=[self.substitute(y, values) for y in x.variables])

    def derivative(self, x: Any, rule: Any) -> Element:
        if not isinstance(x, Solved):
            return super().derivative(x, rule)
        system, values, total = x.system, dict(enumerate(x.variables)), self.collect([])
        is_limited = {*system.sources, *system.max_calls} != {None}
        if x.slope is None or is_limited or any(system.traffic) or system.rules:
            raise Unreadable("too large to check: a derivative needs the formula of its measure")
        for i, variable in values.items():
            if not is_zero(inner := self.derivative(variable, rule)):
                total = self.plus(total, self.times(self.substitute(x.slope(i), values), inner))
        return total

    def _blocking_slope(self, system: System, k: int, j: int) -> Element:
        """1 - B_k is G(c - b_k) / G(c), and the derivative of G(c) in rho_j is G(c - b_j)."""
        if j >= len(system.routes):
            return self.collect([])
        left = {name: c - system.routes[j].get(name, 0) for name, c in system.links.items()}
        if min(left.values()) < 0:
            return self.collect([])
        change = self.minus(self._carried(k, system), self._carried(k, replace(system, links=left)))
        return self.times(self._carried(j, system), change)

    def _carried_slope(
        self, system: System, factors: dict[int, Amount], offered: str, i: int
    ) -> Element:
        """That of a sum of multiples of rho_k (1 - B_k), or of lambda_k (1 - B_k)."""
        total = self.collect([])
        for k in filter(factors.get, factors):
            load = self.field.times(
                self.field.number(factors[k]), system.named(offered, str(k + 1), "")
            )
            total = self.plus(total, self.times({(): load}, self._carried(k, system)))
        return self.derivative(total, partial(self.field.derivative, variable=i))

    def _carried(self, k: int, system: System) -> Element:
        """1 - B_k."""
        return self.minus({(): self.field.number(1)}, self.value(("B", str(k + 1), ""), system))

    def _symbol(
        self, system: System, read: Callable[[PointLaw], Any], slope: Slope | None = None
    ) -> Element:
        variables: list[Element] = [
            {(): self.field.number(1, i)} for i in range(len(self.field.names))
        ]
        return self.apply("solved", Solved(self, system, read, variables, slope))


def as_decimal(number: Amount) -> Decimal:
    """A rational, rounded as the context says."""
    return Decimal(number.numerator) / number.denominator


def _average(law: PointLaw, terms: Iterable[tuple[Any, tuple[Amount, Amount]]]) -> Any:
    """The sum of weight times first mark, over the sum of weight times second mark."""
    sums: dict[tuple[Amount, Amount], Any] = {}
    for weight, marks in terms:
        law.system.field.charge(2)
        sums[marks] = sums.get(marks, 0) + weight
    top, bottom = (sum(w * law.lift(marks[n]) for marks, w in sums.items()) for n in (0, 1))
    need(bottom, "a measure is undefined there")
    return top / bottom


def _expected(variable: Tree, function: Callable[[Amount], Amount], law: PointLaw) -> Any:
    return _average(law, ((weight, (function(x), 1)) for weight, x in law.outcomes(variable)))


def _congestion(word: str, k: int, law: PointLaw) -> Any:
    """Blocking, time congestion or throughput."""
    sums: dict[tuple[bool, tuple[Amount, Amount]], Any] = {}
    for weight, admits, rate in law.arrivals(k):
        law.system.field.charge(3)
        sums[admits, rate] = sums.get((admits, rate), 0) + weight
    load, is_proportional = law.loads[k], not any(c for _, (_, c) in sums)

    def marks(admits: bool, a: Amount, c: Amount) -> tuple[Amount, Amount]:
        if word == "TH":
            return admits * law.rates[k] * (a * load + c), 1
        offered = 1 if word == "TC" else a if is_proportional else a * load + c
        return (not admits) * offered, offered

    return _average(
        law, ((weight, marks(admits, *rate)) for (admits, rate), weight in sums.items())
    )


def _mean(units: list[Amount], law: PointLaw) -> Any:
    """Class by class. A Poisson class has as many calls as Little's law says."""
    total = law.lift(0)
    for k, unit in (pair for pair in zip(law.system.owners, units, strict=True) if pair[1]):
        if law.is_poisson(k):
            calls = _congestion("TH", k, law) / law.lift(law.rates[k])
        else:
            calls = _expected(("X", [str(k + 1)], ""), lambda x: x, law)
        total += law.lift(unit) * calls
    return total
