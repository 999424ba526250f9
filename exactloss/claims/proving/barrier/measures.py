"""The measures of a claim on one class, as rational functions of the flow's variables."""

from fractions import Fraction
from typing import NamedTuple

from exactloss.claims.algebra.work_budget import OutOfReach
from exactloss.claims.language import syntax
from exactloss.claims.proving.barrier.flow import ONE, ZERO, LoadFlow
from exactloss.claims.proving.barrier.functions import NAMES, RATE, ROOT, SECOND, FlowFunction
from exactloss.errors import InputError

MAX_SHIFT = 40

UNDEFINED = "a divisor can be zero, or a square root's argument negative; exclude that with `if`"
NO_LOGARITHM = "a measure can be zero or negative, and then has no logarithm"
NEGATIVE = "an argument can make the capacity negative; exclude that with `if`, as in `if C >= 2`"
FEW_SOURCES = "an argument can leave fewer sources than circuits; exclude that with `if`"


class Offset(NamedTuple):
    """The system with `start + steps` circuits, where `start` is C or 0, and `more` sources."""

    start: FlowFunction
    steps: int = 0
    more: int = 0
    per_circuit: bool = False
    """Whether its load is a/C. It then has no measures, until an argument makes the load a."""


class Translator:
    """Turns measures into functions, and notes where they would have no meaning.

    Parameters
    ----------
    flow : LoadFlow
        The traffic.
    rate : Fraction or None
        The service rate, or None if it is a variable.
    """

    def __init__(self, flow: LoadFlow, rate: Fraction | None) -> None:
        self.flow, self.own = flow, Offset(flow.c, per_circuit=flow.per_circuit)
        self.rate = FlowFunction.variable(RATE) if rate is None else FlowFunction.of(rate)
        self.radicands: list[FlowFunction] = []
        self.undefined: list[tuple[str, FlowFunction, set[int]]] = []
        """What is wrong if a function has one of some signs."""

    def value(self, node: object, system: Offset) -> FlowFunction:
        """The function that a measure stands for."""
        match node:
            case syntax.Constant(text):
                return FlowFunction.of(Fraction(text.rstrip("%")) / (100 if "%" in text else 1))
            case syntax.Negative(inner):
                return self.value(inner, system) * -1
            case syntax.Operation(operator, left, right):
                return self._combined(operator, self.value(left, system), self.value(right, system))
            case syntax.Elementary("sqrt", inner):
                return self._root(self.value(inner, system))
            case syntax.Derivative(syntax.Elementary("log", inner), parameter):
                return self.logarithmic(self.value(inner, system), parameter.word)
            case syntax.Derivative(inner, parameter):
                return self.derivative(self.value(inner, system), parameter.word)
            case syntax.Evaluated(inner, arguments):
                return self.value(inner, self._moved(arguments, system))
            case syntax.Expectation(variable) | syntax.Variance(variable) if variable.letter != "V":
                return self._named("Var" if isinstance(node, syntax.Variance) else "UTIL", system)
            case syntax.Probability(variable, relation, level) if variable.letter != "V":
                return self._probability(relation, self.value(level, system), system)
            case syntax.Name(word):
                return self._named(word, system)
        raise beyond(str(node))

    def derivative(self, f: FlowFunction, word: str) -> FlowFunction:
        """In rho or lambda at fixed mu, in mu at fixed lambda, or in a real capacity."""
        flow = self.flow
        if word == "C":
            if f.holds(SECOND):
                raise beyond("a third derivative in the capacity")
            growth = self._along(f, flow.in_load) if flow.per_circuit else ZERO
            return self._along(f, flow.in_capacity) + growth / flow.c
        if flow.per_circuit:
            raise beyond("a derivative in a rate, together with another load as an argument")
        if word == "mu" and not self.rate.holds(RATE):
            raise beyond("a derivative in a service rate that is held fixed")
        change = self._along(f, flow.in_load)
        if word == "mu":
            return self._along(f, {RATE: ONE}) - change / self.rate
        return change / (flow.a if word == "rho" else flow.a * self.rate)

    def logarithmic(self, f: FlowFunction, word: str) -> FlowFunction:
        """The derivative of the logarithm."""
        self.undefined.append((NO_LOGARITHM, f, {-1}))
        return self._quotient(self.derivative(f, word), f)

    def _combined(self, operator: str, f: FlowFunction, g: FlowFunction) -> FlowFunction:
        if operator == "/":
            return self._quotient(f, g)
        if operator == "^":
            return f ** int(g.constant() or 0)
        return f * g if operator == "*" else f + g if operator == "+" else f - g

    def _quotient(self, f: FlowFunction, g: FlowFunction) -> FlowFunction:
        if not g:
            raise InputError("the claim divides by zero")
        self.undefined.append((UNDEFINED, g, {0}))
        return self.flow.over(f, g)

    def _along(self, f: FlowFunction, rates: dict[int, FlowFunction]) -> FlowFunction:
        rates = dict(rates)
        last = max((i for i in range(ROOT, len(NAMES)) if f.holds(i)), default=0)
        for i in range(ROOT, last + 1):
            if change := self.radicands[i - ROOT].along(rates):
                rates[i] = self._quotient(change, FlowFunction.variable(i) * 2)
        return f.along(rates)

    def _root(self, f: FlowFunction) -> FlowFunction:
        self.undefined.append((UNDEFINED, f, {-1}))
        if all(f - g for g in self.radicands):
            self.radicands.append(f)
        if len(self.radicands) > len(NAMES) - ROOT:
            raise beyond("more than three square roots")
        return FlowFunction.variable(ROOT + [bool(f - g) for g in self.radicands].index(False))

    def _named(self, word: str, system: Offset) -> FlowFunction:
        flow, capacity = self.flow, system.start + system.steps
        load = flow.a / flow.c if system.per_circuit else flow.a
        parameters = {"rho": load, "mu": self.rate, "lambda": load * self.rate}
        parameters |= {"C": capacity, "b": ONE}
        if flow.beta < 0:
            parameters["sources"] = flow.alpha + system.more
        if word in parameters:
            return parameters[word]
        if word not in ("TC", "B", "UTIL", "TH", "Var"):
            raise beyond(word)
        if system.per_circuit:
            raise beyond("measures at two loads")
        t, u = flow.congestion(*system[:3])
        m = (flow.arrivals(ZERO, system.more) - u) / flow.w
        if word in ("TC", "B"):
            return flow.over(u, m + u) if word == "B" and flow.beta else t
        if word == "Var":
            return (m - u * (capacity - m)) / flow.w
        return m * self.rate if word == "TH" else m

    def _probability(self, relation: str, level: FlowFunction, system: Offset) -> FlowFunction:
        calls = system.start + system.steps
        depth = whole(calls - level, "a probability whose level is not C less a whole number")
        if depth > 0 and self.flow.real:
            raise beyond("a state below the top one, at a real capacity")
        above, mass = ZERO, self._named("TC", system) if depth >= 0 else ZERO
        for _ in range(depth):
            above += mass
            mass = self._quotient(mass * calls, self.flow.arrivals(calls - 1, system.more))
            calls -= 1
        parts = {">": above, "=": mass, "<": ONE - above - mass}
        return sum((parts[sign] for sign in set(relation)), ZERO)

    def _moved(
        self, arguments: tuple[tuple[syntax.Name, syntax.Measure], ...], system: Offset
    ) -> Offset:
        flow, (start, steps, more, per_circuit) = self.flow, system
        for name, measure in arguments:
            f, text = self.value(measure, system), f"the argument {name}={measure}"
            if name.word == "C":
                start = flow.c if f.constant() is None else ZERO
                steps = whole(f - start, text)
            elif name.word == "sources" and flow.beta < 0:
                more = whole(f - flow.alpha, text)
            elif name.word == "rho" and not f - flow.a:
                per_circuit = False
            else:
                raise beyond(text)
        if steps < 0 and not start:
            raise InputError(NEGATIVE)
        lowest = start + min(steps, 0)
        self.undefined.append((NEGATIVE, lowest, {-1}))
        if more < 0:
            sources = flow.alpha + more
            self.undefined += [
                (FEW_SOURCES, sources, {-1, 0}),
                (FEW_SOURCES, sources - lowest, {-1}),
            ]
        return Offset(start, steps, more, per_circuit)


def whole(f: FlowFunction, what: str) -> int:
    """The value of a function that must be a small whole number."""
    number = f.constant()
    if number is None or number.denominator != 1 or abs(number) > MAX_SHIFT:
        raise beyond(what)
    return int(number)


def beyond(what: str) -> OutOfReach:
    """The reason for leaving a claim undecided that the method does not cover."""
    return OutOfReach(f"the barrier method does not cover {what}")
