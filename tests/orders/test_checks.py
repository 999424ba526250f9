"""The order checks, against their definitions written out on `Fraction`."""

from fractions import Fraction
from itertools import combinations, pairwise
from math import inf

import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exactloss import (
    Bracket,
    Distribution,
    InputError,
    Knapsack,
    LimitError,
    increasing_ratio,
    likelihood_ratio_order,
    ratio_function,
    solve,
    stochastic_order,
)
from exactloss.arithmetic.precision import certify, enclose
from tests.support.assertions import assert_encloses, fraction

weights = st.lists(st.integers(0, 4), min_size=1, max_size=6).filter(any)
units = st.sampled_from([Fraction(1), Fraction(2), Fraction(3, 2)])
pairs = st.lists(st.tuples(weights, units), min_size=2, max_size=2)
GRID = [Fraction(n, 2) for n in range(26)]


def law(masses, unit=1):
    return {n * unit: Fraction(mass, sum(masses)) for n, mass in enumerate(masses) if mass}


def tail(law, level):
    return sum(p for value, p in law.items() if value >= level)


def ratios(masses):
    return [0, *(a / b for a, b in pairwise(law(masses).values()))]


def enclosed(masses, unit=1):
    return Distribution(enclose([mpq(mass, 7) for mass in masses], 12), unit)


def sides(check):
    return check.index, fraction(check.left), fraction(check.right)


@given(weights)
def test_the_ratio_function_runs_over_the_support(masses):
    assert list(map(fraction, ratio_function(masses))) == ratios(masses)
    for found, ratio in zip(ratio_function(enclosed(masses))[1:], ratios(masses)[1:], strict=True):
        assert_encloses(found, ratio, 12)


@given(weights, st.integers(1, 4))
def test_increasing_ratio_gives_the_first_failure(masses, step):
    r = ratios(masses) + [inf] * step
    failures = [(n, r[n], r[n + step]) for n in range(len(r) - step) if r[n] > r[n + step]]
    check = increasing_ratio(masses, step)
    assert check.holds is not bool(failures)
    if failures:
        assert sides(check) == failures[0]


@given(pairs)
def test_the_likelihood_ratio_order_compares_every_two_values(pair):
    (p, q), check = (law(*each) for each in pair), likelihood_ratio_order(*distributions(pair))
    failures = [
        y for x, y in combinations(GRID, 2) if p.get(y, 0) * q.get(x, 0) > p.get(x, 0) * q.get(y, 0)
    ]
    assert check.holds is not bool(failures)
    if failures:
        assert check.index == min(failures)
        assert check.left > check.right
    else:
        assert stochastic_order(*distributions(pair))


@given(pairs)
def test_the_stochastic_order_compares_every_tail(pair):
    (p, q), check = (law(*each) for each in pair), stochastic_order(*distributions(pair))
    failures = [(x, tail(p, x), tail(q, x)) for x in GRID if tail(p, x) > tail(q, x)]
    assert check.holds is not bool(failures)
    if failures:
        assert sides(check) == next(each for each in failures if each[0] in p | q)


def distributions(pair):
    return [Distribution(*each) for each in pair]


@given(pairs, st.lists(st.integers(1, 7), min_size=2, max_size=2))
def test_truncated_tails_are_compared_as_far_as_they_are_known(pair, lengths):
    cut, known = [], inf
    for (masses, unit), length in zip(pair, lengths, strict=True):
        masses[0] += 1
        is_cut = any(masses[length:])
        cut.append(Distribution([Fraction(m, sum(masses)) for m in masses[:length]], unit, is_cut))
        known = min(known, length * unit if is_cut else inf)
    p, q = (law(*each) for each in pair)
    expected = all(tail(p, x) <= tail(q, x) for x in GRID if x <= known)
    assert stochastic_order(*cut).holds is expected


def test_the_mass_past_a_truncation_counts():
    more, less = (Distribution([zero, 0], truncated=True) for zero in ("1/2", "3/4"))
    assert (
        str(stochastic_order(more, less)) == "fails at 2: needs P(X>=2) <= P(Y>=2), but 1/2 > 1/4"
    )
    assert stochastic_order(less, more)


def test_truncated_weights_serve_for_ratios_up_to_the_shorter_end():
    short = Distribution([1, 2], truncated=True)
    assert likelihood_ratio_order(short, [1, 3, 0, 9])
    assert not likelihood_ratio_order(short, [1, 1, 9])


@given(pairs, st.sampled_from([likelihood_ratio_order, stochastic_order]))
def test_enclosures_never_contradict_the_exact_answer(pair, order):
    exact, certified = order(*distributions(pair)), order(*(enclosed(*each) for each in pair))
    assert certified.holds in ((True, None) if exact.holds else (False,))


def test_a_tie_between_enclosures_has_no_truth_value():
    check = stochastic_order(enclosed([1, 2]), enclosed([2, 4]))
    assert (check.holds, check.index) == (None, 1)
    assert str(check).startswith("undecided at 1: P(X>=1) <= P(Y>=1) compares 0.666666666667")
    with pytest.raises(LimitError, match="more digits"):
        bool(check)


def test_a_failure_outranks_an_earlier_tie():
    check = increasing_ratio(enclosed([1, 1, 1, 2]))
    assert (check.holds, check.index) == (False, 2)


def test_tails_near_one_and_near_zero_are_both_decided():
    light, heavy = (solve(Knapsack(400, loads=[load]), 5).occupancy for load in (150, 151))
    assert stochastic_order(light, heavy).holds is True
    assert likelihood_ratio_order(light, heavy).holds is True
    assert stochastic_order(heavy, light).holds is False


def test_enclosures_of_any_magnitude_can_be_compared():
    def law(power):
        return certify(lambda: [arb(1), arb(-(10**power)).exp()], 10)

    assert stochastic_order(law(13), law(12)).holds is True
    assert likelihood_ratio_order(law(12), law(13)).holds is False


def test_a_distribution_is_a_sequence_with_values():
    coin = Distribution(["1/4", 0, 0.75], unit="1/2")
    assert (list(coin), coin[-1], coin.values) == ([0.25, 0, 0.75], 0.75, (0, 0.5, 1))
    assert [coin.probability(value) for value in (-1, 0, "1/3", 1, 5)] == [0, 0.25, 0, 0.75, 0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ratio_function([]), "at least one must be positive"),
        (lambda: ratio_function([0, 0]), "at least one must be positive"),
        (lambda: ratio_function([1, -1]), "probability 1: must not be negative"),
        (lambda: ratio_function("123"), "probabilities"),
        (lambda: ratio_function({0: 1, 2: 1}), "probabilities"),
        (lambda: increasing_ratio([1, 2], step=0), "step"),
        (lambda: stochastic_order([1], None), "probabilities"),
        (lambda: stochastic_order(Distribution([1, 2], truncated=True), [1]), "not truncated"),
        (lambda: Distribution([1], unit=0), "unit"),
        (lambda: Distribution(["1/2"], truncated=True).probability(1), "only listed up to 0"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize("power", range(6, 24))
def test_a_side_that_cancels_shows_only_certified_digits(power):
    tail = mpq(1, 10**power)
    check = stochastic_order(
        Distribution([enclose(1 - tail, 3)], truncated=True), Distribution([1], truncated=True)
    )
    assert tail in check.left
    if not isinstance(check.left, Bracket):
        assert_encloses(check.left, tail, check.left.digits)
