"""Derivatives between classes that affect each other only through a light link."""

from fractions import Fraction
from itertools import chain
from random import Random

import pytest
from flint import arb

from exactloss import Network, jacobian
from exactloss.analysis.derivatives import _blocking, jacobian_entries, motion_of
from exactloss.analysis.measures import Measures
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.engines.network_inversion import covariances
from exactloss.engines.network_inversion.covariances import Covariances
from exactloss.engines.network_inversion.engine import NetworkInversion
from exactloss.engines.network_inversion.subtotals import Subtotals
from tests.support.profile import scaled


def drawn(seed):
    """The links a and c, which may fill, on either side of b, with classes of every kind."""
    random = Random(seed)
    classes = []
    for route in ("a", "ab", "b", "bc", "c"):
        load = Fraction(random.randint(1, 12), 2)
        keys = {"route": {link: random.choice((1, 1, 2)) for link in route}}
        traffic = random.choice(
            [
                {"load": load},
                {"load": load, "copies": 2},
                {"load": load, "max_calls": random.randint(2, 9)},
                {"load": load, "peakedness": "5/4"},
                {"sources": 40, "load_per_idle_source": load / 40},
                {"load": load, "guaranteed_units": 2, "route": list(route)},
            ]
        )
        classes.append(keys | traffic)
    ends = {link: random.choice((11, 20, 70)) for link in "ac"}
    return Network(ends | {"b": random.randint(75, 95)}, classes)


def entries(model, bits, of="blocking", wrt="load"):
    with working_precision(bits):
        rows = jacobian_entries(Measures(NetworkInversion(model, bits)), of, wrt)
        return list(map(ball, chain(*rows)))


def exact_entries(model, of="blocking", wrt="load"):
    with working_precision(600):
        return list(map(ball, chain(*jacobian(model, None, "elimination", of=of, wrt=wrt))))


@pytest.fixture
def across(monkeypatch):
    """The values that come from the forbidden states. They replace the plain ones."""
    found, original = [], Covariances._across

    def recorded(self, link, mark):
        found.append(original(self, link, mark))
        return found[-1]

    def tighter(first, second):
        return second if found and second is found[-1] else min(first, second, key=arb.rad)

    monkeypatch.setattr(Covariances, "_across", recorded)
    monkeypatch.setattr(covariances, "tighter", tighter)
    return found


def test_the_forbidden_states_give_the_entries_of_elimination(across):
    for seed in range(4, 4 + scaled(1, 16)):
        model = drawn(seed)
        asked = ("blocking", "load") if seed % 3 else ("throughput", "service_rate")
        found = entries(model, 36, *asked)
        truths = exact_entries(model, *asked)
        with working_precision(600):
            assert all(map(arb.overlaps, found, truths)), f"seed {seed}"
    assert sum(value.rel_accuracy_bits() > 5 for value in across) > len(across) / 2 > 0


def test_a_series_that_ends_at_the_light_link_is_the_same_in_all_sums(monkeypatch):
    """At this load the Pascal class has its free mean in the forbidden states, which so cancel."""
    classes = [
        {"route": ["a"], "load": 5},
        {"route": ["a", "b"], "load": "1/10"},
        {"route": ["b"], "load": "1/10"},
        {"route": ["b", "c"], "load": "42.314399259457", "peakedness": 2},
        {"route": ["c"], "load": 2000},
    ]
    model = Network({"a": 8, "b": 50, "c": 80}, classes)
    # The forms that `tighter` chooses from are of one number, so either will do.
    monkeypatch.setattr(covariances, "tighter", lambda _, second: second)
    motion = motion_of(model, 3, "service_rate")
    with working_precision(60):
        found = _blocking(Measures(NetworkInversion(model, 60)), 0, motion)
        assert found.overlaps(arb("1.01769089341006e-64 +/- 1e-78"))  # By elimination.
        assert found.rel_accuracy_bits() > 20


def line(load, *capacities):
    classes = [{"route": list(route), "load": load} for route in ("a", "ab", "bc", "c")]
    return Network(dict(zip("abc", capacities, strict=True)), classes)


@pytest.mark.parametrize("is_bounded", [True, False])
def test_usages_past_the_window_are_bounded(is_bounded, across, monkeypatch):
    model = line(20, 50, 90, 50)
    monkeypatch.setattr(Covariances, "_window", lambda _: 1)
    monkeypatch.setattr(Subtotals, "beyond", Subtotals.beyond if is_bounded else lambda *_: arb(0))
    found, truths = entries(model, 30), exact_entries(model)
    assert across
    with working_precision(600):
        assert all(map(arb.overlaps, found, truths)) == is_bounded


def test_the_entries_of_a_large_line_are_symmetric():
    """With Poisson classes, dB_k/drho_l = dB_l/drho_k, though the two are found by other sums."""
    model = line(500_000, 10**6, 2 * 10**6, 600_000)
    own = {"route": ["b"], "load": 500_000}
    matrix = jacobian(model.replace(classes=[*model.classes, own]), 6)
    assert 0 < matrix[0][3] < Fraction(1, 10**10_000)
    for k, j in ((0, 2), (0, 3), (1, 2), (1, 3)):
        assert str(matrix[k][j]) == str(matrix[j][k])


def test_a_link_that_can_never_fill_leaves_its_sides_independent():
    entry = jacobian(line(500_000, 10**6, 1_600_001, 600_000), 6)[0][3]
    assert entry.lower == entry.upper == 0
