"""What the barrier method takes as known, on both sides, against the definitions."""

from fractions import Fraction
from itertools import product
from math import prod

import mpmath
import pytest
from flint import fmpq

from exactloss import prove
from exactloss.checker.barrier.flow import KnownFlow
from exactloss.claims.proving.barrier.flow import LoadFlow
from exactloss.claims.proving.barrier.functions import FlowFunction

TRAFFIC = {"poisson": 0, "finite": -1, "pascal": 1}
LOADS = (Fraction(1, 7), Fraction(2, 3))


def law(beta, capacity, load, alpha):
    weights = [
        prod((load * (alpha + beta * k) / (k + 1) for k in range(n)), start=Fraction(1))
        for n in range(capacity + 1)
    ]
    return [weight / sum(weights) for weight in weights]


def mean(masses, of):
    return sum(of(n) * mass for n, mass in enumerate(masses))


def points(beta):
    for capacity, spare, load in product((2, 3, 7), (1, 4), LOADS):
        alpha = {0: 1, -1: capacity + spare, 1: spare}[beta]
        masses = law(beta, capacity, load, alpha)
        idle = capacity - mean(masses, lambda n: n)
        yield alpha, masses, [load, capacity, spare, 1, idle, 1, 1, 0, 0, 0]


def prover_value(f, point):
    arguments = [fmpq(*Fraction(x).as_integer_ratio()) for x in point]
    return Fraction(str(f.top(*arguments) / f.bottom(*arguments)))


def sides(traffic, real=False):
    known = KnownFlow(traffic, real, None)
    yield known, lambda f, point: known.value(f, list(map(Fraction, point))), known.zero
    yield LoadFlow(traffic, real), prover_value, FlowFunction.of(0)


@pytest.mark.parametrize(("traffic", "beta"), TRAFFIC.items())
def test_the_named_quantities_and_the_flow_are_moments_of_the_law(traffic, beta):
    for (flow, value, _), (alpha, masses, point) in product(sides(traffic), points(beta)):
        load, capacity = point[:2]
        carried, full = mean(masses, lambda n: n), load * (alpha + beta * capacity)
        variance = mean(masses, lambda n: n * n) - carried**2
        expected = {
            "m": carried,
            "v": variance,
            "u": full * masses[-1],
            "z": full * (1 - masses[-1]),
        }
        assert {name: value(flow.positive[name], point) for name in expected} == expected
        assert value(flow.in_load[4], point) == -variance


@pytest.mark.parametrize(("traffic", "beta"), TRAFFIC.items())
def test_the_recursions_give_the_neighbouring_systems(traffic, beta):
    shifts = list(product((-2, -1, 0, 1, 3), (-1, 0, 2) if beta < 0 else (0,)))
    for (flow, value, zero), (steps, more) in product(sides(traffic), shifts):
        moved, fixed = flow.congestion(flow.c, steps, more), flow.congestion(zero, steps + 2, more)
        for alpha, _, point in points(beta):
            for (t, u), capacity in ((moved, point[1] + steps), (fixed, steps + 2)):
                top = law(beta, capacity, point[0], alpha + more)[-1]
                assert value(t, point) == top
                assert value(u, point) == top * point[0] * (alpha + more + beta * capacity)


@pytest.mark.parametrize(("traffic", "beta"), [("poisson", 0), ("finite", -1)])
def test_the_expansion_at_infinity_has_the_stated_order(traffic, beta):
    load, count = Fraction(10**12), 5
    for (flow, value, _), capacity in product(sides(traffic), (1, 3, 9)):
        y = flow.positive["y"]
        terms = flow.at_heavy_load(getattr(y, "top", None) or y.numerator, count)
        masses = law(beta, capacity, load, capacity + 2 if beta else 1)
        point = [1, capacity, 2, 1, 1, 1, 1, 0, 0, 0]
        series = sum(value(f, point) / load ** (n + 1) for n, f in enumerate(terms))
        assert abs(capacity - mean(masses, lambda n: n) - series) < 10**7 / load ** (count + 1)


