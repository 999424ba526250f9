"""Networks that elimination cannot solve: against known values, identities and single links."""

from fractions import Fraction

import pytest

from exactloss import ExactLossError, Knapsack, Network, jacobian, solve
from exactloss.arithmetic.context import working_precision
from exactloss.engines.engine import Job, Mark
from exactloss.engines.network_inversion.engine import NetworkInversion
from tests.support.assertions import assert_rounds_to, fraction
from tests.support.networks import chain, of_routes, ring, star


def overlap(first, second):
    return first.lower <= second.upper and second.lower <= first.upper


def test_the_triangle_that_takes_elimination_most_of_a_minute():
    solution = solve(ring(3, 1000, 333), 15)
    assert solution.method == "inversion"
    assert_rounds_to(solution.blocking[0], "0.0172298942430273")


def test_small_networks_stay_with_elimination():
    assert solve(chain(3, 100, 33), 15).method == "elimination"


@pytest.mark.parametrize("load", [400_000, 500_000, 600_000], ids=["light", "critical", "heavy"])
def test_two_links_of_a_million(load):
    """Carried load is offered load less lost load, and each is found from a total of its own."""
    solution = solve(of_routes(10**6, ["a", "b", "ab"], load), 15)
    assert solution.method == "inversion"
    assert overlap(solution.blocking[0], solution.blocking[1])
    assert solution.blocking[2].lower > solution.blocking[0].upper
    full = solution.link_blocking["a"]
    assert overlap(full["1"], solution.blocking[0])
    assert overlap(full["3"], solution.blocking[0])


@pytest.mark.parametrize("load", ["1e11", "5e11", "9e11"], ids=["light", "critical", "heavy"])
def test_a_link_that_hardly_ever_fills_leaves_a_single_link(load):
    classes = [{"route": route, "load": load} for route in (["a"], ["a", "b"])]
    classes.append({"route": ["b"], "load": "1e11"})
    found = solve(Network({"a": 10**12, "b": 3 * 10**12}, classes), 20)
    alone = solve(Knapsack(10**12, [1, 1], [load, load]), 20)
    assert overlap(found.blocking[0], alone.blocking[0])
    assert 0 < found.blocking[2].upper < alone.blocking[0].lower ** 2 / 10**100


def test_links_with_no_route_of_their_own():
    with working_precision(200):
        grid = NetworkInversion(star(3, 10**12, 5 * 10**11), 24).totals.base
    assert len(grid.joint) == 3
    assert max(rule.size for rule in grid.rules.values()) < 120
    found = solve(of_routes(10**6, ["a", "c", "ab", "bc"], 500_000), 10)
    assert overlap(found.blocking[2], found.blocking[3])


def test_a_large_link_with_one_user_agrees_with_an_upper_limit():
    loads = [{"load": 20_000}, {"load": 20_000}]
    routed = [keys | {"route": list(route)} for keys, route in zip(loads, ["a", "ab"], strict=True)]
    found = solve(Network({"a": 40_000, "b": 20_000}, routed), 15, "inversion")
    limited = solve(Knapsack(40_000, classes=[loads[0], loads[1] | {"max_calls": 20_000}]), 15)
    assert all(map(overlap, found.blocking, limited.blocking))


def test_a_long_chain_loses_no_bits_from_link_to_link():
    with working_precision(40):
        short, long = (NetworkInversion(chain(n, 10**6, 333_333), 40).total() for n in (4, 80))
    assert long.rel_accuracy_bits() >= short.rel_accuracy_bits() - 8 >= 20


def test_the_jacobian_is_the_limit_of_difference_quotients():
    def model(load):
        routes = [(["a"], 500_000), (["b"], 500_500), (["a", "b"], load)]
        return Network({"a": 10**6, "b": 10**6}, [{"route": r, "load": x} for r, x in routes])

    step = Fraction(1, 1000)
    low, high = (solve(model(500_000 + change), 20).blocking for change in (-step, step))
    for row, before, after in zip(jacobian(model(500_000), 10), low, high, strict=True):
        quotient = (fraction(after.lower) - fraction(before.lower)) / (2 * step)
        assert abs(fraction(row[2].lower) / quotient - 1) < 1e-9


def test_the_jacobian_of_a_light_link_beside_a_critical_one():
    """For Poisson calls it is symmetric, and the two sides are found in different ways."""
    routes = [(["a"], 500_000), (["b"], 300_000), (["a", "b"], 500_000)]
    model = Network({"a": 10**6, "b": 10**6}, [{"route": r, "load": x} for r, x in routes])
    matrix = jacobian(model, 10)
    assert -1 < matrix[0][1].lower * 10**1000 < 0
    assert all(overlap(matrix[i][j], matrix[j][i]) for i in range(3) for j in range(i))


def test_a_route_with_no_load_leaves_its_links_independent():
    routes = [(["a"], 10**6), (["b"], 10**6), (["a", "b"], 0)]
    model = Network({"a": 10**6, "b": 10**6}, [{"route": r, "load": x} for r, x in routes])
    matrix = jacobian(model, 6)
    assert matrix[0][1].lower == matrix[0][1].upper == 0
    assert matrix[0][2].lower > 0
    assert overlap(matrix[0][2], matrix[2][0])


def test_a_jacobian_across_two_light_links_is_refused_before_it_is_tried():
    def model(capacity):
        routes = ("a", "ab", "bc", "cd", "d")
        links = {"a": 10**6, "b": capacity, "c": capacity, "d": 10**6}
        return Network(links, [{"route": list(route), "load": 500_000} for route in routes])

    assert not NetworkInversion.cost(model(1_015_000), 60, Job.DERIVATIVES).excess()
    with pytest.raises(ExactLossError, match=r"only through '[bc]'"):
        jacobian(model(1_500_000), 10)


def test_blocking_that_is_zero_by_divisibility():
    """Calls of size 2 always leave one unit of an odd capacity free."""
    routes = {"a": 2}, {"b": 2}, {"a": 2, "b": 2}
    classes = [{"route": route, "load": 250_000} for route in routes]
    model = Network(dict.fromkeys("ab", 10**6 + 1), [*classes, {"route": ["a"], "load": 0}])
    with working_precision(40):
        assert NetworkInversion(model, 40).total(Mark(3, blocked=True)).is_zero()


def test_links_that_fill_with_the_same_calls_are_refused_for_that_reason():
    """The first class's blocking is positive, and its saddle point is hard to find."""
    routes = [(["a"], 0), (["b"], 5 * 10**8), (["a", "b"], 5 * 10**8)]
    model = Network({"a": 10**9, "b": 10**9}, [{"route": r, "load": x} for r, x in routes])
    with pytest.raises(ExactLossError, match="points on 'a'"):
        _ = solve(model, 10).blocking


DEPENDENT = Network(
    dict.fromkeys("abc", 10**12) | {"d": 15 * 10**11 - 1000},
    [{"route": list(route), "load": 5 * 10**11} for route in ("abd", "bcd", "acd")],
)
"""Four links that all fill, and only three routes."""


@pytest.mark.parametrize(
    "model",
    [star(7, 10**6, 2 * 10**5), DEPENDENT],
    ids=["wide", "dependent"],
)
def test_a_refusal_has_a_remedy(model):
    with pytest.raises(ExactLossError, match="reduced-load"):
        solve(model, 15, "inversion")
