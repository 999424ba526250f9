"""The Laplace transform phi(s) = E exp(-s T) of a law, at the multiples of a rate.

Most laws have a closed form. The Weibull law has two series and the lognormal law a quadrature,
each with a bound on its remainder, to an absolute error near 2**-(the working precision).
"""

from collections.abc import Iterator
from itertools import count
from math import lgamma, log, pi, sqrt

from flint import arb, arb_poly, ctx
from gmpy2 import mpq

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.limits import multiplication_seconds
from exactloss.engines.laws import scale
from exactloss.errors import LimitError
from exactloss.models.laws import Law

_MOST_WEIBULL_TERMS = 300_000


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
    shape = law.get("shape")
    with working_precision(2 * ctx.prec):
        return ball(shape) * (ball(s) * scale(law)).expint(ball(shape + 1))


def _weibull(law: Law, rate: mpq) -> Iterator[arb]:
    """With shape k and x = s * scale, phi is both S(1/k, x) and 1 - S(k, x**-k).

    One series converges and the other is asymptotic. Whichever is shorter is summed. Where the
    convergent one would cancel more bits than are wanted, the other has already reached them.
    """
    shape, bits = law.get("shape"), ctx.prec
    rising, falling = _StretchedSeries(1 / shape), _StretchedSeries(shape)
    for multiple in count(1):
        with working_precision(2 * bits + 64):
            x = ball(multiple * rate) * scale(law)
            logarithm = float(x.log())
            for terms in _ladder():
                if rising.log_term(terms, logarithm) < -bits * log(2):
                    value = rising.sum(terms, x)
                    break
                if falling.log_term(terms, -float(shape) * logarithm) < -bits * log(2):
                    value = 1 - falling.sum(terms, x ** ball(-shape))
                    break
        yield +value


def _ladder() -> Iterator[int]:
    terms = 2
    while terms < _MOST_WEIBULL_TERMS:
        yield terms
        terms += terms // 4 + 1
    raise LimitError(
        "a Weibull shape so close to 1 needs too long a series for its transform; "
        "use the exponential distribution, or method simulation"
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
        for n in range(len(self._coefficients), terms + 1):
            self._coefficients.append(ball(n * self._power + 1).gamma() / arb.fac_ui(n))
        if terms not in self._heads:
            self._heads[terms] = arb_poly(self._coefficients[:terms])
        return arb(self._heads[terms](-y)) + self._coefficients[terms] * y**terms * arb(0, 1)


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
