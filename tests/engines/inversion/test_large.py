"""Capacities that no exact engine reaches, against other routes to the same numbers."""

from fractions import Fraction

import mpmath
import pytest

from exactloss import Knapsack, LimitError, MethodError, erlang_b, jacobian, solve
from exactloss.engines.engine import Mark
from exactloss.engines.inversion.engine import Inversion
from tests.support.assertions import assert_encloses, assert_rounds_to, fraction

SIZES = (1, 6, 24)


def standard(capacity, share=1):
    return Knapsack(capacity, SIZES, [Fraction(capacity, 3 * size) * share for size in SIZES])


def assert_agree(first, second, digits):
    for x, y in zip(first, second, strict=True):
        assert x.lower <= y.upper
        assert y.lower <= x.upper
        assert x.upper - x.lower <= abs(x.lower) / mpmath.mpf(10) ** digits


def test_the_cheapest_engine_is_chosen():
    assert [solve(standard(c), 30).method for c in (100, 10**6)] == ["recursion", "inversion"]


@pytest.mark.parametrize("share", [Fraction(1, 20), 1, 50])
def test_against_the_recursion_on_balls(share):
    ours, theirs = (solve(standard(20_000, share), 50, name) for name in ("inversion", "recursion"))
    for measure in ("blocking", "mean_calls"):
        assert_agree(getattr(ours, measure), getattr(theirs, measure), 50)
    assert_agree([ours.normalization], [theirs.normalization], 50)
    assert_agree(sum(ours.jacobian(), ()), sum(theirs.jacobian(), ()), 50)
    assert share >= 1 or ours.blocking[0] < Fraction(1, 10**1000)


@pytest.mark.parametrize("load", [10**12 - 10**8, 10**12, 2 * 10**12])
def test_two_halves_of_one_load_give_the_incomplete_gamma_function(load):
    link = Knapsack(10**12, [1, 1], [Fraction(load, 3), Fraction(2 * load, 3)])
    assert_agree(solve(link, 30).blocking[:1], [erlang_b(load, 10**12, digits=30)], 30)


@pytest.mark.parametrize(
    "classes",
    [
        [{"size": 6, "sources": 10**11, "load_per_idle_source": 2}],
        [{"size": 6, "load": 10**11, "peakedness": 3}],
        [{"size": 6, "load": Fraction(10**12, 11), "peakedness": "7/10"}],
        [{"size": 6, "load": 10**11, "servers": 2 * 10**11, "guaranteed_units": 10**9 + 1}],
        [{"size": 6, "load": 10, "max_calls": 12, "copies": 10**10}],
        [{"size": 5 * 10**11 + 1, "load": 1}, {"size": 10**11 + 3, "load": 2}],
    ],
)
def test_arrivals_balance_departures_at_a_trillion_units(classes):
    """The two sides come from different marks, and agree only if both are right."""
    link = Knapsack(10**12, classes=[*classes, {"load": 5 * 10**11}])
    solution = solve(link, 30)
    for k, each in enumerate(link.classes):
        arrival = each.process.arrival
        offered = fraction(arrival(0)) + fraction(arrival.slope) * middle(solution.mean_calls[k])
        admitted = offered * (1 - middle(solution.blocking[k]))
        assert abs(admitted / middle(solution.throughput[k]) - 1) < Fraction(1, 10**28)


def middle(enclosure):
    return Fraction(0) if enclosure < Fraction(1, 10**50) else fraction(enclosure.lower)


def test_the_jacobian_is_the_limit_of_difference_quotients():
    def link(step):
        peaky = {"size": 3, "load": 10**8 + step, "peakedness": 2}
        return Knapsack(10**9, classes=[{"load": 7 * 10**8}, peaky])

    step = Fraction(1, 10**20)
    before, after = (solve(link(x), 60).blocking for x in (0, step))
    for row, x, y in zip(jacobian(link(0), 30), before, after, strict=True):
        assert abs((middle(y) - middle(x)) / step / middle(row[1]) - 1) < Fraction(1, 10**20)


@pytest.mark.parametrize("of", ["blocking", "throughput"])
def test_a_class_within_its_guarantee_is_a_link_of_its_own(of):
    apart = {"load": 8, "max_calls": 8, "guaranteed_units": 8}
    others = [{"load": 10**9}, {"load": 8, "max_calls": 8}]
    *rows, last = jacobian(Knapsack(10**9 + 8, classes=[*others, apart]), 20, of=of)
    for row, alone in zip(rows, jacobian(Knapsack(10**9, classes=others), 20, of=of), strict=True):
        assert_agree(row[:2], alone, 20)
        assert_encloses(row[2], 0, 20)
    for found, exact in zip(last, [0, 0, *jacobian(Knapsack(8, [1], [8]), of=of)[0]], strict=True):
        assert_encloses(found, exact, 20)


