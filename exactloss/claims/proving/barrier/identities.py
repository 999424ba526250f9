"""A linear program that finds an identity in which every term has the same sign.

The terms are products of quantities of known sign, times monomials. Floats only choose the terms:
the coefficients are then solved for, and the identity is verified, in exact arithmetic.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import gcd, lcm, prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.optimize import linprog
from scipy.sparse import csc_array

from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.proving.barrier.coordinates import WEIGHTS, Image
from exactloss.claims.proving.barrier.functions import Poly, fraction, rational

_MOST_ENTRIES = 400_000
_MOST_SECONDS = 2.0
_MOST_BITS = 400
_BASE = 256

Monomial = dict[Any, int]
"""Powers of quantities, and of names given as text."""
SignedSum = list[tuple[Fraction, Monomial]]


class Multiplier(NamedTuple):
    """`sign` times a product of quantities, which is not negative. If `is_zero`, it is zero."""

    factors: tuple[Any, ...]
    image: Image
    degrees: tuple[int, ...]
    sign: int = 1
    is_strict: bool = True
    is_zero: bool = False
    cost: float = 1


def degrees(p: Poly) -> tuple[int, ...]:
    """Its weighted degree, and then its degree in each variable that has no weight."""
    weights = np.array([WEIGHTS.get(name, 0) for name in p.context().names()])
    exponents = np.array(p.monoms() or [0 * weights], dtype=int)
    return (int((exponents @ weights).max()), *map(int, exponents.max(axis=0)[weights == 0]))


@lru_cache(maxsize=512)
def _monomials(names: tuple[str, ...], room: tuple[int, ...]) -> Any:
    """The exponents of all the monomials whose `degrees` are at most `room`."""
    weights, others = [WEIGHTS.get(name, 0) for name in names], iter(room[1:])
    ranges = [range((room[0] // weight if weight else next(others)) + 1) for weight in weights]
    exponents = np.array(list(product(*ranges)), dtype=np.int64).reshape(-1, len(names))
    return exponents[exponents @ np.array(weights) <= room[0]]


def identity(
    multipliers: Sequence[Multiplier], reach: tuple[int, ...], budget: Budget
) -> SignedSum | None:
    """A sum of multiples of the multipliers and of monomials that is zero, with a positive term.

    No term has greater `degrees` than `reach`. Returns None if the program finds no such sum.
    """
    budget.check()
    if not multipliers or not _is_manageable(multipliers, reach):
        return None
    columns = list(_columns(multipliers, reach))
    size = sum(len(each.image.polynomial) * len(shifts) for each, shifts in columns)
    if not 0 < size <= _MOST_ENTRIES:
        return None
    matrix, scales = _matrix(columns)
    listed = [(each, shift) for each, shifts in columns for shift in shifts]
    strict = np.array([each.is_strict for each, _ in listed], dtype=float)
    costs = np.array([each.cost * (1 + shift.sum() / 4) for each, shift in listed])
    result = linprog(
        costs,
        A_ub=matrix,
        b_ub=np.zeros(matrix.shape[0]),
        A_eq=(strict - matrix.sum(axis=0)).reshape(1, -1),
        b_eq=[1],
        method="highs-ds",
        options={"time_limit": _MOST_SECONDS},
    )
    if result.x is None or result.status:
        return None
    chosen = np.flatnonzero(result.x > 1e-13 * result.x.max())
    slack, sizes = -(matrix @ result.x), abs(matrix) @ result.x
    keys = _keys(columns)
    for tolerance in (1e-9, 1e-6):
        tight = set(keys[slack <= tolerance * sizes].tolist())
        guess = (result.x / scales)[chosen]
        if terms := _exactly([listed[j] for j in chosen], guess, tight):
            return terms
    return None


def _is_manageable(multipliers: Sequence[Multiplier], reach: tuple[int, ...]) -> bool:
    """Whether the monomials are few enough to list, and the coefficients fit in floats."""
    if reach[0] ** 3 * prod(n + 1 for n in reach[1:]) > _MOST_ENTRIES or max(reach) >= _BASE:
        return False
    polynomials = (each.image.polynomial for each in multipliers)
    return all(c.height_bits() < _MOST_BITS for p in polynomials for c in p.coeffs())


def _columns(multipliers: Sequence[Multiplier], reach: tuple[int, ...]) -> Iterator[Any]:
    for each in multipliers:
        p = each.image.polynomial
        room = tuple(most - own for most, own in zip(reach, each.degrees, strict=True))
        if min(room) >= 0:
            shifts = _monomials(p.context().names(), room)
            yield each, shifts
            if each.is_zero:
                yield each._replace(sign=-each.sign), shifts


def _packed(exponents: Any) -> Any:
    """Exponents as the digits of one integer. Only the first seven variables ever occur."""
    return np.asarray(exponents, dtype=np.int64)[..., :7] @ _BASE ** np.arange(7, dtype=np.int64)


def _entries(columns: list[Any]) -> list[Any]:
    return [
        np.add.outer(_packed(shifts), _packed(each.image.polynomial.monoms() or shifts[:0]))
        for each, shifts in columns
    ]


def _keys(columns: list[Any]) -> Any:
    return np.unique(np.concatenate([block.ravel() for block in _entries(columns)]))


def _matrix(columns: list[Any]) -> tuple[Any, Any]:
    """A row for each monomial and a column for each term, scaled to a greatest entry of 1."""
    keys, rows, values, scales, counts = _keys(columns), [], [], [], []
    for (each, shifts), block in zip(columns, _entries(columns), strict=True):
        own = np.array([float(c) for c in each.image.polynomial.coeffs()]) * each.sign
        scale = np.abs(own).max(initial=0) or 1
        rows.append(np.searchsorted(keys, block.ravel()))
        values.append(np.tile(own / scale, len(shifts)))
        scales += [scale] * len(shifts)
        counts += [len(own)] * len(shifts)
    parts = (np.concatenate(values), np.concatenate(rows), np.cumsum([0, *counts]))
    return csc_array(parts, shape=(len(keys), len(counts))), np.array(scales)


def _exactly(chosen: list[Any], guess: Any, tight: set[int]) -> SignedSum | None:
    """The exact coefficients that cancel the `tight` monomials, if they give an identity."""
    ring = chosen[0][0].image.polynomial.context()
    polynomials = [
        each.image.polynomial * ring.from_dict({tuple(shift.tolist()): each.sign})
        for each, shift in chosen
    ]
    rows: dict[int, list[Any]] = {}
    for j, p in enumerate(polynomials):
        for key, c in zip(_packed(p.monoms()).tolist() if p else [], p.coeffs(), strict=True):
            if key in tight:
                rows.setdefault(key, [0] * len(chosen))[j] = c
    reduced, rank = fmpq_mat([*rows.values(), [0] * len(chosen)]).rref()
    table = reduced.tolist()[:rank]
    pivots = [next(j for j, c in enumerate(row) if c) for row in table]
    free = [j for j in range(len(chosen)) if j not in pivots]
    if not free:
        return None
    x: list[Any] = [fmpq(0)] * len(chosen)
    for j in free:
        x[j] = rational(Fraction(guess[j] / guess[free].min()).limit_denominator(10**6))
    for j, row in zip(pivots, table, strict=True):
        x[j] = -sum(row[k] * x[k] for k in free)
    rest: Poly = -sum(c * p for c, p in zip(x, polynomials, strict=True))
    used = [(c, *column) for c, column in zip(x, chosen, strict=True) if c]
    if any(c < 0 and not each.is_zero for c, each, _ in used) or min(rest.coeffs(), default=0) < 0:
        return None
    if not rest and not any(each.is_strict for _, each, _ in used):
        return None
    one = Multiplier((), Image(None), ())
    return _written(used + [(c, one, e) for e, c in rest.terms()], ring.names())


def _written(used: list[Any], names: tuple[str, ...]) -> SignedSum:
    """The terms with whole coefficients, and with no factor that is common to all."""
    terms = []
    for c, each, shift in used:
        powers: Monomial = dict(zip(names, map(int, shift), strict=True)) | {"w": each.image.w}
        if "x" in powers:  # x = a/w and s = w v.
            powers["a"], powers["v"] = powers.pop("x"), powers.pop("s")
            powers["w"] += powers["v"] - powers["a"]
        powers["a"] += each.image.load
        for factor in each.factors:
            powers[factor] = powers.get(factor, 0) + 1
        terms.append((fraction(c) * each.sign, powers))
    positive = [name for name in terms[0][1] if isinstance(name, str) and name != "D"]
    common = {name: min(powers.get(name, 0) for _, powers in terms) for name in positive}
    unit = Fraction(lcm(*(c.denominator for c, _ in terms)), gcd(*(c.numerator for c, _ in terms)))
    return [
        (c * unit, {x: k - common.get(x, 0) for x, k in powers.items() if k > common.get(x, 0)})
        for c, powers in terms
    ]
