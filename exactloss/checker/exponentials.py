"""The coefficients of a sum of products of normalization constants, with no product formed.

On a link of Poisson classes, G(c) is the part of e = exp(x1 + ... + xK) whose weight n . sizes is
at most c. Take k capacities, and call their sum the top. The product of the k constants has no term
above the top, and the product of the e - G(c) has no other. So the first is a signed sum of
products of fewer constants with powers of e, cut off at the top.

A series is given by its coefficients of x^n / n!. They are small whole numbers, and a product with
a power of e is a binomial transform along each variable in turn.
"""

from collections import Counter
from itertools import combinations, zip_longest
from math import factorial, prod
from operator import add, mul

from .polynomials import Exponents, Ring
from .products import signed_digits, state_counts
from .reading import within

Product = tuple[Exponents, tuple[int, ...]]
"""A monomial times the constants at some capacities."""
Products = dict[Product, int]
"""The coefficient of each."""
Rows = dict[Exponents, list[int]]
"""By the powers of the other variables, the coefficients along the first."""

MAX_WEIGHT = 100_000


def expanded(products: Products, sizes: list[int], ring: Ring) -> Rows:
    """The coefficients of the sum. The sizes must be in increasing order."""
    groups: dict[tuple[int, int], Products] = {}
    for (e, capacities), c in products.items():
        top = sum(map(mul, e, sizes)) + sum(capacities)
        groups.setdefault((len(capacities), top), {})[e, capacities] = c
    total: Rows = {}
    for (k, top), group in groups.items():
        rows = _of_one_weight(group, k, top, sizes, ring) if k else _plain(group, ring)
        for key, row in rows.items():
            if key in total:
                row = [x + y for x, y in zip_longest(total[key], row, fillvalue=0)]
            total[key] = row
    return total


def _plain(products: Products, ring: Ring) -> Rows:
    """Monomials with no constant."""
    ring.charge(sum(8 * (1 + sum(e)) for e, _ in products))
    rows: Rows = {}
    for (e, _), c in products.items():  # They have one weight, so each is in a row of its own.
        rows[e[1:]] = [0] * e[0] + [c * prod(map(factorial, e))]
    return rows


def _of_one_weight(products: Products, k: int, top: int, sizes: list[int], ring: Ring) -> Rows:
    """Each product has k constants, and the weight `top` at most.

    A row is packed in one integer, of which only the digits up to that weight matter. A coefficient
    of x^m G ... G counts some of the ways to pick m of the calls and deal the rest into k groups.
    """
    within(top, MAX_WEIGHT, "the weight of a product of constants")
    ring.charge(2 * top * len(sizes))
    calls, rows = top // sizes[0], state_counts(sizes[1:], top)[-1]
    largest = sum(abs(c) * (calls + 1) ** sum(e) for (e, _), c in products.items()) * k**calls
    width = 8 * ((largest.bit_length() + k) // 8 + 1)
    for_term = 8 + max(calls, 128) * (256 + width) // 8192  # The floor is for its memory.
    work = state_counts(sizes, top)[-1] * for_term + 100 * rows
    for _ in range(k):
        ring.charge(work)

    def length(key: Exponents) -> int:
        return (top - sum(map(mul, key, sizes[1:]))) // sizes[0] + 1

    total = Counter[Exponents]()
    for fewer in range(k):
        parts = Counter[Product]()
        for (e, capacities), c in products.items():
            for kept in combinations(capacities, fewer):
                parts[e, kept] += c if (k - fewer) % 2 else -c
        inner = expanded({part: c for part, c in parts.items() if c}, sizes, ring)
        packed = {
            key: _packed(_transformed(row, k - fewer, length(key)), width)
            for key, row in inner.items()
            if any(row)
        }
        for i, size in enumerate(sizes[1:]):
            lines: dict[Exponents, dict[int, int]] = {}
            for key, x in packed.items():
                lines.setdefault((*key[:i], 0, *key[i + 1 :]), {})[key[i]] = x
            packed = {}
            for start, line in lines.items():
                count = (top - sum(map(mul, start, sizes[1:]))) // size + 1
                given = [line.get(n, 0) for n in range(max(line) + 1)]
                for n, x in enumerate(_transformed(given, k - fewer, count)):
                    key = (*start[:i], n, *start[i + 1 :])
                    packed[key] = x & (1 << width * length(key)) - 1
        total.update(packed)
    return {key: signed_digits(x, width, length(key)) for key, x in total.items()}


def _transformed(values: list[int], power: int, count: int) -> list[int]:
    """The first coefficients of the product with exp(power x), by Pascal's triangle."""
    found = []
    for left in range(count, 0, -1):
        found.append(values[0])
        scaled = values[: left - 1] if power == 1 else [power * x for x in values[: left - 1]]
        values = [*map(add, scaled, values[1:]), *scaled[len(values) - 1 :]]
    return found


def _packed(digits: list[int], width: int) -> int:
    size, half = width // 8, 1 << width - 1
    data = b"".join([(d + half).to_bytes(size, "little") for d in digits])
    halves = half.to_bytes(size, "little") * len(digits)
    return int.from_bytes(data, "little") - int.from_bytes(halves, "little")
