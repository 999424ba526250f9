"""Three ways to multiply polynomials, each with the work that it takes."""

from collections.abc import Iterable
from decimal import MAX_EMAX, MAX_PREC, Context, Decimal, Inexact
from itertools import pairwise, repeat
from math import factorial, gcd, prod
from operator import add, mul

Exponents = tuple[int, ...]
Polynomial = dict[Exponents, int]

_EXACT = Context(MAX_PREC, Emax=MAX_EMAX, traps=[Inexact])
_MOST_DIGITS = 4000


def bits(p: Polynomial) -> int:
    """The length of the longest coefficient."""
    return max(map(int.bit_length, p.values()), default=0)


def places_for(p: Polynomial, q: Polynomial) -> list[int]:
    """Place values that turn the exponents of p q into distinct integers, all below the last."""
    places = [1]
    for one, other in zip(zip(*p, strict=True), zip(*q, strict=True), strict=True):
        places.append(places[-1] * (max(one) + max(other) + 1))
    return places


def unpacked(terms: Iterable[tuple[int, int]], places: list[int]) -> Polynomial:
    """The polynomial whose exponents have those integers."""
    kept = {n: c for n, c in terms if c}
    columns = [[n % high // low for n in kept] for low, high in pairwise(places)]
    return dict(zip(zip(*columns, strict=True), kept.values(), strict=True))


def numbered(p: Polynomial, places: list[int]) -> dict[int, int]:
    """The reverse."""
    numbers: Iterable[int] = repeat(0)
    for column, place in zip(zip(*p, strict=True), places, strict=False):
        numbers = map(add, numbers, map(mul, column, repeat(place)))
    return dict(zip(numbers, p.values(), strict=False))


def kronecker_work(p: Polynomial, q: Polynomial) -> float:
    """The work of `by_kronecker`."""
    digits = _digits(p, q)
    return places_for(p, q)[-1] * (digits + 10) // 2 if digits <= _MOST_DIGITS else float("inf")


def by_kronecker(p: Polynomial, q: Polynomial) -> Polynomial:
    """Each polynomial is one long number, with a run of digits for each coefficient.

    The `decimal` module multiplies such numbers by a fast transform. If a coefficient may be
    negative, half a run is added to each one of the product.
    """
    places, digits = places_for(p, q), _digits(p, q)
    half = 5 * 10 ** (digits - 1) if min(*p.values(), *q.values()) < 0 else 0
    zero = str(half).zfill(digits)

    def number(r: Polynomial) -> Decimal:
        at = numbered(r, places)
        runs = [zero] * (max(at) + 1)
        for n, c in at.items():
            runs[~n] = str(half + c).zfill(digits)
        return _EXACT.subtract(Decimal("".join(runs)), Decimal(zero * len(runs) if half else 0))

    product = _EXACT.fma(number(p), number(q), Decimal(zero * places[-1] if half else 0))
    text = str(product).zfill(digits * places[-1])
    runs = enumerate(text[end - digits : end] for end in range(len(text), 0, -digits))
    return unpacked([(n, int(run) - half) for n, run in runs if run != zero], places)


def state_counts(sizes: list[int], capacity: int) -> list[int]:
    """How many states a link has at each capacity up to this one."""
    states = [1] * (capacity + 1)
    for size in sizes:
        for units in range(size, capacity + 1):
            states[units] += states[units - size]
    return states


def recursion_work(p: Polynomial, q: Polynomial, sizes: list[int]) -> float:
    """The work of `by_recursion`, which needs q to be a multiple of a normalization constant.

    That is the sum of x^n / n! over all n with n . sizes <= c, for some c.
    """
    c, count = _weight(q, sizes), len(sizes)
    if not sizes or len(p) < 200 or len(q) < 200 or c > 2000 or _weight(p, sizes) > 4 * c:
        return float("inf")
    states = state_counts(sizes, c + _weight(p, sizes))
    scales = {d * prod(map(factorial, e)) for e, d in q.items()}
    if len(q) != states[c] or len(scales) > 1 or any(any(e[count:]) for e in q):
        return float("inf")
    rates = len({e[count:] for e in p})
    return c * count * rates * states[-1] * (bits(p) + c * c.bit_length() + 200) // 3000


def by_recursion(p: Polynomial, q: Polynomial, sizes: list[int]) -> Polynomial:
    """Kaufman and Roberts' recursion, started from p in place of 1.

    With t(u) = u! p times the terms of weight u, t(u) is the sum over the classes of
    b (u-1)! / (u-b)! x t(u - b). The coefficients of the powers of the first variable are packed
    into one integer, `width` bits apart.
    """
    c, places = _weight(q, sizes), places_for(p, q)
    scale, whole = q[(0,) * len(places[1:])], factorial(c)
    content = gcd(*p.values())
    width = 8 * (
        (bits(p) - content.bit_length() + 1 + whole.bit_length() + len(q).bit_length()) // 8 + 1
    )
    total: dict[int, int] = {}
    for e, d in p.items():
        row = sum(map(mul, e, places)) - e[0]
        total[row] = total.get(row, 0) + (d // content << width * e[0])
    recent = [dict(total)]
    for u in range(1, c + 1):
        terms: dict[int, int] = {}
        for i, b in enumerate(sizes):
            factor = b * prod(range(u - b + 1, u))
            for row, x in recent[-b].items() if b <= u else ():
                row, x = (
                    (row + places[i], x * factor)
                    if i
                    else (row, (x if b == 1 else x * factor) << width)
                )
                terms[row] = terms[row] + x if row in terms else x
        recent = [*recent[-max(sizes) :], terms]
        total = {row: total.get(row, 0) * u + terms.get(row, 0) for row in total | terms}
    common = gcd(scale * content, whole)
    scale, whole = scale * content // common, whole // common
    rows = ((row, signed_digits(x, width, x.bit_length() // width + 1)) for row, x in total.items())
    return unpacked(
        ((n, d * scale // whole) for row, digits in rows for n, d in enumerate(digits, row)), places
    )


def digits_of(x: int, width: int) -> list[int]:
    """The digits of x >= 0 in base 2^width, lowest first. The width is in whole bytes."""
    size = width // 8
    data = x.to_bytes((x.bit_length() + 7) // 8, "little")
    return [int.from_bytes(data[n : n + size], "little") for n in range(0, len(data), size)]


def signed_digits(x: int, width: int, count: int) -> list[int]:
    """So many digits of any x, each of less than half the base in size."""
    half = 1 << width - 1
    x += int.from_bytes(half.to_bytes(width // 8) * count)
    return [d - half for d in digits_of(x & (1 << width * count) - 1, width)]


def _weight(p: Polynomial, sizes: list[int]) -> int:
    return max(sum(map(mul, e, sizes)) for e in p)


def _digits(p: Polynomial, q: Polynomial) -> int:
    """Enough that every coefficient of p q is below a tenth of 10^digits in size."""
    return (bits(p) + bits(q) + min(len(p), len(q)).bit_length()) * 302 // 1000 + 2
