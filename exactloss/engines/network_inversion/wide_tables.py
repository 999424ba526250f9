"""Tables over several links in fixed point, which is many times faster than a ball for each entry.

Each point of each axis has an exponent. An entry is stored over 2 to the sum of its points'
exponents, which are chosen so that its true modulus is then at most 1. One bound on the error holds
for all entries. docs/methods/network-inversion.md derives it.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import acb, arb

from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.inversion.points import whole_part
from exactloss.engines.network_inversion import digits
from exactloss.engines.network_inversion.digits import DIGIT_BITS, Array
from exactloss.engines.network_inversion.integrand import Plane, RouteSeries
from exactloss.engines.network_inversion.tables import (
    PAIR,
    PointTable,
    Rules,
    as_matrices,
    merged,
    route_values,
    upper_half,
    with_lower_half,
)

_DIGIT = -2
"""The axis of the digits."""
_SUM_BITS = 40


class Unbounded(ArithmeticError):
    """An entry's error is too large for fixed point, as where a series diverges."""


class WideTable(NamedTuple):
    """Digits, with what it takes to read them."""

    table: PointTable
    exponents: Mapping[int, Array]
    """By link, those of its points. A point and its conjugate have the same."""
    error: int
    """In units of the last place."""


AnyTable: TypeAlias = PointTable | WideTable


def wide_route_table(
    ray: Ray, series: RouteSeries, plane: Plane, rules: Rules, length: int
) -> WideTable:
    """As `route_table`. No value exceeds the one at its radius, which so sets the exponents."""
    links, reals = [link for link, _ in ray], [rules[link].reals for link, _ in ray]
    heights = {}
    for places in product(*(range(len(each)) for each in reals)):
        log = sum(units * each[i] for (_, units), each, i in zip(ray, reals, places, strict=True))
        heights[places] = _exponent(series.mass(plane.radius(log)))
    top, rises = _shared_out(heights, [len(each) for each in reals])
    blocks, index = route_values(ray, series, plane, rules)
    values, exponents = [], []
    for places, block in blocks:
        values += block
        exponents += [top + sum(x[i] for x, i in zip(rises, places, strict=True))] * len(block)
    upper, error = _digits(values, exponents, length)
    found = np.concatenate([upper, upper[:, ::-1].conjugate()], axis=1).take(index, axis=1)
    by_link = {
        link: np.array(each + [0] * (2 * len(rules[link].kept)), dtype=object)
        for link, each in zip(links, rises, strict=True)
    }
    return WideTable(
        PointTable((_DIGIT, *links), found, frozenset(), arb((1, top))), by_link, error
    )


def merged_wide(
    left: AnyTable,
    right: AnyTable,
    links: Sequence[int],
    rules: Rules,
    length: int,
) -> AnyTable:
    """As `merged`. It gives balls over fewer than two links, or if `length` is 0."""
    if (
        isinstance(left, PointTable)
        and isinstance(right, PointTable)
        and (len(links) < 2 or not length)
    ):
        return merged(left, right, links, rules)
    first, second = sorted(
        (_widened(each, rules, length) for each in (left, right)), key=lambda x: x.table.values.size
    )
    exponents = dict(first.exponents)
    for link, each in second.exponents.items():
        exponents[link] = exponents.get(link, 0) + each
    kept = list(links or [max(exponents, key=lambda link: rules[link].size)])
    summed = [link for link in exponents if link not in kept]
    one, other = first.table, second.table
    scale, weighted = one.scale * other.scale, (one.weighted | other.weighted).intersection(links)
    axes = (_DIGIT, *[PAIR] * (PAIR in one.axes + other.axes), *kept)
    terms = prod(rules[link].size for link in summed)
    error = first.error + second.error + (first.error * second.error >> DIGIT_BITS * length) + 1
    error = _checked(error + terms * (length + 1) * (1 + 2 * len(summed)), length)
    if not summed:
        values = digits.product(_aligned(one, axes), _aligned(other, axes))
        return WideTable(PointTable(axes, values, weighted, scale), exponents, error)
    widest = max(kept, key=lambda link: (link in one.axes, len(rules[link].kept)))
    one, other = upper_half(one, widest, rules), upper_half(other, widest, rules)
    for link in summed:
        weights, top = _weights(exponents.pop(link), length)
        aligned = _aligned(PointTable((_DIGIT, link), weights), one.axes)
        one, scale = one._replace(values=digits.product(one.values, aligned)), scale * arb((1, top))
    factors, restored = as_matrices(one, other, axes, leading=_DIGIT)
    upper = PointTable(axes, restored(digits.matrix_product(*factors)), weighted, scale)
    if len(kept) > 1:
        return WideTable(with_lower_half(upper, widest, rules), exponents, error)
    upper = upper._replace(axes=axes[1:], values=_balls(upper.values, exponents[widest], error))
    balls = with_lower_half(upper, widest, rules)
    if links:
        return balls
    return balls._replace(axes=axes[1:-1], values=np.asarray(balls.values.sum(axis=-1)))


