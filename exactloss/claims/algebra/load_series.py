"""All stationary weights of a chain, as power series in the loads, from that of the empty state.

With no load, calls only end. So the constant rates lead to the empty state with no cycle, and the
balance equations give the terms of one degree, state by state, from those of the degree before. The
weights are sums over trees: the series end, and their coefficients are whole and not negative.

A row is the terms of one degree that differ only in how the first two loads share their powers. It
is packed in one integer, with a digit for each power of the second load.
"""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from math import prod
from operator import mul

from flint import fmpz_mpoly
from gmpy2 import mpz, pack, unpack

from exactloss.claims.algebra.polynomials import Exponents, terms
from exactloss.claims.algebra.work_budget import Budget

SparseRow = dict[int, fmpz_mpoly]
"""Non-zero polynomials by column."""


def digit_bits(equations: Sequence[SparseRow]) -> int:
    """Enough for any coefficient of a sum of weights, or of one side of a balance equation.

    A tree takes one rate out of each state, so the weights add up to less than the product of
    1 + outflow at loads of 1.
    """
    outflows = [sum(map(int, row[state].coeffs())) for state, row in enumerate(equations)]
    return prod(1 + x for x in outflows).bit_length() + _spare_bits(outflows)


def _spare_bits(outflows: Sequence[int]) -> int:
    return sum(outflows).bit_length() + 1


class LoadSeries:
    """The weights that meet `equations`, each a flow out less a flow in, given that of state 0.

    That weight is only a guess until the series has ended with every digit in its range.
    """

    def __init__(self, equations: Sequence[SparseRow], empty: fmpz_mpoly, budget: Budget) -> None:
        self.empty, self._budget, self._count = empty, budget, len(equations)
        self._ring, self._width = empty.context(), digit_bits(equations)
        outflows = [row[state] for state, row in enumerate(equations)]
        degrees = sum(outflows, 0 * empty).degrees()
        self._loads = [i for i, n in enumerate(degrees) if n > 0]
        spare = _spare_bits([sum(map(int, rate.coeffs())) for rate in outflows])
        self._too_high = pack([(2**spare - 1) << self._width - spare] * self._count, self._width)
        self._steps = self._planned(equations)
        self._rows: dict[Exponents, list[mpz]] = {}
        """By the degree and the powers of the other loads: that row of each state's weight."""
        self._expand(self._packed(empty))
        budget.widen()

    def total(self, marks: Mapping[int, int]) -> fmpz_mpoly:
        """The sum of the weights of some states, each times its mark."""
        total, size = 0 * self.empty, self._ring.nvars()
        for mark in set(marks.values()) - {0}:
            states = [state for state, own in marks.items() if own == mark]
            found = {}
            for (degree, *others), row in self._rows.items():
                exponents = [0] * size
                for power, x in enumerate(unpack(mpz(sum(row[n] for n in states)), self._width)):
                    powers = degree - power - sum(others), power, *others
                    for i, n in zip(self._loads, powers, strict=False):
                        exponents[i] = n
                    if x:
                        found[tuple(exponents)] = int(x)
            self._budget.charge_apart(len(found) * (20 + len(states) * self._width // 2048))
            total += mark * self._ring.from_dict(found)
        self._budget.allow(160 * len(total))  # For the measures that are made of it.
        return total

    def _planned(
        self, equations: Sequence[SparseRow]
    ) -> list[tuple[int, int, list[int], list[mpz]]]:
        """For each state but the first: its constant outflow, and where to find its other terms.

        They are in a list that has a block for each load, with the row that this load multiplies,
        and last the row that is being found.
        """
        steps, sources, last = {}, dict[int, list[int]](), len(self._loads)
        for state, row in list(enumerate(equations))[1:]:
            factors = {
                (self._loads.index(e.index(1)) if any(e) else last) * self._count + source: -c
                for source, rate in row.items()
                for e, c in terms(rate)
            }
            outflow = -factors.pop(place := last * self._count + state)
            steps[place] = place, outflow, list(factors), list(map(mpz, factors.values()))
            sources[place] = [n for n in factors if n >= last * self._count]
        return [steps[place] for place in TopologicalSorter(sources).static_order()]

    def _packed(self, polynomial: fmpz_mpoly) -> dict[Exponents, mpz]:
        rows: dict[Exponents, mpz] = {}
        for exponents, coefficient in terms(polynomial):
            _, power, *others = [exponents[i] for i in self._loads] + [0] * (len(self._loads) < 2)
            key = sum(exponents), *others
            rows[key] = rows.get(key, 0) + (mpz(coefficient) << self._width * power)
            self._budget.require(0 < coefficient < 1 << self._width)
        return rows

    def _expand(self, given: dict[Exponents, mpz]) -> None:
        size = len(next(iter(given)))
        moves = [(1, *(int(i == j) for j in range(size - 1))) for i in range(-1, size - 1)]
        keys: set[Exponents] = set()
        for degree in range(self._count + 1):
            keys |= {key for key in given if key[0] == degree}
            for key in sorted(keys):
                before = [tuple(map(int.__sub__, key, move)) for move in moves]
                if any(row := self._row(before, given.get(key, mpz(0)))):
                    self._rows[key] = row
            found = keys & self._rows.keys()
            keys = {tuple(map(int.__add__, key, move)) for key in found for move in moves}
        self._budget.require(not keys and given.keys() <= self._rows.keys())

    def _row(self, before: list[Exponents], empty: mpz) -> list[mpz]:
        """One row of every weight, from the rows that the first and the other loads multiply."""
        zeros = [mpz(0)] * self._count
        first, *others = (self._rows.get(key, zeros) for key in before)
        second = [x << self._width for x in first] if len(self._loads) > 1 else []
        values = [*first, *second, *(x for row in others for x in row), empty, *zeros[1:]]
        for place, outflow, places, factors in self._steps:
            flow = sum(map(mul, factors, map(values.__getitem__, places)))
            values[place], rest = divmod(flow, outflow)
            self._budget.require(not rest)
        row = values[-self._count :]
        self._budget.require(all(x >= 0 and not x & self._too_high for x in row))
        self._budget.charge_apart(sum(30 + x.bit_length() // 64 for x in row))
        return row
