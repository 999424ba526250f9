"""A long stretch of geometric or Pascal terms, summed in a time that hardly grows with it.

Term i of the stretch is p**i u(i). Newton's forward differences give u as a polynomial in i, and
the sum of such a polynomial times v**i has a closed form.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import log

from flint import acb, acb_poly, arb, arb_poly, ctx
from gmpy2 import mpq

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.engines.inversion.points import power, widened
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.lazy import lazy

_LEVEL = 128
"""Raised precisions are multiples of so many bits, so that many points share one."""


class NewtonSeries:
    """The polynomial u(i) = sum of differences[s] C(i, s), for i < terms."""

    def __init__(self, differences: Sequence[arb], terms: int) -> None:
        self.differences, self.terms = differences, terms
        self._ends: dict[int | None, tuple[acb_poly, acb_poly]] = {}

    def times_index(self) -> "NewtonSeries":
        """i u(i), by i C(i, s) = s C(i, s) + (s + 1) C(i, s + 1)."""
        pairs = enumerate(pairwise([arb(0), *self.differences, arb(0)]))
        return NewtonSeries([s * (before + own) for s, (before, own) in pairs], self.terms)

    def summed(self, v: acb) -> acb:
        """The sum of u(i) v**i.

        The closed form divides by powers of 1 - v. So near 1 it is taken at a higher precision,
        from the midpoints of v and of the differences, and the effect of their radii is bounded.
        """
        terms, orders = self.terms, len(self.differences)
        if not (v.is_finite() and 2 * abs(1 - v.mid()) * terms < orders):
            return self._closed(v, None)
        exact = acb(1, arb((1, -ctx.prec))) if v.mid() == 1 else v.mid()
        moduli, size, blur = self._sizes
        inverse = 1 / abs(1 - exact)
        lost = float((1 + moduli(2 * inverse) * inverse / size).log()) / log(2) if size > 0 else 0
        level = _LEVEL * (2 + int(min(lost, orders * ctx.prec * 2)) // _LEVEL)
        with working_precision(ctx.prec + level):
            total = self._closed(exact, ctx.prec)
        drift = (abs(v / exact - 1).abs_upper() * terms).expm1()
        error = (size * drift + blur * (1 + drift)) * abs(exact).max(arb(1)) ** terms
        return widened(total, error)

    def _closed(self, v: acb, precision: int | None) -> acb:
        """From the differences at 0 and at `terms`; with a precision, from their midpoints."""
        if precision not in self._ends:
            start = [each.mid() if precision else each for each in self.differences]
            shifted = arb_poly(start[::-1]) * arb_poly(self._binomials(len(start)))
            end = [shifted[order] for order in reversed(range(len(start)))]
            self._ends[precision] = acb_poly(start), acb_poly(end)
        first, last = self._ends[precision]
        inverse = 1 / (1 - v)
        q = v * inverse
        return (first(q) - power(v, self.terms) * last(q)) * inverse

    def _binomials(self, count: int) -> list[arb]:
        binomials = [arb(1)]
        for order in range(1, count):
            binomials.append(binomials[-1] * (self.terms - order + 1) / order)
        return binomials

    @lazy
    def _sizes(self) -> tuple[arb_poly, arb, arb]:
        """The moduli of the differences, and the sums of all u(i) with those and with the radii."""
        moduli = [each.abs_upper() for each in self.differences]
        counts = self._binomials(len(moduli) + 1)[1:]
        size = sum((a * b for a, b in zip(moduli, counts, strict=True)), arb(0))
        blur = sum((a.rad() * b for a, b in zip(self.differences, counts, strict=True)), arb(0))
        return arb_poly(moduli), size, blur


class Stretch:
    """The sum of p**i u(i) w**(first + i) for i < terms, where every u(i) is positive.

    Each u(i) is the sum of differences[s] C(i, s), to within `error`.
    """

    def __init__(
        self, first: int, terms: int, p: arb, differences: Sequence[arb], error: arb
    ) -> None:
        self.first, self.terms, self.p, self.error = first, terms, p, error
        self.differences = differences
        plain = NewtonSeries(differences, terms)
        once = plain.times_index()
        self._series = plain, once, once.times_index()
        self._geometric = NewtonSeries([arb(1)], terms)

    @property
    def is_geometric(self) -> bool:
        """Whether u is constant."""
        return len(self.differences) == 1 and self.error.is_zero()

    def moments(self, y: arb) -> list[arb]:
        """With w = y and without w**first: the sums of the terms times 1, i and i**2."""
        v, error = acb(self.p * y), arb(0, self.slack(y).abs_upper())
        return [each.summed(v).real + error * self.terms**k for k, each in enumerate(self._series)]

    def slack(self, y: arb) -> arb:
        """At least the error of `at` where |w| = y."""
        return self.error * self._geometric.summed(acb(self.p * y)).real

    def at(self, w: acb) -> acb:
        """The polynomial's sum, without w**first."""
        return self._series[0].summed(w * self.p)


def stretch(
    shape: mpq, p: arb, first: int, terms: int, leading: arb, effort: WorkBudget
) -> Stretch | None:
    """For u(i + 1) / u(i) = (shape + first + i) / (first + i + 1); None if no short series will do.

    From the order shape - 1 on, a difference is largest in modulus at i = 0.
    """
    most = min(effort.precision, terms // 8)
    if shape > most:
        return None
    differences, binomial = [leading], arb(1)
    for order in range(1, most):
        difference = differences[-1] * ball((shape - order) / (first + order))
        binomial = binomial * (terms - order) / order
        error = (difference * binomial).abs_upper()
        if order >= shape - 1 and error <= leading * effort.negligible:
            return Stretch(first, terms, p, differences, error)
        differences.append(difference)
    return None


def convex_stretch(
    growth: mpq, p: arb, first: int, terms: int, leading: arb, effort: WorkBudget
) -> Stretch | None:
    """For u(i + 1) / u(i) = 1 + growth i; None if no short series will do.

    With e(s) = differences[s] terms**s / s!, each e is at most `ratio` times the larger of the two
    before it, and the ratio falls with s.
    """
    differences, scale, rate = [leading, arb(0)], arb(terms), ball(growth)
    for order in range(1, min(effort.precision, terms // 8)):
        differences.append(rate * order * (differences[-2] + differences[-1]))
        earlier, scale = differences[-2] * scale, scale * terms / (order + 1)
        ratio = rate * terms * (1 + arb(terms) / (order + 2))
        error = 2 * earlier.max(differences[-1] * scale) / (1 - ratio)
        if ratio < 1 and error <= leading * effort.negligible:
            return Stretch(first, terms, p, differences[:-2], error.abs_upper())
    return None
