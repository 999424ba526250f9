"""The entries of the Jacobian that are found on paper, against exact difference quotients."""

from fractions import Fraction
from random import Random

from exactloss import Knapsack, Network, jacobian, solve
from exactloss.analysis.derivatives import _independent_parts
from tests.support.profile import scaled

STEP = Fraction(1, 10**30)
TRAFFIC = (
    lambda load: {"load": load},
    lambda load: {"load": load, "servers": 1},
    lambda load: {"load": load + 1, "peakedness": 2},  # Its blocking jumps at no load.
    lambda load: {"sources": 1, "load_per_idle_source": load},
    lambda load: {"sources": 3, "load_per_idle_source": load, "servers": 2},
    lambda load: {"arrival_rate": load, "service_rates": [1, 2]},
)


def tiny_system(seed, moved=None):
    """A link or a network whose classes often cannot meet, with one load raised by a step."""
    random, classes = Random(seed), []
    for which in range(3):
        load = random.choice((0, 1, 3, 3)) + STEP * (which == moved)
        keys = random.choice(TRAFFIC)(load) | {"size": random.choice((1, 1, 2, 4, 4, 6))}
        if random.random() < 0.4:
            keys["max_calls"] = random.choice((1, 1, 2))
        if not which and "max_calls" not in keys:
            keys["guaranteed_units"] = random.choice((0, 0, 1, 2))
        classes.append(keys | {"copies": random.choice((1, 1, 1, 2))})
    if seed % 2:
        return Knapsack(random.randint(4, 13), classes=classes)
    routed = [each | {"route": random.choice((["a"], ["b"], ["a", "b"]))} for each in classes]
    return Network({link: random.randint(4, 11) for link in "ab"}, classes=routed)


def test_entries_are_the_limits_of_difference_quotients():
    apart = 0
    for seed in range(scaled(20, 400)):
        model, of = tiny_system(seed), ("blocking", "blocking", "throughput")[seed % 3]
        apart += len(set(_independent_parts(model, set()))) > 1
        before, rows = getattr(solve(model), of), jacobian(model, of=of)
        for column in range(3):
            after = getattr(solve(tiny_system(seed, column)), of)
            for row in range(3):
                quotient = (after[row] - before[row]) / STEP
                assert abs(rows[row][column] - quotient) < 10**6 * STEP, (seed, row, column)
    assert apart