@pytest.mark.parametrize("capacity", [10**5, 10**12])
def test_a_queue_that_takes_all_the_room_loses_its_excess(capacity):
    queue = {"size": 3, "load": "6/5", "servers": 1}
    link = Knapsack(capacity, classes=[{"load": capacity // 2}, queue])
    assert_rounds_to(solve(link, 25).blocking[1], "0.1666666666666666666666667")


@pytest.mark.parametrize("copies", [2, 5])
def test_copies_of_a_critical_queue_make_all_states_equally_likely(copies):
    link = Knapsack(10**12, classes=[{"load": 1, "servers": 1, "copies": copies}])
    assert_encloses(solve(link, 30).blocking[0], Fraction(copies, 10**12 + copies), 30)


def test_a_critical_queue_spreads_evenly_over_the_room_that_is_left():
    """G is exp(load) times the mean of C - n + 1, and the blocked weight is exp(load)."""
    capacity, load = 10**12, 4 * 10**11
    link = Knapsack(capacity, classes=[{"load": load}, {"load": 1, "servers": 1}])
    for blocking in solve(link, 30).blocking:
        assert_encloses(blocking, Fraction(1, capacity - load + 1), 30)
    alone = Knapsack(capacity, classes=[{"load": 1, "servers": 1}])
    assert_encloses(solve(alone, 30).mean_calls[0], Fraction(capacity, 2), 30)


def test_a_small_peaky_class_against_the_sum_of_its_terms():
    capacity, peaky = 10**12, {"alpha": "7/6", "beta": "1/2"}
    blocking = solve(Knapsack(capacity, classes=[{"load": 3}, peaky]), 30).blocking[0]
    with mpmath.workdps(70):
        shape = mpmath.mpf(7) / 3
        terms = (
            mpmath.binomial(capacity - n + shape - 1, capacity - n) * 6**n / mpmath.factorial(n)
            for n in range(100)
        )
        expected = mpmath.fsum(terms) * mpmath.exp(-3) / mpmath.mpf(2) ** (capacity + shape)
        assert blocking.lower <= expected <= blocking.upper


def test_a_very_peaky_class_of_fractional_shape_against_the_incomplete_beta_function():
    """Its terms matter from the first to the last, so no one stretch holds them."""
    capacity = 10**9
    peaky = {"alpha": "7/6", "beta": 1 - Fraction(1, capacity)}
    found = solve(Knapsack(capacity, classes=[{"load": 3}, peaky]), 3).normalization
    with mpmath.workdps(40):
        rest = 1 / mpmath.mpf(capacity)
        shape = mpmath.mpf(7) / 6 / (1 - rest)
        terms = (
            mpmath.betainc(shape, capacity - n + 1, 0, rest, regularized=True)
            * 3**n
            / mpmath.factorial(n)
            for n in range(40)
        )
        assert found.lower <= mpmath.fsum(terms) / rest**shape <= found.upper


def test_a_skewed_class_does_not_hide_an_overload():
    """Untilted, the mean is within a standard deviation of the capacity, but far from a saddle."""
    capacity = 10**12
    peaky = {"alpha": "1/2", "beta": 1 - Fraction(1, capacity)}
    link = Knapsack(capacity, classes=[{"load": 11 * 10**11}, peaky])
    assert_rounds_to(solve(link, 8).blocking[0], "0.090909")


@pytest.mark.parametrize("load", [33 * 10**10, 35 * 10**10])
def test_a_link_fills_either_beside_a_guarantee_or_past_it(load):
    """The narrow class fills its own half, or both fill the link. One way is far likelier."""
    capacity, wide = 10**12, {"size": 6, "load": 10**12 // 24}
    guarded = wide | {"guaranteed_units": capacity // 2}
    blocking = solve(Knapsack(capacity, classes=[{"load": load}, guarded]), 30).blocking[0]
    beside = erlang_b(load, capacity // 2, digits=30)
    past = solve(Knapsack(capacity, classes=[{"load": load}, wide]), 30).blocking[0]
    assert (beside.lower > past.upper) == (load > 34 * 10**10)
    assert_agree([blocking], [max(beside, past, key=lambda each: each.lower)], 30)


def test_a_peaky_class_with_no_load_changes_nothing():
    link = Knapsack(10**12, classes=[{"load": 10**12}, {"load": 0, "peakedness": 2}])
    assert_agree(solve(link, 30).blocking[:1], [erlang_b(10**12, 10**12, digits=30)], 30)


def test_three_wide_classes_beside_a_narrow_one():
    capacity = 10**9
    sizes = [1, capacity // 20 + 1, capacity // 30 + 7, capacity // 7]
    link = Knapsack(capacity, sizes, [capacity // 3, 7, 10, 1])
    solution = solve(link, 15)
    for load, blocking, calls in zip(
        link.loads, solution.blocking, solution.mean_calls, strict=True
    ):
        assert abs(fraction(load) * (1 - middle(blocking)) / middle(calls) - 1) < Fraction(
            1, 10**14
        )


def test_gaps_between_wide_calls_stay_exactly_empty():
    narrow = {"sources": 5, "load_per_idle_source": "3/7"}
    link = Knapsack(12 * 10**11 + 7, classes=[narrow, {"size": 12, "load": 10**11}])
    assert_encloses(solve(link, 30).time_congestion[0], Fraction(0), 30)


def test_a_tiny_narrow_load_needs_no_more_precision():
    """Five narrow calls fill the link, with probability load**5 / 5! to first order."""
    load = Fraction(1, 10**1000)
    blocking = solve(Knapsack(12 * 10**8 + 5, [1, 12], [load, 10**8]), 30).blocking[0]
    expected = fraction(erlang_b(10**8, 10**8, digits=40).lower) * load**5 / 120
    assert abs(fraction(blocking.lower) / expected - 1) < Fraction(1, 10**30)


def test_what_it_cannot_do_is_refused_with_a_remedy():
    with pytest.raises(MethodError, match=r"certified digits, not fractions;.* use method"):
        solve(standard(100), method="inversion")
    with pytest.raises(LimitError, match="occupancy"):
        _ = solve(standard(10**12), 15).occupancy


def test_a_split_does_not_walk_across_the_gap_after_a_guarantee():
    def link(capacity):
        queue = {"size": 7, "load": "11/10", "servers": 1, "max_calls": capacity // 14}
        guarded = {"load": 2, "guaranteed_units": capacity // 15}
        return Knapsack(capacity, classes=[{"size": 3, "load": 3}, queue, guarded])

    ours, theirs = (solve(link(6001), 25, name) for name in ("inversion", "convolution"))
    assert_agree(ours.blocking, theirs.blocking, 25)
    engine = Inversion(link(10**7 + 1), 50)
    engine.effort.patience = 5  # Counted operations, of which the walk would take far more.
    for which in range(2):
        assert engine.total(Mark(which, blocked=True)).rel_accuracy_bits() > 40


@pytest.mark.parametrize(
    ("alpha", "copies", "blocking"),
    [("1/1000", 250, "2.73482077765730e-301029992"), ("1e-10", 2, "1.08389899274297e-301029996")],
)
def test_copies_of_a_pascal_class_are_one_class(alpha, copies, blocking):
    def link(alpha, copies):
        return Knapsack(10**9, classes=[{"alpha": alpha, "beta": "1/2", "copies": copies}])

    for each in (link(alpha, copies), link(Fraction(alpha) * copies, 1)):
        assert repr(solve(each, 15).blocking[0]) == f"Enclosure({blocking})"


@pytest.mark.parametrize("margin", [-3 * 10**5, 0, 10**5])
def test_a_limit_that_alone_blocks_gives_erlang_b(margin):
    limited = {"size": 3, "load": 10**10, "max_calls": 10**10 + margin}
    blocking = solve(Knapsack(10**11, classes=[limited, {"load": 10**10}]), 20).blocking
    assert_agree(blocking[:1], [erlang_b(10**10, 10**10 + margin, digits=20)], 20)


def test_carried_calls_balance_with_every_class_at_its_limit():
    """Blocked and counted calls are different totals, each summed by residues."""
    classes = [{"size": b, "load": 10**10 // b, "max_calls": 10**10 // b + 10**5} for b in (1, 2)]
    solution = solve(Knapsack(2 * 10**10, classes=classes), 20)
    for keys, lost, calls in zip(classes, solution.blocking, solution.mean_calls, strict=True):
        assert abs(middle(calls) / keys["load"] + middle(lost) - 1) < Fraction(1, 10**19)


def test_sources_behind_busy_servers_lose_what_the_servers_cannot_take():
    waiting = {"sources": 10**15, "load_per_idle_source": 1, "servers": 10**14}
    solution = solve(Knapsack(5 * 10**14, classes=[waiting]), 15)
    assert_rounds_to(solution.blocking[0], "0.800000000000000")


def apart(capacity):
    classes = [{"load": 5, "max_calls": 10}, {"size": 2, "load": capacity * 3 // 10}]
    return Knapsack(capacity, classes=classes)


@pytest.mark.parametrize("of", ["blocking", "throughput"])
def test_a_tiny_derivative_in_light_load_is_the_exact_one(of):
    found, exact = jacobian(apart(2000), 15, "inversion", of=of), jacobian(apart(2000), of=of)
    for enclosure, value in zip(sum(found, ()), sum(exact, ()), strict=True):
        assert_encloses(enclosure, value, 15)


def test_a_tiny_derivative_in_light_load_needs_no_more_digits():
    assert repr(jacobian(apart(10**9), 15)[0][1]).endswith("e-24065484)")


def test_a_derivative_that_stays_lost_is_refused_long_before_the_limit(monkeypatch):
    monkeypatch.setenv("EXACTLOSS_MAX_SECONDS", "20")
    queue = {"size": 2, "load": 2, "servers": 1}
    link = Knapsack(10**9, classes=[{"alpha": 10**8, "beta": "1/2"}, queue])
    with pytest.raises(LimitError, match="too close to zero"):
        jacobian(link, 15)


def test_the_saddle_passes_the_pole_of_a_class_with_an_upper_limit():
    limited = {"size": 30, "alpha": 10**10, "beta": "7/25", "max_calls": 15 * 10**9}
    link = Knapsack(
        2 * 10**13, classes=[{"size": 5, "alpha": 2 * 10**10, "beta": "13/25"}, limited]
    )
    assert Inversion(link, 90).total(Mark(0, blocked=True)).rel_accuracy_bits() > 70
