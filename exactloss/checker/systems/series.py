"""All weights of a chain, as power series in the loads, from the weight of the empty state.

Each rate is a constant or a multiple of one load, and the constant rates form no cycle. So the
balance equation of a state gives a term of its weight from terms of lower degree, and from the same
term of the states before it. If the series end, they are polynomials that meet those equations. The
empty state's equation is minus the sum of the others.

A row is the terms of one degree that differ only in how the first two loads share their powers. It
is one integer, with a digit of `width` bits for each power of the second load. The high bits of
every digit must be zero. Then no sum here carries, so an equation of integers holds digit by digit.
"""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from math import prod
from operator import add, mul, sub
from typing import Any

from ..polynomials import Exponents, Polynomial, Ring
from ..products import digits_of
from ..reading import Rejected, need

Equations = dict[Any, dict[Any, Polynomial]]
"""For each state, the coefficient of each weight in its flow out less its flow in."""


class Series:
    """The empty state is the first of `equations`."""

    def __init__(self, equations: Equations, empty: Polynomial, ring: Ring) -> None:
        self.ring, self.numbers = ring, {state: n for n, state in enumerate(equations)}
        outflows = [row.get(state, {}) for state, row in equations.items()]
        exponents = {e for outflow in outflows for e in outflow}
        need(max(map(sum, exponents), default=0) == 1, "the rates are not linear in the loads")
        self.loads = sorted(e.index(1) for e in exponents if any(e))
        # A sum over trees is below the product of 1 + outflow, and a flow is `spare` bits longer.
        totals = [sum(outflow.values()) for outflow in outflows]
        spare = sum(totals).bit_length()
        self.width = 8 * ((prod(1 + x for x in totals).bit_length() + spare) // 8 + 1)
        self.largest = (1 << self.width - spare) - 1
        ring.charge_apart(len(totals) ** 2 * self.width // 256)
        self.allowed = sum(self.largest << self.width * n for n in range(len(totals)))
        self.steps = self._steps(equations)
        self.rows: dict[Exponents, list[int]] = {}
        """By the degree and the powers of the other loads: that row of each state's weight."""
        self._expand(self._packed(empty))
        ring.widen()

    def total(self, marks: dict[Any, int]) -> Polynomial:
        """The sum of the weights of some states, each times its mark."""
        sums: Polynomial = {}
        for mark in set(marks.values()) - {0}:
            chosen = [self.numbers[state] for state in marks if marks[state] == mark]
            for (degree, *others), row in self.rows.items():
                digits = digits_of(sum(map(row.__getitem__, chosen)), self.width)
                self.ring.charge_apart(len(digits) * (10 + len(chosen) * self.width // 2048))
                for power, digit in enumerate(digits):
                    if digit:
                        e = self._exponents((degree - power - sum(others), power, *others))
                        sums[e] = sums.get(e, 0) + mark * digit
        self.ring.allow(200 * len(sums))
        return {e: c for e, c in sums.items() if c}

    def _exponents(self, powers: Iterable[int]) -> Exponents:
        exponents = [0] * len(self.ring.names)
        for i, n in zip(self.loads, powers, strict=False):
            exponents[i] = n
        return tuple(exponents)

    def _packed(self, p: Polynomial) -> dict[Exponents, int]:
        rows: dict[Exponents, int] = {}
        self.ring.charge_apart(len(p) * (10 + len(self.numbers) * self.width // 2048))
        for e, c in p.items():
            powers = [e[i] for i in self.loads] + [0] * (len(self.loads) < 2)
            is_possible = sum(powers) == sum(e) < len(self.numbers) and 0 < c <= self.largest
            need(is_possible, "that of the empty state is not a sum over trees")
            key = sum(e), *powers[2:]
            rows[key] = rows.get(key, 0) + (c << self.width * powers[1])
        need(rows, "one is zero or missing")
        return rows

    def _steps(self, equations: Equations) -> list[tuple[int, int, list[int], list[int]]]:
        """For each state but the first: its place, its constant outflow, and its other terms.

        The places are in a list with a block for each load, which holds the row that this load
        multiplies, and a last block for the row that is being found.
        """
        count, last = len(equations), len(self.loads) * len(equations)
        steps, sources = {}, {}
        for state, row in list(equations.items())[1:]:
            terms = {}
            for source, rate in row.items():
                for e, c in rate.items():
                    block = self.loads.index(e.index(1)) * count if any(e) else last
                    terms[block + self.numbers[source]] = -c
            place = last + self.numbers[state]
            need(place in terms, "a state is never left when there is no load")
            steps[place] = place, -terms.pop(place), list(terms), list(terms.values())
            sources[place] = [n for n in terms if n >= last]
        try:
            return [steps[n] for n in TopologicalSorter(sources).static_order() if n != last]
        except CycleError:
            raise Rejected("calls arrive when there is no load") from None

    def _expand(self, given: dict[Exponents, int]) -> None:
        """Every row is found that is given, or that a load leads to from one that is not zero."""
        others = range(len(self.loads) - 2)
        moves = [(1, *(int(i == j) for j in others)) for i in (-1, *others)]
        zeros, keys = [0] * len(self.numbers), set[Exponents]()
        for degree in range(len(self.numbers) + 1):
            reached = set[Exponents]()
            for key in keys | {key for key in given if key[0] == degree}:
                before = (self.rows.get(tuple(map(sub, key, move)), zeros) for move in moves)
                if any(row := self._row(given.get(key, 0), *before)):
                    self.rows[key] = row
                    reached |= {tuple(map(add, key, move)) for move in moves}
            keys = reached
        need(not keys, "they do not meet the balance equations")

    def _row(self, empty: int, first: list[int], *others: list[int]) -> list[int]:
        """One row of every weight, from the rows that the first and the other loads multiply."""
        second = [x << self.width for x in first] if len(self.loads) > 1 else []
        values = [*first, *second, *(x for row in others for x in row), empty]
        values += [0] * (len(first) - 1)
        for place, outflow, places, factors in self.steps:
            x, rest = divmod(sum(map(mul, factors, map(values.__getitem__, places))), outflow)
            need(not rest and x & self.allowed == x, "they do not meet the balance equations")
            values[place] = x
        row = values[-len(first) :]
        lookups = 5 * len(values) + 4 * len(self.loads) ** 2
        self.ring.charge_apart(lookups + sum(x.bit_length() // 96 for x in row))
        return row
