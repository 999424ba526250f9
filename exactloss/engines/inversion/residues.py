"""Sums of coefficients by residues, for products whose widest factors end sharply or have a pole.

The modulus of such a product falls only as a power of the angle, so a circle would need all its
points. Instead each wide range of terms is replaced by an exponential sum, which makes it the
difference of two rational functions, one for each end. Multiplied out, the integrand is a sum of
products, each with a power of z for its ends. One whose power is below the top is integrated on a
larger circle, and the others on a smaller one. There they are negligible, and what is left are the
residues at the poles in between.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain, islice
from math import ceil, log, prod, sqrt
from operator import methodcaller
from typing import NamedTuple

from flint import arb

from exactloss.arithmetic.limits import Cost, total_cost
from exactloss.engines.inversion.exponential_sums import LEAST_DEVIATION
from exactloss.engines.inversion.points import Point, Radius
from exactloss.engines.inversion.pole_sums import PoleSum, products
from exactloss.engines.inversion.rational_pieces import (
    Addend,
    Place,
    RationalPiece,
    RationalPieces,
    Whole,
)
from exactloss.engines.inversion.saddle_point import deviation
from exactloss.engines.inversion.series import Algebra, Factor, Product
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.lazy import lazy

_MOST_COPIES = 12
"""Of all the factors with rational pieces together. With more, a circle needs few points."""
_WIDE_DEVIATION = 100
"""With so wide a peak, the poles of a piece stay close to the roots of unity."""
_DEAR_SECONDS = 0.02


class _Slot(NamedTuple):
    """One copy of a factor, as a sum, to within `error` in the sum of its terms at the radius."""

    factor: Factor
    addends: Sequence[Addend]
    rational: Sequence[RationalPiece]
    error: arb


class Residues:
    """A product as some slots, times the other factors."""

    def __init__(
        self,
        series: Product,
        radius: Radius,
        slots: Sequence[_Slot],
        kernel: RationalPiece,
        algebra: Algebra,
    ) -> None:
        self._series, self._radius, self._slots, self._algebra = series, radius, slots, algebra
        expanded = {slot.factor for slot in slots}
        rest = algebra.product(tuple(part for part in series.parts if part[0] not in expanded))
        self._rows = [slot.addends for slot in slots]
        self._rows += [[Whole(arb(1), 0, rest, radius)]] if rest.parts else []
        self._exponents = {0}
        for row in self._rows:
            self._exponents = {each + addend.exponent for each in self._exponents for addend in row}
        self._circles: dict[int, tuple[Radius, Radius, arb]] = {}
        self._sums = [PoleSum(kernel.nodes, self._rows, series.step, algebra.effort)]
        for place, slot in enumerate(slots):
            others = [*self._rows[:place], *self._rows[place + 1 :], kernel.ends]
            for piece in slot.rational:
                rows = [[end.residue() for end in piece.ends], *others]
                self._sums.append(PoleSum(piece.nodes, rows, series.step, algebra.effort))

    def is_promising(self, top: int) -> bool:
        """Whether every exponent is many standard deviations of the unreplaced pieces away."""
        variance = sum(max(addend.variance for addend in row) for row in self._rows)
        return min(abs(each - top) for each in self._exponents) >= 6 * sqrt(variance)

    def serves(self, top: int) -> bool:
        """Whether the errors would be small enough."""
        typical = self._series.chernoff(self._radius, top) / (1 + self._spread)
        return bool(self._error(top) <= typical * self._algebra.effort.tolerance)

    def forecast(self) -> Cost:
        """About what a first sum will cost."""
        return self._forecast

    def tail(self, top: int) -> arb:
        """The sum of the coefficients up to `top`, less that of all if the radius is above 1."""
        self._algebra.effort.foresee(self.forecast())
        # Tops between the same two exponents have the same products on each side.
        edge = max((each for each in self._exponents if each <= top), default=top)
        total = arb(0, self._error(top))
        at_one = self._sums[0]
        for each in self._sums:
            if side := self._side(each.poles.radius, top):
                if each is not at_one:
                    side = self._cheaper(side, each.poles.radius, top)
                total += side * each.total(top, edge, side)
        return total

    def _side(self, pole: Radius, top: int) -> int:
        """1 for poles that the way to the larger circle passes, -1 for the smaller, or else 0."""
        inner, outer, _ = self._remainder(top)
        if not inner.log < pole.log < outer.log:
            return 0
        return -1 if pole.log < self._radius.log else 1

    def _cheaper(self, side: int, pole: Radius, top: int) -> int:
        """The residues of all products at a piece's poles add up to 0, so either side will do.

        The other one is taken if it has fewer products, and they are not much larger at the poles.
        """
        others = [each for each in self._exponents if (each <= top) != (side > 0)]
        furthest = max((abs(each - top) for each in others), default=0)
        growth = furthest * (pole.log - self._radius.log)
        return -side if 2 * len(others) < len(self._exponents) and abs(growth) < 8 else side

    def _error(self, top: int) -> arb:
        """That of replacing the pieces, and the integrals on the two circles."""
        radius = self._radius
        growth = prod(1 + slot.error / slot.factor.mass(radius) for slot in self._slots)
        return (growth - 1) * self._series.chernoff(radius, top) + self._remainder(top)[2]

    def _remainder(self, top: int) -> tuple[Radius, Radius, arb]:
        """The smaller and the larger circle, and a bound on the integrals over both."""
        if top not in self._circles:
            step, effort = self._series.step, self._algebra.effort
            depth = effort.bits * log(2) + 2 * log(2 + self._spread) + 4 * len(self._slots)
            radii, total = [], arb(0)
            for side in (-1, 1):
                ours = (each for each in self._exponents if (each <= top) == (side > 0))
                gap = min((abs(2 * (top - each) + step) for each in ours), default=0)
                radius = Radius(self._radius.log + side * 4 * depth / arb(gap + step))
                radii.append(radius)
                bound_there = methodcaller("bound", radius)
                if bounds := products(self._rows, top, side, bound_there, arb(1)):
                    bound = sum(bounds.values())
                    total += bound * radius.power(-top) / abs(1 - radius.power(step))
            self._circles[top] = radii[0], radii[1], total
        return self._circles[top]

    @lazy
    def _forecast(self) -> Cost:
        return total_cost([each.forecast(len(self._exponents)) for each in self._sums])

    @lazy
    def _spread(self) -> float:
        return deviation(self._series, self._radius)


def has_sharp_factor(series: Product, radius: Radius) -> bool:
    """Whether a factor that is wide at the radius has a pole, or is more than a closed form."""
    return any(
        deviation(factor, radius) > LEAST_DEVIATION
        and (factor.pole or len(factor.pieces) > 1 or (tilt and tilt.length))
        for factor, tilt in ((factor, factor.tilt(radius)) for factor, _ in series.parts)
    )


def outlasts(series: Product, radius: Radius, points: float, effort: WorkBudget) -> bool:
    """Whether a circle would surely need more than so many points. One value settles it."""
    count = ceil(deviation(series, radius) * sqrt(2 * effort.bits * log(2)))
    if (tilt := series.tilt(radius)) is None or 2 * points >= count:
        return False
    value = tilt.at(Point(radius, series.step, count, int(points)))
    return bool(abs(value) > tilt.mass * effort.tolerance)


def _is_dear(factor: Factor, radius: Radius) -> bool:
    tilt = factor.tilt(radius)
    return bool(tilt and tilt.length) and deviation(factor, radius) > _WIDE_DEVIATION


class Expansions:
    """Finds and keeps the ways to sum products by residues."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._rational = RationalPieces(algebra.unit, algebra.effort)
        self._found: dict[tuple[Product, Radius, int], Residues | None] = {}
        self._slots: dict[Hashable, _Slot | None] = {}

    def find(self, series: Product, top: int, radius: Radius) -> Residues | None:
        """Pieces are replaced, widest first, until no sum of ends is within the others' reach.

        Others are replaced as well if they would cost more as partial sums, pole by pole.
        """
        pieces = sorted(self._pieces(series, radius), key=lambda entry: -entry[0])

        def ways(least: int) -> Iterator[Residues]:
            for count in range(least, len(pieces) + 1):
                if (key := (series, radius, count)) not in self._found:
                    self._found[key] = self._expanded(series, radius, pieces[:count])
                if (found := self._found[key]) is None:
                    return
                yield found

        promising = (each for each in ways(1) if each.is_promising(top))
        best = next((each for each in chain(promising, ways(1)) if each.serves(top)), None)
        dear = [count for count, entry in enumerate(pieces, 1) if _is_dear(entry[1], radius)]
        if best and dear and best.forecast().seconds > _DEAR_SECONDS:
            for other in islice(ways(dear[-1]), 1):
                if other.forecast().seconds < best.forecast().seconds and other.serves(top):
                    return other
        return best

    def _pieces(self, series: Product, radius: Radius) -> Iterator[tuple[float, Factor, int]]:
        """Each piece that matters, as its variance, its factor and its place there."""
        for factor, copies in series.parts:
            for place, whole in enumerate(self._wholes(factor, radius)):
                if whole.variance and not self._is_negligible(whole, factor, radius):
                    yield whole.variance * copies, factor, place

    def _expanded(
        self, series: Product, radius: Radius, pieces: Sequence[tuple[float, Factor, int]]
    ) -> Residues | None:
        places = {
            factor: frozenset(place for _, each, place in pieces if each is factor)
            for factor, _ in series.parts
        }
        if sum(copies for factor, copies in series.parts if places[factor]) > _MOST_COPIES:
            return None
        factors = [each for each, copies in series.parts if places[each] for _ in range(copies)]
        factors.sort(key=lambda factor: factor.step)  # So that a changed one keeps its serial.
        sizes = [max(piece.step for piece in factor.pieces) for factor in factors]
        # Rounded up, so that similar products share their slots.
        slots, spread = [], 16 ** ceil(log(2 + deviation(series, radius), 16))
        for serial, factor in enumerate(factors):
            place = Place(serial, len(factors), sizes[:serial].count(sizes[serial]))
            place = place if factor.pole else place._replace(serial=0, slots=0)
            key = factor, radius, place, places[factor], spread
            if key not in self._slots:
                self._slots[key] = self._slot(*key)
            if (slot := self._slots[key]) is None:
                return None
            slots.append(slot)
        return Residues(series, radius, slots, self._rational.kernel(series.step), self._algebra)

    def _slot(
        self, factor: Factor, radius: Radius, among: Place, places: frozenset[int], spread: int
    ) -> _Slot | None:
        addends: list[Addend] = []
        rational, error = [], arb(0)
        allowed = factor.mass(radius) * self._algebra.effort.tolerance / (4 * _MOST_COPIES * spread)
        for place, whole in enumerate(self._wholes(factor, radius)):
            if place in places:
                piece = self._rational.of(factor.pieces[place], radius, allowed, among)
                if piece is None:
                    return None
                addends += piece.ends
                rational.append(piece)
                error += piece.error
            elif self._is_negligible(whole, factor, radius):
                error += whole.bound(radius)
            else:
                addends.append(whole)
        return _Slot(factor, addends, rational, error)

    def _wholes(self, factor: Factor, radius: Radius) -> list[Whole]:
        if len(factor.pieces) == 1:
            return [Whole(arb(1), 0, factor, radius)]
        terms = (self._algebra.piece(factor, place) for place in range(len(factor.pieces)))
        return [Whole(*term, radius) for term in terms]

    def _is_negligible(self, whole: Whole, factor: Factor, radius: Radius) -> bool:
        return bool(whole.bound(radius) < factor.mass(radius) * self._algebra.effort.negligible)
