"""Reading distributions, and when holding times matter only through their means."""

import mpmath as mp
import pytest

from exactloss import InputError, Knapsack, Law, LimitError, MethodError, TrafficClass, solve
from exactloss.arithmetic.precision import certify
from exactloss.engines.laws import mean, variability
from tests.support.bursty import assert_close, erlang, expectation, hyperexponential, weibull


@pytest.mark.parametrize(
    "table",
    [
        {"distribution": "weibull", "shape": "3/2", "scale": 2},
        {"distribution": "pareto", "shape": 5, "scale": 2},
        {"distribution": "lognormal", "sigma": "1/2", "mu": 1},
        {"distribution": "uniform", "low": 1, "high": 4},
        {"distribution": "discrete", "values": [1, 5], "probabilities": ["3/4", "1/4"]},
        erlang(3, 2),
        hyperexponential(2),
    ],
    ids=lambda table: table["distribution"],
)
def test_moments_against_quadrature(table):
    law = Law.of(table)
    found = certify(lambda: (mean(law), variability(law)), 8)
    with mp.workdps(16):
        first, second = (expectation(table, lambda x, k=k: x**k) for k in (1, 2))
        assert_close(found[0], first, 8)
        assert_close(found[1], second / first**2 - 1, 8)
    assert Law.of(law.to_dict()) == law


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        (3, "must be a table"),
        ({"shape": 2}, "distribution: missing"),
        ({"distribution": "weibul"}, "did you mean 'weibull'"),
        ({"distribution": "gamma", "shape": 2, "rat": 1}, "did you mean 'rate'"),
        ({"distribution": "gamma", "shape": 2, "rate": 1, "mean": 2}, "exactly one of"),
        ({"distribution": "uniform", "low": 2, "high": 2}, "above low"),
        ({"distribution": "pareto", "shape": 1, "scale": 1}, "no mean"),
        ({"distribution": "discrete", "values": [1], "probabilities": [0.9]}, "add up"),
        ({"distribution": "hyperexponential", "rates": [1, 2], "probabilities": [1]}, "equally"),
        (erlang("3/2", 1), "whole number"),
        (weibull(1, 0), "mean: must be positive"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(table, complaint):
    with pytest.raises(InputError, match=f"class 1: interarrival: .*{complaint}"):
        Knapsack(1, classes=[{"interarrival": table}])


def test_an_extreme_shape_is_past_the_limits():
    with pytest.raises(LimitError, match="shape"):
        Law.of(weibull("1e-9", 1))


def test_a_name_may_hold_a_joiner_but_no_line_break():
    assert TrafficClass(load=1, name="a\u200cb").name == "a\u200cb"
    with pytest.raises(InputError, match="one line"):
        TrafficClass(load=1, name="a\nb")


def test_a_product_form_needs_only_the_mean_holding_time():
    general = Knapsack(4, classes=[{"arrival_rate": 1, "holding_time": weibull("1/2", 3)}])
    assert solve(general).blocking == solve(Knapsack(4, [1], [3])).blocking


@pytest.mark.parametrize(
    "keys", [{"load": 1, "servers": 1}, {"load": 1, "reserve": 1}, {"interarrival": erlang(2, 1)}]
)
def test_other_models_need_the_whole_holding_time(keys):
    model = Knapsack(4, classes=[{"holding_time": erlang(2, 1), **keys}, {"load": 1}])
    with pytest.raises(MethodError, match="simulation"):
        solve(model, 10)
