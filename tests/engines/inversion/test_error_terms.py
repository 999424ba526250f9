"""Each error term of the inversion is needed: with it a check passes, and without it that fails.

Steering is made careless, which must never affect correctness, so that one term is the largest.
"""

from math import comb, factorial

import pytest
from flint import acb, arb
from gmpy2 import mpq

from exactloss import Knapsack
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Mark
from exactloss.engines.inversion import (
    circle,
    convex_tails,
    exponential_sums,
    ranking,
    term_ranges,
    tilted_pieces,
    tilted_series,
)
from exactloss.engines.inversion.circle import Circle
from exactloss.engines.inversion.engine import Inversion
from exactloss.engines.inversion.forward_differences import NewtonSeries, Stretch
from exactloss.engines.inversion.lattice import Split
from exactloss.engines.inversion.partial_sums import PartialSum
from exactloss.engines.inversion.points import Point, Radius, rotation
from exactloss.engines.inversion.residues import Residues
from exactloss.engines.inversion.saddle_point import Contour, layout
from exactloss.engines.inversion.series import Algebra, Term
from exactloss.engines.inversion.series_engine import SeriesEngine
from exactloss.engines.inversion.summands import Binomial, Summand
from exactloss.engines.inversion.term_ranges import ListedTerms, Piece, Run
from exactloss.engines.inversion.windows import Windows
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.models.rates import ONE
from tests.support.mutation import rewrite

BLOCKED = Mark(0, blocked=True)


def holds_total(link, *marks, bits=100, tolerance=None):
    engine = Inversion(link, bits)
    if tolerance is not None:
        engine.effort.tolerance = arb(tolerance)
    with working_precision(600):
        found = engine.total(*marks) / engine.scale()
        assert found.is_finite()
        return found.contains(ball(Convolution(link, None).total(*marks)))


def laid_out(monkeypatch, change):
    monkeypatch.setattr(circle, "layout", lambda *arguments: change(layout(*arguments)))


def lopsided(monkeypatch, towards):
    def change(plan):
        radius = Radius((plan.radius.log + getattr(plan, towards).log) / 2)
        return plan._replace(radius=radius)

    laid_out(monkeypatch, change)
    return holds_total(Knapsack(200, [1, 2], [100, 80]), bits=30)


def inner_aliasing(monkeypatch):
    return lopsided(monkeypatch, "inner")


def outer_aliasing(monkeypatch):
    return lopsided(monkeypatch, "outer")


def truncation(monkeypatch):
    laid_out(monkeypatch, lambda plan: plan._replace(points=4 * plan.points))
    return holds_total(Knapsack(400, [1, 2], [200, 150]), bits=12)


def pole(monkeypatch):
    return holds_total(Knapsack(200, [1, 2], [100, 50]))


def far_tail(monkeypatch):
    return holds_total(Knapsack(200, [1, 2], [50, 20]), bits=20)


def split_below(monkeypatch):
    classes = [{"sources": 600, "load_per_idle_source": 10}, {"size": 100, "load": 30}]
    return holds_total(Knapsack(3000, classes=classes), tolerance=1e-3)


def split_above(monkeypatch):
    return holds_total(Knapsack(206, [1, 12], [1, 20]), BLOCKED, tolerance=1e-3)


def difference_quotient(monkeypatch):
    link = Knapsack(300, classes=[{"alpha": 200, "beta": "1/2"}, {"size": 2, "load": 10}])
    return holds_total(link, Mark(0, direction=ONE), bits=30)


def peak_inside_an_arc(keys):
    """Twelve peaks, of which the narrow class lowers all but the first only a little."""
    return holds_total(Knapsack(1500, classes=[{"load": 12}, {"size": 12, **keys}]), BLOCKED)


def closed_peaks(monkeypatch):
    return peak_inside_an_arc({"load": 140})


def listed_peaks(monkeypatch):
    return peak_inside_an_arc({"load": "1/2", "max_calls": 1, "copies": 400})


def careless_factor(terms):
    """A factor on the unit circle that may leave out a thousandth of its mass."""
    effort = WorkBudget(100, 0, 1)
    effort.negligible = arb(1e-3)
    return tilted_pieces.tilted([Piece(arb(1), 0, 1, terms)], Radius(arb(0)), effort)


def poisson_terms(load, first, last):
    return [ball(mpq(load**n, factorial(n))) for n in range(first, last + 1)]


