"""The Laplace transform phi(s) = E exp(-s T) of a law, at the multiples of a rate.

Most laws have a closed form. The Weibull and lognormal laws have series and quadratures, each with
a bound on its remainder, to an absolute error near 2**-(the working precision).
"""

from collections.abc import Iterator
from itertools import count
from math import ceil, lgamma, log, pi, sqrt

from flint import arb, arb_poly, ctx
from gmpy2 import mpq

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.laws import scale
from exactloss.lazy import lazy
from exactloss.models.laws import Law


def transforms(law: Law, rate: mpq) -> Iterator[arb]:
    """phi(rate), phi(2 * rate), ... without end. Use them all at one working precision."""
    if law.distribution == "lognormal":
        return _lognormal(ball(rate) * scale(law), law.get("sigma"))
    if law.distribution == "weibull" and not law.gammas:
        return _weibull(law, rate)
    return (_closed_form(law, multiple * rate) for multiple in count(1))


def exact_transforms(law: Law, rate: mpq) -> Iterator[mpq]:
    """The same for a law of phase type, as rationals."""
    for multiple in count(1):
        yield sum(p * (own / (own + multiple * rate)) ** int(n) for p, n, own in law.gammas)


def transform_seconds(law: Law, bits: float) -> float:
    """About how long one value takes."""
    product = 2e-7 + multiplication_seconds(bits)
    if law.distribution == "lognormal":
        return 4 * product * bits * (1 + float(law.get("sigma")) * sqrt(bits) / 6)
    if law.distribution == "weibull" and not law.gammas:
        return 3 * product * bits / min(max(abs(1 - float(law.get("shape"))), 0.02), 1)
    return (5e-6 + bits * product / 8) * (len(law.atoms or law.gammas) or 4)


def _closed_form(law: Law, s: mpq) -> arb:
    if law.atoms:
        return sum((ball(p) * ball(-s * value).exp() for p, value in law.atoms), arb(0))
    if law.gammas:
        logarithms = ((p, ball(-n) * ball(s / rate).log1p()) for p, n, rate in law.gammas)
        return sum((ball(p) * logarithm.exp() for p, logarithm in logarithms), arb(0))
    if law.distribution == "uniform":
        width = ball(s * (law.get("high") - law.get("low")))
        return -ball(-s * law.get("low")).exp() * (-width).expm1() / width
    with working_precision(2 * ctx.prec):
        x = ball(s) * scale(law)
    return _pareto(law.get("shape"), x)


def _pareto(shape: mpq, x: arb) -> arb:
    """Arb's exponential integral fails at a large order and a small x, where the moments serve.

    The n-th moment is shape / (shape - n), and Taylor's remainder is at most the next term.
    """
    bits = ctx.prec
    if not (shape > bits + 1 and x < 1):
        with working_precision(2 * bits):
            return ball(shape) * x.expint(ball(shape + 1))
    total, power, terms = arb(0), arb(1), 0
    while terms < bits and not abs(power) < arb(2) ** -bits:
        total += power * ball(shape / (shape - terms))
        terms += 1
        power *= -x / terms
    return total + power * ball(shape / (shape - terms)) * arb(0, 1)


def _weibull(law: Law, rate: mpq) -> Iterator[arb]:
    """With shape k and x = s * scale, phi is both S(1/k, x) and 1 - S(k, x**-k).

    One series converges and the other is asymptotic. Whichever is shorter is summed, unless the
    quadrature is shorter still, as it is when k and x are both near 1.
    """
    shape, bits = law.get("shape"), ctx.prec
    rising, falling = _StretchedSeries(1 / shape), _StretchedSeries(shape)
    quadrature = _StretchedQuadrature(1 / shape, bits)
    for multiple in count(1):
        with working_precision(2 * bits + 64):
            x = ball(multiple * rate) * scale(law)
            logarithm = float(x.log())
            for terms in _ladder(quadrature.nodes):
                if rising.log_term(terms, logarithm) < -bits * log(2):
                    value = rising.sum(terms, x)
                    break
                if falling.log_term(terms, -float(shape) * logarithm) < -bits * log(2):
                    value = 1 - falling.sum(terms, x ** ball(-shape))
                    break
            else:
                value = quadrature.at(x)
        yield +value


