"""Random claims, each with its meaning by brute force, sharing no code with exactloss."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, pairwise, product
from math import comb, factorial, prod

from hypothesis import strategies as st

RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


@dataclass(frozen=True)
class Point:
    """A system at given loads, which may be symbols. A single link is named ""."""

    links: dict
    routes: tuple
    sources: tuple
    max_calls: tuple
    loads: tuple = ()
    rates: tuple = ()

    def fits(self, state):
        limits = zip(state * 2, self.sources + self.max_calls, strict=True)
        return all(limit is None or n <= limit for n, limit in limits) and all(
            self.units(state, range(len(state)), link) <= capacity
            for link, capacity in self.links.items()
        )

    def units(self, state, group, link):
        return sum(self.routes[k].get(link, 0) * state[k] for k in group)

    def weight(self, state):
        return prod(
            load**n * (Fraction(1, factorial(n)) if sources is None else comb(sources, n))
            for load, n, sources in zip(self.loads, state, self.sources, strict=True)
        )

    @cached_property
    def weights(self):
        tops = [min(self.links[link] // b for link, b in r.items()) for r in self.routes]
        states = product(*(range(top + 1) for top in tops))
        return {state: self.weight(state) for state in states if self.fits(state)}

    def mean(self, function):
        return sum(w * function(n) for n, w in self.weights.items()) / sum(self.weights.values())

    def arriving(self, state, k):
        idle = 1 if self.sources[k] is None else self.sources[k] - state[k]
        return idle * self.loads[k] * self.rates[k]

    def throughput(self, k):
        """Counted at admission, where the package counts completions."""
        return self.mean(
            lambda n: self.arriving(n, k) if self.fits((*n[:k], n[k] + 1, *n[k + 1 :])) else 0
        )

    def blocking(self, k):
        return 1 - self.throughput(k) / self.mean(lambda n: self.arriving(n, k))

    def law(self, function):
        masses = {}
        for state, weight in self.weights.items():
            masses[function(state)] = masses.get(function(state), 0) + weight
        return {x: masses[x] / sum(masses.values()) for x in sorted(masses)}

    def model(self):
        from exactloss import Knapsack, Network

        classes = [
            ({"size": route[""]} if "" in route else {"route": route})
            | ({"load": 1} if sources is None else {"sources": sources, "load_per_idle_source": 1})
            | {"max_calls": limit}
            for route, sources, limit in zip(self.routes, self.sources, self.max_calls, strict=True)
        ]
        if "" in self.links:
            return Knapsack(self.links[""], classes=classes)
        return Network(self.links, classes)

    def at(self, saved):
        """The system at a point of a saved witness."""
        links = saved.get("links", {"": saved.get("capacity")})
        return replace(
            self,
            links={name: Fraction(units) for name, units in links.items()},
            loads=tuple(map(Fraction, saved["loads"])),
            rates=tuple(map(Fraction, saved.get("service_rates", [1] * len(self.routes)))),
        )


def link(capacity, sizes, sources=None, max_calls=None):
    none = (None,) * len(sizes)
    return Point({"": capacity}, tuple({"": b} for b in sizes), sources or none, max_calls or none)


@dataclass(frozen=True)
class Case:
    """`holds` takes the points along the parameter; `moved` makes the next from a first one."""

    text: str
    system: Point
    holds: Callable
    points: int = 1
    moved: Callable | None = None

    def __repr__(self):
        return f"{self.text!r} on {self.system}"

    def line(self, first, step):
        return [first, *(self.moved(first, n, step) for n in range(1, self.points))]


@st.composite
def systems(draw):
    classes = draw(st.integers(1, 3))

    def column(values):
        return tuple(draw(values) for _ in range(classes))

    rare = st.sampled_from([None, None, None, None, 1, 2, 3])
    if draw(st.integers(0, 3)) == 3:
        links = {name: draw(st.integers(1, 3)) for name in "ab"}
        routes = column(st.dictionaries(st.sampled_from("ab"), st.integers(1, 2), min_size=1))
        return Point(links, routes, column(rare), column(rare))
    sizes = column(st.sampled_from([1, 2, 3, Fraction(3, 2)]))
    return link(draw(st.integers(2, 5)), sizes, column(rare), column(rare))


def _class(system):
    return st.integers(0, len(system.routes) - 1)


def _on(name):
    return f"[{name}]" if name else ""


@st.composite
def variables(draw, system):
    """A text, and the law at a point."""
    if draw(st.integers(0, 2)) == 2:
        k = draw(_class(system))
        return f"X{k + 1}", lambda p: p.law(lambda n: n[k])
    group, name = draw(st.sets(_class(system))), draw(st.sampled_from(sorted(system.links)))
    listed = f"{{{','.join(str(k + 1) for k in group)}}}" if group else ""
    group = group or range(len(system.routes))
    return f"U{listed}{_on(name)}", lambda p: p.law(lambda n: p.units(n, group, name))


@st.composite
def measures(draw, system, depth=1):
    """A text, and the value at a point."""
    if depth and draw(st.integers(0, 2)) == 2:
        (left, f), (right, g) = (draw(measures(system, depth - 1)) for _ in range(2))
        symbol = draw(st.sampled_from("+-*/"))
        if symbol == "/":
            return f"({left})/(1 + ({right})^2)", lambda p: f(p) / (1 + g(p) ** 2)
        return f"({left}) {symbol} ({right})", lambda p: ARITHMETIC[symbol](f(p), g(p))
    k, name = draw(_class(system)), draw(st.sampled_from(sorted(system.links)))
    variable, law = draw(variables(system))
    relation, level = draw(st.sampled_from(sorted(RELATIONS))), draw(st.integers(0, 4))
    every, test = range(len(system.routes)), RELATIONS[relation]
    choices = {
        f"B{k + 1}": lambda p: p.blocking(k),
        f"TH{k + 1}": lambda p: p.throughput(k),
        f"UTIL{_on(name)}": lambda p: p.mean(lambda n: p.units(n, every, name)),
        f"E[{variable}]": lambda p: sum(x * mass for x, mass in law(p).items()),
        f"P({variable} {relation} {level})": lambda p: sum(
            (mass for x, mass in law(p).items() if test(x, level)), Fraction(0)
        ),
        "G": lambda p: sum(p.weights.values()),
        f"rho{k + 1}": lambda p: p.loads[k],
        f"lambda{k + 1}": lambda p: p.loads[k] * p.rates[k],
        f"C{_on(name)}/4": lambda p: Fraction(p.links[name]) / 4,
        f"{level}0%": lambda _: Fraction(level, 10),
    }
    return draw(st.sampled_from(list(choices.items())))


@st.composite
def parameters(draw, system):
    """A text, and the point that is n steps along it."""
    k, name = draw(_class(system)), draw(st.sampled_from(sorted(system.links)))
    by = draw(st.integers(1, 2))

    def put(values, value):
        return (*values[:k], value, *values[k + 1 :])

    def load(p, n, step):
        return replace(p, loads=put(p.loads, p.loads[k] + n * step))

    def rate(p, n, step):
        mu = p.rates[k] + n * step
        return replace(p, loads=put(p.loads, p.loads[k] * p.rates[k] / mu), rates=put(p.rates, mu))

    def capacity(p, n, _):
        return replace(p, links=p.links | {name: p.links[name] + n * by})

    choices = [(f"rho{k + 1}", load), (f"C{_on(name)} by {by}", capacity)]
    return draw(st.sampled_from([*choices, (f"lambda{k + 1}", load), (f"mu{k + 1}", rate)]))


def is_ordered(order, low, high, strictly):
    values = sorted(low.keys() | high.keys())
    f, g = ([law.get(x, 0) for x in values] for law in (low, high))
    if order == "lr":
        holds = all(f[j] * g[i] <= f[i] * g[j] for i, j in combinations(range(len(f)), 2))
    else:
        holds = all(sum(f[i:]) <= sum(g[i:]) for i in range(len(f)))
    return holds and not (strictly and f == g)


def has_increasing_ratio(law, step):
    ratios = [before / after for before, after in pairwise(law.values())]
    return all(map(operator.le, ratios, ratios[step:]))


@st.composite
def cases(draw):
    system = draw(systems())
    kind = draw(st.sampled_from(["trend", "compare", "order", "trend", "ratio"]))
    (measure, f), (variable, law) = draw(measures(system)), draw(variables(system))
    if kind == "compare":
        (other, g), relation = draw(measures(system)), draw(st.sampled_from(sorted(RELATIONS)))
        text = f"{measure} {relation} {other}"
        return Case(text, system, lambda p: RELATIONS[relation](f(p), g(p)))
    if kind == "ratio":
        step = draw(st.integers(1, 3))
        text = f"{variable} has IR({step})"
        return Case(text, system, lambda p: has_increasing_ratio(law(p), step))
    (parameter, moved), strictly = draw(parameters(system)), draw(st.booleans())
    less, adverb = (operator.lt, "strictly ") if strictly else (operator.le, "")
    if kind == "order":
        order, rising = draw(st.sampled_from(["lr", "st"])), draw(st.booleans())

        def ordered(*points):
            return is_ordered(order, *map(law, points if rising else points[::-1]), strictly)

        text = f"{variable} {adverb}{order}-{'in' if rising else 'de'}creasing in {parameter}"
        return Case(text, system, ordered, 2, moved)
    shapes = [
        ("increasing", 2, lambda p, q: less(f(p), f(q))),
        ("decreasing", 2, lambda p, q: less(f(q), f(p))),
        ("concave", 3, lambda p, q, r: less(f(p) + f(r), 2 * f(q))),
        ("convex", 3, lambda p, q, r: less(2 * f(q), f(p) + f(r))),
    ]
    shape, points, holds = draw(st.sampled_from(shapes))
    return Case(f"{measure} {adverb}{shape} in {parameter}", system, holds, points, moved)
