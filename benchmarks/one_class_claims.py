"""Claims on one class, random or listed, and their values from the definitions.

No value here comes from exactloss. A random claim is drawn from a grammar that knows nothing of the
prover. Each is tried at points in ball arithmetic, from the states' weights or the gamma function.
"""

import operator
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import count, permutations, product
from math import inf
from typing import NamedTuple

from flint import arb, ctx, fmpq

from exactloss import Knapsack

PASCAL = Knapsack(1, classes=[{"size": 1, "alpha": "1/2", "beta": "1/2"}])
BITS = 2400
CAPACITIES = {
    "all": (1, 2, 3, 5, 9, 20, 50, 150),
    "real": ("1/10", "1/2", "9/10", 1, "3/2", 2, "7/2", "19/2", 20, "301/2"),
    "sources": (1, 2, 3, 7, 20, 60),
    "pascal": (1, 2, 3, 7, 20, 60),
}
RATIOS = ("1/60", "1/8", "1/3", "2/3", "9/10", "99/100", 1, "11/10", "3/2", 3, 10, 100, 10**4)
PASCAL_COUNTS = ("1/50", "1/2", 1, 3, 20, 500)
PASCAL_LOADS = ("1/5000", "1/100", "1/8", "1/3", "1/2", "3/4", "19/20", "999/1000")
SMALL = Fraction(1, 10**9)


class Place(NamedTuple):
    capacity: Fraction
    load: Fraction
    sources: int | None
    pascal: Fraction | None = None


class Expression(NamedTuple):
    text: str
    at: Callable[[Place], arb]


def ball(x) -> arb:
    return arb(fmpq(*x.as_integer_ratio()))


@cache
def measures(place: Place) -> dict[str, arb]:
    capacity, load, sources, pascal = place
    a = ball(load)
    if capacity.denominator > 1:
        blocking = a ** ball(capacity) * (-a).exp() / a.gamma_upper(ball(capacity) + 1)
        return {"B1": blocking, "TC1": blocking, "UTIL": a * (1 - blocking)}
    rates = [1 if sources is None else max(0, sources - n) for n in range(int(capacity) + 1)]
    rates = [ball(pascal + n) for n in range(len(rates))] if pascal else rates
    weights = [arb(1)]
    for n, rate in enumerate(rates[:-1], 1):
        weights.append(weights[-1] * a * rate / n)
    total, arriving = sum(weights), sum(map(operator.mul, weights, rates))
    mean = sum(n * weight for n, weight in enumerate(weights)) / total
    return {"B1": weights[-1] * rates[-1] / arriving, "TC1": weights[-1] / total, "UTIL": mean}


@cache
def slope(name: str, place: Place) -> arb:
    """A central difference, widened by far more than its error."""
    h = place.load / 2**700
    low, high = (measures(place._replace(load=place.load + k * h))[name] for k in (-1, 1))
    return (high - low) / ball(2 * h) * arb(1, 2.0**-1000)


def named(name: str, circuits: int = 0) -> Expression:
    text = f"{name}(C=C{circuits:+})" if circuits else name
    return Expression(text, lambda p: measures(p._replace(capacity=p.capacity + circuits))[name])


def constant(number: int) -> Expression:
    return Expression(str(number), lambda p: arb(number))


LOAD = Expression("rho1", lambda p: ball(p.load))
CAPACITY = Expression("C", lambda p: ball(p.capacity))
VARIANCE = Expression("Var[X1]", lambda p: ball(p.load) * slope("UTIL", p))


