"""Simple rational numbers: near a float, and within the set where a test still fails."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import exp, floor, gcd, log

Point = tuple[Fraction, ...]


def rational_near(logarithm: float, tolerance: float) -> Fraction:
    """The simplest rational within a relative `tolerance` of exp(`logarithm`), of any size.

    >>> rational_near(log(0.0834), 0.01)
    Fraction(1, 12)
    """
    twos = floor(logarithm / log(2))
    value = Fraction(exp(logarithm - twos * log(2))) * Fraction(2) ** twos
    room = value * Fraction(tolerance)
    return simplest(value, lambda x: abs(x - value) <= room)


def simplest(value: Fraction, accepts: Callable[[Fraction], bool]) -> Fraction:
    """The first accepted number on the way from 1 to the positive `value`, which is accepted.

    The way is that of the Stern-Brocot tree, so if the accepted numbers form an interval, the
    result has the least numerator and the least denominator in it. Long runs are bisected.

    >>> simplest(Fraction(355, 113), lambda x: Fraction(31, 10) < x < Fraction(32, 10))
    Fraction(19, 6)
    """
    (a, b), (c, d) = (0, 1), (1, 0)  # The last two convergents.
    top, bottom = value.numerator, value.denominator
    if accepts(Fraction(1)):
        return Fraction(1)
    while bottom:
        run, (top, bottom) = top // bottom, (bottom, top % bottom)
        tries = [*range(1, min(run, 8) + 1), run] if run else []
        high = next((n for n in tries if accepts(Fraction(a + n * c, b + n * d))), 0)
        if high:
            low = min(high - 1, 8)
            while high - low > 1:
                middle = (low + high) // 2
                accepted = accepts(Fraction(a + middle * c, b + middle * d))
                low, high = (low, middle) if accepted else (middle, high)
            return Fraction(a + high * c, b + high * d)
        (a, b), (c, d) = (c, d), (a + run * c, b + run * d)
    return value


def height(value: Fraction) -> int:
    """How far a positive rational is from simple: 0 for 1, 1 for 2 and 1/2, and so on."""
    return value.numerator + value.denominator - 2


def simple_points(dimension: int, below: int) -> Iterator[Point]:
    """The positive points of total height less than `below`, simplest first.

    >>> [" ".join(map(str, point)) for point in simple_points(2, below=2)]
    ['1 1', '1 2', '1 1/2', '2 1', '1/2 1']
    """
    for total in range(below):
        yield from _of_height(dimension, total)


def shrink(point: Point, accepts: Callable[[Point], bool], stop: Callable[[], bool]) -> Point:
    """Simplify the coordinates of an accepted point, one at a time, until none can be or `stop`."""
    for _ in range(20):
        before = point
        for index in range(len(point)):
            point = _shrink_one(point, index, lambda trial: not stop() and accepts(trial))
        if point == before or stop():
            break
    return point


def _shrink_one(point: Point, index: int, accepts: Callable[[Point], bool]) -> Point:
    def moved(value: Fraction) -> Point:
        return (*point[:index], value, *point[index + 1 :])

    for (value,) in simple_points(1, min(height(point[index]), 5)):
        if accepts(moved(value)):
            return moved(value)
    return moved(simplest(point[index], lambda value: accepts(moved(value))))


def _of_height(dimension: int, total: int) -> Iterator[Point]:
    if not dimension:
        yield ()
        return
    for own in range(0 if dimension > 1 else total, total + 1):
        for bottom in range(1, own + 2):
            if gcd(own + 2, bottom) == 1:
                first = Fraction(own + 2 - bottom, bottom)
                yield from ((first, *rest) for rest in _of_height(dimension - 1, total - own))
