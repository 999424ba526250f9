"""Products with a normalization constant, at a cost that follows the capacity and not the states.

On a link of Poisson classes with whole sizes b, G(c) is the sum of x^n / n! over n . b <= c. The
recursion of Kaufman and Roberts is linear, so started from a polynomial p in place of 1 it gives
p G(c), by c steps of shifts and products with small numbers.
"""

from collections.abc import Sequence
from math import factorial, inf, prod
from operator import mul

from flint import fmpz_mpoly
from gmpy2 import divexact, mpq, mpz, pack, unpack

from exactloss.claims.algebra.polynomials import Exponents, bits, terms
from exactloss.claims.algebra.work_budget import Budget

_FEWEST_TERMS = 200
_LARGEST_CAPACITY = 2000


def states_up_to(sizes: Sequence[int], capacity: int) -> list[int]:
    """The number of states of the link at each capacity from 0 to this one."""
    states = [1] * (capacity + 1)
    for size in sizes:
        for units in range(size, len(states)):
            states[units] += states[units - size]
    return states


def recursion_work(p: fmpz_mpoly, constant: fmpz_mpoly, sizes: Sequence[int]) -> float:
    """The checker's work for the recursion; infinite unless `constant` is a multiple of a G(c)."""
    if not sizes or min(len(p), len(constant)) < _FEWEST_TERMS:
        return inf
    c, more, count = _weight(constant, sizes), _weight(p, sizes), len(sizes)
    if c > _LARGEST_CAPACITY or more > 4 * c or any(constant.degrees()[count:]):
        return inf
    states = states_up_to(sizes, c + more)
    if len(constant) != states[c]:
        return inf
    if len({x * prod(map(factorial, exponents)) for exponents, x in terms(constant)}) > 1:
        return inf
    rates = len({exponents[count:] for exponents in p.monoms()}) if any(p.degrees()[count:]) else 1
    return c * count * rates * states[-1] * (bits(p) + c * c.bit_length() + 200) // 3000


def times_constant(
    p: fmpz_mpoly, constant: fmpz_mpoly, sizes: Sequence[int], budget: Budget
) -> fmpz_mpoly:
    """The product, where `recursion_work` is finite.

    A row is all terms that differ only in the power of the first variable, packed in one integer.
    `recent` holds u! p times the terms of weight u, for the last few u.
    """
    c, origin = _weight(constant, sizes), (0,) * p.context().nvars()
    content = int(p.term_content().leading_coefficient())
    p, whole = p / content, mpz(factorial(c))
    scale = mpq(int(constant[origin] * content), whole)
    width = bits(p) + whole.bit_length() + len(constant).bit_length() + 1
    base = int(p.total_degree()) + c + 1
    total: dict[int, mpz] = {}
    for (power, *others), x in terms(p):
        row = sum(n * base**i for i, n in enumerate(others))
        total[row] = total.get(row, 0) + (mpz(x) << width * power)
    recent = [dict(total)]
    for u in range(1, c + 1):
        budget.check()
        layer: dict[int, mpz] = {}
        for i, b in enumerate(sizes):
            factor, shift = mpz(b * prod(range(u - b + 1, u))), base ** (i - 1) if i else 0
            for row, x in recent[-b].items() if b <= u else ():
                x = x * factor if i else x * factor << width
                layer[row + shift] = layer.get(row + shift, 0) + x
        recent = [*recent[-max(sizes) :], layer]
        total = {row: total.get(row, 0) * u + layer.get(row, 0) for row in total | layer}
    product: dict[Exponents, int] = {}
    top, bottom = scale.numerator, scale.denominator
    half = mpz(1) << width - 1
    for row, x in total.items():
        others = [row // base**i % base for i in range(len(origin) - 1)]
        raised = x + pack([half] * (x.bit_length() // width + 1), width)  # No digit is negative.
        for power, digit in enumerate(unpack(raised, width)):
            if digit != half:
                product[power, *others] = int(divexact(digit - half, bottom))
    return p.context().from_dict(product) * p.context().constant(int(top))


def _weight(p: fmpz_mpoly, sizes: Sequence[int]) -> int:
    return max(sum(map(mul, map(int, exponents), sizes)) for exponents in p.monoms())