def test_the_expansion_of_pascal_traffic_at_one_has_the_stated_order():
    w, count = Fraction(1, 10**12), 5
    for (flow, value, _), capacity, r in product(sides("pascal"), (1, 3, 9), (Fraction(1, 3), 4)):
        u = flow.positive["u"]
        terms = flow.at_heavy_load(getattr(u, "top", None) or u.numerator, count)
        point = [1, capacity, r, 1, 1, 1, 1, 0, 0, 0]
        series = sum(value(f, point) * w**n for n, f in enumerate(terms))
        lost = law(1, capacity, 1 - w, r)[-1] * (1 - w) * (r + capacity)
        assert abs(lost - series) < 10**4 * w**count


@pytest.mark.parametrize("capacity", [Fraction(1, 3), Fraction(11, 2)])
def test_real_capacities_obey_the_flow_and_the_expansions(capacity):
    def inverse(a, c):
        return mpmath.exp(a) * a**-c * mpmath.gammainc(c + 1, a)

    def variables(a, c):
        first, second = (mpmath.diff(lambda x: inverse(a, x), c, n) / inverse(a, c) for n in (1, 2))
        return [a, c, 1, 1, c - a + a / inverse(a, c), first, second, 0, 0, 0]

    def exact(point):
        return [Fraction(mpmath.nstr(mpmath.mpf(x), 55)) for x in point]

    with mpmath.workdps(60):
        a, c, h = mpmath.mpf(3), mpmath.mpf(capacity.numerator) / capacity.denominator, 2.0**-50
        here, far = exact(variables(a, c)), exact(variables(mpmath.mpf(10**6), c))
        above, beside = exact(variables(a + a * h, c)), exact(variables(a, c + h))
    for flow, value, _ in sides("poisson", real=True):
        assert all(value(f, here) > 0 for f in flow.positive.values())
        for rates, moved in ((flow.in_load, above), (flow.in_capacity, beside)):
            for i, rate in rates.items():
                assert abs((moved[i] - here[i]) / Fraction(h) - value(rate, here)) < 1e-12
        for i, name in ((4, "y"), (5, "L1"), (6, "L2")):
            f = flow.positive[name]
            terms = flow.at_heavy_load(getattr(f, "top", None) or f.numerator, 4)
            series = sum(value(term, far) / far[0] ** (n + 1) for n, term in enumerate(terms))
            assert abs(far[i] - series) < 1e-25


@pytest.mark.parametrize(
    ("identity", "sources"),
    [
        ("rho1*dUTIL/drho1 == Var[X1]", 7),
        ("rho1*dTC1/drho1 == TC1*(C - UTIL)", 7),
        ("B1 == TC1(sources1=sources1-1)", 7),
        ("(1 + rho1)*Var[U] == UTIL - rho1*(sources1 - C)*TC1*(C - UTIL)", 7),
        ("Var[X1] == UTIL - rho1*B1*(C - UTIL)", None),
        ("B1(C=C+1) == rho1*B1/(C + 1 + rho1*B1)", None),
        ("(C*B1(C=C+1))(C=C+1) == (C + 1)*B1(C=C+2)", None),
        ("P(U>=C-1) == B1*(1 + C/rho1)", None),
        ("P(U<C) + P(X1==C) + P(U>C) == 1", None),
        ("B1(C=2) == rho1^2/(2 + 2*rho1 + rho1^2)", None),
        ("mu1*dTH1/dmu1 + lambda1*dTH1/dlambda1 == TH1", None),
        ("d(log(B1))/drho1 == (C - UTIL)/rho1", None),
    ],
)
def test_identities_hold_on_one_system_and_at_all_capacities(identity, sources):
    assert prove(identity, capacity=4, sizes=[1], sources=sources)
    assert prove(identity, capacity="all", sizes=[1], sources=sources and "all", timeout=90)
