"""Products with a factor that is nothing like a bell, as sums of products without one.

A guarantee piles the calls within it on the constant term, far from the factor's other terms. A
long tail spreads a factor far more widely than all the others together. Every cut is an identity,
so where it is made does not affect correctness.
"""

from collections.abc import Iterable
from math import log, sqrt
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.engines.inversion.points import Point, Radius, rounded, whole_part
from exactloss.engines.inversion.saddle_point import deviation
from exactloss.engines.inversion.series import Algebra, Factor, Parts, Product, Term
from exactloss.engines.inversion.summands import Share, expanded, substituted
from exactloss.engines.inversion.term_ranges import Piece, Run

_MOST_COPIES = 2000
"""The tails of more are not merged."""
_MOST_COMPLETED = 100
"""The same for tails that lack their first terms, whose cost grows as the square of the copies."""
_NORMAL_SHAPE = 400
"""Pascal weights of a larger shape are close to a normal density."""
_FAR = 1e120


class _Lump(NamedTuple):
    """A factor as its constant term and the rest, on a circle."""

    factor: Factor
    copies: int
    step: int
    """Of the rest."""
    distance: float = 0.0
    """The mean exponent of the rest; 0 if either is negligible."""
    variance: float = 0.0
    """What that distance adds to the variance of all the copies."""
    mixing: float = 0.0
    """The variance of the number of copies at their constant term, which fills gaps as well."""


def without_lump(algebra: Algebra, series: Product, radius: Radius) -> list[Share]:
    """The expansion of a factor whose constant term leaves or hides a gap, if any does."""
    lumps = [_lump(algebra, factor, copies, radius) for factor, copies in lumpy(series)]
    if not lumps:
        return []
    within = _variance(series.parts, radius) - sum(lump.variance for lump in lumps)
    steps = {lump.factor: lump.step for lump in lumps}
    for factor, copies, step, distance, _, mixing in lumps:
        fillers = (part for part in series.parts if steps.get(part[0], part[0].step) % step)
        filling = _variance(fillers, radius) + (copies > 1) * mixing * factor.step**2 / 4
        if distance**2 > 64 * max(within, step**2) or (
            step > factor.step and 16 * filling < step**2
        ):
            return by_constant(algebra, series, (factor, copies), radius)
    return []


def lumpy(series: Product) -> Parts:
    """The factors whose constant terms can be cut off."""
    return tuple(part for part in series.parts if part[0].has_lump)


def by_constant(
    algebra: Algebra, series: Product, part: tuple[Factor, int], radius: Radius
) -> list[Share]:
    """The expansion of one factor as its constant term and the rest."""
    halves = algebra.part(part[0], 0, 0), algebra.part(part[0], 1, None)
    return expanded(algebra, series, part, halves, radius)