def leaf(generator: random.Random, mode: str) -> Expression:
    number = generator.choice((1, 1, 2, 3))
    options = [
        *[named("B1")] * 4,
        named("UTIL"),
        named("B1", 1),
        named("B1", generator.choice((-1, 2))),
        Expression("(1 - B1)", lambda p: 1 - measures(p)["B1"]),
        Expression("(C - UTIL)", lambda p: ball(p.capacity) - measures(p)["UTIL"]),
        VARIANCE,
        Expression("(dB1/drho1)", lambda p: slope("B1", p)),
        *[LOAD] * 3,
        *[CAPACITY] * 2,
        *[constant(number)] * 2,
    ]
    if mode == "sources":
        options += [named("TC1"), named("TC1"), Expression("sources1", lambda p: arb(p.sources))]
    return generator.choice(options + [named("TC1")] * 3 * (mode == "pascal"))


def expression(generator: random.Random, mode: str, leaves: int) -> Expression:
    if leaves == 1:
        inner = leaf(generator, mode)
        if generator.random() < 0.04:
            return Expression(f"sqrt({inner.text})", lambda p: inner.at(p).sqrt())
        return inner
    split, sign = generator.randint(1, leaves - 1), generator.choice("+-**//")
    left, right = (expression(generator, mode, n) for n in (split, leaves - split))
    return joined(left, sign, right)


def joined(left: Expression, sign: str, right: Expression) -> Expression:
    combine = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[sign]
    text = f"({left.text} {sign} {right.text})"
    return Expression(text, lambda p: combine(left.at(p), right.at(p)))


CONDITIONS = {
    "rho1 < C": lambda p: p.load < p.capacity,
    "rho1 >= C": lambda p: p.load >= p.capacity,
    "rho1 >= 2*C": lambda p: p.load >= 2 * p.capacity,
    "rho1 <= 1": lambda p: p.load <= 1,
    "C >= 2": lambda p: p.capacity >= 2,
}


class RandomClaim(NamedTuple):
    text: str
    mode: str
    gap: Callable[[Place], arb | None]
    """What must be positive, or at least zero, at a place. None if a condition fails."""
    strict: bool

    @property
    def scope(self) -> dict[str, object]:
        """The keywords of `prove`."""
        if self.mode == "pascal":
            return {"model": PASCAL, "capacity": "all", "sources": "all"}
        every = {"capacity": "all", "sources": "all"} if self.mode == "sources" else {}
        return {"sizes": [1], "capacity": self.mode} | every

    def failure(self, ties_up_to: float = inf) -> Place | str | None:
        """A place where it fails or is undefined, or "never met" if its conditions exclude all.

        A gap too small to tell from zero fails a strict claim, at capacities up to `ties_up_to`.
        """
        before, ctx.prec, met = ctx.prec, BITS, False
        try:
            for place in places(self.mode):
                gap = self.gap(place)
                met |= gap is not None
                strict = self.strict and place.capacity <= ties_up_to
                if gap is not None and (not gap.is_finite() or gap < 0 or (strict and not gap > 0)):
                    return place
        finally:
            ctx.prec = before
        return None if met else "never met"


@cache
def places(mode: str) -> list[Place]:
    listed = []
    for capacity in map(Fraction, CAPACITIES[mode]):
        if mode == "pascal":
            grid = product(map(Fraction, PASCAL_COUNTS), map(Fraction, PASCAL_LOADS))
            listed += [Place(capacity, load, None, count) for count, load in grid]
            continue
        loads = [Fraction(1, 2), Fraction(1), *(capacity * Fraction(x) for x in RATIOS)]
        if mode != "sources":
            listed += [Place(capacity, load, None) for load in loads]
            continue
        for spare in (1, 2, 5, 100):
            scaled = [*(load / spare for load in loads[::2]), capacity, 2 * capacity]
            listed += [Place(capacity, load, int(capacity) + spare) for load in scaled]
    return listed