def holds_mass(load, first, last, terms=None):
    with working_precision(300):
        exact = poisson_terms(load, first, last)
        terms = (
            ListedTerms(first, exact) if terms == "listed" else Run(mpq(load), mpq(0), first, last)
        )
        return careless_factor(terms).mass.overlaps(sum(exact))


def closed_form_head(monkeypatch):
    return holds_mass(100, 60, 900)


def closed_form_tail(monkeypatch):
    return holds_mass(100, 0, 140)


def skipped_blocks(monkeypatch):
    monkeypatch.setattr(Run, "_near_an_end", lambda *_: None)
    return holds_mass(100, 100, 600)


def far_terms(monkeypatch):
    return holds_mass(100, 100, 600)


def dropped_blocks(monkeypatch):
    return holds_mass(200, 0, 600, "listed")


def pascal_tail(monkeypatch):
    with working_precision(300):
        found = careless_factor(Run(mpq(1, 2), mpq(1, 2), 1, 14)).mass
        return found.overlaps(1 - arb(2) ** -14)


def value_and_cap(index):
    with working_precision(300):
        point = Point(Radius(arb(0)), 1, 100, index)
        tilt = careless_factor(Run(mpq(100), mpq(0), 0, 140))
        exact = sum(term * point.power(n) for n, term in enumerate(poisson_terms(100, 0, 140)))
        return tilt.at(point).overlaps(exact), tilt.cap(point, point) >= abs(exact)


def slack_in_values(monkeypatch):
    return value_and_cap(3)[0]


def slack_in_caps(monkeypatch):
    return value_and_cap(30)[1]


def small_share(monkeypatch):
    wide = {"size": 50, "load": "1/10000", "guaranteed_units": 1}
    return holds_total(Knapsack(120, classes=[{"load": 3}, wide]), tolerance=1e-3)


def long_stretch(index, queued=False):
    """Pascal terms with a fractional shape, or behind servers, whose differences never end."""
    with working_precision(300):
        run, point = (
            Run(mpq(1), mpq(1, 10**6), 0, 2500, True)
            if queued
            else Run(mpq(1, 2), mpq(1), 10**5, 10**5 + 2500),
            Point(Radius(arb(0)), 1, 10**4, index),
        )
        tilt, terms = careless_factor(run), {n: run.term(n) for n in range(run.first, run.last + 1)}
        exact = sum(term * point.power(n) for n, term in terms.items())
        return tilt.mass.overlaps(sum(terms.values())), tilt.at(point).overlaps(exact)


def stretch_mass(monkeypatch):
    return long_stretch(0)[0]


def stretch_values(monkeypatch):
    return long_stretch(5)[1]


def convex_stretch(monkeypatch):
    return all(long_stretch(5, queued=True))


def inexact_ratio(monkeypatch):
    with working_precision(100):
        found = NewtonSeries([arb(1)], 1000).summed(acb(arb(1, 1e-6)))
        return found.overlaps(acb(sum(arb(1 + 9e-7) ** i for i in range(1000))))


def inexact_differences(monkeypatch):
    with working_precision(100):
        found = NewtonSeries([arb(1), arb(0, 1e-6)], 1000).summed(acb(1))
        return found.overlaps(acb(sum(1 + arb(9e-7) * i for i in range(1000))))


def chords(monkeypatch):
    """Terms from 1! to 60! at a radius where the last few have nearly all the mass."""
    with working_precision(100):
        algebra = Algebra(WorkBudget(50, 0, 60))
        term = algebra.term([Piece(arb(1), 0, 1, Run(mpq(1), mpq(1), 1, 60, True))])
        radius = Radius(-arb(20).log())
        exact = sum(factorial(n) * radius.power(n) for n in range(1, 61))
        return exact < convex_tails.mass_bound(algebra, term, radius) < 2 * exact


def counts_of_copies(monkeypatch):
    """The coefficients of (1 + z)**100 from 51 on, which fall slowly at first."""
    with working_precision(100):
        algebra = Algebra(WorkBudget(50, 0, 100))
        others = Summand(arb(1), 0, algebra.product(()), algebra.unit)
        share = Binomial(others, Term(arb(1)), Term(arb(1), 1), 100, range(51, 101))
        return ranking._binomial_bound(algebra, share) > sum(comb(100, n) for n in share.counts)


def crude_nodes(accuracy):
    """Poisson terms of mean 400 as an exponential sum."""
    run, effort = Run(mpq(400), mpq(0)), WorkBudget(100, 0, 1)
    terms = exponential_sums.of_closed_form(run, arb(1), 300, 500, accuracy, effort)
    return run, terms