def long_tails(algebra: Algebra, series: Product, radius: Radius) -> Parts:
    """Factors with one pole, if they are far wider than the rest and their modulus falls slowly."""
    candidates = [part for part in series.parts if part[0].pole]
    if not candidates:
        return ()
    widest = max(candidates, key=lambda part: _variance([part], radius))
    alike = tuple(part for part in candidates if part[0].pole == widest[0].pole)
    endless = tuple(part for part in alike if _can_merge(*part))
    for group in ((widest,) if widest[1] == 1 else (), endless):
        others = [part for part in series.parts if part not in group]
        spread = sqrt(_variance(group, radius))
        reach = _reach(algebra, series, _variance(others, radius))
        if spread <= 4 * reach or not (tilt := (tails := algebra.product(group)).tilt(radius)):
            continue
        # Merging takes a sum for each copy, in which the listed heads join the other factors.
        completed = sum(copies for factor, copies in group if _lacks_first_terms(factor))
        merged = (sum(copies for _, copies in group) - 1) * (1 + completed // 8)
        count = 2 + int(spread / tails.step / (10 * sqrt(2 * _depth(algebra))))
        if spread > 20 * merged * (reach + tilt.length * tails.step):
            far = tilt.at(Point(radius, tails.step, count, 0))
            return group if abs(far) > tilt.mass * algebra.effort.tolerance else ()
    return ()


def without_long_tail(algebra: Algebra, series: Product, top: int, radius: Radius) -> list[Share]:
    """Long tails are set apart from their heads, completed, and merged into one, which is cut."""
    tails = long_tails(algebra, series, radius)
    if sum(copies for _, copies in tails) == 1:
        return _in_three(algebra, series, tails[0][0], top, radius)
    for factor, copies in tails:
        if len(factor.pieces) > 1:
            tail = _endless(factor)[0]
            head = (piece for piece in factor.pieces if piece is not tail)
            halves = algebra.term(head), algebra.term([tail])
            return expanded(algebra, series, (factor, copies), halves, radius)
    for factor, copies in tails:
        if _lacks_first_terms(factor):
            return expanded(algebra, series, (factor, copies), _completed(algebra, factor), radius)
    return _merged(algebra, series, tails, radius) if tails else []


def with_tails_merged(algebra: Algebra, series: Product, radius: Radius) -> list[Share]:
    """Whole Pascal series with one pole as one, unless they are geometric or nearly normal."""
    groups: dict[tuple[mpq, int] | None, list[tuple[Factor, int]]] = {}
    for factor, copies in series.parts:
        if len(factor.pieces) == 1 and _endless(factor) and not _lacks_first_terms(factor):
            groups.setdefault(factor.pole, []).append((factor, copies))
    for group in groups.values():
        shapes = [_shape(factor) for factor, _ in group]
        is_several = sum(copies for _, copies in group) > 1
        if is_several and set(shapes) != {1} and max(shapes) < _NORMAL_SHAPE:
            return _merged(algebra, series, tuple(group), radius)
    return []


def _completed(algebra: Algebra, tail: Factor) -> tuple[Term | None, Term | None]:
    """A Pascal series without its first terms: minus those terms, and the whole series."""
    [piece] = tail.pieces
    p, _ = tail.pole or (mpq(1), 1)
    whole = piece._replace(terms=Run(_shape(tail) * p, p))
    first = whole._replace(scale=-whole.scale).restricted(whole.low, piece.low - 1)
    return algebra.term([first] if first else []), algebra.term([whole])


def _merged(algebra: Algebra, series: Product, tails: Parts, radius: Radius) -> list[Share]:
    """Powers of 1 - p w are multiplied by adding their exponents."""
    p, step = tails[0][0].pole or (mpq(1), 1)
    shape = sum(copies * _shape(factor) for factor, copies in tails)
    merged = algebra.term([Piece(arb(1), 0, step, Run(shape * p, p))])
    return [substituted(algebra, series, tails, [(merged, 1)], radius)]


def _shape(factor: Factor) -> mpq:
    """The k of a factor (1 - p w)**-k."""
    run = factor.pieces[0].terms
    return run.a / run.p if isinstance(run, Run) else mpq(0)


def _in_three(
    algebra: Algebra, series: Product, factor: Factor, top: int, radius: Radius
) -> list[Share]:
    """The terms that the other factors bring near `top`, and those on either side."""
    others = algebra.product(tuple(part for part in series.parts if part[0] is not factor))
    (least, inner), (most, outer) = (_edge(algebra, others, radius, sign) for sign in (-1, 1))
    grid = 1 << max((most - least).bit_length() - 4, 0)  # So that nearby sums share their cuts.
    low, high = (top - most - series.step) // grid * grid, -((least - top) // grid) * grid
    high = max(high, low - 1)  # The edges are guesses, and the parts must not overlap.
    parts = [
        (algebra.part(factor, 0, low - 1), outer),
        (algebra.part(factor, low, high), radius),
        (algebra.part(factor, high + 1, None), inner),
    ]
    old = ((factor, 1),)
    shares: list[Share] = [
        substituted(algebra, series, old, [(part, 1)], start) for part, start in parts if part
    ]
    return shares if len(shares) > 1 else []


def _edge(algebra: Algebra, series: Product, radius: Radius, sign: int) -> tuple[int, Radius]:
    """An exponent past which the tilted terms are negligible, and a radius that shows it."""
    if not series.parts:
        return 0, algebra.radii.at(radius.log + sign)
    depth, mass = _depth(algebra), series.mass(radius)
    guess = min(sqrt(2 * depth / (_variance(series.parts, radius) + 1e-9)), 1 / series.step)
    move, best = rounded(arb(guess), arb(guess) / 4), None
    for _ in range(algebra.effort.magnitude.bit_length() + 8):
        moved = algebra.radii.at(radius.log + sign * move)
        distance = ((series.mass(moved) / mass).log() + depth) / move
        if distance.is_finite():
            if best and best[0] <= whole_part(distance):
                break
            best = whole_part(distance), moved
        move /= 2
    return (sign * best[0], best[1]) if best else (0, radius)


def _lump(algebra: Algebra, factor: Factor, copies: int, radius: Radius) -> _Lump:
    tilt, constant = factor.tilt(radius), algebra.part(factor, 0, 0)
    rest = algebra.part(factor, 1, None)
    step = rest.factor.step if rest and rest.factor else factor.step
    if tilt and constant:
        at_zero = constant.scale / tilt.mass
        if factor.pole and at_zero > 0.5 and _is_near(factor.pole, radius):
            # However light the tail is, only it can have drawn the saddle so near to its pole.
            return _Lump(factor, copies, step, _FAR)
        if at_zero * (1 - at_zero) > algebra.effort.tolerance:
            distance = tilt.mean / (1 - at_zero)
            variance = copies * at_zero * tilt.mean * distance
            mixing = float(copies * at_zero * (1 - at_zero))
            return _Lump(factor, copies, step, min(float(distance), _FAR), float(variance), mixing)
    return _Lump(factor, copies, step)


def _is_near(pole: tuple[mpq, int], radius: Radius) -> bool:
    return bool(0.999 < ball(pole[0]) * radius.power(pole[1]) < 1)


def _endless(factor: Factor) -> list[Piece]:
    """The pieces that have the factor's pole and no last term."""
    return [
        piece
        for piece in factor.pieces
        if isinstance(run := piece.terms, Run)
        and not run.queued
        and (run.last, (run.p, piece.step)) == (None, factor.pole)
    ]


def _lacks_first_terms(factor: Factor) -> bool:
    """As a Pascal tail does whose first calls are within a guarantee."""
    return any(piece.terms.first for piece in _endless(factor))


def _can_merge(factor: Factor, copies: int) -> bool:
    most = _MOST_COMPLETED if _lacks_first_terms(factor) else _MOST_COPIES
    return bool(_endless(factor)) and copies <= most


def _reach(algebra: Algebra, series: Product, variance: float) -> int:
    """About how far from their mean factors with that variance have terms that matter."""
    depth = _depth(algebra)
    return int(sqrt(2 * depth * variance) + depth * series.step)


def _depth(algebra: Algebra) -> float:
    return algebra.effort.bits * log(2) + 30


def _variance(parts: Iterable[tuple[Factor, int]], radius: Radius) -> float:
    return sum(copies * (deviation(factor, radius) * factor.step) ** 2 for factor, copies in parts)
