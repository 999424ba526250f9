"""The addends into which a factor is taken apart for a sum by residues."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from itertools import count
from math import ceil, gcd, log
from typing import NamedTuple

from flint import acb, acb_poly, arb

from exactloss.arithmetic.conversion import ball
from exactloss.engines.inversion.exponential_sums import of_closed_form, of_geometric, peak_at
from exactloss.engines.inversion.points import Radius, whole_part
from exactloss.engines.inversion.poles import Nodes, Values, pole_at_one
from exactloss.engines.inversion.series import Series
from exactloss.engines.inversion.taylor_models import TaylorModel
from exactloss.engines.inversion.term_ranges import Piece, Run
from exactloss.engines.inversion.work_budget import WorkBudget

_GOLDEN_RATIO = 0.6180339887
"""Its multiples stay well apart, modulo 1."""
_MARGIN = 32
"""Nodes are so many times more accurate than they need be, so that they serve similar ranges."""


class Addend(ABC):
    """A function of z**step that grows about as z**exponent as the circle does."""

    exponent: int
    step: int
    variance = 0.0
    """How far its own exponents spread around that one."""
    length = 0
    """About how many operations a value takes."""

    @abstractmethod
    def values(self, poles: Nodes, cluster: int) -> Values:
        """Those at a cluster of poles."""

    @abstractmethod
    def bound(self, radius: Radius) -> arb:
        """At least the modulus on the circle; infinite if a series diverges there."""

    def blind_share(self, poles: Nodes) -> float:
        """About what share of its distinct sets of values no model can replace."""
        return 1.0

    def has_model(self, poles: Nodes, cluster: int) -> bool:
        """Whether it is z**exponent times a function that hardly varies over the cluster."""
        return False

    def model(self, poles: Nodes, cluster: int) -> TaylorModel:
        """That function."""
        raise NotImplementedError


class Whole(Addend):
    """scale * z**shift * a series, which has no pole between the circles."""

    def __init__(self, scale: arb, shift: int, series: Series | None, radius: Radius) -> None:
        self._scale, self._shift, self._series = scale, shift, series
        tilt = series.tilt(radius) if series else None
        self.exponent = shift + (whole_part(tilt.mean) if tilt else 0)
        self.step = gcd(shift, series.step if series else 0)
        self.variance = max(float(tilt.variance), 0.0) if tilt else 0.0
        self.length = tilt.length + 20 if tilt else 0

    def values(self, poles: Nodes, cluster: int) -> Values:
        values = poles.power(self._shift, cluster).times(self._scale)
        if self._series is None:
            return values
        if (tilt := self._series.tilt(poles.radius)) is None:
            return values.times(acb("nan"))
        return values * Values(map(tilt.at, poles.points(self._series.step, cluster)))

    def bound(self, radius: Radius) -> arb:
        mass = self._series.mass(radius) if self._series else 1
        return abs(self._scale) * radius.power(self._shift) * mass

    def blind_share(self, poles: Nodes) -> float:
        return float(self._series is not None)

    def has_model(self, poles: Nodes, cluster: int) -> bool:
        return self._series is None

    def model(self, poles: Nodes, cluster: int) -> TaylorModel:
        return TaylorModel(acb_poly([self._scale]), arb(0))


class End(Addend):
    """scale * z**origin * the stand-ins for the terms of some nodes, from index `start` on."""

    def __init__(
        self, scale: arb, origin: int, nodes: Nodes, start: int, effort: WorkBudget
    ) -> None:
        self._scale, self._origin, self._nodes, self._start = scale, origin, nodes, start
        self._effort, self._reduced_scale = effort, scale * nodes.radius.power(-nodes.step * start)
        self.exponent, self.step = origin + nodes.step * start, gcd(origin, nodes.step)
        self.length = nodes.operations
        self._values: dict[tuple[Nodes, int], Values] = {}

    def values(self, poles: Nodes, cluster: int) -> Values:
        if (key := (poles, self.step * cluster % poles.step)) not in self._values:
            reduced = self._nodes.values(self._start, poles, cluster, self._effort)
            power = poles.power(self.exponent, cluster)
            self._values[key] = (reduced * power).times(self._reduced_scale)
        return self._values[key]

    def bound(self, radius: Radius) -> arb:
        tail = self._nodes.tail(self._start).bound(radius.power(self._nodes.step))
        return abs(self._scale) * radius.power(self._origin) * tail

    def blind_share(self, poles: Nodes) -> float:
        return min(2 * self._nodes.clearance(poles), 1.0)

    def has_model(self, poles: Nodes, cluster: int) -> bool:
        return self._nodes.is_clear(poles, cluster)

    def model(self, poles: Nodes, cluster: int) -> TaylorModel:
        reduced = self._nodes.model(self._start, poles, cluster, self._effort)
        return TaylorModel(reduced.polynomial * self._reduced_scale, reduced.disc)

    def residue(self) -> Addend:
        """Minus its residue in log(z**step) at one of its own poles, over the node's weight."""
        return _Residue(self._scale, self._origin, self.exponent)


