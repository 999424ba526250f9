"""Tables of complex balls, with an axis for the points of each open link.

Swapping every point for its conjugate conjugates the entry, so half of a table is a mirror image.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import lcm, prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import acb, acb_mat, arb

from exactloss.arithmetic.context import working_precision
from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.network_inversion.digits import Array
from exactloss.engines.network_inversion.integrand import Plane, RouteSeries
from exactloss.engines.network_inversion.rules import Rule

Rules: TypeAlias = Mapping[int, Rule]

PAIR = -1
"""The axis that holds a table's value for U and its value for V, where they differ."""


class PointTable(NamedTuple):
    """Entries, and the link of each of their axes."""

    axes: tuple[int, ...]
    values: Array
    weighted: frozenset[int] = frozenset()
    """The open links whose coefficients have been multiplied in."""
    scale: arb = arb(1)
    """A positive factor of all entries. Arb multiplies matrices slowly if exponents are huge."""


def link_table(link: int, coefficients: tuple[list[acb], list[acb]], bits: int) -> PointTable:
    """The coefficients of a link's U and V, rounded to so many bits."""
    shrink = _inverse(abs(coefficients[1][0]))
    with working_precision(bits):
        values = np.array([[each * shrink for each in row] for row in coefficients], dtype=object)
    return PointTable((PAIR, link), values, frozenset([link]), 1 / shrink)


def route_table(ray: Ray, series: RouteSeries, plane: Plane, rules: Rules, bits: int) -> PointTable:
    """The series at every choice of points."""
    shrink = _inverse(series.mass(plane.radius(sum(x * rules[link].centre for link, x in ray))))
    blocks, index = route_values(ray, series, plane, rules)
    with working_precision(bits):
        upper = [value * shrink for _, block in blocks for value in block]
        values = np.array(upper + [each.conjugate() for each in reversed(upper)], dtype=object)
    return PointTable(tuple(link for link, _ in ray), values[index], frozenset(), 1 / shrink)


