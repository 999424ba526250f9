"""The maximal minors of a polynomial matrix, by evaluation and interpolation modulo primes.

The matrix has one column more than rows, so its minors, with alternating signs, span its kernel.
Residues are held in floats, in which every sum of products here is a whole number below 2^53. The
bounds that the caller gives are guesses, so the caller must confirm the result.
"""

from collections.abc import Iterator, Sequence
from math import prod
from random import Random
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mpoly, nmod_mat
from gmpy2 import prev_prime

from exactloss.claims.algebra.polynomials import terms
from exactloss.claims.algebra.work_budget import Budget

Array = Any

MAX_DEGREE = 250
_PRIMES_BELOW = 5_900_000
"""Its square times `MAX_DEGREE` + 1 is below 2^53."""
_ENTRIES_AT_ONCE = 400_000


class Support(NamedTuple):
    """Where the terms of all minors lie, and the largest size of a coefficient."""

    variables: list[int]
    lows: list[int]
    highs: list[int]
    degree: int
    largest: int


def minors(
    rows: Sequence[Sequence[fmpz_mpoly]], count: int, support: Support, budget: Budget
) -> list[fmpz_mpoly]:
    """The first so many signed minors, if they have that support."""
    ring, variables = rows[0][0].context(), support.variables
    shape = [high - low + 1 for low, high in zip(support.lows, support.highs, strict=True)]
    inside = np.indices(shape).sum(axis=0) <= support.degree - sum(support.lows)
    extents = [1 + max(int(p.degrees()[i]) for row in rows for p in row) for i in variables]
    listed = [
        ((*(exponents[n] for n in variables), i, j), coefficient)
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
        for exponents, coefficient in terms(entry)
    ]
    where, entries = tuple(np.array([place for place, _ in listed]).T), [c for _, c in listed]
    matrix = np.zeros((*extents, len(rows), len(rows) + 1))
    prime, images = _PRIMES_BELOW, dict[int, Array]()
    while prod(images) <= 2 * support.largest:
        prime = int(prev_prime(prime))
        matrix[where] = [c % prime for c in entries]
        residues = _Residues(prime, budget)
        image = residues.minors(residues.reduced(matrix), count, support.lows, inside)
        images[prime] = image.astype(np.int64)
    modulus = prod(images)
    units = np.array([modulus // p * pow(modulus // p, -1, p) for p in images], dtype=object)
    places = np.zeros((inside.sum(), ring.nvars()), dtype=int)
    places[:, variables] = np.argwhere(inside) + support.lows
    monomials, found = list(map(tuple, places.tolist())), []
    for residues in np.stack(list(images.values()), axis=-1):
        budget.check()
        coefficients = (residues.astype(object) @ units + modulus // 2) % modulus - modulus // 2
        found.append(ring.from_dict(dict(zip(monomials, coefficients.tolist(), strict=True))))
    return found


def _blocks(lines: Iterator[Array]) -> Iterator[Array]:
    """The lines joined along their last axis, in pieces that stay in the processor's cache."""
    waiting, entries = [], 0
    for line in lines:
        waiting.append(line)
        entries += line.size
        if entries >= _ENTRIES_AT_ONCE:
            yield np.concatenate(waiting, axis=-1)
            waiting, entries = [], 0
    if waiting:
        yield np.concatenate(waiting, axis=-1)


class _Residues:
    """Arithmetic on arrays modulo one prime."""

    def __init__(self, prime: int, budget: Budget) -> None:
        self.prime, self.budget = prime, budget

    def minors(self, matrix: Array, count: int, lows: list[int], inside: Array) -> Array:
        """Their coefficients at the exponents `inside`. The matrix's first axes are its powers."""
        generator = Random(self.prime)
        starts = [generator.randrange(1, self.prime - MAX_DEGREE - 1) for _ in lows]
        nodes = [
            start + np.arange(n, dtype=float) for start, n in zip(starts, inside.shape, strict=True)
        ]
        powers = [
            np.stack([self.power(x, n) for n in range(extent)], axis=1)
            for x, extent in zip(nodes, matrix.shape, strict=False)
        ]
        found = [
            self.kernel(block)[:count] for block in _blocks(self.lines(matrix, powers, inside))
        ]
        values = np.zeros((count, *inside.shape))
        values[:, inside] = np.hstack(found)
        shifts = (self.power(self.inverse(x), low) for x, low in zip(nodes, lows, strict=True))
        differences = [self.reduced(self.differences(len(x)) * x) for x in shifts]
        newton = self.along(values, differences) * inside
        return self.along(newton, list(map(self.newton_basis, nodes)))[:, inside]

    def lines(self, array: Array, powers: list[Array], inside: Array) -> Iterator[Array]:
        """For each line of points `inside`, the matrix at its points. It is not reduced.

        Each product is too small for BLAS to start threads, which are slow on a busy machine.
        """
        if len(powers) == 1:
            yield array.transpose(1, 2, 0) @ powers[0][: np.count_nonzero(inside)].T
            return
        for row, part in zip(powers[0], inside, strict=True):
            if part.flat[0]:
                fixed = self.reduced(np.einsum("i,i...->...", row, array))
                yield from self.lines(fixed, powers[1:], part)

    def kernel(self, given: Array) -> Array:
        """The signed minors at each point of the last axis, by Crout's elimination.

        All points take their pivots from the same rows. One with a zero pivot is done by itself.
        """
        self.budget.check()
        matrix, size, determinant = given.copy(), len(given), np.ones(given.shape[-1])
        for i in range(size):
            taken = np.einsum("ikp,kp->ip", matrix[i:, :i], matrix[:i, i])
            column = matrix[i:, i] = self.reduced(matrix[i:, i] - taken)
            if not column[0].any():
                best = i + int(np.count_nonzero(column, axis=1).argmax())
                matrix[[i, best]], determinant = matrix[[best, i]], -determinant
            pivot = matrix[i, i]
            determinant = self.reduced(determinant * pivot)
            taken = np.einsum("kp,kjp->jp", matrix[i, :i], matrix[:i, i + 1 :])
            row = self.reduced(matrix[i, i + 1 :] - taken)
            matrix[i, i + 1 :] = self.reduced(row * self.inverse(pivot + (pivot == 0)))
        solution = np.tile(determinant, (size + 1, 1))
        for i in reversed(range(size)):
            solution[i] = self.reduced(
                -np.einsum("jp,jp->p", matrix[i, i + 1 :], solution[i + 1 :])
            )
        for point in np.flatnonzero(determinant == 0):
            self.budget.check()
            entries = given[..., point].astype(np.int64)
            for j in range(size + 1):
                minor = nmod_mat(np.delete(entries, j, axis=1).tolist(), self.prime).det()
                solution[j, point] = (-1) ** (size - j) * int(minor)
        return self.reduced(solution)

    def along(self, array: Array, matrices: list[Array]) -> Array:
        """The array with each axis but the first multiplied by its matrix."""
        self.budget.check()
        for matrix in matrices:
            array = self.reduced(np.tensordot(array, matrix, axes=(1, 1)))
        return array

    def differences(self, count: int) -> Array:
        """The matrix of the divided differences of values at nodes that are 1 apart."""
        table = np.eye(count)
        for n in range(1, count):
            table[n:] = self.reduced((table[n:] - table[n - 1 : -1]) * pow(n, -1, self.prime))
        return table

    def newton_basis(self, nodes: Array) -> Array:
        """Column n holds the coefficients of the product of x - node over the first n nodes."""
        basis = np.eye(len(nodes))
        for n in range(1, len(nodes)):
            before = basis[:, n - 1]
            basis[:, n] = self.reduced(np.roll(before, 1) - nodes[n - 1] * before)
        return basis

    def inverse(self, x: Array) -> Array:
        """The inverses of two residues come from that of their product."""
        if len(x) <= 32:
            return np.array([pow(int(each), -1, self.prime) for each in x.tolist()], dtype=float)
        pairs = np.append(x, [1] * (len(x) % 2)).reshape(2, -1)
        both = self.inverse(self.reduced(pairs[0] * pairs[1]))
        return self.reduced(pairs[::-1] * both).ravel()[: len(x)]

    def power(self, x: Array, exponent: int) -> Array:
        """By squaring."""
        result = np.ones_like(x)
        for bit in bin(exponent)[2:]:
            result = self.reduced(result * result)
            result = self.reduced(result * x) if bit == "1" else result
        return result

    def reduced(self, x: Array) -> Array:
        """A residue of at most about half the prime in size."""
        quotient = np.rint(x * (1 / self.prime))
        quotient *= -self.prime
        quotient += x
        return quotient