class _Residue(Addend):
    """scale * z**origin, in the place of an end with that exponent."""

    def __init__(self, scale: arb, origin: int, exponent: int) -> None:
        self._scale, self.step, self.exponent = scale, origin, exponent

    def values(self, poles: Nodes, cluster: int) -> Values:
        return poles.power(self.step, cluster).times(self._scale)

    def bound(self, radius: Radius) -> arb:
        return abs(self._scale) * radius.power(self.step)


class RationalPiece(NamedTuple):
    """A piece as the sum of its `ends`, with the poles of the `nodes`."""

    nodes: Nodes
    ends: Sequence[End]
    error: arb
    """At least the sum of the errors of its terms, on the circle that it was made for."""


class Place(NamedTuple):
    """Where a copy of a factor stands in a product, which keeps its poles apart."""

    serial: int
    slots: int
    """How many copies have rational pieces. Only geometric terms need this and the serial."""
    rank: int
    """How many of those before it have its size."""


class RationalPieces:
    """Makes them. Ranges of the same terms share their nodes, and so the values at their poles."""

    def __init__(self, unit: Radius, effort: WorkBudget) -> None:
        self._unit, self._effort = unit, effort
        self._peaks: dict[Hashable, list[Nodes]] = {}
        self._serials = count(1)
        self._kernels: dict[int, RationalPiece] = {}

    def kernel(self, step: int) -> RationalPiece:
        """1 / (1 - z**step), which turns coefficients into their sums."""
        if step not in self._kernels:
            nodes = pole_at_one(self._unit, step)
            end = End(arb(1), 0, nodes, 0, self._effort)
            self._kernels[step] = RationalPiece(nodes, [end], arb(0))
        return self._kernels[step]

    def of(self, piece: Piece, radius: Radius, allowed: arb, place: Place) -> RationalPiece | None:
        """For geometric terms, or those of a wide peak with a closed form; otherwise None.

        It aims at an error below the one `allowed`.
        """
        scale, origin, step, run = piece
        if not isinstance(run, Run) or not run.has_closed_form:
            return None
        y, modulus = radius.power(step), abs(scale) * radius.power(origin)
        is_geometric = run.a == run.p and not run.queued
        mode = run.mode(y)
        peak = None if is_geometric else peak_at(run, mode)
        if not is_geometric and peak is None:
            return None
        share = (allowed / modulus / run.tilted(mode, y)).min(arb(1)).mid() / 4
        low, high, left_out = run.central_range(y, run.tilted(mode, y) * share)
        if peak is None:
            nodes: Nodes | None = _geometric(run, step, low, high, share, place)
        else:
            known = self._peaks.setdefault((run.a, run.p, run.queued, step, place.rank), [])
            most = run.tilted(mode, y) * share
            near = (
                each for each in known if abs((each.terms.radius / peak[0]).log()) * peak[1] < 2
            )
            nodes = next((each for each in near if each.terms.error(low, high, y) < most), None)
            if nodes is None and (nodes := self._of_peak(run, step, low, high, y, most, *peak)):
                known.append(nodes)
        if nodes is None:
            return None
        error = (left_out + nodes.terms.error(low, high, y)) * modulus
        starts = (low, 1), (high + 1, -1)
        ends = [End(sign * scale, origin, nodes, j, self._effort) for j, sign in starts]
        return RationalPiece(nodes, ends, error)

    def _of_peak(
        self, run: Run, step: int, low: int, high: int, y: arb, most: arb, peak: arb, width: float
    ) -> Nodes | None:
        """Each gets a circle of its own, a fraction of a standard deviation from the peak."""
        offset = 0.05 + 0.25 * (next(self._serials) * _GOLDEN_RATIO % 1)
        poles = Radius((peak.log() + offset / width * (-1 if high == run.last else 1)) / step)
        radius = poles.power(step)
        mass = run.closed(radius) * ((y / radius) ** low).max((y / radius) ** high)
        accuracy = (most / (mass * (high - low + 1) * _MARGIN)).mid()
        if not 0 < accuracy < 1:
            return None
        terms = of_closed_form(run, radius, low, high, accuracy, self._effort)
        return Nodes(terms, poles, step, is_peak=True) if terms else None


def _geometric(run: Run, step: int, low: int, high: int, accuracy: arb, place: Place) -> Nodes:
    """The more nodes, the further apart they can be, and the less their residues cancel."""
    serial, slots, _ = place
    poles, length = Radius(-ball(run.p).log() / step), high - low + 1
    fineness = 2 ** ceil(-float((accuracy / (length << 12)).log()) / log(4) / slots)
    points = length * 8 * fineness * (100 + 37 * serial) // 100 + serial
    terms = of_geometric(run.term(low), ball(run.p), poles.power(step), low, high, slots, points)
    return Nodes(terms, poles, step, is_peak=False)
