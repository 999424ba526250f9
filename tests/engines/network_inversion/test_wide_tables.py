"""Tables in fixed point, against whole numbers and against far narrower balls."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from exactloss.arithmetic.context import working_precision
from exactloss.engines.network_inversion import digits, wide_tables
from exactloss.engines.network_inversion import grid as grids
from exactloss.engines.network_inversion.engine import NetworkInversion
from tests.support.mutation import rewrite
from tests.support.networks import of_routes
from tests.support.profile import scaled
from tests.support.seeded_networks import compared, seeded_network, some_marks

TRIANGLE = ["a", "b", "c", "ab", "bc", "ac"]


def numbers(random, shape, length, extreme):
    """Their parts and their digits. Extreme ones have every digit as large as it can be."""
    one, count = 1 << digits.DIGIT_BITS * length, int(np.prod(shape))
    halves = sum(
        (1 << digits.DIGIT_BITS * (place + 1) - 1) - (1 << digits.DIGIT_BITS * place)
        for place in range(length - 1)
    )
    largest = (one * 7 // 8) + halves
    parts = [
        [largest if extreme else random.randint(-largest, largest) for _ in range(count)]
        for _ in "xy"
    ]
    found = digits.from_integers(*parts, length).reshape(length, *shape)
    return *(np.array(each, dtype=object).reshape(shape) for each in parts), found


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize(("length", "terms"), [(3, 170), (4, 1), (5, 102), (6, 300), (24, 30)])
def test_products_of_digits_are_within_their_bound(length, terms, extreme):
    random, shift = Random(length), digits.DIGIT_BITS * length
    a, b, first = numbers(random, (25, terms), length, extreme)
    c, d, second = numbers(random, (terms, 3), length, extreme)
    assert all((x == y).all() for x, y in zip(digits.to_integers(first), (a, b), strict=True))
    for found, exact, bound in (
        (digits.matrix_product(first, second), (a @ c - b @ d, a @ d + b @ c), terms * length),
        (digits.product(first, first), (a * a - b * b, 2 * a * b), length),
    ):
        x, y = ((p << shift) - q for p, q in zip(digits.to_integers(found), exact, strict=True))
        assert (x * x + y * y).max() <= (bound << shift) ** 2


def against_balls(model):
    """Whether the sums with U and V in three digits hold the true ones, and their least bits."""
    with working_precision(300):
        grid = replace(NetworkInversion(model, 30).totals.base, bits=200)
        fixed, balls = grid._contraction(None, 3), grid._on_balls
        fixed.rounds = balls.rounds = False  # That step would replace U and V by other sums.
        pairs = list(zip(fixed.bounds(), balls.bounds(), strict=True))
        return all(x.overlaps(y) for x, y in pairs), min(x.rel_accuracy_bits() for x, _ in pairs)


def test_the_bound_holds_on_seeded_networks_and_is_mostly_tight():
    found = [against_balls(seeded_network(seed)) for seed in range(scaled(12, 400))]
    assert all(holds for holds, _ in found)
    assert sum(bits > 40 for _, bits in found) > 0.8 * len(found)


def test_it_fails_without_the_bound(monkeypatch):
    model = of_routes(300, TRIANGLE, 100)
    holds, bits = against_balls(model)
    assert holds
    assert bits > 66 - 20
    rewrite(
        monkeypatch,
        wide_tables,
        "merged_wide",
        "exponents[widest], error)",
        "exponents[widest], 0)",
    )
    monkeypatch.setattr(
        "exactloss.engines.network_inversion.contraction.merged_wide", wide_tables.merged_wide
    )
    assert not against_balls(model)[0]


@pytest.mark.parametrize("load", [14, 20, 60])
def test_totals_on_a_cycle_need_no_balls(load, monkeypatch):
    monkeypatch.setattr(grids, "_WIDE", 0)
    monkeypatch.setattr(grids, "route_table", lambda *_: pytest.fail("balls were used"))
    model = of_routes(60, TRIANGLE, load)
    assert all(holds and bits > 20 for holds, bits in compared(model, 44, some_marks(model, 0)))


@pytest.mark.parametrize("looseness", [25, 10**6])
def test_balls_take_over_if_the_exponents_are_poor(looseness, monkeypatch):
    exponent = wide_tables._exponent
    monkeypatch.setattr(wide_tables, "_exponent", lambda value: exponent(value) + looseness)
    [(holds, bits)] = compared(of_routes(60, TRIANGLE, 20), 68, [()])
    assert holds
    assert bits > 45