def _aligned(table: PointTable, axes: Sequence[int]) -> Array:
    """The values with those axes, of length 1 where the table has none."""
    values = table.values.transpose([table.axes.index(x) for x in axes if x in table.axes])
    return values[tuple(slice(None) if axis in table.axes else None for axis in axes)]


def _shared_out(
    heights: Mapping[tuple[int, ...], int], radii: Sequence[int]
) -> tuple[int, list[list[int]]]:
    """A common exponent, and one for each radius of each link, that add up to the heights or more.

    A radius first gets what it adds alone. What several add beyond that is shared among them.
    """
    centre = (0,) * len(radii)
    top = heights[centre]
    alone = [
        [heights[(*centre[:axis], i, *centre[axis + 1 :])] - top for i in range(count)]
        for axis, count in enumerate(radii)
    ]
    rises = [list(each) for each in alone]
    for places, height in heights.items():
        moved = [(axis, i) for axis, i in enumerate(places) if i]
        excess = height - top - sum(alone[axis][i] for axis, i in moved)
        for axis, i in moved:
            rises[axis][i] = max(rises[axis][i], alone[axis][i] - -excess // len(moved))
    return top, rises


def _widened(table: AnyTable, rules: Rules, length: int) -> WideTable:
    """A table of balls, which has at most one link, in fixed point."""
    if isinstance(table, WideTable):
        return table
    link = next((axis for axis in table.axes if axis != PAIR), None)
    upper = table if link is None else upper_half(table, link, rules)
    rows = upper.values.reshape(2 if PAIR in table.axes else 1, -1).tolist()
    exponents = [max(map(_exponent, column)) for column in zip(*rows, strict=True)]
    if link is not None:  # A small entry may have a radius as large as those of the others.
        circle = [0, *range(len(rules[link].reals), len(exponents))]
        top = max(exponents[i] for i in circle)
        for i in circle:
            exact = min(row[i].rel_accuracy_bits() for row in rows)
            exponents[i] = min(exponents[i] + max(DIGIT_BITS * length - exact, 0), top)
    found, error = _digits([x for row in rows for x in row], exponents * len(rows), length)
    upper = upper._replace(
        axes=(_DIGIT, *table.axes), values=found.reshape(length, *upper.values.shape)
    )
    if link is None:
        return WideTable(upper._replace(scale=table.scale * arb((1, exponents[0]))), {}, error)
    exponents += exponents[len(rules[link].reals) :]
    whole = with_lower_half(upper, link, rules)
    return WideTable(whole, {link: np.array(exponents, dtype=object)}, error)


def _weights(exponents: Array, length: int) -> tuple[Array, int]:
    """Those powers of 2, over one that is at least their sum, and the exponent of that one."""
    floor = exponents.max() - _SUM_BITS
    top = floor + sum(1 << max(each - floor, 0) for each in exponents).bit_length()
    shifts = exponents - top + DIGIT_BITS * length
    return digits.from_integers(
        [1 << x if x >= 0 else 0 for x in shifts], [0] * len(shifts), length
    ), top


def _exponent(value: arb | acb) -> int:
    """That of a power of 2 which the modulus does not exceed. Zero has a very low one."""
    if not value.is_finite():
        raise Unbounded
    mantissa, exponent = value.abs_upper().man_exp()
    return int(exponent) + int(mantissa.bit_length()) if mantissa else -(1 << 30)


def _digits(values: Sequence[acb], exponents: Sequence[int], length: int) -> tuple[Array, int]:
    """The values over 2 to the exponents, and the bound on their errors."""
    factors = {each: arb((1, DIGIT_BITS * length - each)) for each in set(exponents)}
    scaled = [value * factors[each] for value, each in zip(values, exponents, strict=True)]
    if not (total := sum(scaled, acb(0))).is_finite():
        raise Unbounded
    error = _checked(
        2 + (1 << min(max(_exponent(total.real.rad() + total.imag.rad()), 0), DIGIT_BITS * length)),
        length,
    )
    real = [whole_part(each.real) for each in scaled]
    imaginary = [whole_part(each.imag) for each in scaled]
    return digits.from_integers(real, imaginary, length), error


def _balls(values: Array, exponents: Array, error: int) -> Array:
    shifts = exponents[: values.shape[-1]] - DIGIT_BITS * len(values)
    found: Array = np.frompyfunc(
        lambda x, y, shift: acb(arb((x, shift), (error, shift)), arb((y, shift), (error, shift))),
        3,
        1,
    )(*digits.to_integers(values), shifts)
    return found


def _checked(error: int, length: int) -> int:
    """Digits multiply exactly only if the moduli are not much more than 1."""
    if error.bit_length() > DIGIT_BITS * length - 2:
        raise Unbounded
    return error
