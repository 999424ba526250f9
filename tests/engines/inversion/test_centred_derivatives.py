"""Tiny entries of the Jacobian, found without cancellation."""

from fractions import Fraction
from random import Random

import pytest
from flint import arb

from exactloss import Knapsack, jacobian
from exactloss.analysis.derivatives import _throughput, jacobian_entries, motion_of
from exactloss.analysis.measures import Measures
from exactloss.arithmetic.context import working_precision
from exactloss.engines.convolution import Convolution
from exactloss.engines.inversion import classes as class_series
from exactloss.engines.inversion import dominant_poles
from exactloss.engines.inversion.dominant_poles import PoleAtOne, QueuePole
from exactloss.engines.inversion.engine import Inversion
from tests.support.profile import scaled


def other_class(random):
    load, size = random.choice((2, 15, 40)), random.choice((1, 1, 2, 3))
    keys = random.choice(
        (
            {"load": load},
            {"load": load, "servers": 2 * load},
            {"load": load, "peakedness": Fraction(3, 2)},
            {"alpha": load, "beta": Fraction(1, 5)},
            {"load": load, "peakedness": Fraction(19, 20), "max_calls": 2 * load},
            {"sources": 3 * load, "load_per_idle_source": Fraction(1, 2)},
            {"arrival_rates": [load, 2 * load, 1]},
        )
    )
    if random.random() < 0.4:
        keys.setdefault("max_calls", random.choice((load, 2 * load)))
    if random.random() < 0.4:
        calls = min(random.choice((1, load, 3 * load)), keys.get("max_calls", 1000))
        keys["guaranteed_units"] = size * calls - random.randrange(size)
    return keys | {"size": size, "copies": random.choice((1, 1, 2))}


