from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactloss import Distribution, InputError, Knapsack, solve
from exactloss.orders.concavity import stochastic_concavity

weights = st.lists(st.integers(0, 3), min_size=1, max_size=4).filter(any)
FUNCTIONS = {"increasing": lambda x, level: x >= level, "increasing concave": min}


@given(
    st.tuples(weights, weights, weights),
    st.sampled_from([(0, 1, 2), (1, 2, 5), (-3, 0, 1)]),
    st.sampled_from([1, Fraction(3, 2)]),
)
def test_it_agrees_with_the_definition(laws, parameters, middle_unit):
    units = (1, middle_unit, 1)
    distributions = [Distribution(law, unit) for law, unit in zip(laws, units, strict=True)]

    def is_concave(function, level):
        low, middle, high = (
            sum(Fraction(w, sum(law)) * function(n * unit, level) for n, w in enumerate(law))
            for law, unit in zip(laws, units, strict=True)
        )
        x, y, z = parameters
        return (middle - low) / (y - x) >= (high - middle) / (z - y)

    for kind, function in FUNCTIONS.items():
        expected = all(is_concave(function, Fraction(n, 2)) for n in range(12))
        assert stochastic_concavity(distributions, parameters, kind).holds is expected


@pytest.mark.parametrize("digits", [None, 20])
def test_erlangs_blocking_is_convex_in_light_traffic(digits):
    laws = [solve(Knapsack(2, loads=[f"{n}/10"]), digits).occupancy for n in (1, 2, 3)]
    check = stochastic_concavity(laws)
    assert (check.holds, check.index) == (False, 2)
    assert float(check.right) == pytest.approx(1 / 61)
    assert float(check.left) == pytest.approx((1 / 221 + 9 / 269) / 2)
    assert stochastic_concavity(laws, functions="increasing concave")


def test_tails_close_to_one_are_decided_by_their_complements():
    laws = [solve(Knapsack(30, loads=[load]), 5).occupancy for load in (1000, 2000, 3000)]
    assert stochastic_concavity(laws).holds is True


def test_a_tie_between_enclosures_is_undecided():
    law = solve(Knapsack(2, loads=[1]), 10).occupancy
    assert stochastic_concavity([law] * 3).holds is None


def test_truncated_distributions_are_checked_as_far_as_they_are_listed():
    def laws(*chances_of_zero):
        return [Distribution([chance], truncated=True) for chance in chances_of_zero]

    assert stochastic_concavity(laws("1/2", "1/4", "1/8")).holds is True
    assert stochastic_concavity(laws("1/2", "2/5", "1/8")).index == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[1], [1]],), "distributions: needs 3"),
        (([[1]] * 3, [0, 1]), "parameters: needs 3"),
        (([[1]] * 3, [0, 2, 2]), "must rise"),
        (([[1]] * 3, [0, 1, 2], "concave"), "increasing concave"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(InputError, match=words):
        stochastic_concavity(*arguments)
