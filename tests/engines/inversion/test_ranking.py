"""Sums over the cuts of factors: log-convex weights in copies or classes, and guarantees."""

from fractions import Fraction
from random import Random

import pytest

from exactloss import Knapsack, solve
from exactloss.arithmetic.context import working_precision
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Mark
from exactloss.engines.inversion import ranking
from exactloss.engines.inversion.engine import Inversion
from exactloss.models.rates import CALLS
from tests.support.profile import scaled


def waiting_pascal(random, size):
    servers = random.choice((1, 5, 60, 200))
    beta = Fraction(random.choice((1, 5, 30, 90)), random.choice((100, 100, 1000)))
    alpha = servers * (1 - beta) * Fraction(random.choice((3, 9, 10, 13)), 10)
    keys = {"size": size, "alpha": alpha, "beta": beta, "servers": servers}
    if random.random() < 0.4:
        keys["max_calls"] = random.randint(260, 500)
    if random.random() < 0.4:
        calls = random.choice((1, servers, servers + 1, 250))
        keys["guaranteed_units"] = size * calls - random.randrange(size)
    return keys | {"copies": random.choice((1, 2, 3, 7, 40))}


def neighbour(random):
    load = random.choice((1, 40, 300))
    keys = random.choice(
        (
            {"load": load},
            {"load": load, "peakedness": 3},
            {"load": load, "servers": load},
            {"load": load, "max_calls": load},
            {"load": load, "guaranteed_units": load + 1, "copies": random.choice((1, 30))},
            {"sources": 2, "load_per_idle_source": 1},
        )
    )
    return keys | {"size": random.choice((1, 2, 3))}


def crossed_link(random):
    sizes = random.choice(([1], [1], [2], [1, 1], [1, 2]))
    classes = [waiting_pascal(random, size) for size in sizes]
    classes += [neighbour(random) for _ in range(random.randrange(3))]
    guaranteed = sum(each.get("copies", 1) * each.get("guaranteed_units", 0) for each in classes)
    return Knapsack(guaranteed + max(sizes) * random.randint(300, 700), classes=classes)


@pytest.fixture
def cut_copies(monkeypatch):
    """The numbers of copies of the log-convex factors that are cut."""
    seen, convex_cut = [], ranking.convex_cut

    def recorded(*arguments):
        shares = convex_cut(*arguments)
        seen.extend(share.copies for share in shares)
        return shares

    monkeypatch.setattr(ranking, "convex_cut", recorded)
    return seen


def check_totals(seed, bits):
    """The least accuracy of some totals, each of which must agree with convolution."""
    random = Random(seed)
    link = crossed_link(random)
    ours, theirs = Inversion(link, bits), Convolution(link, 200)
    which, accuracies = random.randrange(len(link.classes)), []
    arrival = link.classes[0].process.arrival
    marks = [[Mark(which, blocked=True)], [Mark(0, arrival, blocked=True)], [Mark(which, CALLS)]]
    for marked in ([], random.choice(marks)):
        with working_precision(200):
            found, expected = ours.total(*marked) / ours.scale(), theirs.total(*marked)
            assert not found.is_finite() or found.overlaps(expected), (seed, bits)
            accuracies.append(found.rel_accuracy_bits())
    return min(accuracies)


@pytest.mark.parametrize(("bits", "least"), [(3, 0), (60, 30)])
def test_totals_agree_with_convolution(bits, least, cut_copies):
    seeds = range(100 * bits, 100 * bits + scaled(5, 60))
    accuracies = [check_totals(seed, bits) for seed in seeds]
    assert sum(accuracy > least for accuracy in accuracies) >= 0.8 * len(seeds)
    assert min(cut_copies) == 1 < max(cut_copies)


def test_one_copy_takes_a_huge_link():
    """With weights 1, 1, 2, 6, ... n!, nearly all states have one copy within a few calls of C.

    The weight of k calls in all is 3 k! (1 + 2 / k + O(1 / k**2)), so a share of
    1 / C + O(1 / C**2) of the time is spent below the capacity.
    """
    capacity = 10**10
    link = Knapsack(capacity, classes=[{"alpha": 1, "beta": 1, "servers": 1, "copies": 3}])
    full = solve(link, 20, "inversion").time_congestion[0]
    assert abs((1 - full.lower) * capacity - 1) < 1e-3


def beside_two_single_calls(capacity):
    """Two classes add 0 to 3 units to a multiple of 6."""
    waiting = {"size": 6, "alpha": capacity // 20, "beta": "1/2", "servers": capacity // 10}
    single = [{"size": size, "load": 1, "max_calls": 1} for size in (1, 2)]
    return Knapsack(capacity, classes=[waiting, *single, {"size": 12, "load": capacity // 50}])


@pytest.mark.parametrize("capacity", range(2400, 2406, scaled(2, 1)))
def test_windows_in_and_beside_the_gaps(capacity, cut_copies):
    link = beside_two_single_calls(capacity)
    ours, theirs = Inversion(link, 40), Convolution(link, 100)
    with working_precision(100):
        for mark in (Mark(1, blocked=True), Mark(2, blocked=True)):
            found = ours.total(mark) / ours.scale()
            assert found.overlaps(theirs.total(mark))
            assert found.rel_accuracy_bits() > 20
    assert cut_copies


def test_a_window_in_a_gap_does_not_visit_every_range(cut_copies):
    Inversion(beside_two_single_calls(6 * 10**8 + 4), 30).total(Mark(1, blocked=True))
    assert 0 < len(cut_copies) < 100