def route_values(
    ray: Ray, series: RouteSeries, plane: Plane, rules: Rules
) -> tuple[list[tuple[tuple[int, ...], list[acb]]], Array]:
    """The series once for each radius and angle of the upper half plane, and a table of indices.

    The values come in blocks, each with the places of its radii among the links' real points. An
    index i counts through all the blocks, and ~i stands for the conjugate.
    """
    index = np.empty([rules[link].size for link, _ in ray], dtype=np.intp)
    blocks, found = [], 0
    for rings in product(*(_rings(rules[link]) for link, _ in ray)):
        log = sum(units * ring.log for (_, units), ring in zip(ray, rings, strict=True))
        count = lcm(*(ring.points for ring in rings))
        places: Any = 0
        angles = [0]
        for (_, units), ring in zip(ray, rings, strict=True):
            if ring.angles == [0]:
                continue
            kind = np.int64 if count * (units + 2) < 2**61 else object
            steps = np.array(ring.angles, dtype=kind) * (units * (count // ring.points))
            sums = (np.add.outer(np.array(angles, dtype=kind), steps) + count) % (2 * count) - count
            distinct, inverse = np.unique(sums, return_inverse=True)
            angles, places = distinct.tolist(), inverse.reshape(sums.shape)[places]
        upper = {x: found + i for i, x in enumerate(set(map(abs, angles)))}
        block = index[tuple(ring.places for ring in rings)]
        block[...] = np.array([~upper[-x] if x < 0 else upper[x] for x in angles])[places].reshape(
            block.shape
        )
        radii = tuple(ring.radius for ring in rings)
        blocks.append((radii, [series.at(plane.point(log, count, x)) for x in upper]))
        found += len(upper)
    return blocks, index


def merged(left: PointTable, right: PointTable, links: Sequence[int], rules: Rules) -> PointTable:
    """The product, summed over all links but those given. Both tables have each summed link."""
    axes = (*[PAIR] * (PAIR in left.axes + right.axes), *links)
    weighted = (left.weighted | right.weighted).intersection(links)
    scale = left.scale * right.scale
    if not links:
        return PointTable(axes, _contracted(left, right, axes), weighted, scale)
    widest = max(links, key=lambda link: len(rules[link].kept))
    upper = _contracted(upper_half(left, widest, rules), upper_half(right, widest, rules), axes)
    return with_lower_half(PointTable(axes, upper, weighted, scale), widest, rules)


def upper_half(table: PointTable, link: int, rules: Rules) -> PointTable:
    """Without one link's points below the real axis."""
    return _cut(table, link, 0, len(rules[link].reals) + len(rules[link].kept))


def with_lower_half(upper: PointTable, link: int, rules: Rules) -> PointTable:
    """The whole table, from its `upper_half`."""
    if not rules[link].kept:
        return upper
    lower = np.conjugate(_cut(upper, link, len(rules[link].reals), rules[link].size).values)
    for place, other in enumerate(upper.axes):
        if other != link and other >= 0:
            lower = lower.take(_mirror(rules[other]), place)
    return upper._replace(values=np.concatenate([upper.values, lower], upper.axes.index(link)))


def rounded_outwards(table: PointTable, rules: Rules) -> PointTable:
    """A table of one weighted link stands for a pair U, V. This is such a pair with no radii.

    The radii move to the real points, as |z**n| = |z|**n. From there they grow only as true errors
    do, where ball arithmetic would lose a few bits at every further link.
    """
    if len(table.axes) != 2 or table.axes[1] not in table.weighted:
        return table
    rule = rules[table.axes[1]]
    reals, half = len(rule.reals), len(rule.kept)
    rows, errors = [], []
    for row in table.values.tolist():
        circle = [each.mid() for each in row[reals : reals + half]]
        rows.append([each.real.mid() for each in row[:reals]] + circle)
        rows[-1] += [each.conjugate() for each in circle]
        errors.append([each.real.rad() for each in row[:reals]])
        errors[-1][0] += 2 * sum((each.rad() for each in row[reals : reals + half]), arb(0))
    for place, (in_upper, in_wider) in enumerate(zip(*errors, strict=True)):
        rows[0][place] = acb(rows[0][place] + in_upper)
        rows[1][place] = acb(rows[1][place] + in_wider + 4 * in_upper)
    return table._replace(values=np.array(rows, dtype=object))


class _Ring(NamedTuple):
    """The points of a link that have one radius. Their angles are in units of pi / points."""

    places: slice
    radius: int
    """The place of the real point with that radius."""
    log: int
    points: int
    angles: list[int]


def _inverse(value: arb) -> arb:
    """An exact power of two that brings a value near 1, or else 1."""
    if not value.is_finite() or not value.mid() > 0:
        return arb(1)
    mantissa, exponent = value.mid().man_exp()
    return arb((1, -int(exponent) - mantissa.bit_length()))


def _rings(rule: Rule) -> list[_Ring]:
    rings = [_Ring(slice(i, i + 1), i, log, 1, [0]) for i, log in enumerate(rule.reals)]
    if angles := [sign * (2 * index + 1) for sign in (1, -1) for index in rule.kept]:
        rings.append(_Ring(slice(len(rings), None), 0, rule.centre, rule.count, angles))
    return rings


def _mirror(rule: Rule) -> list[int]:
    reals, middle = len(rule.reals), len(rule.reals) + len(rule.kept)
    return [*range(reals), *range(middle, rule.size), *range(reals, middle)]


def _cut(table: PointTable, link: int, start: int, stop: int) -> PointTable:
    places = tuple(slice(start, stop) if axis == link else slice(None) for axis in table.axes)
    return table._replace(values=table.values[(*places, ...)])


def as_matrices(
    left: PointTable, right: PointTable, axes: tuple[int, ...], leading: int | None = None
) -> tuple[tuple[Array, Array], Callable[[Array], Array]]:
    """Two stacks of matrices, and what turns their products into a table with those axes.

    There is a matrix for each choice of points on the axes that both tables have and that stay.
    A `leading` axis stays apart, as the first.
    """
    sizes = dict(zip(left.axes + right.axes, left.values.shape + right.values.shape, strict=True))
    both = [axis for axis in left.axes if axis in right.axes]
    summed = [x for x in both if x not in axes]
    batch = [[x for x in both if x in axes and x != leading]]
    batch = batch if leading is None else [[leading], *batch]
    rows, columns = ([x for x in each.axes if x not in both] for each in (left, right))
    found = [axis for group in (*batch, rows, columns) for axis in group]

    def stacked(table: PointTable, *groups: list[int]) -> Array:
        order = [table.axes.index(axis) for group in groups for axis in group]
        shape = [prod(map(sizes.__getitem__, group)) for group in groups]
        return np.ascontiguousarray(table.values.transpose(order)).reshape(shape)

    def restored(values: Array) -> Array:
        return values.reshape([sizes[x] for x in found]).transpose([found.index(x) for x in axes])

    return (stacked(left, *batch, rows, summed), stacked(right, *batch, summed, columns)), restored


def _contracted(left: PointTable, right: PointTable, axes: tuple[int, ...]) -> Array:
    (first, second), restored = as_matrices(left, right, axes)
    if first.shape[2] == 1:
        return restored(first * second)
    if first.shape[1] == second.shape[2] == 1:
        return restored((first[:, 0, :] * second[:, :, 0]).sum(axis=1))
    values = np.empty((len(first), first.shape[1] * second.shape[2]), dtype=object)
    for place, (x, y) in enumerate(zip(first, second, strict=True)):
        values[place] = np.fromiter((_matrix(x) * _matrix(y)).entries(), dtype=object)
    return restored(values)


def _matrix(values: Array) -> acb_mat:
    return acb_mat(values.shape[0], values.shape[1], values.ravel().tolist())
