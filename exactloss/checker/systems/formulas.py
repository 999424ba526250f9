"""A system's measures as rational functions: ratios of sums of weights."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from math import lcm
from operator import eq, floordiv, ge, gt, le, lt, mul
from typing import Any, Self

from ..grammar import Tree
from ..polynomials import Function
from ..reading import need
from .chains import pools_of
from .model import Amount, Model
from .weights import Weights

__all__ = ["Amount", "System"]

TESTS = {"<": lt, "<=": le, "==": eq, ">=": ge, ">": gt}
_UNCONSTRAINED = {"pascal", "peakedness", "copies"}


class System(Model):
    """The measures of a model."""

    @property
    def key(self) -> object:
        """What sets it apart from the other systems of a claim."""
        return self.links, self.sources, self.max_calls, self.traffic, list(self.rules)

    @property
    def weights(self) -> Weights:
        """Those of the states, with the calls of classes that are alike counted together."""
        return self._weights(pools_of(self))

    def value(self, tree: Tree) -> Function:
        """The function of a name, a mean or a variance."""
        match tree:
            case ("E", variable):
                return self.mean(variable)
            case ("Var", variable):
                return self.variance(variable)
        return self.named(*tree)

    def named(self, word: str, index: str, link: str) -> Function:
        """A measure or parameter with a name."""
        field = self.field
        if word == "G":
            need(self.is_product, "G needs a product form")
            return self.normalization()
        if word == "UTIL":
            return self.mean(("U", [], link))
        if word in ("C", "sources", "reserve", "max_calls", "servers"):
            return field.number(self.parameter((word, index, link)))
        k = self.index(index)
        if word == "b":
            return field.number(self.routes[k].get(self.link(link), 0))
        if word in ("B", "TC", "TH"):
            return self.congestion(word, k)
        load, rate = self.load(k), self.rate(k)
        return {"rho": load, "mu": rate, "lambda": field.times(load, rate)}[word]

    def normalization(self) -> Function:
        """G."""
        return self.weights.whole

    def congestion(self, word: str, k: int) -> Function:
        """Lost over all arrivals, the chance of a state that refuses, or the rate of admissions."""
        field, weights, entry = self.field, self.weights, self.owners.index(k)
        field.handle(2 * len(weights))
        chosen = [s for s in weights.states if weights.admits(s, entry) == (word == "TH")]
        rates = {state: weights.arrival(state, entry) for state in weights.states}
        if word == "TC" or (word == "B" and set(rates.values()) == {(1, 0)}):
            return field.over(weights.weighted(dict.fromkeys(chosen, 1)), weights.whole)

        def part(states: Iterable[Any], n: int) -> Function:
            return weights.weighted({state: rates[state][n] for state in states})

        is_proportional = not any(c for _, c in rates.values())
        if word == "B" and is_proportional:
            return field.over(part(chosen, 0), part(rates, 0))
        flow = field.times(self.load(k), part(chosen, 0))
        flow = flow if is_proportional else field.plus(flow, part(chosen, 1))
        if word == "TH":
            return field.over(field.times(self.rate(k), flow), weights.whole)
        offered = field.times(self.load(k), part(rates, 0))
        return field.over(flow, field.plus(offered, part(rates, 1)))

    def derivative(self, f: Function, parameter: Tree) -> Function:
        """With rho = lambda / mu: in rho or lambda at fixed mu, and in mu at fixed lambda."""
        field, word, k = self.field, parameter[0], self.index(parameter[1])
        in_load = field.derivative(f, k)
        if word == "mu":
            through_load = field.over(field.times(field.number(1, k), in_load), self.rate(k))
            return field.plus(field.derivative(f, len(self.routes) + k), through_load, -1)
        return in_load if word == "rho" else field.over(in_load, self.rate(k))

    def expect(self, variable: Tree, function: Callable[[Amount], Amount]) -> Function:
        """The mean of a function of a bounded variable."""
        weights, of = self.observed(variable, 0)
        return self.field.over(weights.total(lambda state: function(of(state))), weights.whole)

    def probability(self, variable: Tree, relation: str, level: Amount) -> Function:
        """The probability that the variable is in that relation to a number."""
        need(not self.is_unbounded(variable), "a probability of V is not rational here")
        return self.expect(variable, lambda x: TESTS[relation](x, level))

    def mean(self, variable: Tree) -> Function:
        """The mean of a variable."""
        is_free = variable[0] == "V"
        return self._unconstrained(variable, 1) if is_free else self.expect(variable, lambda x: x)

    def variance(self, variable: Tree) -> Function:
        """Its variance."""
        if variable[0] == "V":
            return self._unconstrained(variable, 2)
        square = self.expect(variable, lambda x: x * x)
        return self.field.plus(square, self.field.power(self.mean(variable), 2), -1)

    def masses(self, variable: Tree, up_to: Amount) -> dict[Amount, Function]:
        """The weight of each value that the variable takes, in increasing order."""
        weights, of = self.observed(variable, up_to)
        self.field.handle(3 * len(weights))
        groups: dict[Amount, dict[Any, int]] = {}
        for state in weights.states:
            groups.setdefault(of(state), {})[state] = 1
        return {x: weights.weighted(groups[x]) for x in sorted(groups)}

    def home(self, variable: Tree, up_to: Amount) -> Weights:
        """The states that give the variable."""
        system, units = self.released(variable, up_to), self.units(variable)
        pools = pools_of(system)
        is_pooled = all(units[k] == units[pool] for k, pool in enumerate(pools))
        return system._weights(pools if is_pooled else list(range(len(pools))))

    def observed(self, variable: Tree, up_to: Amount) -> tuple[Weights, Callable[[Any], Amount]]:
        """Those states, and the value of the variable in each."""
        weights = self.home(variable, up_to)
        unit = lcm(*(b.denominator for b in self.units(variable)))
        whole = [int(b * unit) for b in self.by_entry(variable)]
        over = Fraction if unit > 1 else floordiv
        return weights, lambda state: over(sum(map(mul, whole, weights.calls(state))), unit)

    def released(self, variable: Tree, up_to: Amount) -> Self:
        """The system whose states give the variable. For V, only its classes, and no limits."""
        if variable[0] != "V":
            return self
        units = self.units(variable)
        if not self.is_unbounded(variable):
            up_to = sum(units[k] * (self.sources[k] or 0) for k in self.owners)
        traffic = [{key: t[key] for key in t if key in _UNCONSTRAINED} for t in self.traffic]
        limits = [None if b else 0 for b in units]
        return replace(self, links={"": up_to}, max_calls=limits, traffic=traffic, rules={})

    def units(self, variable: Tree) -> list[Amount]:
        """What one call of each class adds to a variable."""
        letter, classes, link = variable
        need(letter != "V" or "" in self.links, "V needs a single link")
        group = {self.index(index) for index in classes} or range(len(self.routes))
        for keys in (self.traffic[k] for k in group if letter == "V"):
            is_known = keys.keys() - {"reserve", "guaranteed_units"} <= _UNCONSTRAINED
            need(is_known, "V needs Poisson, finite-source or Pascal classes")
        return [
            (1 if letter == "X" else route.get(self.link(link), 0)) * (k in group)
            for k, route in enumerate(self.routes)
        ]

    def by_entry(self, variable: Tree) -> list[Amount]:
        """The same for each entry of a state. X counts the calls of one copy."""
        units, owners = self.units(variable), self.owners
        return [
            units[k] * (variable[0] != "X" or owners.index(k) == i) for i, k in enumerate(owners)
        ]

    def load(self, k: int) -> Function:
        """The load of class k."""
        return self.field.number(1, k)

    def is_unbounded(self, variable: Tree) -> bool:
        """Whether it is a V with a Poisson class."""
        pairs = zip(self.units(variable), self.sources, strict=True)
        return variable[0] == "V" and any(b and s is None for b, s in pairs)

    def rate(self, k: int) -> Function:
        """The service rate of class k: a variable if the field has it, and otherwise 1."""
        variable = len(self.routes) + k
        return self.field.number(1, variable if variable < len(self.field.names) else None)

    def _weights(self, pools: list[int]) -> Weights:
        """The field keeps them, so that each is found once."""
        key = repr((self.key, pools))
        if key not in self.field.weights:
            self.field.weights[key] = Weights(self, pools)
        weights: Weights = self.field.weights[key]
        return weights

    def _unconstrained(self, variable: Tree, order: int) -> Function:
        """The mean or the variance of V, a sum of independent binomial, Poisson or Pascal terms."""
        field, total = self.field, self.field.number(0)
        for k, size in enumerate(self.units(variable)):
            keys, sources, load = self.traffic[k], self.sources[k], self.load(k)
            factor = keys.get("pascal", 1 if sources is None else sources)
            factor *= size**order * keys.get("copies", 1) * keys.get("peakedness", 1) ** (order - 1)
            term = field.times(field.number(factor), load)
            for _ in range(order if size and (sources is not None or "pascal" in keys) else 0):
                sign = -1 if sources is None else 1
                term = field.over(term, field.plus(field.number(1), load, sign))
            total = field.plus(total, term)
        return total
