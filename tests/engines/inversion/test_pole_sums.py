"""Sums by residues where Taylor models replace the values at most clusters of poles."""

from fractions import Fraction
from math import sqrt
from random import Random

import pytest
from flint import acb, acb_poly, arb
from gmpy2 import mpq

from exactloss import Knapsack
from exactloss.arithmetic.context import working_precision
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Mark
from exactloss.engines.inversion import poles, taylor_models
from exactloss.engines.inversion.engine import Inversion
from exactloss.engines.inversion.exponential_sums import RationalTail, of_closed_form
from exactloss.engines.inversion.points import rotation
from exactloss.engines.inversion.taylor_models import TaylorModel
from exactloss.engines.inversion.term_ranges import Run
from exactloss.engines.inversion.windows import Windows
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.models.rates import CALLS
from tests.support.mutation import rewrite
from tests.support.profile import scaled

SIZES = ((2, 3), (1, 4), (4, 6), (1, 2, 6), (1, 5, 7), (3, 8), (2, 4, 6), (1, 12), (1, 2, 3, 4))


def limited_link(seed, least_calls):
    """Every large class has a limit or a guarantee near its mean, and the link is critical."""
    random = Random(seed)
    classes, offered = [], 0
    for size in random.choice(SIZES):
        calls = random.randint(least_calls, 2 * least_calls)
        near = [calls + round(random.uniform(-1, 2) * sqrt(calls)) for _ in range(3)]
        keys = random.choice(
            [
                {"load": calls},
                {"load": calls, "servers": near[0]},
                {"load": calls, "peakedness": Fraction(3, 2)},
                {"sources": 3 * calls, "load_per_idle_source": Fraction(1, 2)},
                {"sources": 3 * calls, "load_per_idle_source": Fraction(1, 2), "servers": near[0]},
            ]
        )
        if random.random() < 0.8:
            keys["max_calls"] = max(near)
        if "max_calls" not in keys or random.random() < 0.2:
            keys["guaranteed_units"] = size * min(near) - random.choice((0, size - 1))
        classes.append(keys | {"size": size, "copies": random.choice((1, 1, 1, 2))})
        offered += classes[-1]["copies"] * size * calls
    if random.random() < 0.3:
        classes.append({"size": random.choice((1, 2, 3)), "load": random.choice((1, 20))})
    promised = sum(each.get("copies", 1) * each.get("guaranteed_units", 0) for each in classes)
    return Knapsack(max(offered, promised) + random.randint(0, 150), classes=classes)


def totals(engine, link):
    last = len(link.classes) - 1
    blocked = [Mark(which, link.classes[which].process.arrival, True) for which in (0, last)]
    marks = [(), *((each,) for each in blocked), (Mark(0, CALLS),)]
    return [engine.total(*each) / engine.scale() for each in marks]


@pytest.fixture
def models(monkeypatch):
    """Residues are taken wherever they apply. The list grows with each Taylor model."""

    def residues(self, series, top):
        return self._expansions.find(series, top, self.saddle(series, top))

    made = []
    monkeypatch.setattr(Windows, "residues", residues)
    monkeypatch.setattr(poles, "of_tail", lambda *x: made.append(x) or taylor_models.of_tail(*x))
    return made


def test_totals_hold_those_of_convolution_at_any_precision(models, monkeypatch):
    """On links so small, few clusters would have models at the usual clearance."""
    monkeypatch.setattr(poles, "_CLEARANCE", 2)
    for seed in range(scaled(2, 16)):
        link, bits = limited_link(seed + 1, 250), (4, 30, 12)[seed % 3]
        with working_precision(200):
            expected = totals(Convolution(link, 200), link)
            for ours, theirs in zip(totals(Inversion(link, bits), link), expected, strict=True):
                assert ours.overlaps(theirs), seed
                assert ours.rel_accuracy_bits() > bits - 20, seed
    assert models


@pytest.mark.parametrize("degree", [None, 2])
def test_models_agree_with_values_on_large_links(degree, models, monkeypatch):
    """Models of too low a degree must give wider enclosures, not wrong ones."""
    for seed in range(scaled(2, 12)):
        link = limited_link(seed + 100, 10 ** (5 + seed % 7))
        with working_precision(200), monkeypatch.context() as patch:
            if degree:
                patch.setattr(poles.Nodes, "_degree", lambda *_: degree)
            found = totals(Inversion(link, 50), link)
            patch.setattr(poles, "_CLEARANCE", 1e100)
            for ours, theirs in zip(found, totals(Inversion(link, 50), link), strict=True):
                assert ours.overlaps(theirs), seed
                assert ours.rel_accuracy_bits() > (0 if degree else 30), seed
    assert models


def model_holds_tail(turn, displacement, degree=3):
    """For Poisson terms of mean 10,000 from that index on, in z**2."""
    with working_precision(200):
        run, effort = Run(mpq(10**4), mpq(0)), WorkBudget(100, 0, 1)
        terms = of_closed_form(run, arb(1), 9000, 11000, arb(1e-20), effort)
        tail, centre, t = RationalTail(terms, 10**4), rotation(turn, 6) * 1.01, acb(0, displacement)
        model = taylor_models.of_tail(tail, centre, 2, abs(t), degree)
        value, expected = model.polynomial(t), tail.reduced(centre * (2 * t).exp())
        return value.overlaps(expected), float(value.rad() / abs(expected))


@pytest.mark.parametrize("turn", [2, 3, 6, 9])
@pytest.mark.parametrize(("degree", "width"), [(1, 1), (3, 0.02), (20, 1e-19)])
def test_a_model_holds_its_tail_tightly(turn, degree, width):
    for displacement in (0, 0.02, -0.02):
        holds, found = model_holds_tail(turn, displacement, degree)
        assert holds
        assert found < width


@pytest.mark.parametrize(("moment", "displacement"), [("degree", 0), ("0", 0.2)])
def test_both_parts_of_the_remainder_are_needed(moment, displacement, monkeypatch):
    assert model_holds_tail(3, displacement)[0]
    rewrite(monkeypatch, taylor_models, "of_tail", f"terms.absolute_moment({moment})", "0")
    assert not model_holds_tail(3, displacement)[0]


def test_a_product_of_models_keeps_its_higher_terms_in_the_last_coefficient():
    line = TaylorModel(acb_poly([1, 1]), arb(0.25))
    square = (line * line).polynomial
    assert square.degree() == 1
    assert all(square(t).contains((1 + t) ** 2) for t in (acb(0.25), acb(0, -0.25)))
