"""Cuts of long Pascal tails: the parts add up, and copies with a guarantee are merged."""

from fractions import Fraction
from math import factorial
from random import Random

import pytest

from exactloss import Knapsack, solve
from exactloss.arithmetic.context import working_precision
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Mark
from exactloss.engines.inversion import factor_splitting, windows
from exactloss.engines.inversion.engine import Inversion
from exactloss.models.rates import CALLS
from tests.support.profile import scaled


def test_the_parts_of_a_tail_do_not_overlap_if_another_pole_is_as_near():
    """No radius beyond the saddle shows where the terms of the other classes end."""
    beta = Fraction(99, 100)
    tails = [{"alpha": "1e-8", "beta": beta}, {"alpha": "1e-40", "beta": beta**2, "size": 2}]
    engine = Inversion(Knapsack(3000, classes=[*tails, {"load": 1000}]), 60)
    with working_precision(engine.effort.precision):
        series, unit = engine._product(), engine._algebra.unit
        shares = engine._windows.shares(series, 2999, 3000)
        added = sum(share.scale * share.series.mass(unit) for share in shares)
        assert len(shares) > 1
        assert abs(added / series.mass(unit) - 1) < 1e-30


def guaranteed_pascal(random):
    beta, size = Fraction(random.choice((1, 5, 9)), 10), random.choice((1, 2, 3))

    def draw():
        return {
            "size": size,
            "alpha": beta * Fraction(random.choice((1, 30, 250)), 100),
            "beta": beta,
            "copies": random.choice((2, 3)),
            "guaranteed_units": size * random.choice((1, 2, 5)) - random.randrange(size),
        }

    classes = [draw() for _ in range(random.choice((1, 1, 2)))]
    other = {"load": random.choice((1, 20)), "size": random.choice((1, 2))}
    return Knapsack(size * random.randint(270, 330), classes=[*classes, other])


@pytest.fixture
def completed(monkeypatch):
    """The tails that are completed, if any two count as long. Convolution needs a small link."""
    seen, complete, long_tails = [], factor_splitting._completed, factor_splitting.long_tails

    def any_two(algebra, series, radius):
        tails = tuple(part for part in series.parts if factor_splitting._endless(part[0]))
        is_several = sum(copies for _, copies in tails) > 1
        return tails if is_several else long_tails(algebra, series, radius)

    def recorded(algebra, tail):
        seen.append(tail)
        return complete(algebra, tail)

    for module in (factor_splitting, windows):
        monkeypatch.setattr(module, "long_tails", any_two)
    monkeypatch.setattr(factor_splitting, "_completed", recorded)
    return seen


@pytest.mark.parametrize(("bits", "least"), [(3, 0), (60, 20)])
def test_completed_tails_agree_with_convolution(bits, least, completed):
    accuracies = []
    for seed in range(100 * bits, 100 * bits + scaled(2, 20)):
        link = guaranteed_pascal(Random(seed))
        ours, theirs = Inversion(link, bits), Convolution(link, 200)
        for mark in (Mark(0, CALLS, blocked=True), Mark(len(link.classes) - 1, blocked=True)):
            with working_precision(200):
                found = ours.total(mark) / ours.scale()
                assert not found.is_finite() or found.overlaps(theirs.total(mark)), seed
                accuracies.append(found.rel_accuracy_bits())
    assert completed
    assert sum(accuracy > least for accuracy in accuracies) >= 0.7 * len(accuracies)


def test_copies_with_a_guarantee_on_a_huge_link():
    """A copy has the weights (n + 1) p**n, and draws n - 1 units if n > 0.

    Its factor is 1 + p (2 - p z) / (1 - p z)**2. So with C shared units, the weight of a full link
    is p**(C + 3) C**5 / 5! (1 + O(1 / C)) for three copies, out of (1 - p)**-6.
    """
    shared, p = 10**6, Fraction(1, 2)
    keys = {"alpha": 2 * p, "beta": p, "guaranteed_units": 1, "copies": 3}
    link = Knapsack(shared + 3, classes=[keys])
    full = solve(link, 15, "inversion").time_congestion[0]
    expected = Fraction(shared**5, factorial(5)) * p**3 * (1 - p) ** 6
    assert abs(full.lower * 2**shared / expected - 1) < 1e-4
