"""The poles of an exponential sum in z**step, and the values of rational tails at such poles.

Each node u gives the roots of z**step = u. So the poles form *clusters*, one next to each root of
unity of order `step`. In cluster k they are z = r exp(2 pi i k / step + t), for the same small
*displacements* t. Only those with a positive imaginary part are listed, since the others are the
conjugates of listed ones.
"""

from collections.abc import Iterable, Sequence
from math import e, gcd, log, pi, sqrt
from operator import add, mul

from flint import acb, acb_poly, arb

from exactloss.engines.inversion.exponential_sums import ExponentialSum, RationalTail, odd_rotations
from exactloss.engines.inversion.points import Point, Radius, rotation
from exactloss.engines.inversion.taylor_models import TaylorModel, of_tail
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.lazy import lazy

_CLEARANCE = 4
"""A Taylor series is used if the nearest pole is so many times further off than it has to reach."""
_GUARD_BITS = 12


class Values:
    """A function's values at the poles of one cluster."""

    def __init__(self, values: Iterable[acb]) -> None:
        self.values = list(values)

    def __add__(self, other: "Values") -> "Values":
        return Values(map(add, self.values, other.values))

    def __mul__(self, other: "Values") -> "Values":
        return Values(map(mul, self.values, other.values))

    def times(self, factor: acb | arb) -> "Values":
        """Each multiplied by one number."""
        return Values([value * factor for value in self.values])


class Nodes:
    """An exponential sum in z**step, whose poles in z are on the circle of that `radius`.

    `is_peak` says that it stands for a wide peak. Otherwise it has few nodes, whose residues cancel
    far more than a Taylor model allows for.
    """

    def __init__(self, terms: ExponentialSum, radius: Radius, step: int, is_peak: bool) -> None:
        self.terms, self.radius, self.step, self.is_peak = terms, radius, step, is_peak
        self.length = len(terms.weights)
        self._powers: dict[int, Values] = {}
        self._points: dict[tuple[int, int], list[Point]] = {}
        self._tails: dict[int, RationalTail] = {}
        self._values: dict[tuple[int, Nodes, int], Values] = {}
        self._models: dict[tuple[int, Nodes, int], TaylorModel] = {}

    def phase(self, exponent: int, cluster: int) -> acb:
        """The cluster's root of unity, to a power."""
        return rotation(2 * exponent * cluster, self.step)

    def power(self, exponent: int, cluster: int = 0) -> Values:
        """z**exponent."""
        if exponent not in self._powers:
            count, modulus = self.terms.count * self.step, self.radius.power(exponent)
            angle = exponent * self.terms.offset
            self._powers[exponent] = Values(odd_rotations(angle, count, self.length, modulus))
        if exponent * cluster % self.step:
            return self._powers[exponent].times(self.phase(exponent, cluster))
        return self._powers[exponent]

    def points(self, step: int, cluster: int) -> list[Point]:
        """The poles, for a series in z**step."""
        unit, count = gcd(step, self.step), self.terms.count
        roots = self.step // unit
        if (key := (unit, cluster % roots)) not in self._points:
            indices = range(count * key[1], count * key[1] + self.length)
            self._points[key] = [
                Point(self.radius, unit, count * roots, index, self.terms.offset)
                for index in indices
            ]
        return self._points[key]

    def evaluated(self, polynomial: acb_poly) -> Values:
        """A polynomial in the displacement."""
        return Values(map(polynomial, self._displacements))

    def tail(self, start: int) -> RationalTail:
        """The sum of the stand-ins from an index on."""
        if start not in self._tails:
            self._tails[start] = RationalTail(self.terms, start)
        return self._tails[start]

    def values(self, start: int, poles: "Nodes", cluster: int, effort: WorkBudget) -> Values:
        """The reduced tail R at the poles of other nodes.

        Totals differ by a call in their limits, and R(start) = first + v R(start + 1).
        """
        turn = self.step * cluster % poles.step
        if (start, poles, turn) not in self._values:
            effort.spend(8 * poles.length, 2 * poles.length)
            tail = self.tail(start)
            ratios = poles.power(self.step, cluster).times(1 / self.terms.radius).values
            if later := self._values.get((start + 1, poles, turn)):
                values = [tail.first + each for each in map(mul, ratios, later.values)]
            elif earlier := self._values.get((start - 1, poles, turn)):
                first = self.tail(start - 1).first
                values = [(r - first) / v for r, v in zip(earlier.values, ratios, strict=True)]
            else:
                effort.spend(poles.length * self.operations)
                values = [tail.reduced(v) for v in ratios]
            self._values[start, poles, turn] = Values(values)
        return self._values[start, poles, turn]

    def model(self, start: int, poles: "Nodes", cluster: int, effort: WorkBudget) -> TaylorModel:
        """The reduced tail as a function of the displacement, where it `is_clear`."""
        turn = self.step * cluster % poles.step
        if (start, poles, turn) not in self._models:
            effort.spend(200, 20)
            centre = poles.phase(self.step, cluster) * poles.radius.power(self.step)
            tail, disc = self.tail(start), poles.terms.widest / poles.step
            degree = self._degree(poles, turn, effort.bits)
            model = of_tail(tail, centre / self.terms.radius, self.step, disc, degree)
            self._models[start, poles, turn] = model
        return self._models[start, poles, turn]

    def clearance(self, poles: "Nodes") -> float:
        """Where z**step is within this share of a turn of the positive axis, it has no model."""
        if not poles.is_peak:
            return 1.0
        return _CLEARANCE * (self._widest + poles._widest * self.step / poles.step) / (2 * pi)

    def is_clear(self, poles: "Nodes", cluster: int) -> bool:
        """Whether the cluster of other nodes is far from the poles of these."""
        turn = self.step * cluster % poles.step
        return min(turn, poles.step - turn) > self.clearance(poles) * poles.step

    @property
    def operations(self) -> int:
        """About what one value of a tail costs."""
        return 10 + min(5 * self.length, 40 + self.length // 2)

    def _degree(self, poles: "Nodes", turn: int, bits: int) -> int:
        """Enough for a model. Over a normal peak, the mean of |t|**n is about (n / e)**(n / 2)."""
        angle = 2 * pi * min(turn, poles.step - turn) / poles.step
        widest = max(self._widest, poles._widest * self.step / poles.step)
        depth, degree = (bits + _GUARD_BITS) * log(2), 2
        while degree * log(angle / (2 * widest) * max(sqrt(2 * e * depth / degree), 1)) < depth:
            degree += 1
        return degree

    @lazy
    def _widest(self) -> float:
        return float(self.terms.widest)

    @lazy
    def _displacements(self) -> Sequence[acb]:
        return [acb(0, angle / self.step) for angle in self.terms.angle_powers(2)[1]]


def pole_at_one(unit: Radius, step: int) -> Nodes:
    """The nodes of 1 / (1 - z**step). The only one is its own conjugate, so it counts half."""
    return Nodes(ExponentialSum(arb(1), 1, [acb(0.5)], (), offset=0), unit, step, is_peak=False)
