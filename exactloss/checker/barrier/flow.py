"""What is taken as known about one class of calls on C circuits.

Calls arrive at the rate a (alpha + beta n) when n are in progress. The variables, all positive, are

    a       the load (per source, unless the traffic is Poisson)
    C       the capacity
    M       sources less circuits; for Pascal traffic, alpha
    mu      the service rate
    y       the mean number of idle circuits
    L1, L2  the first two derivatives of 1/B in a real capacity, each times B

and r1, r2, r3 stand for the square roots in a claim.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce

from ..polynomials import Field, Function, Polynomial, degree
from ..reading import need

NAMES = ["a", "C", "M", "mu", "y", "L1", "L2", "r1", "r2", "r3"]
LOAD, CAPACITY, SPARE, RATE, IDLE, FIRST, SECOND, ROOT = range(8)
BETA = {"poisson": 0, "finite": -1, "pascal": 1}


class KnownFlow(Field):
    """Rational functions of the variables, and how they change with the load."""

    def __init__(self, traffic: str, real: bool, count: Fraction | None) -> None:
        """`count` is the alpha of Pascal traffic, if it is not free."""
        super().__init__(NAMES, [Fraction(1, 2)] * len(NAMES))
        need(traffic == "poisson" or not real, "only Poisson traffic has real capacities")
        self.beta, self.real, self.count = BETA[traffic], real, count
        self.zero, self.one = self.number(0), self.number(1)
        variables = {name: self.number(1, i) for i, name in enumerate(NAMES[:ROOT])}
        a, c, spare, _, y, first, second = variables.values()
        self.a, self.c = a, c
        self.alpha = {0: self.one, -1: self.plus(c, spare), 1: spare}[self.beta]
        self.w = w = self.plus(self.one, a, -self.beta)
        m = self.plus(c, y, -1)
        self.u = u = self.plus(self.times(a, self.alpha), self.times(w, m), -1)
        v = self.over(self.plus(m, self.times(u, y), -1), w)
        # The carried load m, the lost load u and the variance v are positive too, and so is z,
        # since the time congestion is below 1.
        z = self.plus(self.arrivals(c), u, -1)
        self.positive = variables | {"w": w, "m": m, "u": u, "v": v, "z": z}
        if self.beta:  # Only Erlang's formula has derivatives in the capacity.
            del self.positive["L1"], self.positive["L2"]
        # a d/da of each variable that depends on the load, and then d/dC.
        self.in_load = {
            LOAD: a,
            IDLE: self.plus(self.zero, v, -1),
            FIRST: self.plus(self.times(u, first), self.one, -1),
            SECOND: self.plus(self.times(u, second), first, -2),
        }
        self.in_capacity = {
            CAPACITY: self.one,
            IDLE: self.plus(self.one, self.times(u, first), -1),
            FIRST: self.plus(second, self.times(first, first), -1),
        }

    def total(self, parts: Iterable[Function]) -> Function:
        """The sum."""
        return reduce(self.plus, parts, self.zero)

    def holds(self, f: Function, i: int) -> bool:
        """Whether variable i occurs."""
        return any(degree(p, i) for p in [f.numerator, *(self.divisors[k] for k in f.exponents)])

    def along(self, f: Function, rates: dict[int, Function]) -> Function:
        """The derivative by the chain rule, given that of each variable."""
        moving = [i for i in rates if self.holds(f, i)]
        return self.total(self.times(self.derivative(f, i), rates[i]) for i in moving)

    def arrivals(self, calls: Function, more: int = 0) -> Function:
        """The arrival rate with so many calls in progress, and `more` sources."""
        alpha = self.plus(self.alpha, self.number(more))
        return self.times(self.a, self.plus(alpha, calls, self.beta))

    def congestion(self, start: Function, steps: int, more: int) -> tuple[Function, Function]:
        """The time congestion t and lost load u with `start + steps` circuits and `more` sources.

        `start` is C or 0. Sources are added first, and removed once circuits have been removed.
        """
        n, k, u, w = start, 0, self.u, self.w
        t = self.over(u, self.arrivals(n))
        if not start.numerator:
            k, t, u = more, self.one, self.arrivals(n, more)
        while k < more:
            k += 1
            u = self.over(
                self.times(self.arrivals(self.zero, k), t), self.plus(w, self.times(self.a, t), -1)
            )
            t = self.over(u, self.arrivals(n, k))
        for _ in range(-steps):
            u = self.over(self.times(n, u), self.plus(self.arrivals(n, k), u, -1))
            n = self.plus(n, self.one, -1)
            t = self.over(u, self.arrivals(n, k))
        while k > more:
            t = self.over(
                self.times(w, u), self.plus(self.arrivals(self.zero, k), self.times(self.a, u))
            )
            k -= 1
            u = self.times(self.arrivals(n, k), t)
        for _ in range(steps):
            n = self.plus(n, self.one)
            t = self.over(u, self.plus(n, u))
            u = self.times(self.arrivals(n, k), t)
        return t, u

    def idle_at(self, capacity: int) -> tuple[Polynomial, Polynomial]:
        """y at a whole capacity, as the quotient of two sums over the states."""
        idle, total, weight = self.zero, self.one, self.one
        for n in range(1, capacity + 1):
            weight = self.times(weight, self.arrivals(self.number(n - 1)))
            idle = self.plus(self.zero, self.plus(idle, total), n)
            total = self.plus(weight, total, n)
        return idle.numerator, total.numerator

    def at_heavy_load(self, p: Polynomial, count: int) -> list[Function]:
        """So many coefficients of p in powers of 1/a, or for Pascal traffic of w = 1 - a."""
        if self.beta > 0:  # w takes the place of a.
            p = self.substitute(p, LOAD, self.w.numerator, self.one.numerator)
        groups = _grouped(p, (LOAD, IDLE, FIRST, SECOND))
        orders = [i if self.beta > 0 else sum(powers) - i for i, *powers in groups]
        expansion = self._idle_at_one if self.beta > 0 else self._expansion
        series = [expansion(i, count) if degree(p, i) else [] for i in (IDLE, FIRST, SECOND)]
        result = [self.zero] * count
        for order, ((_, *powers), coefficient) in zip(orders, groups.items(), strict=True):
            offset = order - min(orders)
            terms = ([coefficient] + [self.zero] * count)[: max(0, count - offset)]
            for factor, power in zip(series, powers, strict=True):
                for _ in range(power):
                    terms = [self._product(terms, factor, n) for n in range(len(terms))]
            for n, term in enumerate(terms, offset):
                result[n] = self.plus(result[n], term)
        return result

    def _expansion(self, variable: int, count: int) -> list[Function]:
        """The series of a times y, L1 or L2 in 1/a, from that of 1/(time congestion)."""
        weights, result = [self.one], list[Function]()
        for k in range(1, count + 1):
            calls = self.plus(self.c, self.number(k), -1)
            rate = self.plus(self.alpha, calls, self.beta)
            weights.append(self.over(self.times(weights[-1], self.plus(calls, self.one)), rate))
            top = self.times(weights[k], self.number(k if variable == IDLE else 1))
            for _ in range(variable - IDLE):
                top = self.derivative(top, CAPACITY)
            result.append(self.plus(top, self._product(weights[1:], result, k - 2), -1))
        return result

    def _idle_at_one(self, _: int, count: int) -> list[Function]:
        """The series of y in w, from (1 - w) w dy/dw = C - (1 + M) y + w y (M + C - y)."""
        result = [self.over(self.c, self.plus(self.alpha, self.one))]
        for k in range(1, count):
            top = self.times(self.total([self.alpha, self.c, self.number(k - 1)]), result[-1])
            top = self.plus(top, self._product(result, result, k - 1), -1)
            result.append(self.over(top, self.plus(self.alpha, self.number(k + 1))))
        return result

    def _product(self, f: list[Function], g: list[Function], n: int) -> Function:
        return self.total(self.times(f[k], g[n - k]) for k in range(n + 1))

    def at_zero(self, p: Polynomial) -> dict[tuple[int, ...], Function]:
        """The coefficient of each a^i u^k in p times a positive factor. u is of order a^(C + 1)."""
        need(not degree(p, FIRST) + degree(p, SECOND), "L1 and L2 have no expansion at zero")
        top = self.plus(self.times(self.w, self.c), self.arrivals(self.zero), -1)
        top = self.plus(top, self.number(1, IDLE))  # u takes the place of y.
        return _grouped(self.substitute(p, IDLE, top.numerator, self.w.numerator), (LOAD, IDLE))


def _grouped(p: Polynomial, variables: tuple[int, ...]) -> dict[tuple[int, ...], Function]:
    """The coefficients of p as a polynomial in these variables."""
    groups: dict[tuple[int, ...], Polynomial] = {}
    for e, c in p.items():
        rest = tuple(0 if i in variables else n for i, n in enumerate(e))
        groups.setdefault(tuple(e[i] for i in variables), {})[rest] = c
    return {key: Function(Fraction(1), q, {}) for key, q in groups.items()}
