"""Inversion's balls hold elimination's values at any precision, and are as narrow as promised."""

from itertools import chain

import pytest
from flint import ctx
from hypothesis import assume, given, settings

from exactloss import MethodError, Network, jacobian, solve
from exactloss.analysis.derivatives import jacobian_entries
from exactloss.analysis.link_blocking import _shares
from exactloss.analysis.measures import Measures
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.limits import Cost
from exactloss.arithmetic.precision import certify, starting_bits
from exactloss.engines.elimination.engine import Elimination
from exactloss.engines.engine import Job
from exactloss.engines.network_inversion.engine import NetworkInversion
from exactloss.engines.network_inversion.reduction import LinkReduction
from tests.support.assertions import assert_matches
from tests.support.networks import networks, of_routes
from tests.support.profile import scaled
from tests.support.seeded_networks import compared, seeded_network, some_marks


def seeded(seeds, bits):
    for seed in seeds:
        model = seeded_network(seed, poisson=seed % 3 == 0)
        for holds, accuracy in compared(model, bits, some_marks(model, seed)):
            assert holds, f"seed {seed}"
            yield accuracy


@pytest.mark.parametrize("bits", [5, 10, 20])
def test_the_bounds_hold_at_a_few_bits(bits):
    accuracies = list(seeded(range(1000 * bits, 1000 * bits + scaled(4, 330)), bits))
    # A wide ball holds anything, so enough of them must be narrow for this to be a test.
    assert sum(accuracy >= 0 for accuracy in accuracies) > len(accuracies) / 3


def test_nearly_every_total_is_tight_at_the_first_attempt():
    accuracies = list(seeded(range(scaled(4, 60)), 64))
    assert sum(accuracy >= 64 - 28 for accuracy in accuracies) >= 0.98 * len(accuracies)


def covered(arguments):
    model = Network(**arguments)
    assume(len(model.resources) > 1)
    try:
        LinkReduction(model)
    except MethodError:
        assume(False)
    return model


@settings(max_examples=scaled(10, 100))
@given(networks())
def test_totals_of_tiny_networks_with_constraints_and_every_kind_of_class(arguments):
    model = covered(arguments)
    assume(len(model.classes) > 1)
    assert all(holds for holds, _ in compared(model, 30, some_marks(model, 0)))


@pytest.mark.parametrize("seed", range(scaled(3, 24)))
def test_per_link_blocking(seed):
    model = seeded_network(seed)
    exact = _shares(Elimination(model, None))
    with working_precision(60):
        found = _shares(NetworkInversion(model, 60))
    certified = certify(lambda: _shares(NetworkInversion(model, ctx.prec)), 6)
    with working_precision(300):
        for link, shares in exact.items():
            for name, share in shares.items():
                assert ball(found[link][name]).overlaps(ball(share))
                assert_matches(certified[link][name], share, 6)


MIXED = Network(
    {"a": 60, "b": 50},
    [
        {"route": {"a": 2}, "load": 9, "peakedness": 2, "max_calls": 14},
        {"route": ["b"], "sources": 30, "load_per_idle_source": "1/10", "copies": 2},
        {"route": ["a", "b"], "load": 20, "guaranteed_units": 5},
        {"route": {"a": 1, "b": 3}, "load": 3, "servers": 5},
    ],
)


def test_every_measure():
    found, exact = solve(MIXED, 20, "inversion"), solve(MIXED, None, "elimination")
    assert found.method == "inversion"
    for name in ("blocking", "time_congestion", "traffic_congestion", "throughput", "mean_calls"):
        for value, truth in zip(getattr(found, name), getattr(exact, name), strict=True):
            assert_matches(value, truth, 20)
    assert_matches(found.normalization, exact.normalization, 20)
    assert_matches(found.utilization["b"], exact.utilization["b"], 20)
    assert_matches(found.occupancy["a"][40], exact.occupancy["a"][40], 20)


