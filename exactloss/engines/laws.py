"""Moments and distribution functions of the laws, as balls at the working precision."""

from collections.abc import Iterable

from flint import arb, ctx
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.models.laws import Law

_LONGEST_DESCENT = 100
_LARGEST_FOR_ARB = 40


def scale(law: Law) -> arb:
    """The scale of a Weibull law, the least value of a Pareto law or a lognormal law's median."""
    if law.get("scale") is not None:
        return ball(law.get("scale"))
    if law.get("mu") is not None:
        return ball(law.get("mu")).exp()
    return ball(law.mean) / _standard_moment(law, 1)


def mean(law: Law) -> arb:
    """The mean, rational or not."""
    return scale(law) * _standard_moment(law, 1) if law.mean is None else ball(law.mean)


def variability(law: Law) -> mpq | arb | None:
    """The variance over the squared mean: None if it is infinite, and a rational where it can."""
    shape = law.get("shape")
    if law.atoms:
        square = sum(chance * value**2 for chance, value in law.atoms)
    elif law.gammas:
        square = sum(chance * order * (order + 1) / rate**2 for chance, order, rate in law.gammas)
    elif law.distribution == "uniform":
        square = (law.get("high") - law.get("low")) ** 2 / 12 + (law.mean or 0) ** 2
    elif law.distribution == "pareto":
        return 1 / (shape * (shape - 2)) if shape > 2 else None
    else:
        return _standard_moment(law, 2) / _standard_moment(law, 1) ** 2 - 1
    return square / mpq(law.mean) ** 2 - 1


def cdf(law: Law, point: mpq) -> arb:
    """The probability of a value that is at most `point`."""
    if point <= 0:
        return arb(0)
    if law.atoms:
        return ball(sum(chance for chance, value in law.atoms if value <= point))
    if law.gammas:
        parts = (ball(p) * _gamma_cdf(shape, rate * point) for p, shape, rate in law.gammas)
        return sum(parts, arb(0))
    if law.distribution == "uniform":
        return ball(min(max((point - law.get("low")) / (law.get("high") - law.get("low")), 0), 1))
    logarithm = (ball(point) / scale(law)).log()
    if law.distribution == "lognormal":
        return (-logarithm / (ball(law.get("sigma")) * arb(2).sqrt())).erfc() / 2
    power = ball(law.get("shape")) * logarithm
    if law.distribution == "pareto":
        return -(-power.max(arb(0))).expm1()
    return -(-power.exp()).expm1()


def gamma_cdfs(shapes: Iterable[mpq], point: mpq) -> dict[mpq, arb]:
    """P(v, x), the distribution function of the gamma law with rate 1, for several shapes v.

    P(v, x) = d(v) + P(v + 1, x), with d(v) = x**v exp(-x) / Gamma(v + 1), never subtracts.
    """
    if point <= 0:
        return dict.fromkeys(shapes, arb(0))
    found, x = {}, ball(point)
    above: dict[mpq, tuple[mpq, arb, arb]] = {}
    for shape in sorted(shapes, reverse=True):
        known, value, density = above.get(shape % 1, (None, arb(), arb()))
        if known is None or known - shape > _LONGEST_DESCENT:
            value, density = _gamma_series(ball(shape), x)
        else:
            v = ball(known)
            for step in range(int(known - shape)):
                density *= (v - step) / x
                value += density
        above[shape % 1] = shape, value, density
        found[shape] = value
    return found


def _gamma_cdf(shape: mpq, point: mpq) -> arb:
    """Arb's own function is the quicker, but loses most of its accuracy at large arguments."""
    if point + shape < _LARGEST_FOR_ARB:
        return ball(point).gamma_lower(ball(shape), regularized=1)
    return _gamma_series(ball(shape), ball(point))[0]


def _gamma_series(v: arb, x: arb) -> tuple[arb, arb]:
    """P(v, x) and d(v). Far above the mean, Chernoff's bound puts P within rounding of 1."""
    negligible = arb(2) ** -ctx.prec
    total = term = density = (v * x.log() - x - (v + 1).lgamma()).exp()
    if x > v and (rest := (v - x + v * (x / v).log()).exp()) < negligible:
        return 1 - rest.union(arb(0)), density
    while True:
        v += 1
        ratio = x / v
        if ratio < 1 and not term.mid() > negligible * total.mid():
            return total + (term * ratio / (1 - ratio)).union(arb(0)), density
        term *= ratio
        total += term


def _standard_moment(law: Law, order: int) -> arb:
    """Of a Weibull, Pareto or lognormal law whose scale is 1."""
    if law.distribution == "lognormal":
        return ball((order * law.get("sigma")) ** 2 / 2).exp()
    shape = law.get("shape")
    if law.distribution == "pareto":
        return ball(shape / (shape - order))
    return ball(1 + order / shape).gamma()