def _ladder(end: int) -> Iterator[int]:
    terms = 2
    while terms < end:
        yield terms
        terms += terms // 4 + 1


def _require_terms(terms: int, products: float) -> None:
    """Each term is kept, and takes so many products at the working precision."""
    seconds = terms * (5e-6 + products * multiplication_seconds(ctx.prec))
    Cost(seconds, terms * (200 + ctx.prec / 4)).require(
        "the transform of this Weibull law", "ask for fewer digits, or for method simulation"
    )


class _StretchedSeries:
    """S(k, y) = E exp(-y X**k) for exponential X, the sum of (-y)**n Gamma(nk + 1) / n!.

    By Taylor's theorem under the mean, a remainder is at most the first term left out.
    """

    def __init__(self, power: mpq) -> None:
        self._power = power
        self._coefficients: list[arb] = []
        self._heads: dict[int, arb_poly] = {}

    def log_term(self, n: int, log_y: float) -> float:
        return n * log_y + lgamma(n * float(self._power) + 1) - lgamma(n + 1)

    def sum(self, terms: int, y: arb) -> arb:
        if terms not in self._heads:
            _require_terms(terms, ctx.prec / 4)
            for n in range(len(self._coefficients), terms + 1):
                self._coefficients.append(ball(n * self._power + 1).gamma() / arb.fac_ui(n))
            self._heads[terms] = arb_poly(self._coefficients[:terms])
        return arb(self._heads[terms](-y)) + self._coefficients[terms] * y**terms * arb(0, 1)


class _StretchedQuadrature:
    """S(k, y) by the trapezoidal rule in u = log X, whose density is exp(u - exp(u)).

    In the strip |Im u| < a, with a and a k below pi / 2, the integrand's modulus has an integral of
    at most M = 1 / cos(a). So step h is off by at most 2 M / (exp(2 pi a / h) - 1). The nodes below
    -L and above R weigh at most exp(-L) and exp(-exp(R)).
    """

    def __init__(self, power: mpq, bits: int) -> None:
        target = (bits + 4) * log(2)
        self._power = power
        self._strip = 1.4 / max(float(power), 1)
        self._step = 2 * pi * self._strip / target
        self._places = range(-ceil(target / self._step), ceil(log(target) / self._step) + 1)
        self.nodes = len(self._places)

    def at(self, y: arb) -> arb:
        a, h = arb(self._strip), arb(self._step)
        aliased = 2 / a.cos() / (2 * arb.pi() * a / h).expm1()
        omitted = (self._places[0] * h).exp() + (-(self._places[-1] * h).exp()).exp()
        total = sum((weight * (-y * value).exp() for weight, value in self._table), arb(0))
        return h * total + (aliased + omitted) * arb(0, 1)

    @lazy
    def _table(self) -> list[tuple[arb, arb]]:
        """The density and X**k at each node."""
        _require_terms(self.nodes, 4 * sqrt(ctx.prec))
        power, nodes = ball(self._power), (place * arb(self._step) for place in self._places)
        return [((u - u.exp()).exp(), (power * u).exp()) for u in nodes]


def _lognormal(x: arb, sigma: mpq) -> Iterator[arb]:
    """The trapezoidal rule for the mean of exp(-r x exp(sigma Z)) over a standard normal Z.

    In the strip |Im z| < a, with a sigma < pi / 2, the integrand's modulus has an integral of at
    most M = exp(a**2 / 2). So step h is off by at most 2 M / (exp(2 pi a / h) - 1).
    """
    target = ctx.prec * log(2)
    strip = min(1.5 / float(sigma), sqrt(2 * target))
    step = 2 * pi * strip / (target + strip**2 / 2)
    reach = int(sqrt(2 * target) / step) + 1
    a, h = arb(strip), arb(step)
    aliased = 2 * (a * a / 2).exp() / (2 * arb.pi() * a / h).expm1()
    error = (aliased + (reach * h / arb(2).sqrt()).erfc()) * arb(0, 1)
    nodes = [j * h for j in range(-reach, reach + 1)]
    terms = [h * (-z * z / 2).exp() / (2 * arb.pi()).sqrt() for z in nodes]
    factors = [(-x * (ball(sigma) * z).exp()).exp() for z in nodes]
    while True:
        terms = [term * factor for term, factor in zip(terms, factors, strict=True)]
        yield sum(terms, error)
