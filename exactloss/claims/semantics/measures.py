"""The measures of a system as rational functions of its loads: ratios of sums of weights."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from exactloss.arithmetic.conversion import to_fraction
from exactloss.arithmetic.reading import rational
from exactloss.claims.language.loads import has_product_form
from exactloss.claims.language.syntax import (
    WHOLE_PARAMETERS,
    Expectation,
    Measure,
    Name,
    Variable,
    Variance,
)
from exactloss.claims.semantics.chain_weights import pools_of, weights_of
from exactloss.claims.semantics.rational_functions import Field, Quotient
from exactloss.claims.semantics.structure import Amount, Structure
from exactloss.claims.semantics.weights import StateWeights
from exactloss.errors import InputError, located
from exactloss.lazy import lazy

COMPARE: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_KNOWN_UNCONSTRAINED = {"pascal", "peakedness", "copies", "reserve", "guaranteed_units"}


class NamedMeasures:
    """The measures of one structure, in one field."""

    def __init__(self, structure: Structure, field: Field) -> None:
        structure.require_rational()
        self.structure = structure
        self.field = field

    def value(self, measure: Measure) -> Quotient:
        """The rational function of a name, a mean or a variance."""
        match measure:
            case Expectation(variable):
                return self.mean(variable)
            case Variance(variable):
                return self.variance(variable)
        assert isinstance(measure, Name)
        return self._named(measure)

    def derivative(self, function: Quotient, parameter: Name) -> Quotient:
        """The derivative in rho or lambda at fixed mu, or in mu at fixed lambda."""
        k, field = self.structure.class_index(parameter.index), self.field
        in_load = function.derivative(k)
        if parameter.word == "rho":
            return in_load
        if parameter.word == "lambda":
            return in_load / field.rate(k)
        in_rate = function.derivative(field.region.classes + k)
        return in_rate - field.load(k) * in_load / field.rate(k)

    def mean(self, variable: Variable) -> Quotient:
        """The mean of a variable."""
        if variable.letter == "V":
            return self._unconstrained(variable, 1)
        weights, value = self._observed(variable, None)
        return weights.total(value) / weights.normalization

    def variance(self, variable: Variable) -> Quotient:
        """The variance of a variable."""
        if variable.letter == "V":
            return self._unconstrained(variable, 2)
        weights, value = self._observed(variable, None)
        square = weights.total(lambda state: value(state) ** 2) / weights.normalization
        return square - self.mean(variable) ** 2

    def probability(self, variable: Variable, relation: str, level: Amount) -> Quotient:
        """The probability that a variable is in that relation to a number."""
        if self.is_unbounded(variable):
            raise InputError(
                f"{variable} has Poisson classes, so its probabilities are not rational in the "
                "loads; use U, or the unconstrained_distribution of a solution"
            )
        weights, value = self._observed(variable, None)
        event = weights.total(lambda state: COMPARE[relation](value(state), level))
        return event / weights.normalization

    def masses(self, variable: Variable, up_to: Amount | None) -> dict[Amount, Quotient]:
        """Weights in proportion to the probabilities, over the support, in increasing order."""
        weights, value = self._observed(variable, up_to)
        self.field.handle(3 * len(weights.states))
        groups: dict[Amount, dict[Any, int]] = {}
        for state in weights.states:
            groups.setdefault(value(state), {})[state] = 1
        return {x: weights.weighted(groups[x]) for x in sorted(groups)}

    def units(self, variable: Variable) -> list[Amount]:
        """What one call of each class adds to a variable."""
        structure = self.structure
        group = {structure.class_index(index) for index in variable.classes}
        if variable.letter == "X":
            return [int(k in group) for k in range(len(structure.routes))]
        if variable.letter == "V" and (structure.names or variable.link):
            raise InputError(f"{variable}: V needs a single link; describe that link by itself")
        link = structure.link_index(variable.link, variable.letter)
        units = [r[link] if k in group or not group else 0 for k, r in enumerate(structure.routes)]
        for size, keys in zip(units, structure.traffic, strict=True):
            if variable.letter == "V" and size and (others := keys.keys() - _KNOWN_UNCONSTRAINED):
                raise InputError(
                    f"{variable}: V needs Poisson, finite-source or Pascal classes, but one has "
                    f"{min(others)}; use U"
                )
        return units

    def is_unbounded(self, variable: Variable) -> bool:
        """Whether the variable has infinitely many values."""
        pairs = zip(self.units(variable), self.structure.sources, strict=True)
        return variable.letter == "V" and any(units and n is None for units, n in pairs)

    @lazy
    def weights(self) -> StateWeights:
        """The weights of the states, with the calls of classes that are alike counted together."""
        return weights_of(self.structure, self.field, pools_of(self.structure, self.field))

    def _named(self, name: Name) -> Quotient:
        structure, field = self.structure, self.field
        if name.word == "C" or name.word in WHOLE_PARAMETERS:
            return field.number(structure.parameter(name))
        if name.word == "UTIL":
            structure.link_index(name.link, name.word)
            return self.mean(Variable("U", link=name.link))
        if name.word == "G":
            if not has_product_form(structure.unit_model):
                raise InputError("G: the model has no product form, so no normalization constant")
            return self._normalization()
        k = structure.class_index(name.index)
        if name.word == "b":
            return field.number(structure.routes[k][structure.link_index(name.link, str(name))])
        if name.word in ("B", "TC", "TH"):
            with located(str(name)):
                return self._congestion(name.word, k)
        load, rate = field.load(k), field.rate(k)
        return {"rho": load, "mu": rate, "lambda": load * rate}[name.word]

    def _normalization(self) -> Quotient:
        return self.weights.normalization

    def _congestion(self, word: str, k: int) -> Quotient:
        """Blocking, time congestion or throughput."""
        weights, field = self.weights, self.field
        field.handle(2 * len(weights.states))
        chosen = [s for s in weights.states if weights.admits(s, k) == (word == "TH")]
        rates = {state: weights.arrival(state, k) for state in weights.states}
        distinct = set(rates.values())
        if word == "TC" or (word == "B" and distinct == {(1, 0)}):  # Poisson calls see the average.
            return weights.weighted(dict.fromkeys(chosen, 1)) / weights.normalization

        def part(states: Iterable[Any], n: int) -> Quotient:
            return weights.weighted({state: rates[state][n] for state in states})

        is_proportional = not any(constant for _, constant in distinct)
        if word == "B" and is_proportional:
            return part(chosen, 0) / part(rates, 0)
        flow = field.load(k) * part(chosen, 0)
        flow = flow if is_proportional else flow + part(chosen, 1)
        if word == "TH":
            return field.rate(k) * flow / weights.normalization
        return flow / (field.load(k) * part(rates, 0) + part(rates, 1))

    def _observed(
        self, variable: Variable, up_to: Amount | None
    ) -> tuple[StateWeights, Callable[[Any], Amount]]:
        """The states that give a variable, and its value in each. For V, nothing else limits it."""
        structure, units = self.structure, self.units(variable)
        if variable.letter == "V":
            if not self.is_unbounded(variable):
                sizes = zip(units, structure.sources, structure.traffic, strict=True)
                up_to = sum(b * (n or 0) * keys.get("copies", 1) for b, n, keys in sizes)
            kept = ("pascal", "peakedness", "copies")
            structure = replace(
                structure,
                capacities=(up_to or 0,),
                max_calls=tuple(None if size else 0 for size in units),
                traffic=tuple({k: t[k] for k in kept if k in t} for t in structure.traffic),
                rules={},
            )
        pools = pools_of(structure, self.field)
        if any(units[k] != units[pool] for k, pool in enumerate(pools)):
            pools = list(range(len(pools)))
        weights = weights_of(structure, self.field, pools)
        per_entry = [
            units[k] if variable.letter != "X" or entry == weights.entries[k] else 0
            for entry, k in enumerate(weights.model.copy_classes)
        ]
        return weights, lambda state: sum(map(operator.mul, per_entry, weights.calls(state)))

    def _unconstrained(self, variable: Variable, order: int) -> Quotient:
        """The mean or the variance of V, a sum of independent binomial, Poisson or Pascal terms."""
        field, structure, one = self.field, self.structure, self.field.number(1)
        total = field.number(0)
        for k, size in enumerate(self.units(variable)):
            if not size:
                continue
            keys, sources, load = structure.traffic[k], structure.sources[k], field.load(k)
            if sources is None and "pascal" not in keys:
                term = load * field.number(_exact(keys.get("peakedness", 1)) ** (order - 1))
            else:
                damping = one - load if sources is None else one + load
                term = field.number(sources or _exact(keys["pascal"])) * load
                for _ in range(order):
                    term /= damping
            total += field.number(size**order * keys.get("copies", 1)) * term
        return total


def _exact(number: int | str) -> Fraction:
    return to_fraction(rational(number))
