"""Elimination in fixed point: its one error bound, and what happens when that is too wide."""

from fractions import Fraction
from random import Random

import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

from exactloss import Network, solve
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.engines.elimination.engine import Elimination
from exactloss.engines.elimination.entries import BallEntries
from exactloss.engines.elimination.fixed_point import FixedPointSums
from exactloss.engines.elimination.sums import Sums
from exactloss.engines.engine import Mark
from exactloss.engines.enumeration import Enumeration
from exactloss.models.rates import CALLS
from tests.support.assertions import assert_matches
from tests.support.kernels import KERNELS, merging
from tests.support.networks import networks, of_routes
from tests.support.seeded_networks import seeded_network, some_marks

THREE_LINKS = [(0,), (1,), (2,), (0, 1), (1, 2), (0, 1, 2)]
TRIANGLE = [(0,), (1,), (2,), (0, 1), (1, 2), (0, 2)]


def errors(model, bits, marks, oracle):
    """For each total, how far its midpoint is from the truth, in radii."""
    sums = FixedPointSums(model, bits)
    with working_precision(bits + 400):
        found = [(sums.total(*x), ball(oracle.total(*x)) / ball(oracle.scale())) for x in marks]
        return [
            float(abs(total.mid() - truth) / (total.rad() + arb(2) ** -9999))
            for total, truth in found
        ]


@pytest.mark.parametrize("kernels", KERNELS)
@given(arguments=networks(), bits=st.integers(3, 40), seed=st.integers(0, 99))
def test_totals_hold_the_sums_over_all_states(kernels, arguments, bits, seed):
    model = Network(**arguments)
    marks = some_marks(model, seed) if len(model.classes) > 1 else [()]
    Random(seed).shuffle(marks)  # Tables are made as totals need them, so the order matters.
    with merging(kernels):
        assert max(errors(model, bits, marks, Enumeration(model, None))) <= 1


@pytest.mark.parametrize("kernels", KERNELS[::2])
@settings(max_examples=settings().max_examples // 8)
@given(seed=st.integers(0, 10**6), bits=st.integers(8, 200))
def test_totals_of_larger_networks_hold_the_exact_ones(kernels, seed, bits):
    model = seeded_network(seed)
    marks = some_marks(model, seed)
    with merging(kernels):
        assert max(errors(model, bits, marks, Elimination(model, None))) <= 1


@pytest.mark.parametrize("routes", [THREE_LINKS, TRIANGLE])
@pytest.mark.parametrize("bits", [12, 30, 100])
def test_the_bound_is_within_a_few_bits_of_the_error(routes, bits):
    model = of_routes(4, routes, "1/10")
    marks = [(), *((Mark(k, blocked=True),) for k in range(6))]
    with merging("lines"):
        assert 1 / 20 < max(errors(model, bits, marks, Enumeration(model, None))) <= 1


def test_the_shortcut_for_the_last_classes_holds_the_exact_totals():
    """Three links, with routes of several sizes. The classes merged early may be of any kind."""
    taken = 0
    for seed in range(settings().max_examples):
        random, classes = Random(seed), []
        for route in random.choice([THREE_LINKS, TRIANGLE]):
            sizes = {str(link): random.choice([1] * 8 + [2, 3]) for link in route}
            keys = random.choice(
                [{}] * 20 + [{"max_calls": 7}, {"peakedness": 2}, {"copies": 2}, {"load": 0}]
            )
            classes.append({"route": sizes, "load": random.choice(["1/3", 4, 9])} | keys)
        model = Network({str(link): random.randint(14, 22) for link in range(3)}, classes)
        marks = [(Mark(k, blocked=True),) for k in range(6)] + [(Mark(k, CALLS),) for k in range(6)]
        bits = random.choice([5, 20, 60])
        with merging("long lines"):
            taken += FixedPointSums(model, bits)._shortcut is not None
            assert (
                max(errors(model, bits, marks + some_marks(model, seed), Elimination(model, None)))
                <= 1
            )
    assert taken > settings().max_examples / 8


def test_the_bound_needs_the_rounding_of_the_weights_and_that_of_the_merges():
    def shortfall(model):
        """In units of the last place, with the number of weights and of entries rounded later."""
        sums, exact = FixedPointSums(model, 60), Elimination(model, None)
        with working_precision(200):
            truth = ball(exact.total()) / exact.scale()
            units = (truth - sums.total().mid()) * sums.scale() * arb(2) ** 60
        weights = sum(top + 2 for top in sums._plan.tops)
        return float(units), weights, sum(sums._sweep.rounded.values())

    units, weights, merged = shortfall(of_routes(60, [*TRIANGLE, (2, 3), (3,)], 8))
    assert weights < units < weights + merged
    units, weights, merged = shortfall(of_routes(60, [(0,), (0, 1)], 20))
    assert merged < units < weights + merged


@pytest.mark.parametrize("load", ["1/100", 3, 10, 30])
def test_a_total_has_about_the_bits_asked_for_without_balls(load, monkeypatch):
    monkeypatch.setattr(BallEntries, "weights", lambda *_: pytest.fail("balls were used"))
    model = of_routes(30, THREE_LINKS, load)
    for found, exact in zip(solve(model, 30).blocking, solve(model).blocking, strict=True):
        assert_matches(found, exact, 30)


def test_totals_that_the_forecast_misses_keep_their_digits():
    """The weights of the first class fall and then soar, and the second is thinned to nothing."""
    classes = [
        {"route": ["a", "b"], "arrival_rates": [Fraction(1, 2)] * 12 + [10**30] * 8},
        {"route": ["a", "c"], "load": 15},
        {"route": ["b"], "arrival_rates": [Fraction(1, 2)] * 12 + [10**30] * 8},
        {"route": ["c"], "load": 1},
    ]
    model = Network(dict.fromkeys("abc", 20), classes)
    marks = [(), *((Mark(k, blocked=True),) for k in range(4))]
    with working_precision(100):
        engine, balls = Elimination(model, 100), Sums(model, BallEntries())
        assert engine._fixed[0].total().rel_accuracy_bits() < 20
        for each in marks:
            assert engine.total(*each).overlaps(balls.total(*each))
            assert engine.total(*each).rel_accuracy_bits() > 76


def test_with_no_traffic_the_constant_is_exactly_one():
    solution = solve(of_routes(30, THREE_LINKS, 0), 15, "elimination")
    for value in (solution.normalization, solution.jacobian("throughput")[0][0]):
        assert value.lower == value.upper == 1
