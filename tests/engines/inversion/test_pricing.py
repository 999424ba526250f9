"""Sizes with no useful common unit, whose cost the capacity does not tell."""

import pytest

from exactloss import Knapsack, LimitError, solve
from exactloss.arithmetic.context import working_precision
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Job, Mark
from exactloss.engines.inversion.engine import Inversion
from tests.support.assertions import assert_encloses, assert_rounds_to

MANY_PEAKS = Knapsack(10**10, [64000, 2048000, 1544001], [50000, 2000, 2000])


@pytest.mark.parametrize(
    ("capacity", "sizes", "loads"),
    [
        (1000, ["1.0000001", "3.14159265"], [300, 200]),
        (1500, ["1.0001", "20.7183"], [80, 60]),
        (400, ["1.234567", "2.718281", "3.141593"], [60, 50, 60]),
        (900, ["1.23457", "2.71828", "9.14159", "11.00003"], [60, 50, 30, 40]),
    ],
)
def test_few_calls_of_unround_sizes_are_convolved(capacity, sizes, loads):
    assert solve(Knapsack(capacity, sizes, loads), 15).method == "convolution"


def test_many_calls_with_three_decimals_are_inverted():
    sizes = ["1.234", "2.718", "3.141", "1.414", "2.236"]
    assert solve(Knapsack(21500, sizes, [2000] * 5), 15).method == "inversion"


@pytest.mark.parametrize("method", [None, "inversion"])
def test_too_many_peaks_are_refused_before_any_is_summed(method):
    with pytest.raises(LimitError, match="round the sizes"):
        solve(MANY_PEAKS, 15, method)


def test_rounded_sizes_are_solved():
    rounded = Knapsack(10**10, [64000, 2048000, 1544000], [50000, 2000, 2000])
    assert solve(rounded, 15).method == "inversion"


def test_a_circle_that_was_not_priced_gives_up_early():
    engine = Inversion(MANY_PEAKS, 90)
    with pytest.raises(LimitError, match="round the sizes"):
        engine.total()
    assert engine.effort.spent.memory < 5e7


@pytest.mark.parametrize(
    "link",
    [
        Knapsack(12000, ["1.01", "2.33", "3.17"], [2000, 2000, 1700]),
        Knapsack(300, ["1.0000001", "3.14159265"], [100, 60]),
    ],
    ids=["peaks", "split"],
)
def test_the_forecast_is_near_the_work_that_is_counted(link):
    engine = Inversion(link, 90)
    engine.total()
    for which in range(len(link.classes)):
        engine.total(Mark(which, blocked=True))
    ratio = Inversion.cost(link, 90, Job.MEASURES).seconds / engine.effort.spent.seconds
    assert 1 / 2 < ratio < 10


def test_a_surveyed_circle_still_finds_every_peak():
    link = Knapsack(60, ["1.001", "1.414", "2.236", "1.732"], [10, 10, 8, 9])
    for found, exact in zip(
        solve(link, 3, "inversion").blocking, solve(link).blocking, strict=True
    ):
        assert_encloses(found, exact, 3)


def test_a_small_link_with_many_guarantees_is_convolved():
    queues = {"size": 9, "copies": 30, "servers": 2, "load": 2, "guaranteed_units": 3}
    peaky = {"size": 9, "copies": 2, "load": 5, "peakedness": 2, "max_calls": 76}
    solution = solve(Knapsack(2714, classes=[queues, peaky | {"guaranteed_units": 168}]), 5)
    assert solution.method == "convolution"
    assert_rounds_to(solution.blocking[0], "0.10590")


def test_convolution_is_priced_by_the_lengths_of_the_factors():
    """Three short factors and a long one are far cheaper than four long ones."""

    def seconds(**keys):
        classes = [{"load": 900}, *({"size": size, "load": 5, **keys} for size in (2, 3, 5))]
        return Convolution.cost(Knapsack(20000, classes=classes), 90, Job.MEASURES).seconds

    assert seconds(max_calls=6) < seconds() / 4


def test_no_trial_is_made_if_the_recursion_is_quick(monkeypatch):
    link = Knapsack(300, classes=[{"load": 100, "peakedness": 2, "copies": 9}, {"load": 50}])
    assert Convolution.cost(link, 90, Job.MEASURES).seconds > 0.01
    monkeypatch.delattr(Inversion, "_sum_blocked")
    assert solve(link, 15).method == "recursion"


def test_a_wide_products_circle_is_not_used_for_a_narrow_one():
    """Both have the same saddle, but on the narrow one all its points would matter."""
    engine = Inversion(Knapsack(10**10, [1, 1], [10**10, 1]), 90)
    with working_precision(engine.effort.precision):
        wide, narrow = engine._product(), engine._product(omitted=[0])
        circle = engine._windows.circle(wide, 10**10)
        assert circle.serves(wide, 10**10)
        assert not circle.serves(narrow, 1)
