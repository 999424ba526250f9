"""The inversion engine itself, with no other engine to fall back on, against exact values."""

from fractions import Fraction

import pytest
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from exactloss import Knapsack, solve
from exactloss.analysis.derivatives import jacobian_entries
from exactloss.analysis.measures import Measures
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.precision import LOOSE, certify, tight
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.engine import Inversion
from tests.support.assertions import assert_encloses
from tests.support.links import links

capacities = st.integers(150, 400)
shares = st.builds(Fraction, st.integers(2, 15), st.just(20))
size_lists = st.lists(st.integers(1, 7), min_size=2, max_size=3)


def poisson(capacity, sizes, share):
    return Knapsack(capacity, sizes, [capacity * share / size for size in sizes])


def table_2(capacity, sources, copies):
    narrow = {"sources": sources, "load_per_idle_source": "3/7", "copies": copies}
    wide = {"size": 12, "sources": 2 * capacity, "load_per_idle_source": "1/9"}
    return Knapsack(capacity, classes=[narrow, wide])


@st.composite
def mixtures(draw, restricted):
    """A narrow Poisson class, and others of any kind whose limits and guarantees are felt."""
    capacity = draw(capacities)
    classes = [{"load": capacity * draw(shares)}]
    for _ in range(draw(st.integers(1, 2))):
        size, copies = draw(st.integers(1, 4)), draw(st.sampled_from([1, 1, 3]))
        calls = int(capacity * draw(shares) / (2 * size * copies)) + 1
        kinds = [
            {"load": calls},
            {"load": calls, "peakedness": 3},
            {"alpha": calls, "beta": Fraction(-3 * calls, 3 * capacity + 7)},
            {"sources": 3 * calls, "load_per_idle_source": "1/2"},
            {"load": calls, "servers": calls + 2},
            {"load": "11/10", "servers": 1},
            {"load": calls, "service_rates": [1, 3, calls]},
            {"sources": 3 * calls, "load_per_idle_source": "1/2", "servers": calls},
        ]
        keys = draw(st.sampled_from(kinds)) | {"size": size, "copies": copies}
        if restricted:
            keys["max_calls"] = draw(st.integers(calls, 2 * calls))
            keys["guaranteed_units"] = draw(st.integers(0, size * calls))
        classes.append(keys)
    return Knapsack(capacity, classes=classes)


REGIMES = {
    "ordinary": st.builds(poisson, capacities, size_lists, shares),
    "light": st.builds(poisson, capacities, size_lists, shares.map(lambda x: x / 10**15)),
    "overload": st.builds(poisson, capacities, size_lists, shares.map(lambda x: x * 10**9)),
    "common factor": st.builds(poisson, capacities, st.just([4, 6, 10]), shares),
    "near the capacity": st.builds(
        lambda capacity, gap, share: poisson(capacity, [1, 2, capacity - gap], share),
        capacities,
        st.integers(0, 40),
        shares,
    ),
    "tiny narrow load": st.builds(
        lambda capacity, power, share: Knapsack(
            capacity, [1, 12, 18], [Fraction(1, 10**power), 20 * share, 10 * share]
        ),
        capacities,
        st.integers(0, 40),
        shares,
    ),
    "many peaks": st.builds(table_2, capacities, st.integers(1, 80), st.integers(1, 2)),
    "every kind": mixtures(restricted=False),
    "limits and guarantees": mixtures(restricted=True),
}


def every_measure(measures):
    names = ("blocking", "time_congestion", "throughput", "mean_calls")
    classes = range(len(measures.model.classes))
    per_class = [getattr(measures, name)(k) for name in names for k in classes]
    return [*per_class, measures.utilization(0), measures.normalization()]


def derivatives(measures):
    return [entry for row in jacobian_entries(measures, "blocking", "load") for entry in row]


