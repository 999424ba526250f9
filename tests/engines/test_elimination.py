"""The network engine, against the definitions, enumeration and published values."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactloss import Network, jacobian, solve
from exactloss.engines.elimination import ordering, shapes
from tests.support.assertions import assert_matches, assert_rounds_to, fraction
from tests.support.networks import REFERENCE, BruteForce, networks

accuracies = st.none() | st.integers(1, 40)


@pytest.fixture(params=["planned", "polynomials"], scope="module")
def kernels(request):
    """Small networks are cheapest pair by pair, so they are also made to use polynomials."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "polynomials":
            patch.setattr(shapes.Work, "seconds", lambda work, *_, **__: 1e-6 * (not work.length))
        ordering.plan_for.cache_clear()
        yield
    ordering.plan_for.cache_clear()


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


@pytest.mark.parametrize("digits", [None, 20])
def test_the_case_in_the_tests_of_line(digits):
    published = ("0.086864792309", "0.100537808883", "0.171275095875")
    for value, printed in zip(
        solve(REFERENCE, digits, "elimination").blocking, published, strict=True
    ):
        assert_rounds_to(value, printed)
