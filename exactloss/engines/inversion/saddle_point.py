"""Where to put a circle, and how many points it needs. A poor choice only widens a result."""

from math import ceil, inf, log
from typing import NamedTuple

from flint import arb, ctx

from exactloss.arithmetic.conversion import ball
from exactloss.engines.inversion.points import Radii, Radius, rounded
from exactloss.engines.inversion.series import Product, Series
from exactloss.engines.inversion.tilted_series import Tilt
from exactloss.engines.inversion.work_budget import WorkBudget

_MOST_STEPS = 400
_MOST_POINTS = 10**18


class _Probe(NamedTuple):
    """A radius, the logarithm of Chernoff's bound there, and its slope in that of the radius."""

    log: arb
    height: arb
    slope: arb


def saddle(series: Product, top: int, start: Radius, radii: Radii, slack: float = 0.0) -> Radius:
    """A radius at which the tilted mean is within a standard deviation of top + step / 2.

    It is `start` if that will do. So will one whose bound is within exp(slack) of the least.
    Newton's method is safeguarded by bisection. Where the mean jumps, as it does between two
    distant peaks, the logarithm of the bound has a corner, at which two tangents meet.
    """
    target = arb(2 * top + series.step) / 2
    below = above = None
    radius = best = start
    last_move, was_corner = arb("inf"), False
    for _ in range(_MOST_STEPS):
        here = _Probe(radius.log, arb("inf"), arb("inf"))
        if tilt := series.tilt(radius):
            best, gap = radius, (tilt.mean - target).mid()
            if gap * gap <= (tilt.variance - (_skew(series, radius) if gap > 0 else 0)).mid():
                break
            here = _Probe(radius.log, (tilt.mass.log() - target * radius.log).mid(), gap)
        below, above = (below, here) if here.slope > 0 else (here, above)
        move = None if tilt is None else _newton_move(tilt, target, series.high)
        grid = arb(0) if tilt is None else (max(slack, 1) / tilt.variance.mid()).sqrt()
        if below is None or above is None:
            furthest = 2 * abs(radius.log) + arb(1) / series.step
            if move is None or not abs(move) < furthest:
                move = -furthest if here.slope > 0 else furthest
            elif slack > 1 and grid < furthest:
                move += grid if move > 0 else -grid
            log = rounded(radius.log + move, grid.min(abs(move) / 2))
        else:
            rise = above.slope - below.slope
            corner = below.log + (
                (below.height - above.height + above.slope * (above.log - below.log)) / rise
            )
            if slack > 1 and here.slope * (radius.log - corner) < slack:
                break
            log = radius.log if move is None else radius.log + move
            log = rounded(log, grid.min(abs(log - radius.log) / 2))
            is_newton = below.log < log < above.log and abs(log - radius.log) < last_move / 2
            if not is_newton:
                log = rounded(corner, max(slack, 1) / rise)
            is_converging = not was_corner or abs(log - radius.log) < last_move / 8
            was_corner = not is_newton and is_converging and below.log < log < above.log
            if not is_newton and not was_corner:
                if (middle := _middle(series, below.log, above.log)) is None:
                    break
                log = middle
        radius, last_move = radii.at(log), abs(log - radius.log)
    return best


