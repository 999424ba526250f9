"""A system's states, and its measures as rational functions.

The weight of the state n is the product over the classes of rho^n / n!, or of
binomial(sources, n) rho^n. A probability is a sum of weights over the sum of all weights.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count, islice
from math import comb, factorial, lcm, prod
from operator import eq, floordiv, ge, gt, le, lt, mul

from .grammar import Tree
from .polynomials import Field, Function
from .reading import need, within

Amount = Fraction | int
State = tuple[int, ...]

MAX_STATES = 20_000
MAX_CALLS = 1000
_TESTS = {"<": lt, "<=": le, "==": eq, ">=": ge, ">": gt}


@dataclass(frozen=True)
class System:
    """A single link has the name "". `routes[k]` is the units that class k takes on each link."""

    field: Field
    links: dict[str, Amount]
    routes: list[dict[str, Amount]]
    sources: list[int | None]
    max_calls: list[int | None]

    def states(self, calls: State, free: dict[str, Amount]) -> Iterator[State]:
        """The states that start with `calls`, which leave `free` units."""
        k = len(calls)
        if k == len(self.routes):
            yield calls
            return
        for n in count():
            within(n, MAX_CALLS, "the calls of a class")
            self.field.charge(20 * len(free))
            yield from self.states((*calls, n), free)
            free = {link: left - self.routes[k].get(link, 0) for link, left in free.items()}
            if min(free.values()) < 0 or n in (self.sources[k], self.max_calls[k]):
                return

    @cached_property
    def weights(self) -> dict[State, int]:
        """The coefficient of each state's weight, times one number that makes them all whole."""
        states = list(islice(self.states((), self.links), MAX_STATES + 1))
        within(len(states), MAX_STATES, "the states of a system")
        tables = [
            [
                comb(s, n) if s is not None else factorial(top) // factorial(n)
                for n in range(top + 1)
            ]
            for s, top in zip(self.sources, map(max, zip(*states, strict=True)), strict=True)
        ]
        return {state: prod(map(list.__getitem__, tables, state)) for state in states}

    def total(self, mark: Callable[[State], Amount]) -> Function:
        """The sum over the states of mark times weight."""
        self.field.handle(2 * len(self.weights), max(self.weights.values()).bit_length())
        return self.weighted({state: value for state in self.weights if (value := mark(state))})

    def weighted(self, marks: Mapping[State, Amount]) -> Function:
        """The same sum, from the marks that are not zero."""
        unit, classes = lcm(*(value.denominator for value in marks.values())), len(self.routes)
        rates = (0,) * (len(self.field.names) - classes)
        terms = {n + rates: self.weights[n] * int(value * unit) for n, value in marks.items()}
        return Function(Fraction(1, unit * self.weights[(0,) * classes]), terms, {})

    def expect(self, mark: Callable[[State], Amount]) -> Function:
        """The mean of a function of the state."""
        return self.field.over(self.total(mark), self.total(lambda _: 1))

    def value(self, tree: Tree) -> Function:
        """The function that a measure stands for."""
        field = self.field
        match tree:
            case ("number", number):
                return field.number(number)
            case ("+" | "-" as sign, left, right):
                return field.plus(self.value(left), self.value(right), int(sign + "1"))
            case ("*" | "/" as sign, left, right):
                combine = field.times if sign == "*" else field.over
                return combine(self.value(left), self.value(right))
            case ("^", base, exponent):
                return field.power(self.value(base), exponent)
            case ("d", inner, parameter):
                return self.derivative(self.value(inner), parameter)
            case ("E", variable):
                return self.mean(variable)
            case ("P", variable, relation, level):
                bound = self.constant(level)
                need(not self.is_unbounded(variable), "a probability of V is not rational here")
                of = self.observer(variable)
                return self.home(variable, 0).expect(lambda n: _TESTS[relation](of(n), bound))
        return self.named(*tree)

    def named(self, word: str, index: str, link: str) -> Function:
        """A measure or parameter with a name."""
        field = self.field
        if word == "G":
            return self.total(lambda _: 1)
        if word == "UTIL":
            return self.mean(("U", [], link))
        if word == "C":
            return field.number(self.links[self.link(link)])
        k = self.index(index)
        if word == "b":
            return field.number(self.routes[k].get(self.link(link), 0))
        if word == "TH":
            return field.times(self.rate(k), self.expect(lambda n: n[k]))
        if word == "B":
            return self.blocking(k)
        load, rate = field.number(1, k), self.rate(k)
        return {"rho": load, "mu": rate, "lambda": field.times(load, rate)}[word]

    def blocking(self, k: int) -> Function:
        """The rate of lost arrivals over the rate of all arrivals."""
        sources = self.sources[k]

        def arriving(n: State) -> int:
            return 1 if sources is None else sources - n[k]

        def lost(n: State) -> int:
            return arriving(n) * ((*n[:k], n[k] + 1, *n[k + 1 :]) not in self.weights)

        return self.field.over(self.total(lost), self.total(arriving))

    def derivative(self, f: Function, parameter: Tree) -> Function:
        """With rho = lambda / mu: in rho or lambda at fixed mu, and in mu at fixed lambda."""
        field, word, k = self.field, parameter[0], self.index(parameter[1])
        in_load = field.derivative(f, k)
        if word == "mu":
            through_load = field.over(field.times(field.number(1, k), in_load), self.rate(k))
            return field.plus(field.derivative(f, len(self.routes) + k), through_load, -1)
        return in_load if word == "rho" else field.over(in_load, self.rate(k))

    def mean(self, variable: Tree) -> Function:
        """With no constraint, a class has rho calls on average, or sources rho / (1 + rho)."""
        if variable[0] != "V":
            return self.expect(self.observer(variable))
        field, mean = self.field, self.field.number(0)
        for k, (units, sources) in enumerate(zip(self.units(variable), self.sources, strict=True)):
            term = field.number(units * (1 if sources is None else sources), k)
            if units and sources is not None:
                term = field.over(term, field.plus(field.number(1), field.number(1, k)))
            mean = field.plus(mean, term)
        return mean

    def masses(self, variable: Tree, up_to: Amount) -> dict[Amount, Function]:
        """The weight of each value that the variable takes, in increasing order."""
        home, of = self.home(variable, up_to), self.observer(variable)
        self.field.handle(4 * len(home.weights))
        groups: dict[Amount, dict[State, int]] = {}
        for state in home.weights:
            groups.setdefault(of(state), {})[state] = 1
        return {x: home.weighted(groups[x]) for x in sorted(groups)}

    def home(self, variable: Tree, up_to: Amount) -> "System":
        """The system whose states give the variable. For V, only its classes, and no limits."""
        if variable[0] != "V":
            return self
        units = self.units(variable)
        if not self.is_unbounded(variable):
            up_to = sum(b * (s or 0) for b, s in zip(units, self.sources, strict=True))
        return replace(self, links={"": up_to}, max_calls=[None if b else 0 for b in units])

    def units(self, variable: Tree) -> list[Amount]:
        """What one call of each class adds to a variable."""
        letter, classes, link = variable
        need(letter != "V" or "" in self.links, "V needs a single link")
        group = {self.index(index) for index in classes} or range(len(self.routes))
        return [
            (1 if letter == "X" else route.get(self.link(link), 0)) * (k in group)
            for k, route in enumerate(self.routes)
        ]

    def observer(self, variable: Tree) -> Callable[[State], Amount]:
        """A variable as a function of the state."""
        units = self.units(variable)
        unit = lcm(*(b.denominator for b in units))
        whole = [int(b * unit) for b in units]
        return lambda n: (Fraction if unit > 1 else floordiv)(sum(map(mul, whole, n)), unit)

    def is_unbounded(self, variable: Tree) -> bool:
        """Whether it is a V with a Poisson class."""
        pairs = zip(self.units(variable), self.sources, strict=True)
        return variable[0] == "V" and any(b and s is None for b, s in pairs)

    def constant(self, tree: Tree) -> Fraction:
        """The value of a measure that must not depend on the loads."""
        scale, numerator, exponents = self.value(tree)
        need(not exponents and not any(map(any, numerator)), "a level or step depends on the loads")
        return scale * sum(numerator.values())

    def rate(self, k: int) -> Function:
        """The service rate of class k: a variable if the field has it, and otherwise 1."""
        variable = len(self.routes) + k
        return self.field.number(1, variable if variable < len(self.field.names) else None)

    def index(self, text: str) -> int:
        """The index from 0 of a class that is named from 1, or as K."""
        number = len(self.routes) if text == "K" else int(text)
        need(number <= len(self.routes), f"the claim names class {number}, which the system lacks")
        return number - 1

    def link(self, name: str) -> str:
        """The link that a claim names, or the only one."""
        only = next(iter(self.links)) if len(self.links) == 1 else ""
        need((name or only) in self.links, "the claim does not name a link of the system")
        return name or only
