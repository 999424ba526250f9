"""How one class of calls on C circuits changes with the load, the capacity and the sources.

Calls arrive at the rate a (alpha + beta n) when n are in progress, so a kind of traffic is one
number beta. With w = 1 - beta a, the carried load m = C - y, the lost load u = a alpha - w m and
the variance v = (m - u y)/w, the mean idle circuits obey a dy/da = -v.
"""

from exactloss.claims.proving.barrier.functions import (
    CAPACITY,
    FIRST,
    IDLE,
    LOAD,
    NAMES,
    ROOT,
    SECOND,
    FlowFunction,
    Poly,
    coefficients,
    substituted,
)

BETA = {"poisson": 0, "finite": -1, "pascal": 1}
ZERO, ONE = FlowFunction.of(0), FlowFunction.of(1)


class LoadFlow:
    """The differential equation, recursions and expansions of one kind of traffic.

    Parameters
    ----------
    traffic : {"poisson", "finite", "pascal"}
        The kind of traffic.
    real : bool
        Whether the capacity is any positive real number, and not only a whole one.
    per_circuit : bool
        Whether the claim's own load is a/C, which then stays fixed as a real capacity moves.
    """

    def __init__(self, traffic: str, real: bool, per_circuit: bool = False) -> None:
        self.traffic, self.beta, self.real = traffic, BETA[traffic], real
        self.per_circuit = per_circuit
        variables = {name: FlowFunction.variable(i) for i, name in enumerate(NAMES[:ROOT])}
        a, c, spare, _, y, first, second = variables.values()
        self.a, self.c, self.w = a, c, ONE - a * self.beta
        self.alpha = {0: ONE, -1: c + spare, 1: spare}[self.beta]
        self.u = u = a * self.alpha - self.w * (c - y)
        v = (c - y - u * y) / self.w
        self.positive = variables | {"w": self.w, "m": c - y, "u": u, "v": v}
        self.positive["z"] = self.arrivals(c) - u
        self.in_load = {LOAD: a, IDLE: v * -1, FIRST: u * first - 1, SECOND: u * second - first * 2}
        self.in_capacity = {CAPACITY: ONE, IDLE: ONE - u * first, FIRST: second - first**2}
        self.heavy = "one" if self.beta > 0 else "infinity"
        """Where the loads end."""
        self.divisors: list[Poly] = []
        """All divisors. The checker cancels only the factors that the certificate names."""
        self._series: dict[int, list[FlowFunction]] = {IDLE: [], FIRST: [], SECOND: []}

    def over(self, f: FlowFunction, g: FlowFunction) -> FlowFunction:
        """f / g, with a note of the divisor."""
        self.divisors.append(g.top)
        return f / g

    def slope(self, f: FlowFunction) -> FlowFunction:
        """a df/da."""
        return f.along(self.in_load)

    def arrivals(self, calls: FlowFunction, more: int = 0) -> FlowFunction:
        """The arrival rate with so many calls in progress, and `more` sources."""
        return self.a * (self.alpha + more + calls * self.beta)

    def congestion(
        self, start: FlowFunction, steps: int, more: int
    ) -> tuple[FlowFunction, FlowFunction]:
        """The time congestion and the lost load with `start + steps` circuits, from C or from 0."""
        n, k, u = start, 0, self.u
        t = u / self.arrivals(n)
        if not start:
            k, t, u = more, ONE, self.arrivals(n, more)
        while k < more:
            k += 1
            u = self.over(self.arrivals(ZERO, k) * t, self.w - self.a * t)
            t = self.over(u, self.arrivals(n, k))
        for _ in range(-steps):
            u, n = self.over(n * u, self.arrivals(n, k) - u), n - 1
            t = self.over(u, self.arrivals(n, k))
        while k > more:
            t, k = self.over(self.w * u, self.arrivals(ZERO, k) + self.a * u), k - 1
            u = self.arrivals(n, k) * t
        for _ in range(steps):
            n += 1
            t = self.over(u, n + u)
            u = self.arrivals(n, k) * t
        return t, u

    def idle_at(self, capacity: int) -> tuple[Poly, Poly]:
        """y at a whole capacity, as the quotient of two sums over the states."""
        weights = [ONE.top]
        for n in range(capacity):
            weights.append(weights[-1] * self.arrivals(FlowFunction.of(n)).top / (n + 1))
        return sum((capacity - n) * x for n, x in enumerate(weights)), sum(weights)

    def at_heavy_load(self, p: Poly, count: int) -> list[FlowFunction]:
        """So many coefficients of p in powers of 1/a, or for Pascal traffic of w = 1 - a."""
        if self.beta > 0:  # w takes the place of a.
            p = substituted(p, LOAD, self.w.top, ONE.top)
        groups = coefficients(p, LOAD, IDLE, FIRST, SECOND)
        orders = [i if self.beta > 0 else sum(powers) - i for i, *powers in groups]
        result = [ZERO] * count
        for order, ((_, *powers), coefficient) in zip(orders, groups.items(), strict=True):
            offset = order - min(orders)
            terms = [FlowFunction(coefficient), *[ZERO] * count][: max(0, count - offset)]
            for variable, power in zip(self._series, powers, strict=True):
                for _ in range(power if terms else 0):
                    factor = self._expansion(variable, len(terms))
                    terms = [_convolved(terms, factor, n) for n in range(len(terms))]
            for n, term in enumerate(terms, offset):
                result[n] += term
        return result

    def _expansion(self, variable: int, count: int) -> list[FlowFunction]:
        """The series of a times y, L1 or L2 in 1/a; for Pascal traffic, that of y in w."""
        series = self._series[variable]
        while self.beta > 0 and (k := len(series)) < count:
            top = (self.alpha + self.c + (k - 1)) * series[-1] if k else self.c
            series.append((top - _convolved(series, series, k - 1)) / (self.alpha + (k + 1)))
        weights = [ONE]
        for k in range(1, count + 1 if len(series) < count else 0):
            weights.append(weights[-1] * (self.c - (k - 1)) * self.a / self.arrivals(self.c - k))
            if k > len(series):
                top = weights[k] * (k if variable == IDLE else 1)
                for _ in range(variable - IDLE):
                    top = top.along({CAPACITY: ONE})
                series.append(top - _convolved(weights[1:], series, k - 2))
        return series

    def at_zero(self, p: Poly) -> dict[tuple[int, ...], Poly]:
        """The coefficient of each a^i u^k in p times a positive factor."""
        top = self.w * self.c - self.a * self.alpha + FlowFunction.variable(IDLE)
        w = self.w.top
        return coefficients(substituted(p, IDLE, top.top, w), LOAD, IDLE)


def _convolved(f: list[FlowFunction], g: list[FlowFunction], n: int) -> FlowFunction:
    return sum((f[k] * g[n - k] for k in range(n + 1) if f[k]), ZERO)