def node_value(terms, index):
    turns = (rotation(-index * (2 * node + 1), terms.count) for node in range(len(terms.weights)))
    total = sum(weight * turn for weight, turn in zip(terms.weights, turns, strict=True))
    return 2 * total.real / terms.radius**index


def holds_term(run, terms, index):
    error = terms.error(index, index, arb(1))
    return abs(node_value(terms, index) - run.term(index)) <= error


def dropped_nodes(monkeypatch):
    with working_precision(300):
        return holds_term(*crude_nodes(arb(1e-3)), 400)


def aliased_terms(monkeypatch):
    """A whole turn away from the peak, the stand-in repeats it."""
    with working_precision(300):
        run, terms = crude_nodes(arb(1e-9))
        return all(holds_term(run, terms, 400 + side * terms.count) for side in (-1, 1))


def geometric_nodes(radius):
    with working_precision(300):
        terms = exponential_sums.of_geometric(arb(1), arb(1), arb(radius), 0, 100, 2, 10**4)
        return holds_term(Run(mpq(1), mpq(1)), terms, 100)


def interpolation(monkeypatch):
    return geometric_nodes(1)


def drift(monkeypatch):
    return geometric_nodes(1.0001)


def truncated(monkeypatch, index, load=400):
    monkeypatch.setattr(Run, "_near_an_end", lambda *_: None)
    with working_precision(300):
        point = Point(Radius(arb(0)), 1, 400, index)
        tilt = careless_factor(Run(mpq(load), mpq(0), 0, 410))
        exact = sum(term * point.power(n) for n, term in enumerate(poisson_terms(load, 0, 410)))
        return tilt.at(point).overlaps(exact), tilt.cap(point, point) >= abs(exact)


def partial_sum_error(monkeypatch):
    return truncated(monkeypatch, 2)[0]


def partial_sum_pole(monkeypatch):
    return truncated(monkeypatch, 0)[0]


def sharp_end_in_caps(monkeypatch):
    return truncated(monkeypatch, 40)[1]


def closed_form_in_caps(monkeypatch):
    return truncated(monkeypatch, 4, load=370)[1]


def by_residues(classes, capacity, tolerance):
    link = Knapsack(capacity, classes=classes)
    engine = Inversion(link, 100)
    with working_precision(300):
        series, sums = engine._product(), engine._windows
        radius = sums.saddle(series, capacity)
        assert radius.log < 0
        engine.effort.tolerance = arb(tolerance)
        found = sums._expansions.find(series, capacity, radius).tail(capacity)
        return (found / engine.scale()).overlaps(Convolution(link, 300).total())


def replaced_pieces(monkeypatch):
    return by_residues([{"load": 400, "max_calls": 410}] * 2, 740, 100)


def moved_circles(monkeypatch):
    """The start of a geometric series is well within the reach of the Poisson class beside it."""
    classes = [{"alpha": 2, "beta": 2}, {"load": 400}]
    engine = Inversion(Knapsack(300, classes=classes), 100)
    with working_precision(300):
        series, radius = engine._product(), Radius(-arb(2.01).log())
        geometric = [(0.0, series.parts[0][0], 0)]
        residues = engine._windows._expansions._expanded(series, radius, geometric)
        expected = Convolution(Knapsack(240, classes=classes), 300).total()
        found = residues.tail(240)
        return found.is_finite() and found.overlaps(expected)


def light_tail(monkeypatch):
    engine = Inversion(Knapsack(60, loads=[30]), 100)
    engine.effort.precision = 2
    with working_precision(300):
        found = engine._windows.above(engine._product(), 60)
        return found.overlaps(arb(30).exp() - sum(poisson_terms(30, 0, 60)))


