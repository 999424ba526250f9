"""A long range of terms t(j) as a sum of a few dozen geometric sequences, with a bounded error.

With nodes u = rho exp(i pi (2 l + 1) / N) and weights c, the stand-in for t(j) is the sum of
c u**-j over the nodes. Its sum with w**j from any j on is a rational function of w, whose poles
are the nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, factorial, isqrt, log, prod, sqrt
from operator import mul

from flint import acb, acb_mat, arb, arb_poly

from exactloss.engines.inversion.bpp_terms import BppTerms
from exactloss.engines.inversion.points import Ball, power, rotation
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.lazy import lazy

LEAST_DEVIATION = 12
"""With a narrower peak, listing the terms is as quick."""
_FEW_PAIRS = 12
"""So many conjugate pairs of nodes are summed one by one."""
_MOST_PAIRS = 24
"""Over one denominator. Among the poles, its value loses about 1.5 bits for each."""


@dataclass(frozen=True)
class ExponentialSum:
    """Term j is within the sum of factor * radius**-j, over the `errors`, of its stand-in."""

    radius: arb
    """rho."""
    count: int
    """N."""
    weights: Sequence[acb]
    """Of the nodes l = 0, 1, ... Their conjugates are nodes too."""
    errors: Sequence[tuple[arb, arb]]
    """Each is (radius, factor)."""
    offset: int = 1
    """If it is 0, the only node is rho itself."""

    def error(self, low: int, high: int, y: arb) -> arb:
        """At least the sum of the errors of the terms from `low` to `high`, each times y**j."""
        ends = (f * ((y / r) ** low).max((y / r) ** high) for r, f in self.errors)
        return sum(ends, arb(0)) * (high - low + 1)

    def absolute_moment(self, order: int) -> arb:
        """The sum of |c| |arg u|**order over the nodes and their conjugates."""
        if order not in self._absolute_moments:
            products = map(mul, self._moduli, self.angle_powers(order + 1)[order])
            self._absolute_moments[order] = 2 * sum(products, arb(0))
        return self._absolute_moments[order]

    def angle_powers(self, count: int) -> list[list[arb]]:
        """For each n below `count`, the nodes' arguments to the power n."""
        powers = self._angle_powers
        while len(powers) < count:
            powers.append(list(map(mul, powers[-1], powers[1])))
        return powers[:count]

    @lazy
    def widest(self) -> arb:
        """At least the argument of any node."""
        return (arb.pi() * (2 * self.offset * len(self.weights)) / self.count).abs_upper()

    @lazy
    def turns(self) -> list[acb]:
        """u / rho."""
        return odd_rotations(self.offset, self.count, len(self.weights))

    @lazy
    def _moduli(self) -> list[arb]:
        return [weight.abs_upper() for weight in self.weights]

    @lazy
    def _absolute_moments(self) -> dict[int, arb]:
        return {}

    @lazy
    def _angle_powers(self) -> list[list[arb]]:
        first, odd = arb.pi() * self.offset / self.count, range(1, 2 * len(self.weights), 2)
        return [[arb(1) for _ in odd], [first * each for each in odd]]


def odd_rotations(angle: int, count: int, length: int, scale: arb | int = 1) -> list[acb]:
    """scale * exp(i pi angle (2 l + 1) / count) for l below `length`, with few exponentials."""
    width = isqrt(length) + 1
    fine = [rotation(angle * (2 * index + 1), count) * scale for index in range(width)]
    coarse = [rotation(2 * angle * index, count) for index in range(width, length, width)]
    return (fine + [each * other for each in coarse for other in fine])[:length]


