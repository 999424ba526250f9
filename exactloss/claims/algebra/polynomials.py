"""Integer polynomials, and the changes of variable that keep their sign on the positive orthant."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import starmap
from math import prod
from operator import mul

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly

from exactloss.claims.algebra.stern_brocot import Point
from exactloss.claims.algebra.work_budget import Budget

Exponents = tuple[int, ...]

MAX_DEGREE = 5000
MAX_TERMS = 200_000
LITTLE_WORK = 10**5
_MAX_PRODUCT_TERMS = 900_000
LONGEST_NUMBER = 13_000  # In bits. Python reads no integer of more than 4,300 digits.
_ONE_STEP = 3 * 10**6  # About a tenth of a second of FLINT's slowest product.


def terms(polynomial: fmpz_mpoly) -> Iterator[tuple[Exponents, int]]:
    """The exponents and coefficient of each term, as Python integers."""
    for exponents, coefficient in polynomial.terms():
        yield tuple(map(int, exponents)), int(coefficient)


def reduced(polynomial: fmpz_mpoly) -> fmpz_mpoly:
    """The polynomial divided by the greatest positive monomial that divides it."""
    return polynomial / polynomial.term_content() if polynomial else polynomial


def evaluator(polynomial: fmpz_mpoly) -> Callable[[Point], fmpq]:
    """The exact value, as a function of a rational point.

    It gives up on a point that is too long for one step, or for the checker to repeat.
    """
    rational, length = _over_rationals(polynomial), bits(polynomial)
    size = len(polynomial) + 16
    degrees = [max(int(n), 0) for n in polynomial.degrees()]

    def value(point: Point) -> fmpq:
        ratios = [x.as_integer_ratio() for x in point]
        longest = length + sum(map(mul, degrees, map(int.bit_length, map(max, ratios))))
        Budget.require(size * (longest**2 // 2**21) <= _ONE_STEP)
        return rational(*starmap(fmpq, ratios))

    return value


def value_at(polynomial: fmpz_mpoly, point: Point) -> Fraction:
    """The exact value at one rational point."""
    value = evaluator(polynomial)(point)
    return Fraction(int(value.p), int(value.q))


def factored(polynomial: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """The irreducible factors with their powers, each with coprime integer coefficients.

    python-flint 0.9 overflows when it sorts integer factors with long coefficients, but not
    rational ones.
    """
    build = polynomial.context().from_dict
    return [
        (build({exponents: c.p for exponents, c in factor.terms()}), int(power))
        for factor, power in _over_rationals(polynomial).factor()[1]
    ]


def multiply(left: fmpz_mpoly, right: fmpz_mpoly, budget: Budget) -> fmpz_mpoly:
    """The product. It is charged before it is computed, and a long one is made in steps."""
    context, a, b = left.context(), bits(left), bits(right)
    cost, dense = product_work(left, right, a, b)
    budget.charge(min(cost, dense))
    budget.handle(len(left) + len(right), context.nvars())
    parts = [left]
    if cost < dense and (steps := min(1 + cost // _ONE_STEP, len(left))) > 1:
        listed, size = list(left.terms()), -(-len(left) // steps)
        parts = [context.from_dict(dict(listed[n : n + size])) for n in range(0, len(left), size)]
    product = context.constant(0)
    for part in parts:
        before = len(product)
        product += part * right
        budget.require(len(product) <= _MAX_PRODUCT_TERMS * (1 if cost <= dense else 2))
        budget.handle(2 * max(len(product) - before, 0), context.nvars(), a + b)
    return product


def product_work(left: fmpz_mpoly, right: fmpz_mpoly, a: int, b: int) -> tuple[int, int]:
    """The checker's work term by term, and by Kronecker's substitution, for a and b bits."""
    Budget.require(left.total_degree() + right.total_degree() <= MAX_DEGREE)
    Budget.require(max(len(left), len(right)) <= MAX_TERMS)
    cost = (len(left) + 16) * (len(right) + 16) * (1 + (a + 256) * (b + 256) // 2**18)
    digits = (a + b + min(len(left), len(right)).bit_length()) * 302 // 1000 + 2
    if cost <= LITTLE_WORK or not (left and right) or digits > 4000:
        return cost, cost + 1
    places = prod(int(m + n + 1) for m, n in zip(left.degrees(), right.degrees(), strict=True))
    return cost, places * (digits + 10) // 2


def power_product(start: fmpz_mpoly, factors: Sequence[fmpz_mpoly], budget: Budget) -> fmpz_mpoly:
    """`start` times all the factors."""
    return reduce(lambda left, right: multiply(left, right, budget), factors, start)


def substituted(
    polynomial: fmpz_mpoly, index: int, top: fmpz_mpoly, bottom: fmpz_mpoly, budget: Budget
) -> fmpz_mpoly:
    """Replace variable `index` by `top / bottom`, both positive, and clear the denominator."""
    context = polynomial.context()
    if polynomial.degrees()[index] <= 0:
        budget.handle(len(polynomial), context.nvars())
        return reduced(polynomial)
    result, power = context.constant(0), context.constant(1)
    for coefficient in reversed(coefficients(polynomial, index)):
        result = multiply(result, top, budget) + multiply(coefficient, power, budget)
        power = multiply(power, bottom, budget)
    return reduced(result)


def coefficients(polynomial: fmpz_mpoly, index: int) -> list[fmpz_mpoly]:
    """The coefficients of the powers of variable `index`, lowest first."""
    rows: list[dict[Exponents, int]] = [{} for _ in range(int(polynomial.degrees()[index]) + 1)]
    for exponents, coefficient in terms(polynomial):
        rows[exponents[index]][(*exponents[:index], 0, *exponents[index + 1 :])] = coefficient
    return [polynomial.context().from_dict(row) for row in rows]


def has_one_sign(polynomial: fmpz_mpoly) -> bool:
    """Whether the polynomial is not zero and its coefficients all have the same sign."""
    values = polynomial.coeffs()
    return bool(values) and bool(min(values) > 0 or max(values) < 0)


def monomial_text(coefficient: Fraction | int, exponents: Exponents, names: Sequence[str]) -> str:
    """A term as certificates write it.

    >>> monomial_text(Fraction(1, 12), (3, 1), ["rho1", "rho2"])
    '1/12*rho1^3*rho2'
    """
    Budget.require(
        max(coefficient.numerator, coefficient.denominator).bit_length() < LONGEST_NUMBER
    )
    powers = [f"{x}^{n}" if n != 1 else x for x, n in zip(names, exponents, strict=True) if n]
    return "*".join(powers if coefficient == 1 and powers else [str(coefficient), *powers])


def polynomial_text(polynomial: fmpz_mpoly) -> str:
    """A polynomial as certificates write it."""
    Budget.require(bits(polynomial) < LONGEST_NUMBER)
    return str(polynomial)


def bits(polynomial: fmpz_mpoly) -> int:
    """The length of the longest coefficient."""
    values = polynomial.coeffs()
    return int(max(max(values), -min(values)).bit_length()) if values else 0


def _over_rationals(polynomial: fmpz_mpoly) -> fmpq_mpoly:
    return fmpq_mpoly(polynomial, fmpq_mpoly_ctx.from_context(polynomial.context()))
