"""Radii, and the points on a circle at which series are evaluated."""

from collections.abc import Hashable
from typing import TypeVar

from flint import acb, arb

Ball = TypeVar("Ball", arb, acb)


class Radius:
    """The number r = exp(log), for an exact `log`."""

    def __init__(self, log: arb) -> None:
        self.log = log.mid()
        self._powers = {0: arb(1)}

    def power(self, exponent: int) -> arb:
        """r**exponent."""
        if exponent not in self._powers:
            self._powers[exponent] = (self.log * exponent).exp()
        return self._powers[exponent]


class Radii:
    """One object for each radius, so that searches which meet share their work."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Radius] = {}

    def at(self, log: arb) -> Radius:
        """The radius whose logarithm is the midpoint."""
        return self._known.setdefault(log.mid().man_exp(), Radius(log))


class Point:
    """The z on a circle for which z**step has the argument pi (2 index + offset) / count."""

    def __init__(self, radius: Radius, step: int, count: int, index: int, offset: int = 1) -> None:
        self.radius = radius
        self.step = step
        self.count = count
        self.index = index
        self.offset = offset
        self._powers: dict[int, acb] = {}

    def angle(self, exponent: int) -> int:
        """The argument of z**exponent in units of pi / count. `step` must divide the exponent."""
        return exponent // self.step * (2 * self.index + self.offset)

    def power(self, exponent: int) -> acb:
        """z**exponent."""
        if exponent not in self._powers:
            turned = rotation(self.angle(exponent), self.count)
            self._powers[exponent] = turned * self.radius.power(exponent)
        return self._powers[exponent]


def whole_part(value: arb) -> int:
    """The midpoint, rounded down."""
    return int(value.mid().floor().mid().unique_fmpz() or 0)


def rounded(value: arb, grid: arb) -> arb:
    """The nearest multiple of a power of 2 that is about the grid, but not more."""
    if not (grid.is_finite() and grid > 0 and value.is_finite()):
        return value
    mantissa, exponent = grid.mid().man_exp()
    unit = arb((1, exponent + mantissa.bit_length() - 1))
    return whole_part(value / unit + 0.5) * unit


def rotation(angle: int, count: int) -> acb:
    """exp(i pi angle / count)."""
    return acb(arb(angle % (2 * count)) / count).exp_pi_i()


def power(base: Ball, exponent: int) -> Ball:
    """base**exponent. Squaring a complex ball again and again would widen it far more."""
    if isinstance(base, arb):
        return base**exponent
    if base.real.mid() < 0:
        mirrored = power(-base, exponent)
        return -mirrored if exponent % 2 else mirrored
    return (base.log() * exponent).exp()


def widened(value: Ball, error: arb) -> Ball:
    """A ball that holds every number within `error` of the value."""
    spread = arb(0, error.abs_upper())
    return value + (spread if isinstance(value, arb) else acb(spread, spread))
