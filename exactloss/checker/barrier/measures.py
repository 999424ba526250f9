"""The measures of a claim on one class, as rational functions of the flow's variables."""

from fractions import Fraction
from typing import NamedTuple

from ..grammar import Tree, kinds
from ..polynomials import Function
from ..reading import Rejected, need, within
from .flow import NAMES, RATE, ROOT, SECOND, KnownFlow

Ranges = dict[str, tuple[Fraction, Fraction | None]]
Constraint = tuple[Function, set[int]]
"""A function, and the signs that it may have."""

MAX_SHIFT = 40


class Shifted(NamedTuple):
    """The system with `start + steps` circuits, where `start` is C or 0, and `more` sources."""

    start: Function
    steps: int = 0
    more: int = 0
    per_circuit: bool = False
    """Whether its load is a/C. It then has no measures, until an argument makes the load a."""


class FlowMeasures:
    """Evaluates trees. `undefined` collects the cases in which a result would have no meaning."""

    def __init__(self, flow: KnownFlow, claim: Tree, ranges: Ranges, per_circuit: bool) -> None:
        self.flow, self.ranges = flow, ranges
        self.own = Shifted(flow.c, per_circuit=per_circuit)
        self.radicands: list[Function] = []
        self.undefined: list[Constraint] = []
        is_free = kinds(claim) & {"lambda", "mu"}
        low, high = ranges.get("mu1", (Fraction(0), None) if is_free else (Fraction(1),) * 2)
        self.rate = flow.number(low) if low == high else flow.number(1, RATE)

    def value(self, tree: Tree, system: Shifted) -> Function:
        """The function that a measure stands for."""
        flow = self.flow
        match tree:
            case ("number", number):
                return flow.number(number)
            case ("+" | "-" as sign, left, right):
                return flow.plus(
                    self.value(left, system), self.value(right, system), int(sign + "1")
                )
            case ("*" | "/" as sign, left, right):
                combine = flow.times if sign == "*" else self.quotient
                return combine(self.value(left, system), self.value(right, system))
            case ("^", base, exponent):
                return flow.power(self.value(base, system), exponent)
            case ("sqrt", inner):
                return self._root(self.value(inner, system))
            case ("d", ("log", inner), parameter):
                f = self.value(inner, system)
                self.undefined.append((f, {-1}))
                return self.quotient(self.derivative(f, word_of(parameter)), f)
            case ("d", inner, parameter):
                return self.derivative(self.value(inner, system), word_of(parameter))
            case ("at", inner, arguments):
                return self.value(inner, self._moved(arguments, system))
            case ("E" | "Var" as word, variable):
                _need_calls(variable)
                return self._named(word, system)
            case ("P", variable, relation, level):
                _need_calls(variable)
                return self._probability(relation, self.value(level, system), system)
        need(len(tree) == 3, f"{tree[0]} is not a rational function")
        return self._named(word_of(tree), system)

    def quotient(self, f: Function, g: Function) -> Function:
        """f / g."""
        self.undefined.append((g, {0}))
        return self.flow.over(f, g)

    def derivative(self, f: Function, word: str) -> Function:
        """In rho or lambda at fixed mu, in mu at fixed lambda, or in a real capacity."""
        flow = self.flow
        if word == "C":
            need(not flow.holds(f, SECOND), "there is no third derivative in the capacity")
            growth = self._along(f, flow.in_load) if self.own.per_circuit else flow.zero
            return flow.plus(self._along(f, flow.in_capacity), flow.over(growth, flow.c))
        need(not self.own.per_circuit, "at a fixed load per circuit, only the capacity moves")
        need(word != "mu" or flow.holds(self.rate, RATE), "a range holds mu1 fixed")
        change = self._along(f, flow.in_load)
        if word == "mu":
            return flow.plus(self._along(f, {RATE: flow.one}), flow.over(change, self.rate), -1)
        return flow.over(change, flow.a if word == "rho" else flow.times(flow.a, self.rate))

    def _along(self, f: Function, rates: dict[int, Function]) -> Function:
        rates = dict(rates)
        used = [i for i in range(ROOT, len(NAMES)) if self.flow.holds(f, i)]
        for i in range(ROOT, max(used, default=0) + 1):
            change = self.flow.along(self.radicands[i - ROOT], rates)
            if change.numerator:
                rates[i] = self.quotient(change, self.flow.number(2, i))
        return self.flow.along(f, rates)

    def _root(self, f: Function) -> Function:
        """Roots are numbered as they are first met."""
        self.undefined.append((f, {-1}))
        same = [not self.flow.plus(f, g, -1).numerator for g in self.radicands]
        if not any(same):
            self.radicands.append(f)
            within(len(self.radicands), len(NAMES) - ROOT, "the square roots of a claim")
        return self.flow.number(1, ROOT + [*same, True].index(True))

    def _named(self, word: str, system: Shifted) -> Function:
        flow = self.flow
        capacity = flow.plus(system.start, flow.number(system.steps))
        load = flow.over(flow.a, flow.c) if system.per_circuit else flow.a
        parameters = {"rho": load, "mu": self.rate, "lambda": flow.times(load, self.rate)}
        parameters |= {"C": capacity, "b": flow.one}
        if flow.beta < 0:
            parameters["sources"] = flow.plus(flow.alpha, flow.number(system.more))
        if word in parameters:
            return parameters[word]
        need(word in ("TC", "B", "UTIL", "E", "TH", "Var"), f"{word} is not a function of the flow")
        need(not system.per_circuit, f"{word} is not at the load C*rho1")
        t, u = flow.congestion(*system[:3])
        m = flow.over(flow.plus(flow.arrivals(flow.zero, system.more), u, -1), flow.w)
        m = flow.positive["m"] if system == Shifted(flow.c) else m
        if word in ("TC", "B"):
            return flow.over(u, flow.plus(m, u)) if word == "B" and flow.beta else t
        if word == "Var":
            return flow.over(flow.plus(m, flow.times(u, flow.plus(capacity, m, -1)), -1), flow.w)
        return flow.times(m, self.rate) if word == "TH" else m

    def _probability(self, relation: str, level: Function, system: Shifted) -> Function:
        """From the top state downwards, by detailed balance."""
        flow, calls = self.flow, self._named("C", system)
        depth = self.whole(flow.plus(calls, level, -1))
        need(depth <= 0 or not flow.real, "a real capacity has no state below the top one")
        above, mass = flow.zero, self._named("TC", system) if depth >= 0 else flow.zero
        for _ in range(depth):
            above, top = flow.plus(above, mass), flow.times(mass, calls)
            calls = flow.plus(calls, flow.one, -1)
            mass = self.quotient(top, flow.arrivals(calls, system.more))
        below = flow.plus(flow.one, flow.plus(above, mass), -1)
        return flow.total({">": above, "=": mass, "<": below}[sign] for sign in set(relation))

    def _moved(self, arguments: list[Tree], system: Shifted) -> Shifted:
        flow, (start, steps, more, per_circuit) = self.flow, system
        need(len({name[0] for name, _ in arguments}) == len(arguments), "an argument is repeated")
        for name, tree in arguments:
            word, f = word_of(name), self.value(tree, system)
            if word == "C":
                start = flow.c if any(map(any, f.numerator)) else flow.zero
                steps = self.whole(flow.plus(f, start, -1))
            elif word == "rho" and not flow.plus(f, flow.a, -1).numerator:
                per_circuit = False
            else:
                need(word == "sources" and flow.beta < 0, f"{word} cannot be an argument here")
                more = self.whole(flow.plus(f, flow.alpha, -1))
        need(steps >= 0 or start.numerator, "a capacity is negative")
        lowest = flow.plus(start, flow.number(min(steps, 0)))
        self.undefined.append((lowest, {-1}))
        if more < 0:
            sources = flow.plus(flow.alpha, flow.number(more))
            self.undefined += [(sources, {-1, 0}), (flow.plus(sources, lowest, -1), {-1})]
        return Shifted(start, steps, more, per_circuit)

    @staticmethod
    def whole(f: Function) -> int:
        """The value of a function that must be a small whole number."""
        number = f.scale * sum(f.numerator.values())
        if f.exponents or any(map(any, f.numerator)) or number.denominator != 1:
            raise Rejected("a step, a level or an argument does not differ by a whole number")
        within(abs(int(number)), MAX_SHIFT, "a step in capacity or sources")
        return int(number)


def word_of(name: Tree) -> str:
    """The word of a name, which may mention no other class and no link."""
    need(name[1] in ("", "1", "K") and not name[2], "the claim names another class, or a link")
    return str(name[0])


def _need_calls(variable: Tree) -> None:
    letter, classes, link = variable
    need(letter != "V" and set(classes) <= {"1", "K"} and not link, "a variable is not X1 or U")
