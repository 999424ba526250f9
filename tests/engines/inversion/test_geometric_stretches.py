"""A long range of geometric terms, as a queue with an upper limit has."""

from fractions import Fraction

import pytest
from flint import acb, arb
from gmpy2 import mpq

from exactloss import Knapsack, solve
from exactloss.arithmetic.context import working_precision
from exactloss.engines.inversion.forward_differences import Stretch
from exactloss.engines.inversion.points import Point, Radius
from exactloss.engines.inversion.term_ranges import Piece, Run
from exactloss.engines.inversion.tilted_pieces import Smooth
from exactloss.engines.inversion.work_budget import WorkBudget


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("log", ["-1/64", "0", "1/64"])
def test_the_bound_on_an_arc_holds_and_is_close(step, log):
    with working_precision(120):
        radius, p, first, terms = Radius(arb(float(Fraction(log)) / step)), arb(1), 5, 300
        piece = Piece(arb(7), 2, step, Run(mpq(1), mpq(1), first, first + terms - 1))
        tilt = Smooth(
            piece, Stretch(first, terms, p, [arb(1)], arb(0)), radius, WorkBudget(60, 0, 999)
        )
        points = [Point(radius, 1, 2000, index) for index in range(0, 1000, 7)]
        exponents = [2 + step * n for n in range(first, first + terms)]
        moduli = [abs(7 * sum(map(each.power, exponents), acb(0))) for each in points]
        closeness = []
        for start in range(0, len(points) - 12, 5):
            cap, inside = tilt.cap(points[start], points[start + 12]), moduli[start : start + 13]
            assert all(cap >= each.abs_lower() for each in inside)
            closeness.append(any(cap < 2 * each for each in inside))
        assert sum(closeness) > 0.8 * len(closeness)


def test_many_overloaded_queues_with_far_limits():
    """Their servers are nearly always busy, so they lose the share 1 - 4/5."""
    queues = {"load": "5/4", "servers": 1, "copies": 238, "max_calls": 16_000_000}
    [blocking] = solve(Knapsack(170_000_000, classes=[queues]), 15).blocking
    assert Fraction(1, 5) < blocking < Fraction(1, 5) + Fraction(1, 10**5)