def _middle(series: Product, below: arb, above: arb) -> arb | None:
    """Where to bisect: next to a pole, in the logarithm of the distance. None if they have met."""
    nearest = arb((1, -(ctx.prec // 2)))
    poles = [f.pole for f, _ in series.parts if f.pole and f.high is None]
    if poles:
        pole = min((-ball(p).log() / step).mid() for p, step in poles)
        far, near = (pole - below).mid(), (pole - above).max(nearest).mid()
        if far > 4 * near:
            return pole - (far * near).sqrt()
        if far < 8 * nearest:
            return None
    return (below + above) / 2 if above - below > nearest else None


def _skew(series: Product, radius: Radius) -> arb:
    """The variance that long tails have only above their means, for no exponent is below 0."""
    total = arb(0)
    for factor, copies in series.parts:
        if factor.pole and (tilt := factor.tilt(radius)):
            half = tilt.mean * copies / 2
            total += (tilt.variance * copies - half * half).max(arb(0))
    return total


def _newton_move(tilt: Tilt, target: arb, high: int | None) -> arb | None:
    """For the logarithm of the mean, or its log-odds if it is bounded, which are nearly linear."""
    mean = tilt.mean.mid()
    ratio, slope = target / mean, tilt.variance.mid() / mean
    if high is not None:
        ratio, slope = ratio * (high - mean) / (high - target), slope * high / (high - mean)
    return (ratio.log() / slope).mid() if ratio > 0 and slope > 0 else None


class Contour(NamedTuple):
    """A circle with so many points, between two radii that bound its aliasing."""

    inner: Radius
    radius: Radius
    outer: Radius
    points: int


class _Side(NamedTuple):
    """A radius, its distance from the saddle in logarithms, and how much its bound is larger."""

    radius: Radius
    distance: float
    excess: float


def layout(series: Series, top: int, centre: Radius, depth: float, effort: WorkBudget) -> Contour:
    """About the fewest points for an aliasing error of exp(-depth) times the bound at the saddle.

    On a bell-shaped distribution the circle passes through the saddle. Against a long tail it
    moves away, which needs far fewer points at the price of more cancellation.
    """
    least = series.chernoff(centre, top)

    def side(sign: int, distance: float) -> _Side:
        radius = Radius(centre.log + arb(sign * distance) / series.step)
        excess = float((series.chernoff(radius, top) / least).log())
        return _Side(radius, distance, excess if excess < inf else inf)

    def planned(sides: dict[int, _Side]) -> tuple[float, float]:
        return _points_and_shift(sides[-1], sides[1], depth, effort.spare * log(2))

    guess = (2 * depth) ** 0.5 / (deviation(series, centre) + 0.5)
    sides = {sign: side(sign, guess) for sign in (1, -1)}
    for sign in sides:
        for _ in range(_MOST_STEPS):
            if sides[sign].excess < 3 * depth:
                break
            sides[sign] = side(sign, sides[sign].distance / 2)
    for sign in sides:
        while sides[sign].excess < depth / 3 and planned(sides)[0] > 4:
            wider = sides | {sign: side(sign, 2 * sides[sign].distance)}
            if not wider[sign].excess < 3 * depth or planned(wider)[0] > 0.95 * planned(sides)[0]:
                break
            sides[sign] = wider[sign]
    points, shift = planned(sides)
    moved = Radius(centre.log + arb(shift) / series.step) if shift else centre
    return Contour(sides[-1].radius, moved, sides[1].radius, _round_count(points))


def deviation(series: Series, radius: Radius) -> float:
    """The tilted standard deviation, in steps."""
    tilt = series.tilt(radius)
    variance = 0.0 if tilt is None else float(tilt.variance / series.step**2)
    return min(variance, 1e200) ** 0.5 if variance > 0 else 0.0


def _points_and_shift(inner: _Side, outer: _Side, depth: float, loss: float) -> tuple[float, float]:
    """The shift makes both sides need equally many points, if by convexity it loses no more."""
    down, up = max(inner.excess, 0) + depth, max(outer.excess, 0) + depth
    if not down + up < inf:
        return 2.0, 0.0
    shift = (outer.distance * down - inner.distance * up) / (down + up)
    towards = outer if shift > 0 else inner
    if (furthest := towards.distance * loss / max(towards.excess, loss)) < abs(shift):
        shift = furthest if shift > 0 else -furthest
    return max(down / (inner.distance + shift), up / (outer.distance - shift)), shift


def _round_count(points: float) -> int:
    """An even number with small factors, which a Fourier transform takes quickly."""
    half = ceil(min(points, _MOST_POINTS) / 2)
    unit = 1 << max(half.bit_length() - 4, 0)
    return 2 * unit * -(-half // unit)
