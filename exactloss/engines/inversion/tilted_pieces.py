"""The pieces of a factor on a circle: as closed forms, partial sums, stretches or listed terms."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, arb, arb_poly

from exactloss.engines.inversion.forward_differences import Stretch
from exactloss.engines.inversion.points import Ball, Point, Radius, rotation, widened
from exactloss.engines.inversion.term_ranges import Kept, Piece, Run
from exactloss.engines.inversion.tilted_series import Sum, Tilt, square
from exactloss.engines.inversion.work_budget import WorkBudget
from exactloss.lazy import lazy


class Closed(Tilt):
    """scale * z**origin * the closed form of a run at z**step."""

    def __init__(self, piece: Piece, run: Run, radius: Radius) -> None:
        super().__init__()
        self._piece, self._run = piece, run
        y = radius.power(piece.step)
        mean, variance = run.closed_moments(y)
        self.mass = piece.scale * radius.power(piece.origin) * run.closed(y)
        self.mean = piece.origin + piece.step * mean
        self.variance = piece.step**2 * variance

    def _at(self, point: Point) -> acb:
        piece = self._piece
        value = self._run.closed(point.power(piece.step)) * piece.scale
        return value * point.power(piece.origin) if piece.origin else value

    def _cap(self, start: Point, end: Point) -> arb:
        """The modulus is greatest where z**step is nearest to the positive axis."""
        if _crosses_axis(start, end, self._piece.step):
            return abs(self.mass)
        return _larger(self.at(start), self.at(end))


class Block(NamedTuple):
    """scale * z**origin * polynomial(z**step)."""

    scale: arb
    origin: int
    step: int
    polynomial: arb_poly

    def moments(self, radius: Radius) -> tuple[arb, arb, arb]:
        """The sums of the terms at the radius, times their exponents to the power 0, 1 and 2."""
        y, slope = radius.power(self.step), self.polynomial.derivative()
        mass, first = self.polynomial(y), slope(y) * y
        second = first + slope.derivative()(y) * y * y
        first, second = first * self.step, second * self.step**2
        scale, origin = self.scale * radius.power(self.origin), self.origin
        shifted = mass, first + origin * mass, second + 2 * origin * first + origin**2 * mass
        return scale * shifted[0], scale * shifted[1], scale * shifted[2]

    def at(self, point: Point) -> acb:
        """The value at a point."""
        value: acb = self.polynomial(point.power(self.step)) * self.scale
        return value * point.power(self.origin) if self.origin else value


class TiltedPolynomial(Tilt):
    """A polynomial whose coefficients all have one sign. Its variance is rigorous too."""

    def _cap(self, start: Point, end: Point) -> arb:
        """|F|**2 curves down by at most 2 mass**2 variance, which limits its bulge on an arc."""
        half_arc = arb.pi() * (end.index - start.index) / (start.count * start.step)
        bulge = square(half_arc) * self.variance.abs_upper()
        if not bulge < 1:
            return abs(self.mass)
        ends = _larger(self.at(start), self.at(end))
        return (square(ends) + square(self.mass) * bulge).sqrt().min(abs(self.mass))


class Smooth(TiltedPolynomial):
    """scale * z**origin * a stretch at z**step."""

    def __init__(self, piece: Piece, stretch: Stretch, radius: Radius, effort: WorkBudget) -> None:
        super().__init__()
        self._piece, self._stretch, self._effort = piece, stretch, effort
        self._origin, y = piece.origin + piece.step * stretch.first, radius.power(piece.step)
        self._slack = stretch.slack(y)
        self.length = 10 * len(stretch.differences)
        effort.spend(15 * self.length)
        mass, first, second = stretch.moments(y)
        self.mass = piece.scale * radius.power(self._origin) * mass
        self.mean = self._origin + piece.step * first / mass
        self.variance = piece.step**2 * (second / mass - square(first / mass))

    def _at(self, point: Point) -> acb:
        self._effort.spend(self.length)
        error = arb(0, self._slack)
        value = self._stretch.at(point.power(self._piece.step)) + acb(error, error)
        return value * self._piece.scale * point.power(self._origin)

    def _cap(self, start: Point, end: Point) -> arb:
        """A geometric sum of n terms is at most the first times (1 + |v|**n) / |1 - v|."""
        stretch, step, bulged = self._stretch, self._piece.step, super()._cap(start, end)
        if not stretch.is_geometric or _crosses_axis(start, end, step):
            return bulged
        near, far = (abs(1 - stretch.p * each.power(step)) for each in (start, end))
        first = stretch.differences[0] * self._piece.scale * start.radius.power(self._origin)
        growth = (stretch.p * start.radius.power(step)) ** stretch.terms
        bound = abs(first * (1 + growth) / near.min(far))
        return bound if bound < bulged else bulged


class Truncated(TiltedPolynomial):
    """scale * z**origin * the terms of a closed form at z**step, between two partial sums."""

    def __init__(
        self, piece: Piece, run: Run, kept: Kept, radius: Radius, effort: WorkBudget
    ) -> None:
        super().__init__()
        self._piece, self._run, self._radius, self._effort = piece, run, radius, effort
        self._ends = [(end, sign) for end, sign in zip(kept.ends, (-1, 1), strict=True) if end]
        self._is_endless = kept.ends[1] is None
        self.length = sum(30 + 3 * len(end.terms.weights) for end, _ in self._ends)
        self._y = y = radius.power(piece.step)
        self._scale, self._error = piece.scale * radius.power(piece.origin), self._error_at(y)
        # Since cosh(x) - 1 >= x**2 / 2, a second difference is at least the variance.
        nudge = arb((1, -20 - max(end.terms.count for end, _ in self._ends).bit_length()))
        lower, upper = (self._sum(moved, moved) for moved in (y / nudge.exp(), y * nudge.exp()))
        mass = self._sum(y, y)
        mean = ((upper / lower).log() / (2 * nudge)).mid()
        turn = (nudge * mean).exp()
        self.mass = self._scale * mass
        self.mean = piece.origin + piece.step * mean
        self.variance = ((upper / turn + lower * turn) / mass - 2) * square(piece.step / nudge)

    def _at(self, point: Point) -> acb:
        value = self._sum(point.power(self._piece.step), self._y) * self._piece.scale
        return value * point.power(self._piece.origin) if self._piece.origin else value

    def _error_at(self, y: arb) -> arb:
        return sum((end.error(y) for end, _ in self._ends), arb(0))

    def _sum(self, w: Ball, y: arb) -> Ball:
        self._effort.spend(self.length)
        total, wholes, shares = 0 * w, int(self._is_endless), []
        error = self._error if y is self._y else self._error_at(y)
        for end, sign in self._ends:
            whole, share = end.share(w, y)
            total += sign * end.rule(w)
            wholes += sign * whole
            shares += [] if share is None else [sign * share]
        if wholes or shares:
            weight = sum(shares, wholes + 0 * w)
            total += weight * self._run.closed(w)
            error += abs(weight) * self._run.closed_error(y)
        return widened(total, error)

    def _cap(self, start: Point, end: Point) -> arb:
        """Monotone terms add up to at most 2 / |1 - w / y| times the largest (Abel)."""
        step, run, y = self._piece.step, self._run, self._y
        if _crosses_axis(start, end, step) or self._edges is None:
            return super()._cap(start, end)
        largest, wholes = self._edges
        total = 2 * largest / abs(1 - start.power(step) / y).min(abs(1 - end.power(step) / y))
        if wholes:
            total += _larger(*(run.closed(each.power(step)) for each in (start, end)))
            total += run.closed_error(y)
        bound = abs(total * self._scale)
        return bound if 2 * bound < abs(self.mass) else super()._cap(start, end)

    @lazy
    def _edges(self) -> tuple[arb, int] | None:
        """A partial sum is a rising head, or the closed form less a falling tail.

        Those heads' and tails' largest terms together, and the multiple of the closed form.
        """
        run, y, largest, wholes = self._run, self._y, arb(0), int(self._is_endless)
        for cut, sign in self._ends:
            is_rising = bool(run.ratio(cut.top - 1) * y > 1)
            if not is_rising and not run.ratio(cut.top + 1) * y < 1:
                return None
            largest += run.tilted(cut.top + (not is_rising), y)
            wholes += sign * (not is_rising)
        return largest, wholes


class Blocks(TiltedPolynomial):
    """Listed terms."""

    def __init__(
        self, blocks: Sequence[tuple[Block, tuple[arb, arb, arb]]], effort: WorkBudget
    ) -> None:
        super().__init__()
        self._blocks, self._effort = [block for block, _ in blocks], effort
        self.length = sum(len(block.polynomial) for block in self._blocks)
        self._transforms: dict[tuple[int, int, int], list[acb]] = {}
        self.mass, first, second = (sum((m[k] for _, m in blocks), arb(0)) for k in range(3))
        self.mean = first / self.mass
        self.variance = second / self.mass - square(self.mean)

    def _at(self, point: Point) -> acb:
        """Point by point, until that has cost as much as all points at once would have."""
        circle = point.step, point.count, point.offset
        at_once = self.operations(len(self._values), point.count)
        if circle not in self._transforms and len(self._values) * self.length > at_once:
            self._effort.spend(at_once, 4 * point.count)
            self._transforms[circle] = self._transform(point)
        if circle in self._transforms:
            return self._transforms[circle][point.index] * point.count
        self._effort.spend(0.6 * self.length + 20 * len(self._blocks))
        return sum((block.at(point) for block in self._blocks), acb(0))

    def _transform(self, point: Point) -> list[acb]:
        folded = [acb(0)] * point.count
        for scale, origin, step, polynomial in self._blocks:
            y, power = point.radius.power(step), scale * point.radius.power(origin)
            for j, coefficient in enumerate(polynomial.coeffs()):
                place = (origin + step * j) // point.step
                turn = rotation(place * point.offset, point.count)
                folded[place % point.count] += turn * (coefficient * power)
                power *= y
        return list(acb.dft(folded, inverse=True))


def tilted(pieces: Sequence[Piece], radius: Radius, effort: WorkBudget) -> Tilt | None:
    """The sum of the pieces, or None if it diverges at the radius."""
    parts: list[Tilt] = []
    listed, slack = [], arb(0)
    for piece in pieces:
        kept = piece.terms.kept(radius.power(piece.step), effort)
        if kept is None:
            return None
        slack += kept.slack * abs(piece.scale) * radius.power(piece.origin)
        if kept.closed is None:
            listed += _blocks(piece, kept, radius)
            parts += [Smooth(piece, stretch, radius, effort) for stretch in kept.stretches]
        elif any(kept.ends):
            parts.append(Truncated(piece, kept.closed, kept, radius, effort))
        else:
            parts.append(Closed(piece, kept.closed, radius))
            listed += _blocks(piece._replace(scale=-piece.scale), kept, radius)
    if listed:
        masses = [moments[0] for _, moments in listed]
        floor = sum((part.mass for part in parts), sum(masses, arb(0))) * effort.negligible
        slack += sum(abs(mass) for mass in masses if abs(mass) < floor)
        wanted = [entry for entry in listed if not abs(entry[1][0]) < floor]
        for is_negative in {bool(block.scale < 0) for block, _ in wanted}:
            alike = [entry for entry in wanted if bool(entry[0].scale < 0) == is_negative]
            parts.append(Blocks(alike, effort))
    return parts[0] if len(parts) == 1 and slack.is_zero() else Sum(parts, slack.abs_upper())


def _blocks(piece: Piece, kept: Kept, radius: Radius) -> list[tuple[Block, tuple[arb, arb, arb]]]:
    scale, origin, step, _ = piece
    blocks = (Block(scale, origin + step * j, step, polynomial) for j, polynomial in kept.blocks)
    return [(block, block.moments(radius)) for block in blocks]


def _crosses_axis(start: Point, end: Point, step: int) -> bool:
    """Whether z**step passes the positive axis between two points."""
    return start.angle(step) // (2 * start.count) != end.angle(step) // (2 * start.count)


def _larger(first: acb, second: acb) -> arb:
    return first.abs_upper().max(second.abs_upper())
