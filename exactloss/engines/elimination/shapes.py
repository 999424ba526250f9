"""Forecasts of a table's size and of a merge's cost, without computing either."""

from collections.abc import Iterable, Mapping
from math import gcd, prod
from typing import NamedTuple, TypeAlias

from exactloss.arithmetic.limits import multiplication_seconds

Ray: TypeAlias = tuple[tuple[int, int], ...]
"""A direction in which usage grows: (link, units) pairs by link, with no common factor."""

_HUGE = 1e40


class Extent(NamedTuple):
    """How far a table goes along a ray, in steps, and at how many points on the way."""

    span: int
    points: float


class Shape(NamedTuple):
    """What is known of a table beforehand."""

    users: Mapping[int, int]
    """For each open link, how many of the table's classes and copies use it."""
    rays: Mapping[Ray, Extent]
    size: float
    """About how many entries it has."""


class Work(NamedTuple):
    """So many products of polynomials, of that length. Length 0 stands for products of numbers."""

    products: float
    length: float = 0

    def seconds(self, bits: float, on_balls: bool = True) -> float:
        """About how long they take, with coefficients of that many bits."""
        if not self.length:
            return self.products * (5e-7 + multiplication_seconds(bits))
        # Balls of very different magnitudes are multiplied in many blocks.
        blocks = 2 + self.length**0.5 / 6 if on_balls else 1
        product = blocks * multiplication_seconds(2 * self.length * bits)
        return float(self.products * (1e-5 + 1e-6 * self.length + product))


class Merge(NamedTuple):
    """How two tables become one."""

    shape: Shape
    closed: tuple[int, ...]
    """The links that are summed out."""
    work: Work
    ray: Ray | None = None
    """If given, the tables are cut into lines along it, which are multiplied as polynomials."""
    summed: int | None = None
    """If given, a closed link along which the left table is first summed cumulatively."""
    swapped: bool = False
    """Whether the two tables change places."""


class Geometry:
    """The links that can bind: their shared units, and how many classes and copies use each."""

    def __init__(self, capacities: Mapping[int, int], users: Mapping[int, int]) -> None:
        self.capacities = capacities
        self.users = users
        self._most_steps: dict[Ray, int] = {}

    def leaf(self, sizes: Mapping[int, int], reach: Mapping[int, int], points: int) -> Shape:
        """One copy of a class, whose calls take `sizes` each and `reach` at the most."""
        if not sizes:
            return Shape({}, {}, 1)
        ray, factor = _primitive(sorted(sizes.items()))
        span = max(reach[link] * factor // size for link, size in sizes.items())
        return Shape(dict.fromkeys(sizes, 1), {ray: Extent(span, points)}, points)

    def merged(self, shapes: Iterable[Shape]) -> tuple[Shape, tuple[int, ...]]:
        """The table that several make together, and the links that it closes."""
        users: dict[int, int] = {}
        rays: list[tuple[Ray, Extent]] = []
        most = 1.0
        for shape in shapes:
            for link, times in shape.users.items():
                users[link] = users.get(link, 0) + times
            rays += shape.rays.items()
            most = min(most * shape.size, _HUGE)
        closed = tuple(link for link, times in users.items() if times == self.users[link])
        for link in closed:
            del users[link]
        return self._shape(users, rays, most), closed

    def merge(self, left: Shape, right: Shape, bits: float) -> Merge:
        """The cheapest way to merge two tables."""
        shape, closed = self.merged((left, right))
        best = Merge(shape, closed, Work(left.size * right.size))
        least = best.work.seconds(bits)
        for link in closed:
            for first, second in ((left, right), (right, left)):
                if Work(second.size + first.size).seconds(bits) >= least:
                    continue
                rest = {other: times for other, times in first.users.items() if other != link}
                lines = self._shape(rest, first.rays.items(), first.size).size if rest else 1
                work = Work(lines * second.size + first.size)
                if (seconds := work.seconds(bits)) < least:
                    best, least = Merge(shape, closed, work, None, link, first is right), seconds
        for ray in min(left.rays, right.rays, key=len):
            pairs = self._lines(left, ray) * self._lines(right, ray)
            length = min(self._span(left, ray) + self._span(right, ray), self._longest(ray)) + 1
            if (seconds := (work := Work(pairs, length)).seconds(bits)) < least:
                best, least = Merge(shape, closed, work, ray), seconds
        return best

    def _shape(
        self, users: Mapping[int, int], rays: Iterable[tuple[Ray, Extent]], most: float
    ) -> Shape:
        """The table that those rays make on the open links.

        It fits in the box of its rays. It also fits in the box of its links, where links that
        every ray uses alike count once.
        """
        extents: dict[Ray, Extent] = {}
        for whole, extent in rays:
            if not (steps := [step for step in whole if step[0] in users]):
                continue
            ray, factor = (whole, 1) if len(steps) == len(whole) else _primitive(steps)
            span, points = extent.span * factor, extent.points
            if earlier := extents.get(ray):
                span, points = span + earlier.span, points * earlier.points
            span = min(span, self._longest(ray))
            extents[ray] = Extent(span, min(points, span + 1))
        rows: dict[int, Ray] = dict.fromkeys(users, ())
        by_rays = 1.0
        for index, (ray, extent) in enumerate(extents.items()):
            by_rays *= extent.points
            for link, units in ray:
                rows[link] += ((index, units),)
        sides = {row: self.capacities[link] + 1.0 for link, row in rows.items()}
        return Shape(users, extents, min(most, by_rays, prod(sides.values()), _HUGE))

    def _lines(self, shape: Shape, ray: Ray) -> float:
        """About how many lines along a ray cover a table."""
        if ray in shape.rays:
            return max(1, shape.size / shape.rays[ray].points)
        if not self._span(shape, ray):
            return shape.size
        box = prod(self.capacities[link] + 1.0 for link in shape.users)
        return min(shape.size, len(ray) * box / (self._longest(ray) + 1))

    def _span(self, shape: Shape, ray: Ray) -> int:
        if ray in shape.rays:
            return shape.rays[ray].span
        return self._longest(ray) if all(link in shape.users for link, _ in ray) else 0

    def _longest(self, ray: Ray) -> int:
        if ray not in self._most_steps:
            self._most_steps[ray] = min(self.capacities[link] // units for link, units in ray)
        return self._most_steps[ray]


def _primitive(steps: list[tuple[int, int]]) -> tuple[Ray, int]:
    factor = gcd(*[units for _, units in steps])
    if factor <= 1:
        return tuple(steps), 1
    return tuple((link, units // factor) for link, units in steps), factor
