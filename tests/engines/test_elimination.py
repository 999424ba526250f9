"""The network engine, against the definitions, enumeration and published values."""

from fractions import Fraction

import pytest
from gmpy2 import fib, mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from exactloss import Knapsack, LimitError, Network, erlang_b, jacobian, solve
from exactloss.engines.elimination.engine import Elimination, OneLinkElimination
from exactloss.engines.engine import Job
from tests.support import definition
from tests.support.assertions import assert_matches, assert_rounds_to, fraction
from tests.support.commands import EXAMPLES, run
from tests.support.kernels import KERNELS, merging
from tests.support.networks import REFERENCE, BruteForce, chain, networks, of_routes, ring, star

PLACEMENT = {"route", "copies", "max_calls", "guaranteed_units"}
accuracies = st.none() | st.integers(1, 40)


@pytest.fixture(params=KERNELS, scope="class")
def kernels(request):
    with merging(request.param):
        yield


@pytest.mark.usefixtures("kernels")
@given(arguments=networks(), digits=accuracies, data=st.data())
def test_everything_agrees_with_the_definitions(arguments, digits, data):
    solution = solve(Network(**arguments), digits, "elimination")
    truth, classes = BruteForce(**arguments), arguments["classes"]
    for k, keys in enumerate(classes):
        for measure in ("time_congestion", "throughput", "mean_calls"):
            assert_matches(getattr(solution, measure)[k], getattr(truth, measure)(k), digits)
        if keys.get("load_per_idle_source") != 0:
            assert_matches(solution.blocking[k], truth.blocking(k), digits)
    assert_matches(solution.normalization, truth.normalization, digits)
    group = data.draw(st.sets(st.sampled_from(range(len(classes))), min_size=1))
    k = min(group)
    assert_law(solution.calls_distribution(k), truth.law(lambda s: s[truth.first[k]]), digits)
    for link in arguments["links"]:
        law = truth.law(lambda state, link=link: truth.busy(state, link))
        assert_law(solution.occupancy[link], law, digits)
        assert_matches(solution.utilization[link], sum(x * p for x, p in law.items()), digits)
        law = truth.law(lambda state, link=link: truth.busy(state, link, group))
        assert_law(solution.distribution(group, link), law, digits)


def assert_law(found, law, digits):
    assert set(law) <= set(map(fraction, found.values))
    for value, mass in zip(found.values, found, strict=True):
        assert_matches(mass, law.get(fraction(value), Fraction(0)), digits)


@pytest.mark.usefixtures("kernels")
@given(
    arguments=networks(),
    digits=accuracies,
    of=st.sampled_from(["blocking", "throughput"]),
    wrt=st.sampled_from(["load", "arrival_rate", "service_rate"]),
)
def test_jacobians_agree_with_enumeration(arguments, digits, of, wrt):
    model = Network(**arguments)
    expected = jacobian(model, method="enumeration", of=of, wrt=wrt)
    found = jacobian(model, digits, "elimination", of=of, wrt=wrt)
    for found_row, expected_row in zip(found, expected, strict=True):
        for value, exact in zip(found_row, expected_row, strict=True):
            assert_matches(value, exact, digits)


@given(arguments=networks(), of=st.sampled_from(["blocking", "throughput"]))
def test_derivatives_across_classes_are_limits_of_difference_quotients(arguments, of):
    found, before = jacobian(Network(**arguments), of=of, wrt="service_rate"), arguments["classes"]
    step, truth = Fraction(1, 10**40), BruteForce(**arguments)
    for k, keys in enumerate(before):
        rates = [definition.arrival_rate(keys, n) for n in range(9)]
        service = [definition.service_rate(keys, n) * (1 + step) for n in range(1, 9)]
        kept = {key: keys[key] for key in keys.keys() & PLACEMENT}
        faster = kept | {"arrival_rates": rates, "service_rates": service}
        after = BruteForce(**arguments | {"classes": [*before[:k], faster, *before[k + 1 :]]})
        for row in set(range(len(before))) - {k}:
            quotient = (getattr(after, of)(row) - getattr(truth, of)(row)) / step
            slope = fraction(found[row][k]) * definition.call_rate(keys)
            assert abs(slope - quotient) < Fraction(1, 10**30)