INNER, OUTER = (f"self._aliased(series, top, self._{side})" for side in ("inner", "outer"))
TERMS = [
    (inner_aliasing, Circle, "aliasing", INNER, "0"),
    (outer_aliasing, Circle, "aliasing", OUTER, "0"),
    (truncation, Circle, "tail", "arb(0, samples.dropped)", "arb(0)"),
    (pole, Circle, "tail", "self.pole(series, unit)", "0"),
    (far_tail, Windows, "_tail", "arb(0, bound)", "arb(0)"),
    (split_below, Split, "between", "arb(0, below + above)", "arb(0, above)"),
    (split_above, Split, "between", "arb(0, below + above)", "arb(0, below)"),
    (difference_quotient, SeriesEngine, "_derivative", "1 - shortfall", "mpq(1)"),
    (closed_peaks, tilted_pieces.Closed, "_cap", "return abs(self.mass)", "pass"),
    (listed_peaks, tilted_pieces.Blocks, "_cap", "self.variance.abs_upper()", "0"),
    (closed_form_head, Run, "kept", "Kept((), head + tail,", "Kept((), tail,"),
    (closed_form_tail, Run, "kept", "Kept((), head + tail,", "Kept((), head,"),
    (pascal_tail, Run, "kept", "Kept([before], tail,", "Kept([before], arb(0),"),
    (skipped_blocks, Run, "_significant", "slack += bound", "pass"),
    (dropped_blocks, tilted_pieces, "tilted", "slack += sum(", "sum("),
    (small_share, Windows, "_added", "arb(0, bound)", "0"),
    (stretch_mass, Stretch, "moments", "error * self.terms**k", "0"),
    (stretch_values, tilted_pieces.Smooth, "_at", "arb(0, self._slack)", "arb(0)"),
    (slack_in_values, tilted_series.Sum, "_at", "arb(0, self._slack)", "arb(0)"),
    (slack_in_caps, tilted_series.Sum, "_cap", "self._slack", "arb(0)"),
    (dropped_nodes, exponential_sums, "of_closed_form", "abs(last) + error", "arb(0)"),
    (aliased_terms, exponential_sums, "of_closed_form", ", *aliases]", "]"),
    (interpolation, exponential_sums, "of_geometric", "(remainder + drift)", "drift"),
    (drift, exponential_sums, "of_geometric", "(remainder + drift)", "remainder"),
    (partial_sum_error, PartialSum, "error", "return total", "return arb(0)"),
    (partial_sum_pole, PartialSum, "share", "(-1 if is_below else turn)", "0"),
    (sharp_end_in_caps, tilted_pieces.Truncated, "_cap", "2 * largest", "largest / 2"),
    (closed_form_in_caps, tilted_pieces.Truncated, "_cap", "if wholes:", "if False:"),
    (replaced_pieces, Residues, "_error", "(growth - 1)", "0"),
    (moved_circles, Residues, "_error", "self._remainder(top)[2]", "0"),
    (convex_stretch, term_ranges, "convex_stretch", "error.abs_upper()", "arb(0)"),
    (inexact_ratio, NewtonSeries, "summed", "size * drift", "0"),
    (inexact_differences, NewtonSeries, "summed", "blur * (1 + drift)", "0"),
    (chords, convex_tails, "_chords", "j - i + 1", "j - i"),
    (counts_of_copies, ranking, "_binomial_bound", "len(share.counts)", "1"),
    (far_terms, Run, "_near_an_end", "starts], slack)", "starts], arb(0))"),
    (light_tail, Windows, "above", "arb(0, series.chernoff(radius, far))", "0"),
]
each_term = pytest.mark.parametrize("term", TERMS, ids=lambda term: term[0].__name__)


@each_term
def test_the_bound_holds(term, monkeypatch):
    assert term[0](monkeypatch)


@each_term
def test_it_fails_without_the_term(term, monkeypatch):
    check, owner, name, text, replacement = term
    rewrite(monkeypatch, owner, name, text, replacement)
    assert not check(monkeypatch)


@pytest.mark.parametrize("loads", [[30, 20], [10, 5]])
@pytest.mark.parametrize("points", [2, 4, 10, 64])
@pytest.mark.parametrize("logs", [(-3, -2, -1), (-2, -1, 0), (-1, 0, 1), (-1, 1, 2), (0, 1, 2)])
def test_any_circle_gives_a_true_enclosure(points, logs, loads, monkeypatch):
    laid_out(monkeypatch, lambda _: Contour(*(Radius(arb(log) / 10) for log in logs), points))
    assert holds_total(Knapsack(40, [1, 2], loads))


@pytest.mark.parametrize("logs", [(-5, -30, -1), (-9, -1, -5), (-1, -1, 0)])
def test_radii_out_of_order_prove_nothing(logs, monkeypatch):
    laid_out(monkeypatch, lambda _: Contour(*(Radius(arb(log) / 10) for log in logs), 20))
    assert not Inversion(Knapsack(40, [1, 2], [30, 20]), 100).total().is_finite()