def assert_true_and_tight(link, formula, digits, attempts):
    found = certify(
        lambda: formula(Measures(Inversion(link, ctx.prec))),
        digits,
        retry=lambda failed, _: failed < attempts,
    )
    for enclosure, exact in zip(found, formula(Measures(Convolution(link, None))), strict=True):
        assert_encloses(enclosure, exact, digits)


def examples(share):
    return settings(max_examples=settings().max_examples // share)


@pytest.mark.parametrize("regime", REGIMES)
@examples(5)
@given(data=st.data(), digits=st.integers(1, 40))
def test_measures_at_the_first_precision(regime, data, digits):
    link = data.draw(REGIMES[regime])
    assert_true_and_tight(link, every_measure, digits, attempts=1)


@pytest.mark.parametrize("regime", ["ordinary", "every kind", "limits and guarantees"])
@examples(10)
@given(data=st.data())
def test_jacobian(regime, data):
    """A derivative is a difference, which can cancel however good the totals are."""
    assert_true_and_tight(data.draw(REGIMES[regime]), derivatives, 10, attempts=5)


@given(link=links(), bits=st.integers(2, 80))
def test_small_and_awkward_links_are_enclosed_at_any_precision(link, bits):
    model = Knapsack(link[0], classes=link[1])
    with working_precision(bits + 20):
        measures = Measures(Inversion(model, bits).centred())
        every_measure(measures), derivatives(measures)
    exact, engine = Convolution(model, None), measures.engine
    for marks, total in measures._totals.items():
        with working_precision(400):
            expected = ball(exact.total(*marks))
            for moving in (mark for mark in marks if mark.direction):
                alone = Mark(0, direction=moving.direction)
                _, centred = engine._centred[engine._kind_of[moving.which], alone]
                still = exact.total(*(mark._replace(direction=None) for mark in marks))
                expected -= centred.multiple * ball(still)
            assert (total / engine.scale()).overlaps(expected)


def test_approximate_saddles_on_the_wrong_sides_of_the_bulk():
    link = Knapsack(
        19,
        classes=[
            {"size": 4, "load": "19/16"},
            {"size": 2, "load": "19/8"},
            {"size": 19, "load": "1/40", "copies": 20},
        ],
    )
    assert_true_and_tight(link, derivatives, 5, attempts=1)


def test_gaps_behind_a_guarantee_that_the_size_does_not_divide():
    classes = [{"size": 12, "load": "1/4"}, {"size": 8, "load": 1, "guaranteed_units": 17}]
    assert_true_and_tight(Knapsack(89, classes=[{"load": 0}, *classes]), every_measure, 20, 1)


@pytest.mark.parametrize(
    "other",
    [
        {"size": 6, "load": 160, "guaranteed_units": 2000},
        {"size": 2, "load": 100, "guaranteed_units": 600, "copies": 3},
        {"load": "9/10", "servers": 1, "guaranteed_units": 1000},
        {"load": "1/2", "servers": 1},
        {"load": 3, "servers": 2, "size": 2},
        {"load": "7/3", "peakedness": 3},
        {"alpha": "7/3", "beta": 2, "max_calls": 3990},
    ],
)
@pytest.mark.parametrize("load", [5, 1300])
def test_lumps_and_long_tails(load, other):
    link = Knapsack(4000, classes=[{"load": load}, other])
    with working_precision(80):
        found = tight(every_measure(Measures(Inversion(link, 80))), 12)
    assert found is not LOOSE
    with working_precision(300):
        for enclosure, precise in zip(
            found, every_measure(Measures(Convolution(link, 300))), strict=True
        ):
            assert enclosure.to_ball().overlaps(precise)


def test_a_total_that_stays_wide_goes_to_another_engine(monkeypatch):
    monkeypatch.setattr(Inversion, "total", lambda *_: arb(1, 1))
    link = Knapsack(89, [1, 3], [40, 20])
    for found, exact in zip(
        solve(link, 20, "inversion").blocking, solve(link).blocking, strict=True
    ):
        assert_encloses(found, exact, 20)