class RationalTail:
    """The sum of the stand-ins times w**j from j = `start` on, continued to all w.

    With v = w / rho it is v**start times the *reduced* tail, the sum of k / (1 - v rho / u) over
    the nodes, where k = c (rho / u)**start.
    """

    def __init__(self, terms: ExponentialSum, start: int) -> None:
        self.terms, self.start = terms, start

    def at(self, w: Ball) -> Ball:
        """The value."""
        v = w / self.terms.radius
        return self.reduced(v) * power(v, self.start)

    def reduced(self, v: Ball) -> Ball:
        """A conjugate pair adds (a (v - 1) + b) / ((v - 1)**2 / v + c) / v."""
        near = v - 1
        square = near * near / v
        if len(self._pairs) <= _FEW_PAIRS:
            parts = [(near * a + b) / (square + c) for a, b, c in self._pairs]
        else:
            parts = [(near * a(square) + b(square)) / c(square) for a, b, c in self._fractions]
        return sum(parts[1:], parts[0]) / v if parts else 0 * v

    def bound(self, y: arb) -> arb:
        """At least the modulus where |w| = y."""
        v = y / self.terms.radius
        return self.terms.absolute_moment(0) * v**self.start / abs(1 - v)

    def moments(self, count: int) -> list[arb]:
        """The sums of k log(rho / u)**n over the nodes, for n below `count`. They are real."""
        if len(self._moments) < count:
            angles = acb_mat(self.terms.angle_powers(count))
            sums = (angles * acb_mat([[k] for k in self._turned])).entries()
            self._moments[:] = [2 * (each * (-1j) ** (n % 4)).real for n, each in enumerate(sums)]
        return self._moments[:count]

    @lazy
    def first(self) -> arb:
        """The stand-in for the first term, times rho**start."""
        return 2 * sum(self._turned, acb(0)).real

    @lazy
    def _moments(self) -> list[arb]:
        return []

    @lazy
    def _turned(self) -> list[acb]:
        weights, angle = self.terms.weights, -self.start * self.terms.offset
        return list(map(mul, weights, odd_rotations(angle, self.terms.count, len(weights))))

    @lazy
    def _pairs(self) -> list[tuple[arb, arb, arb]]:
        pairs = []
        for turned, turn in zip(self._turned, self.terms.turns, strict=True):
            slope, chord = -2 * (turned * turn).real, abs(turn - 1)
            pairs.append((slope, 2 * turned.real + slope, chord * chord))
        return pairs

    @lazy
    def _fractions(self) -> list[tuple[arb_poly, arb_poly, arb_poly]]:
        """The pairs over a few common denominators, which FLINT evaluates."""
        count, fractions = ceil(len(self._pairs) / _MOST_PAIRS), []
        for first in range(count):
            slope, constant, divisor = arb_poly(), arb_poly(), arb_poly([1])
            for a, b, c in self._pairs[first::count]:
                factor = arb_poly([c, 1])
                slope, constant = slope * factor + divisor * a, constant * factor + divisor * b
                divisor *= factor
            fractions.append((slope, constant, divisor))
        return fractions


def peak_at(series: BppTerms, index: int) -> tuple[arb, float] | None:
    """The y at which the terms peak at the index, and their standard deviation if that is large."""
    y = 1 / series.ratio(index)
    if not (y > 0 and series.closed_error(y).is_finite()):
        return None
    variance = float(series.closed_moments(y)[1])
    return (y, sqrt(variance)) if LEAST_DEVIATION**2 < variance < 1e200 else None


def of_closed_form(
    series: BppTerms, radius: arb, low: int, high: int, accuracy: arb, effort: WorkBudget
) -> ExponentialSum | None:
    """By the trapezoidal rule; None if the peak at the radius is too skew for a few nodes.

    From `low` to `high`, each term's error at the radius is about `accuracy` times their mass.
    """
    mass, error = series.closed(radius), series.closed_error(radius)
    floor, depth = mass * accuracy, -float(accuracy.log())
    mean, variance = series.closed_moments(radius)
    sides, count = [], 2
    for sign, furthest in ((-1, high), (1, low)):
        distance = sqrt(2 * depth / float(variance))
        for _ in range(8):
            side = (radius * arb(sign * distance).exp()).mid()
            bound = series.closed(side) + series.closed_error(side)
            growth, slope = (bound / mass).log(), (side / radius).log()
            if growth - slope * mean < 2 * depth:
                break
            distance *= 0.75
        else:
            return None
        sides.append((side, bound))
        excess = max(float(growth - slope * furthest), 0)
        count = max(count, 2 * ceil((excess + depth + log(2)) / distance / 2))

    def value(index: int) -> acb:
        effort.spend(40, 3)
        return series.closed(rotation(2 * index + 1, count) * radius)

    most = min(int(2 * depth), count // 2 - 1)
    if not error < floor or not abs(value(most)) < floor:
        return None
    weights: list[acb] = []
    while not abs(last := value(len(weights))) < floor:
        weights.append(last / count)
    aliases = [
        (side, bound / (abs((side / radius).log()) * count).expm1()) for side, bound in sides
    ]
    return ExponentialSum(radius, count, weights, [(radius, abs(last) + error), *aliases])


def of_geometric(
    first: arb, ratio: arb, radius: arb, low: int, high: int, pairs: int, count: int
) -> ExponentialSum:
    """The terms first * ratio**(j - low) up to `high`, where ratio * radius is next to 1.

    The weights interpolate exp(-i angle (j - low)) at the angle 0. So copies of one geometric
    series can be given different poles, which keeps all poles simple.
    """
    odd = range(1, 2 * pairs, 2)
    scale, weights = first * radius**low, []
    for node in odd:
        shares = (arb(other**2) / (other**2 - node**2) for other in odd if other != node)
        weights.append(rotation(node * low, count) * prod(shares, start=scale / 2))
    angle = arb.pi() * (high - low) / count
    remainder = prod(odd) ** 2 * angle ** (2 * pairs) / factorial(2 * pairs)
    drift = (abs((ratio * radius).log()) * (high - low)).expm1()
    return ExponentialSum(radius, count, weights, [(radius, scale * (remainder + drift))])
