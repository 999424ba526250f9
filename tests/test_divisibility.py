"""Ross's Lemma 2.2, Theorem 2.3 and Corollary 2.4 hold under divisibility, and fail without it.

Everything here goes through the public interface, as a researcher's own property test would.
"""

import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from exactloss import (
    Knapsack,
    increasing_ratio,
    jacobian,
    likelihood_ratio_order,
    solve,
    strategies,
)


@st.composite
def cases(draw, links):
    """A link, a group of its classes, and the link with more load on the group's widest."""
    link = draw(links)
    group = draw(st.sets(st.sampled_from(range(len(link.sizes))), min_size=1))
    loads = list(link.loads)
    loads[max(group)] += draw(strategies.loads())
    return link, group, Knapsack(link.capacity, link.sizes, loads)


def lemma_2_2(link, group, raised):
    """The unconstrained units have IR(widest size), and grow with the widest load."""
    before, after = (
        solve(model).unconstrained_distribution(group, up_to=40, normalize=False)
        for model in (link, raised)
    )
    widest = int(link.sizes[max(group)])
    return bool(increasing_ratio(before, widest) and likelihood_ratio_order(before, after))


def theorem_2_3(link, group, raised):
    """The group's units grow, and those of the other classes shrink."""
    before, after = solve(link), solve(raised)
    others = set(range(len(link.sizes))) - group
    grows = likelihood_ratio_order(before.distribution(group), after.distribution(group))
    return bool(grows) and (
        not others
        or bool(likelihood_ratio_order(after.distribution(others), before.distribution(others)))
    )


def corollary_2_4(link, group, raised):
    """The widest class and any other raise each other's blocking and lower the throughput."""
    blocking, throughput = (jacobian(link, of=of) for of in ("blocking", "throughput"))
    pairs = [pair for k in range(len(link.sizes) - 1) for pair in ((k, -1), (-1, k))]
    return all(blocking[row][k] >= 0 >= throughput[row][k] for row, k in pairs)


each_statement = pytest.mark.parametrize("holds", [lemma_2_2, theorem_2_3, corollary_2_4])


@each_statement
@given(case=cases(strategies.divisible_knapsacks()))
def test_it_holds_under_divisibility(holds, case):
    assert holds(*case)


@each_statement
def test_hypothesis_refutes_it_without_divisibility(holds):
    search = settings(max_examples=3000, phases=[Phase.generate])
    link, _, _ = find(
        cases(strategies.non_divisible_knapsacks(max_capacity=8)),
        lambda case: not holds(*case),
        settings=search,
    )
    assert any(wide % narrow for narrow in link.sizes for wide in link.sizes if wide > narrow)
