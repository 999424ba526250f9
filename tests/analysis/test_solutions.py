"""Solutions as values: lazy, picklable, and harmless to the caller's settings."""

import decimal
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import comb, factorial

import flint
import gmpy2
import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactloss import InputError, Knapsack, MethodError, erlang_b, jacobian, solve
from exactloss.arithmetic.limits import Cost
from exactloss.engines import recursion
from exactloss.engines.convolution import Convolution
from tests.support.assertions import assert_encloses, fraction
from tests.support.links import positive

LINK = Knapsack(60, [1, 2], [20, 15])


def ambient_settings():
    return (
        flint.ctx.prec,
        flint.ctx.cap,
        mpmath.mp.prec,
        gmpy2.get_context().precision,
        decimal.getcontext().prec,
        sys.get_int_max_str_digits(),
    )


def test_threads_get_their_digits_and_leave_the_settings_alone():
    def job(digits):
        method = ("recursion", "convolution", "inversion")[digits % 3]
        blocking = solve(LINK, digits, method).blocking[0]
        return blocking, str(blocking), jacobian(LINK, digits)

    exact, wanted = solve(LINK).blocking[0], range(5, 125, 7)
    with flint.ctx.workprec(11), mpmath.workprec(13):
        before = ambient_settings()
        with ThreadPoolExecutor(6) as pool:
            results = list(pool.map(job, wanted))
        assert ambient_settings() == before
    for digits, (blocking, _, _) in zip(wanted, results, strict=True):
        assert_encloses(blocking, exact, digits)


@pytest.mark.parametrize("digits", [None, 20])
def test_a_solution_pickles_with_its_measures_and_can_compute_more(digits):
    solution = solve(LINK, digits)
    blocking = solution.blocking
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy.model, copy.blocking) == (LINK, blocking)
    assert copy.utilization == solution.utilization


def test_a_million_digit_fraction_prints_and_pickles():
    solution = solve(Knapsack(1, [1], ["1e1000000"]))
    assert len(str(solution.blocking[0])) > 1_900_000
    assert pickle.loads(pickle.dumps(solution)).blocking == solution.blocking
    assert len(repr(solution.model)) > 100_000


def test_nothing_is_computed_until_it_is_used(monkeypatch):
    runs = []
    run = recursion.Recursion._run
    monkeypatch.setattr(recursion.Recursion, "_run", lambda *a: runs.append(a[-1]) or run(*a))
    solution = solve(Knapsack(300, [1, 6], [100, 30]), method="recursion")
    assert runs == []
    _ = solution.blocking, solution.throughput, solution.jacobian()
    assert runs == [12], "one run, which keeps a window of two calls"


@given(capacity=st.integers(13, 200), sizes=st.sets(st.integers(1, 3), min_size=1), load=positive)
def test_binary_splitting_agrees_with_stepping(capacity, sizes, load):
    link = Knapsack(capacity, sorted(sizes), [load * size for size in sorted(sizes)])
    found = []
    for seconds in (0.0, float("inf")):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(recursion, "_splitting_seconds", lambda *_, cost=seconds: cost)
            solution = solve(link, method="recursion")
            found.append((solution.blocking, solution.normalization, solution.jacobian()))
    assert found[0] == found[1]


def test_exact_erlang_b_by_splitting_lies_in_the_gamma_functions_enclosure():
    assert erlang_b(20_000, 20_000) in erlang_b(20_000, 20_000, digits=50)


def test_unconstrained_cousins():
    engset = {"size": 2, "sources": 3, "load_per_idle_source": 1, "max_calls": 1}
    queue = {"load": "1/3", "servers": 1}
    link = Knapsack(4, classes=[engset, {"load": 2}, queue])
    exact, certified = solve(link), solve(link, 30)
    binomial = exact.unconstrained_distribution([0], up_to=6)
    assert list(binomial)[::2] == [Fraction(comb(3, n), 8) for n in range(4)]
    assert not binomial.truncated
    geometric = exact.unconstrained_calls_distribution(2)
    assert list(geometric) == [Fraction(2, 3 ** (n + 1)) for n in range(5)]
    assert geometric.truncated
    weights = exact.unconstrained_calls_distribution(1, normalize=False)
    assert list(weights) == [Fraction(2**n, factorial(n)) for n in range(5)]
    with mpmath.workdps(60):
        expected = fraction(mpmath.exp(-2) * (2 + 3) / 8)
    assert_encloses(certified.unconstrained_distribution([0, 1])[2], expected, 30)
    with pytest.raises(MethodError, match="not rational"):
        exact.unconstrained_distribution()


def test_results_are_in_the_users_units():
    scaled = solve(Knapsack("7.6", ["1.5", "0.75"], [2, 3]))
    whole = solve(Knapsack(10, [2, 1], [2, 3]))
    assert scaled.blocking == whole.blocking
    assert scaled.utilization == whole.utilization * Fraction(3, 4)
    assert scaled.occupancy.probability("2.25") == whole.occupancy[3]


def test_models_are_values():
    same = Knapsack("60", [1.0, Fraction(2)], ["2e1", decimal.Decimal(15)])
    assert len({LINK, same, LINK.replace(capacity=61)}) == 2
    with pytest.raises(AttributeError):
        LINK.capacity = 3


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Knapsack(5, [1], [float("nan")]), "class 1: load"),
        (lambda: Knapsack(5, [1], 2), "loads: must be a list"),
        (lambda: Knapsack(5, [], []), "at least one class"),
        (lambda: solve("link.toml"), "load_model"),
        (lambda: solve(LINK, digits=2.5), "digits: must be a whole number"),
        (lambda: solve(LINK).distribution([2]), "class index"),
        (lambda: solve(LINK).state_probability([1]), "state"),
        (lambda: jacobian(LINK, wrt="lod"), "did you mean 'load'"),
    ],
)
def test_bad_input_in_python(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_a_formula_that_cancels_stays_with_the_engine_whose_totals_are_sharp(monkeypatch):
    model = Knapsack(3000, classes=[{"load": 5, "max_calls": 10}, {"size": 2, "load": 900}])
    expected = jacobian(model, 15, "convolution")
    monkeypatch.setattr(Convolution, "total", None)
    monkeypatch.setattr(Convolution, "cost", lambda _, bits, job: Cost(0 if bits else 1e9))
    found = jacobian(model, 15, "inversion")
    assert str(found) == str(expected)
    assert found[0][1] < "1e-70"