def drawn(generator: random.Random, mode: str) -> RandomClaim:
    strict = generator.random() < 0.25
    if generator.random() < 0.4:
        left, right = (expression(generator, mode, generator.randint(1, 4)) for _ in range(2))
        text = f"{left.text} {'<' if strict else '<='} {right.text}"

        def compared(place):
            return [place]

        def combined(points):
            return right.at(points[0]) - left.at(points[0])
    else:
        text, compared, combined = trend(generator, mode, strict)
    conditions = [generator.choice(list(CONDITIONS))] * (generator.random() < 0.3)
    tests = [CONDITIONS[each] for each in conditions]
    if "C-1" in text and mode == "real":
        conditions, tests = [*conditions, "C >= 1"], [*tests, lambda p: p.capacity >= 1]

    def gap(place):
        points = compared(place)
        return combined(points) if all(test(p) for test in tests for p in points) else None

    text += f" if {' and '.join(conditions)}" * bool(conditions)
    return RandomClaim(text, mode, gap, strict)


def trend(generator: random.Random, mode: str, strict: bool):
    subject = expression(generator, mode, generator.randint(1, 4))
    shape = generator.choice(
        ("increasing", "decreasing", "convex", "concave") * 2 + ("log-convex", "log-concave")
    )
    parameters = ["rho1", "rho1", "C by 1"] + ["sources1"] * (mode == "sources")
    return shaped(subject, shape, generator.choice(parameters), strict)


def shaped(subject: Expression, shape: str, parameter: str, strict: bool = False):
    sign = -1 if shape.endswith(("decreasing", "concave")) else 1

    def compared(p):
        steps = range(2 if shape.endswith("creasing") else 3)
        if parameter == "rho1":
            return [p._replace(load=p.load * (1 + k * SMALL)) for k in steps]
        if parameter == "mu1":
            return [p._replace(load=p.load / (1 + k * SMALL)) for k in steps]
        if parameter == "sources1":
            return [p._replace(sources=p.sources + k) for k in steps]
        return [p._replace(capacity=p.capacity + k) for k in steps]

    def combined(points):
        f = [subject.at(p).log() if "log" in shape else subject.at(p) for p in points]
        return sign * (f[1] - f[0] if len(f) == 2 else f[0] - 2 * f[1] + f[2])

    return f"{subject.text} {'strictly ' * strict}{shape} in {parameter}", compared, combined


def random_claims(
    seed: int, modes: tuple[str, ...] = ("all", "real", "sources")
) -> Iterator[RandomClaim]:
    """Distinct claims that name a measure of the system, in those scopes by turns."""
    generator, seen = random.Random(seed), set()
    for number in count():
        claim = drawn(generator, modes[number % len(modes)])
        is_new = (claim.text, claim.mode) not in seen
        if is_new and any(word in claim.text for word in ("B1", "TC1", "UTIL", "Var")):
            seen.add((claim.text, claim.mode))
            yield claim


def first_pascal_claims() -> Iterator[RandomClaim]:
    """What one would try first on one Pascal class, whether or not it is true."""
    call, time, carried = main = [named(each) for each in ("B1", "TC1", "UTIL")]
    lost = joined(joined(carried, "*", call), "/", joined(constant(1), "-", call))
    shapes, parameters = ("increasing", "decreasing", "convex", "concave"), ("rho1", "C by 1")
    for each in (
        *product(main, (*shapes, "log-concave"), parameters),
        *product(main, ["convex"], ["mu1"]),
        *product([lost], shapes[:3], parameters),
        *product([VARIANCE, joined(VARIANCE, "/", carried)], shapes[:1], parameters),
    ):
        text, compared, combined = shaped(*each)
        yield RandomClaim(text, "pascal", lambda p, f=combined, g=compared: f(g(p)), False)
    for left, right in (
        *permutations([time, call]),
        *permutations([VARIANCE, carried]),
        *product([time, call], [LOAD, joined(carried, "/", CAPACITY)]),
        (VARIANCE, joined(carried, "/", joined(constant(1), "-", LOAD))),
        (VARIANCE, joined(carried, "*", joined(CAPACITY, "-", carried))),
    ):
        gap = joined(right, "-", left).at
        yield RandomClaim(f"{left.text} <= {right.text}", "pascal", gap, False)