def drawn_link(seed, rooms=(600, 900)):
    """By the seed: filled by a queue (twice as often), lightly loaded, or overloaded."""
    random = Random(seed)
    classes = [other_class(random) for _ in range(random.randint(1, 2))]
    size, servers = random.choice((1, 1, 2, 3)), random.choice((1, 5))
    room = random.randint(*rooms)
    if seed % 2:
        ratio = random.choice((Fraction(3, 2), 2, 5))
        first = random.choice(
            (
                {"load": ratio * servers, "servers": servers},
                {"load": ratio * servers, "servers": servers, "max_calls": (room - 3) // size},
                {"arrival_rate": 3 * ratio, "service_rates": [1, 4, 3]},
                {"alpha": ratio, "beta": ratio},
            )
        )
        first["guaranteed_units"] = random.choice((0, 0, 7))
    else:
        first = {"load": 600 * (3 if seed % 4 else Fraction(1, 10)) / size}
    classes.append(first | {"size": size})
    promised = sum(each.get("copies", 1) * each.get("guaranteed_units", 0) for each in classes)
    return Knapsack(promised + room, classes=classes)


def entries(engine, of, wrt):
    return [entry for row in jacobian_entries(Measures(engine), of, wrt) for entry in row]


def test_entries_hold_those_of_convolution_at_any_precision():
    poles = set()
    for seed in range(scaled(2, 40)):
        link, random = drawn_link(seed), Random(seed)
        bits, of = random.choice((6, 30, 80)), random.choice(("blocking", "blocking", "throughput"))
        wrt = random.choice(("load", "load", "service_rate"))
        with working_precision(2000):
            expected = entries(Convolution(link, 2000), of, wrt)
        with working_precision(bits + 20):
            found = entries(engine := Inversion(link, bits).centred(), of, wrt)
        poles.add(type(engine._pole))
        for ours, theirs in zip(found, expected, strict=True):
            assert ours.overlaps(theirs), seed
            assert ours.is_finite() or bits < 30, seed
    assert {PoleAtOne, QueuePole} <= poles


def test_any_pole_may_be_taken_out_where_the_factors_converge(monkeypatch):
    """On so small a link no pole dominates, so an error in what remains is not hidden."""
    monkeypatch.setattr(dominant_poles, "_DEVIATIONS", -(10**9))
    monkeypatch.setattr(class_series, "BLOCK", 2)  # Few calls get difference quotients too.
    poles, tight = set(), 0
    for seed in range(scaled(8, 100)):
        link, of = drawn_link(seed, (8, 30)), ("blocking", "blocking", "throughput")[seed % 3]
        with working_precision(500):
            expected = entries(Convolution(link, 500), of, "load")
        with working_precision(60):
            found = entries(engine := Inversion(link, 40).centred(), of, "load")
        poles.add(type(engine._pole))
        assert all(map(arb.overlaps, found, expected)), seed
        tight += sum(10 < each.rel_accuracy_bits() < 1000 for each in found)
    assert {PoleAtOne, QueuePole} <= poles
    assert tight > 20


LIMITED = {"load": 5, "max_calls": 10}
KINDS = {
    "a difference quotient in light load": lambda c: [
        LIMITED,
        {"load": c // 4, "peakedness": Fraction(3, 2)},
    ],
    "a guarantee that is seldom passed": lambda c: [
        {"load": c // 20, "guaranteed_units": c // 5},
        {"load": c},
    ],
    "the same in light load": lambda c: [
        LIMITED,
        {"load": c // 2},
        {"load": c // 20, "guaranteed_units": c // 5},
    ],
    "a queue fills the link": lambda c: [LIMITED, {"load": c // 5}, {"load": 2, "servers": 1}],
    "a queue of wide calls": lambda c: [{"load": c // 5}, {"size": 3, "load": 2, "servers": 1}],
    "a queue fills its limit": lambda c: [
        {"load": c // 4},
        {"load": c // 5, "servers": c // 10, "max_calls": c // 2},
    ],
    "a queue with a limit": lambda c: [
        {"alpha": c // 2, "beta": Fraction(1, 2), "size": 2},
        {"load": 2, "servers": 1, "max_calls": c - c // 300},
    ],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("capacity", [900, 10**9])
def test_tiny_entries_need_no_more_digits(kind, capacity):
    link = Knapsack(capacity, classes=KINDS[kind](capacity))
    with working_precision(90):
        found = entries(Inversion(link, 90), "blocking", "load")
    assert all(entry.rel_accuracy_bits() > 30 for entry in found)
    assert min(abs(entry).mid() for entry in found) < 1e-18
    if capacity < 10**4:
        with working_precision(1500):
            expected = entries(Convolution(link, 1500), "blocking", "load")
        for ours, theirs in zip(found, expected, strict=True):
            assert theirs.rel_accuracy_bits() > 90
            assert ours.overlaps(theirs)


def test_a_class_beside_a_full_queue_has_a_tiny_effect_on_it():
    """The queue's blocking is 1 / 2 but for the time that it is empty, about 2**-capacity."""
    link = Knapsack(10**9, classes=[LIMITED, {"load": 2, "servers": 1}])
    assert "e-3010299" in repr(jacobian(link, 15)[1][0])


def test_the_load_of_a_single_source_has_no_effect_on_its_blocking():
    classes = [{"sources": 1, "load_per_idle_source": 1}, {"load": 10**9}]
    assert jacobian(Knapsack(10**9, classes=classes), 15)[0][0].upper == 0


@pytest.mark.parametrize("capacity", [20, 21, 10**9 + 1])
def test_a_class_that_fits_into_the_odd_unit_has_no_effect(capacity):
    classes = [{"load": 1, "max_calls": 1}, {"size": 2, "load": capacity // 2}]
    rows = jacobian(Knapsack(capacity, classes=classes), 15)
    assert (rows[0][1].upper == 0) == (rows[1][0].upper == 0) == (capacity % 2 == 1)


def test_the_idle_rate_beside_a_guarantee_has_pieces_of_both_signs():
    """Without its geometric piece, that factor has negative coefficients, which no bound allows."""
    rate = Fraction(1001, 1000)
    queue = {"alpha": rate, "beta": rate, "servers": 1150, "guaranteed_units": 550}
    link = Knapsack(1500, classes=[queue, {"load": 450}, {"load": 3, "guaranteed_units": 150}])
    motion = motion_of(link, 2, "load")
    with working_precision(1000):
        expected = _throughput(Measures(Convolution(link, 1000)), 0, motion)
    with working_precision(110):
        found = _throughput(Measures(engine := Inversion(link, 90).centred()), 0, motion)
    assert isinstance(engine._pole, QueuePole)
    assert found.contains(expected)
    assert found.rel_accuracy_bits() > 60