@pytest.mark.parametrize("digits", [None, 20])
def test_the_case_in_the_tests_of_line(digits):
    published = ("0.086864792309", "0.100537808883", "0.171275095875")
    for value, printed in zip(
        solve(REFERENCE, digits, "elimination").blocking, published, strict=True
    ):
        assert_rounds_to(value, printed)


@pytest.mark.usefixtures("kernels")
@given(arguments=networks(), digits=accuracies)
def test_per_link_blocking_agrees_with_its_definition(arguments, digits):
    found, truth = solve(Network(**arguments), digits).link_blocking, BruteForce(**arguments)
    assert list(found) == [*arguments["links"], *arguments.get("constraints", ())]
    for k, keys in enumerate(arguments["classes"]):
        assert all(str(k + 1) in found[link] for link in keys["route"])
    for link, shares in found.items():
        for name, share in shares.items():
            assert_matches(share, truth.link_blocking(link, int(name) - 1), digits)


@settings(max_examples=15)
@given(arguments=networks(entries=3, max_capacity=4))
def test_the_markov_chain_agrees(arguments):
    model = Network(**arguments)
    product_form, markov = (solve(model, method=name) for name in ("elimination", "markov"))
    for measure in ("blocking", "time_congestion", "throughput", "utilization"):
        assert getattr(product_form, measure) == getattr(markov, measure)


@pytest.mark.parametrize("shape", [chain, ring, star])
def test_longer_networks_agree_with_enumeration(shape):
    model = shape(5, 2, "3/2")
    expected = solve(model, method="enumeration").blocking
    assert solve(model, method="elimination").blocking == expected


def test_a_chain_of_single_circuits_has_the_fibonacci_numbers():
    """Its states are the matchings of a path, and each has weight 1."""
    links = 150
    solution = solve(of_routes(1, [(j, j + 1) for j in range(links - 1)], 1))
    assert solution.normalization == fib(links + 1)
    assert solution.blocking[0] == 1 - mpq(fib(links - 1), fib(links + 1))


def test_independent_parts_factor():
    solution = solve(of_routes(40, [(j, j + 100) for j in range(100)], 30), 30)
    for blocking in solution.blocking:
        assert_matches(blocking, erlang_b(30, 40), 30)


def test_tiny_blocking_keeps_its_digits():
    model = chain(3, 40, "1/1000")
    exact = solve(model).blocking
    assert max(exact) < Fraction(1, 10**140)
    for value, expected in zip(solve(model, 30).blocking, exact, strict=True):
        assert_matches(value, expected, 30)


def test_the_forecast_cost_follows_the_width_and_not_the_length():
    short, long, wide = (
        Elimination.cost(model, 100, Job.MEASURES).seconds
        for model in (chain(20, 30, 8), chain(200, 30, 8), star(7, 30, 8))
    )
    assert long < 12 * short
    assert wide > 1000 * long


@pytest.mark.parametrize("method", [None, "elimination"])
def test_a_wide_network_is_refused_with_its_cost_and_what_would_work(method):
    with pytest.raises(LimitError, match=r"would take about .*monte-carlo.*reduced-load"):
        solve(star(12, 100, 8), 15, method)


def test_the_command_gives_every_result_by_link():
    found = run(
        "solve --exact --occupancy --link-blocking --format json", EXAMPLES / "two-links.toml"
    ).json
    assert [Fraction(each["blocking"]["exact"]) for each in found["classes"]] == [
        fraction(value) for value in solve(REFERENCE).blocking
    ]
    assert list(found["utilization"]) == ["a", "b"]
    assert found["link_blocking"]["b"]["through"]["exact"] == found["occupancy"]["b"][5]["exact"]


def test_a_knapsack_is_eliminated_only_when_that_is_asked_for(monkeypatch):
    link = Knapsack(5, [1, 2], [2, 1])
    named = solve(link, method="elimination")
    assert (named.method, named.blocking) == ("elimination", (mpq(26, 151), mpq(173, 453)))
    assert named.utilization == solve(link, method="enumeration").utilization

    monkeypatch.setattr(OneLinkElimination, "cost", lambda *_: pytest.fail("it was priced"))
    for digits in (None, 10):
        chosen = solve(link, digits)
        assert chosen.method != "elimination"
        assert_matches(chosen.calls_distribution(1)[2], Fraction(15, 151), digits)  # 1.5 / 15.1
