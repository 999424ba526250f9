"""The coefficients of a sum of products of normalization constants, with no product formed.

G(c) is the part of e = exp(x1 + ... + xK) whose weight n . sizes is at most c, and a product of k
factors e - G(c) starts above the sum of their capacities. So up to that weight, a product of k
constants is a signed sum of shorter products times powers of e. On the coefficients of x^n / n!,
which are short, a power of e acts as a binomial transform along each variable.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations, zip_longest
from math import factorial, prod
from operator import mul

from gmpy2 import bincoef, f_mod_2exp, mpz, pack, unpack

from exactloss.claims.algebra.constants import states_up_to
from exactloss.claims.algebra.polynomials import Exponents
from exactloss.claims.algebra.work_budget import Budget

Products = Mapping[tuple[Exponents, tuple[int, ...]], int]
"""The coefficient of each product of a monomial with the constants at some capacities."""
Rows = dict[Exponents, list[mpz]]
"""By the powers of the other variables, the coefficients along the first."""

MAX_WEIGHT = 100_000


def exponential_rows(products: Products, sizes: Sequence[int], budget: Budget) -> Rows:
    """The coefficients of x^n / n! in the sum. The sizes are in increasing order."""
    rows: Rows = {}
    alike = defaultdict[tuple[int, int], dict[tuple[Exponents, tuple[int, ...]], int]](dict)
    for (exponents, capacities), x in products.items():
        if x and capacities:
            weight = sum(capacities) + sum(map(mul, exponents, sizes))
            alike[weight, len(capacities)][exponents, capacities] = x
        elif x:
            budget.charge(8 * (1 + sum(exponents)))
            first, *others = exponents
            _add(rows, tuple(others), [mpz(0)] * first + [mpz(x * prod(map(factorial, exponents)))])
    for each in [_Expansion(group, *key, sizes, budget) for key, group in alike.items()]:
        for key, row in each.rows().items():
            _add(rows, key, row)
    return rows


def _add(rows: Rows, key: Exponents, row: list[mpz]) -> None:
    rows[key] = list(map(sum, zip_longest(rows[key], row, fillvalue=0))) if key in rows else row


class _Expansion:
    """Products of `count` constants that reach one `weight`. A row is packed in one integer, and
    matters only modulo its digits above that weight."""

    def __init__(
        self, products: Products, weight: int, count: int, sizes: Sequence[int], budget: Budget
    ) -> None:
        budget.require(weight <= MAX_WEIGHT)
        budget.charge(2 * weight * len(sizes))
        self._products, self._weight, self._count = products, weight, count
        self._sizes, self._budget, calls = sizes, budget, weight // sizes[0]
        picks = sum(abs(x) * (calls + 1) ** sum(e) for (e, _), x in products.items())
        self._width = 8 * (((picks * count**calls).bit_length() + count) // 8 + 1)
        terms, rows = (states_up_to(each, weight)[-1] for each in (sizes, sizes[1:]))
        for _ in range(count):  # The checker's work for each length of the shorter products.
            budget.charge(terms * (8 + max(calls, 128) * (256 + self._width) // 8192) + 100 * rows)

    def rows(self) -> Rows:
        """Their sum."""
        total = defaultdict[Exponents, mpz](mpz)
        for power in range(1, self._count + 1):
            shorter = defaultdict[tuple[Exponents, tuple[int, ...]], int](int)
            for (exponents, capacities), x in self._products.items():
                for kept in combinations(capacities, self._count - power):
                    shorter[exponents, kept] -= x * (-1) ** power
            rows = self._along_first(exponential_rows(shorter, self._sizes, self._budget), power)
            for axis in range(len(self._sizes) - 1):
                rows = self._along(axis, rows, power)
            for key, row in rows.items():
                total[key] += row
        half = mpz(1) << self._width - 1
        halves = pack([half] * (self._weight // self._sizes[0] + 1), self._width)
        return {
            key: [x - half for x in unpack(self._cut(row + halves, key), self._width)]
            for key, row in total.items()
        }

    def _along_first(self, rows: Rows, power: int) -> dict[Exponents, mpz]:
        """Each row times exp(power x), as a combination of the columns of Pascal's triangle."""
        later = range(self._weight // self._sizes[0] + 1)

        @cache
        def column(i: int) -> mpz:
            digits = [bincoef(n, i) * power ** (n - i) for n in later[i:]]
            return pack(digits, self._width) << self._width * i

        found = {}
        for key, row in rows.items():
            self._budget.check()
            if any(row):
                found[key] = self._cut(sum(x * column(i) for i, x in enumerate(row) if x), key)
        return found

    def _along(self, axis: int, rows: dict[Exponents, mpz], power: int) -> dict[Exponents, mpz]:
        """The same for one of the other variables, by the triangle's own rule."""
        lines = defaultdict[tuple[Exponents, Exponents], dict[int, mpz]](dict)
        for key, row in rows.items():
            lines[key[:axis], key[axis + 1 :]][key[axis]] = row
        found = {}
        for (before, after), line in lines.items():
            self._budget.check()
            values = [line.get(n, mpz(0)) for n in range(max(line) + 1)]
            last = self._room((*before, 0, *after)) // self._sizes[axis + 1]
            for n in range(last + 1):
                found[*before, n, *after] = self._cut(values[0], (*before, n, *after))
                pairs = zip(values[: last - n], [*values[1:], 0], strict=False)
                values = [(x if power == 1 else power * x) + y for x, y in pairs]
        return found

    def _room(self, key: Exponents) -> int:
        return self._weight - sum(map(mul, key, self._sizes[1:]))

    def _cut(self, row: mpz, key: Exponents) -> mpz:
        return f_mod_2exp(row, self._width * (self._room(key) // self._sizes[0] + 1))
