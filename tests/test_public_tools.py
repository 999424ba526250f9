"""Figures that other tools publish, and inputs on which some of them fail."""

from gmpy2 import mpq

from exactloss import (
    Knapsack,
    dimension,
    engset,
    erlang_b,
    erlang_b_capacity,
    erlang_b_load,
    largest_load,
    offered_load,
    solve,
)
from tests.support.assertions import assert_encloses, assert_rounds_to


def assert_blocking(link, *printed):
    for value, figure in zip(solve(link, 25).blocking, printed, strict=True):
        assert_rounds_to(value, figure)


def test_wolfram_language_erlang_b():
    assert erlang_b("4/5", 3) == mpq(32, 827)


def test_erlang_library_for_excel():
    assert_rounds_to(erlang_b(30, 32.4), "0.0897575")
    assert_rounds_to(erlang_b_load(17, "1%"), "9.65160")
    assert_rounds_to(largest_load(Knapsack(17, loads=[1]), "1%")[0], "9.65160")


def test_a_near_tie_in_the_table_of_erlang_com():
    assert erlang_b_capacity(13.5, "10%") == dimension(Knapsack(0, loads=[13.5]), "10%") == 16
    assert erlang_b_capacity(13.501, "10%") == 17


def test_fast_engset():
    assert_rounds_to(engset(2, 5, 10, digits=20), "0.016349962386312")


def test_teletraffic_models():
    assert solve(Knapsack(5, [1, 2], [2, 1])).blocking == (mpq(26, 151), mpq(173, 453))


def test_line_solver_with_fractional_sizes():
    link = Knapsack(7.5, [1.5, 0.75, 2.25], [2, 3, 1])
    assert_blocking(link, "0.308077908404", "0.151507484410", "0.462051134403")


def test_light_load_is_not_rounded_to_zero():
    link = Knapsack(60, [1, 2], [1, 1])
    assert_blocking(link, "5.516960964188465e-32", "3.450615268365822e-31")


def test_heavy_overload_is_ordinary():
    link = Knapsack(3000, [1, 2], [3000, 3000])
    exact = solve(link).blocking
    for value, expected in zip(solve(link, 30).blocking, exact, strict=True):
        assert_encloses(value, expected, 30)
    # In the fluid limit a share z of narrow calls is admitted, where z + 2 z^2 = 1.
    assert abs(exact[0] - mpq(1, 2)) + abs(exact[1] - mpq(3, 4)) < mpq(1, 1000)


def test_no_factorial_overflows():
    assert_rounds_to(erlang_b(900, 1000), "5.92986e-5")
    assert_rounds_to(erlang_b(900, 1000, 15), "5.92986e-5")


def test_blocking_that_rises_with_capacity_does_not_mislead_the_search():
    link = Knapsack(0, [3, 12, 13], [2.25074, 12.8667, 4.13184])
    narrow = [solve(link.replace(capacity=capacity)).blocking[0] for capacity in range(120)]
    assert_rounds_to(narrow[71], "0.178798")
    assert_rounds_to(narrow[78], "0.294115")
    for target in (mpq(n, 100) for n in range(15, 31)):
        assert dimension(link, {0: target}) == [value <= target for value in narrow].index(True)


def test_time_and_call_congestion_differ():
    solution = solve(Knapsack(2, classes=[{"sources": 4, "load_per_idle_source": "1/2"}]))
    assert (solution.time_congestion, solution.blocking) == ((mpq(1, 3),), (mpq(3, 13),))


def test_engset_where_plain_iteration_never_converges():
    assert_rounds_to(engset(20, 15, 20), "0.308416")


def test_carried_load_is_not_offered_load():
    assert_rounds_to(offered_load(8, 10), "10.47365")


def test_a_target_is_a_fraction_unless_written_as_a_percentage():
    link = Knapsack(0, loads=[10])
    assert dimension(link, "0.4") == dimension(link, "40%") == 8
    assert dimension(link, "0.4%") == dimension(link, 0.004) == 19


def test_a_class_with_no_load_and_one_that_never_fits():
    blocking = solve(Knapsack(3, [1, 1, 4], ["4/5", 0, 1])).blocking
    assert blocking == (mpq(32, 827), mpq(32, 827), 1)
