"""Every single-link engine, exact and certified, against the definitions of the measures."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactloss import Knapsack, jacobian, solve
from tests.support import definition
from tests.support.assertions import assert_matches, fraction
from tests.support.links import any_arrivals, bpp, links, poisson, positive, unbuffered

COVERED = {
    "enumeration": links(),
    "convolution": links(),
    "inversion": links(),
    "elimination": links(),
    "recursion": links(poisson() | bpp(), unbuffered, bounds=False),
}
DIFFERENTIATED = COVERED | {"recursion": links(poisson(), unbuffered, bounds=False)}


def accuracies(method):
    digits = st.integers(1, 60)
    return digits if method == "inversion" else st.none() | digits


def has_no_traffic(keys):
    return "sources" in keys and keys["load_per_idle_source"] == 0


@pytest.mark.parametrize("method", COVERED)
@given(data=st.data())
def test_measures(method, data):
    digits = data.draw(accuracies(method))
    capacity, classes = data.draw(COVERED[method])
    solution = solve(Knapsack(capacity, classes=classes), digits, method)
    link = definition.Link(capacity, classes)
    everyone = range(len(classes))
    for measure in ("blocking", "time_congestion", "throughput", "mean_calls"):
        for k in everyone:
            if measure != "blocking" or not has_no_traffic(classes[k]):
                assert_matches(getattr(solution, measure)[k], getattr(link, measure)(k), digits)
    assert_matches(solution.normalization, link.normalization, digits)
    assert_matches(solution.utilization, link.mean(lambda s: link.units(s, everyone)), digits)
    state = data.draw(st.sampled_from(sorted(link.probabilities)))
    assert_matches(solution.state_probability(state), link.probabilities[state], digits)
    assert_matches(solution.state_probability([n + 20 for n in state]), Fraction(0), digits)


@pytest.mark.parametrize("method", COVERED)
@given(data=st.data())
def test_distributions(method, data):
    digits = data.draw(accuracies(method))
    capacity, classes = data.draw(COVERED[method])
    solution = solve(Knapsack(capacity, classes=classes), digits, method)
    link = definition.Link(capacity, classes)
    everyone = range(len(classes))
    group = data.draw(st.sets(st.sampled_from(everyone), min_size=1))
    k = min(group)
    for found, variable in (
        (solution.occupancy, lambda state: link.units(state, everyone)),
        (solution.distribution(group), lambda state: link.units(state, group)),
        (solution.calls_distribution(k), lambda state: state[link.first[k]]),
    ):
        law = link.law(variable)
        assert set(law) <= set(map(fraction, found.values))
        for value, mass in zip(found.values, found, strict=True):
            assert_matches(mass, law.get(fraction(value), Fraction(0)), digits)


@pytest.mark.parametrize("method", COVERED)
@given(data=st.data())
def test_traffic_congestion_compares_with_unlimited_room(method, data):
    digits = data.draw(accuracies(method))
    capacity, classes = data.draw(COVERED[method])
    found = solve(Knapsack(capacity, classes=classes), digits, method).traffic_congestion
    link = definition.Link(capacity, classes)
    for k, keys in enumerate(classes):
        if definition.arrival_rate(keys, 0):
            unlimited = unlimited_throughput(keys)
            assert_matches(found[k], unlimited and 1 - link.throughput(k) / unlimited, digits)


def unlimited_throughput(keys):
    first, second, late = (definition.arrival_rate(keys, n) for n in (0, 1, 50))
    mu = definition.call_rate(keys)
    if late == 0:
        weights = [definition.weight(keys, n) for n in range(12)]
        rates = [definition.arrival_rate(keys, n) for n in range(12)]
        return sum(w * rate for w, rate in zip(weights, rates, strict=True)) / sum(weights)
    if late == first:
        return first
    is_stable = second - first < mu and not {"servers", "service_rates"} & keys.keys()
    return first * mu / (mu - (second - first)) if is_stable else None


def moved(keys, wrt, step, room):
    """The class with its parameter raised by `step`, as the reference page defines it."""
    mu = definition.call_rate(keys)
    rates = [definition.arrival_rate(keys, n) for n in range(room + 2)]
    service = [definition.service_rate(keys, n) for n in range(1, room + 2)]
    kept = {key: keys[key] for key in keys if key in PLACEMENT}
    if wrt == "service_rate":
        return kept | {
            "arrival_rates": rates,
            "service_rates": [s + s * step / mu for s in service],
        }
    step *= mu if wrt == "load" else 1
    peakedness = Fraction(keys.get("peakedness", 1))
    if "sources" in keys:
        return keys | {"load_per_idle_source": keys["load_per_idle_source"] + step / mu}
    if "peakedness" in keys and rates[room] == 0:
        busy = 1 - peakedness
        busy += busy * step / (keys["load"] * mu)
        return keys | {"load": keys["load"] + step / mu, "peakedness": 1 - busy}
    if "arrival_rates" in keys or rates[room] == 0:
        rates = [rate * (1 + step / rates[0]) for rate in rates]
    else:
        rates = [rate + step / peakedness for rate in rates]
    return kept | {"arrival_rates": rates, "service_rates": service}


PLACEMENT = ("size", "copies", "max_calls", "guaranteed_units")


@pytest.mark.parametrize("wrt", ["load", "arrival_rate", "service_rate"])
@pytest.mark.parametrize("of", ["blocking", "throughput"])
@given(link=links(any_arrivals(positive), max_capacity=6))
def test_jacobian_is_the_limit_of_difference_quotients(of, wrt, link):
    capacity, classes = link
    model = Knapsack(capacity, classes=classes)
    found = jacobian(model, method="enumeration", of=of, wrt=wrt)
    step = Fraction(1, 10**40)
    before = definition.Link(capacity, classes)
    for k, keys in enumerate(classes):
        changed = [*classes[:k], moved(keys, wrt, step, model.most_calls(k)), *classes[k + 1 :]]
        after = definition.Link(capacity, changed)
        for row in range(len(classes)):
            quotient = (getattr(after, of)(row) - getattr(before, of)(row)) / step
            assert abs(fraction(found[row][k]) - quotient) < Fraction(1, 10**30)


@pytest.mark.parametrize("method", DIFFERENTIATED)
@given(
    data=st.data(),
    of=st.sampled_from(["blocking", "throughput"]),
    wrt=st.sampled_from(["load", "arrival_rate", "service_rate"]),
)
def test_jacobians_agree_with_enumeration(method, data, of, wrt):
    digits = data.draw(accuracies(method))
    capacity, classes = data.draw(DIFFERENTIATED[method])
    model = Knapsack(capacity, classes=classes)
    expected = jacobian(model, method="enumeration", of=of, wrt=wrt)
    found = jacobian(model, digits, method, of=of, wrt=wrt)
    for found_row, expected_row in zip(found, expected, strict=True):
        for value, exact in zip(found_row, expected_row, strict=True):
            assert_matches(value, exact, digits)


@pytest.mark.parametrize("idle", [{"load": 0}, {"sources": 3, "load_per_idle_source": 0}])
def test_a_class_with_no_load_has_the_limits_of_a_tiny_load(idle):
    tiny = {key: value or Fraction(1, 10**40) for key, value in idle.items()}
    at_zero, nearby = (Knapsack(4, classes=[keys, {"size": 2, "load": 1}]) for keys in (idle, tiny))
    for of in ("blocking", "throughput"):
        rows = zip(jacobian(at_zero, of=of), jacobian(nearby, of=of), strict=True)
        assert all(abs(x - y) < 1e-35 for row in rows for x, y in zip(*row, strict=True))
    assert abs(solve(at_zero).blocking[0] - solve(nearby).blocking[0]) < 1e-35