@pytest.mark.parametrize(("of", "wrt"), [("blocking", "load"), ("throughput", "service_rate")])
def test_the_jacobian(of, wrt):
    found = jacobian(MIXED, 6, "inversion", of=of, wrt=wrt)
    for row, exact_row in zip(found, jacobian(MIXED, of=of, wrt=wrt), strict=True):
        for value, exact in zip(row, exact_row, strict=True):
            assert_matches(value, exact, 6)


def test_derivatives_at_a_few_bits():
    """So few bits send many entries to the sums over the states that refuse a call."""
    is_narrow = []
    for seed in range(scaled(3, 24)):
        model = seeded_network(seed + 100, poisson=seed % 2)
        of, wrt = ("blocking", "load") if seed % 3 else ("throughput", "service_rate")
        with working_precision(36):
            found = jacobian_entries(Measures(NetworkInversion(model, 36)), of, wrt)
        with working_precision(400):
            truths = jacobian_entries(Measures(Elimination(model, 400)), of, wrt)
            for value, truth in zip(chain(*found), chain(*truths), strict=True):
                assert ball(value).overlaps(ball(truth)), f"seed {seed}"
                is_narrow.append(ball(value).rel_accuracy_bits() > 5)
    assert sum(is_narrow) >= len(is_narrow) / 2


def test_a_guarantee_under_a_constraint_is_declined():
    classes = [{"route": ["a"], "load": 3, "guaranteed_units": 2}, {"route": ["a"], "load": 4}]
    model = Network(
        {"a": 9}, classes, constraints={"c": {"calls": {"1": 3, "2": 1}, "at_most": 14}}
    )
    with pytest.raises(MethodError, match=r"guarantee of class '1'.*use method elimination"):
        solve(model, 10, "inversion")


def _sparse(*routes):
    """Few calls fit, but of sizes so large that the integrand has peaks all round each circle."""
    classes = [
        {"route": {j: 10**6 + k + i for i, j in enumerate(route)}, "load": 5, "copies": 3}
        for k, route in enumerate(routes)
    ]
    return Network(dict.fromkeys("".join(routes), 8 * 10**6 + 5), classes)


@pytest.mark.parametrize(
    "model", [_sparse("a", "ab"), of_routes(24, ["a", "b", "c", "ab", "bc", "abc"], "1/100")]
)
def test_elimination_takes_over_per_link_blocking_if_inversion_proves_dearer(model, monkeypatch):
    exact, refusals = solve(model).link_blocking, NetworkInversion.refusals
    budget, spent = Elimination.cost(model, starting_bits(15), Job.OCCUPANCY).seconds, []

    def recorded(engine, resource):
        found = refusals(engine, resource)
        spent.append(engine.effort.spent.seconds)
        return found

    monkeypatch.setattr(NetworkInversion, "refusals", recorded)
    monkeypatch.setattr(NetworkInversion, "cost", lambda *_: Cost(0.0))
    for link, by_class in solve(model, 15, "elimination").link_blocking.items():
        for name, found in by_class.items():
            assert_matches(found, exact[link][name], 15)
    assert all(seconds <= budget for seconds in spent)


def test_the_forecast_stops_once_it_has_cost_more_than_elimination(monkeypatch):
    """The queue's series has two million peaks on a circle, which take seconds to sort through."""
    classes = [
        {"route": {"a": 2_000_001}, "load": "6.7", "servers": 1, "copies": 2},
        {"route": {"b": 2_000_001}, "load": "2.2", "copies": 5},
        {"route": {"a": 1_000_001, "b": 7_000_003}, "load": "1.4", "copies": 3},
    ]
    model = Network(dict.fromkeys("ab", 15_000_005), classes)
    monkeypatch.setattr(Elimination, "cost", lambda *_: Cost(0.05))
    assert 0.05 < NetworkInversion.cost(model, 44, Job.MEASURES).seconds < 0.06
