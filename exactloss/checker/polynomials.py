"""Polynomials as {exponents: integer}, and rational functions with their divisors kept apart."""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from math import gcd, prod
from operator import add as plus
from operator import itemgetter, mul, sub
from typing import Any, NamedTuple

from .products import Exponents as Exponents
from .products import Polynomial as Polynomial
from .products import (
    bits,
    by_kronecker,
    by_recursion,
    kronecker_work,
    numbered,
    places_for,
    recursion_work,
    unpacked,
)
from .reading import need, rational, typed, within

Point = list[Fraction]

MAX_PRODUCT = 8 * 10**7
MAX_WORK = 3 * 10**8
LARGE_CHAIN_FACTOR = 5
MAX_DEGREE = 5000
MAX_TERMS = 200_000
MAX_PRODUCT_TERMS = 10**6
_LITTLE_WORK = 10**5
_POWER = re.compile(r"([a-z]+[0-9]+)(?:\^([0-9]{1,4}))?")


def add(p: Polynomial, q: Polynomial, a: int = 1, b: int = 1) -> Polynomial:
    """a p + b q."""
    sums = dict(p) if a == 1 else {e: a * c for e, c in p.items()}
    for e, c in q.items():
        sums[e] = sums.get(e, 0) + b * c
    return sums if all(sums.values()) else {e: c for e, c in sums.items() if c}


def differentiate(p: Polynomial, i: int) -> Polynomial:
    """The derivative in variable i."""
    return {(*e[:i], e[i] - 1, *e[i + 1 :]): c * e[i] for e, c in p.items() if e[i]}


def degree(p: Polynomial, i: int) -> int:
    """The degree in variable i."""
    return max(map(itemgetter(i), p), default=0)


def split(p: Polynomial, i: int, count: int) -> list[Polynomial]:
    """The coefficients of so many powers of variable i, which must be all that p has."""
    rows: list[Polynomial] = [{} for _ in range(count)]
    for e, c in p.items():
        rows[e[i]][(*e[:i], 0, *e[i + 1 :])] = c
    return rows


def primitive(p: Polynomial) -> Polynomial:
    """p over the greatest common divisor of its coefficients."""
    content = gcd(*p.values())
    return p if content == 1 else {e: c // content for e, c in p.items()}


def reduce(p: Polynomial) -> Polynomial:
    """p over the greatest positive monomial that divides it. Signs on the orthant are kept."""
    least = [min(column) for column in zip(*p, strict=True)]
    return primitive({tuple(map(sub, e, least)): c for e, c in p.items()} if any(least) else p)


class Ring:
    """Arithmetic on polynomials in named variables, with a count of the work done."""

    limit = whole_limit = (MAX_WORK, "the work of one check")
    step_limit = MAX_PRODUCT

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.work = 0
        self.sizes: list[int] = []
        """If the system is a link with whole sizes, those: its constants G multiply quickly."""

    def charge(self, cost: int) -> None:
        """Count a step before taking it."""
        self.work += cost
        within(cost, self.step_limit, "the work of one step")
        within(self.work, *self.limit)

    def charge_apart(self, cost: int) -> None:
        """Count work on the weights of a chain, which only the limit on all work covers."""
        self.allow(cost)
        self.charge(cost)

    def allow(self, cost: int) -> None:
        """Raise a lower limit by so much, up to that on all work."""
        self.limit = min(self.whole_limit, (self.limit[0] + cost, self.limit[1]))

    def widen(self) -> None:
        """Raise the limits on one step and on all work, once a large chain has its weights."""
        self.whole_limit = LARGE_CHAIN_FACTOR * MAX_WORK, self.whole_limit[1]
        self.step_limit = LARGE_CHAIN_FACTOR * MAX_PRODUCT

    def handle(self, terms: int, length: int = 0) -> None:
        """Count the reading or writing of so many terms."""
        self.charge(terms * (8 + len(self.names) + length // 256))

    def term(self, coefficient: int, variable: int | None = None) -> Polynomial:
        """A constant, or a multiple of one variable."""
        exponents = tuple(int(i == variable) for i in range(len(self.names)))
        return {exponents: coefficient} if coefficient else {}

    def multiply(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """p q, in the way that takes least work."""
        within(max(len(p), len(q)), MAX_TERMS, "the terms of a factor")
        degrees = max(map(sum, p), default=0) + max(map(sum, q), default=0)
        within(degrees, MAX_DEGREE, "the degree of a polynomial")
        a, b = bits(p), bits(q)
        pairs = len(p) * len(q) if 1 in (len(p), len(q)) else (len(p) + 16) * (len(q) + 16)
        work: float = pairs * (1 + (a + 256) * (b + 256) // 2**18)
        ways: list[tuple[float, Callable[[], Polynomial]]] = []
        if min(len(p), len(q)) > 1 and work > _LITTLE_WORK:
            ways.append((kronecker_work(p, q), partial(by_kronecker, p, q)))
            for r, s in ((p, q), (q, p)):
                ways.append(
                    (recursion_work(r, s, self.sizes), partial(by_recursion, r, s, self.sizes))
                )
        least, way = min(ways, key=itemgetter(0), default=(work, dict))
        self.charge(int(min(work, least)))
        self.handle(len(p) + len(q))
        if work <= least:
            return self._term_by_term(p, q, a + b) if p and q else {}
        product: Polynomial = way()
        self.handle(2 * len(product), a + b)
        return product

    def _term_by_term(self, p: Polynomial, q: Polynomial, length: int) -> Polynomial:
        if min(len(p), len(q)) == 1:
            [(shift, d)], r = (p.items(), q) if len(p) == 1 else (q.items(), p)
            self.handle(2 * len(r), length)
            return {tuple(map(plus, e, shift)) if any(shift) else e: c * d for e, c in r.items()}
        places = places_for(p, q)
        left, right = (list(numbered(r, places).items()) for r in (p, q))
        sums: dict[int, int] = {}
        counted = 0
        for e, c in left:
            for f, d in right:
                sums[e + f] = sums.get(e + f, 0) + c * d
            if len(sums) > counted + 1000:
                self.handle(2 * (len(sums) - counted), length)
                within(counted := len(sums), MAX_PRODUCT_TERMS, "the terms of a product")
        self.handle(2 * (len(sums) - counted), length)
        return unpacked(sums.items(), places)

    def substitute(self, p: Polynomial, i: int, top: Polynomial, bottom: Polynomial) -> Polynomial:
        """p with top/bottom for variable i, times a power of bottom, reduced. By Horner's rule."""
        if not degree(p, i):
            self.handle(len(p))
            return reduce(p)
        result: Polynomial = {}
        power = self.term(1)
        for row in reversed(split(p, i, degree(p, i) + 1)):
            result = add(self.multiply(result, top), self.multiply(row, power))
            power = self.multiply(power, bottom)
        return reduce(result)

    def evaluate(self, p: Polynomial, point: Point) -> Fraction:
        """The value at a point."""
        parts = [(x.numerator, x.denominator, degree(p, i)) for i, x in enumerate(point)]
        length = bits(p) + sum(max(a, b).bit_length() * top for a, b, top in parts)
        self.charge((len(p) + 16) * (8 + 2 * len(point) + length**2 // 2**21))
        values: Iterable[int] = p.values()
        for (a, b, top), column in zip(parts, zip(*p, strict=True), strict=False):
            powers = {n: a**n * b ** (top - n) for n in set(column)}
            values = map(mul, values, map(powers.__getitem__, column))
        return Fraction(sum(values), prod(b**top for _, b, top in parts))

    def read_term(self, text: object, cost: int = 100) -> tuple[Exponents, Fraction]:
        """A term with a positive coefficient, such as 3/4*rho1^2*rho3."""
        exponents, coefficient = [0] * len(self.names), Fraction(1)
        for position, part in enumerate(typed(text, str, "a term").split("*")):
            self.charge(cost)
            match = _POWER.fullmatch(part)
            if match and match[1] in self.names:
                exponents[self.names.index(match[1])] += int(match[2] or 1)
            else:
                need(not match and not position, f"{part!r:.40} is not a power of a variable")
                coefficient = rational(part, "a coefficient")
        need(coefficient > 0, f"the term {text!r:.40} must be positive")
        within(sum(exponents), MAX_DEGREE, "the degree of a polynomial")
        return tuple(exponents), coefficient

    def read(self, text: object, cost: int = 100) -> Polynomial:
        """A polynomial with integer coefficients, such as rho1^3 - 12*rho2."""
        p: Polynomial = {}
        written = typed(text, str, "a polynomial")
        for part in written.replace(" - ", " + -").split(" + ") if written != "0" else ():
            e, c = self.read_term(part.removeprefix("-"), cost)
            need(c.denominator == 1 and e not in p, f"bad term {part!r:.40} in a polynomial")
            p[e] = -int(c) if part.startswith("-") else int(c)
        return p


class Function(NamedTuple):
    """scale * numerator * prod(divisor[i]^exponents[i]), with a positive scale."""

    scale: Fraction
    numerator: Polynomial
    exponents: dict[int, int]


class Field(Ring):
    """Arithmetic on rational functions. Nothing is cancelled, and every divisor is remembered.

    A divisor is stored with the sign that makes it positive at the point `inside`.
    """

    def __init__(self, names: list[str], inside: Point) -> None:
        super().__init__(names)
        self.inside = inside
        self.divisors: list[Polynomial] = []
        self.fixed: dict[int, Fraction] = {}
        """The service rates that have one value, which no claim can move, by their variable."""
        self.given_weights: list[Any] = []
        """What the file says of the weights of its chains."""
        self.weights: dict[str, Any] = {}
        """The weights of each system that has been used."""
        self._places: dict[frozenset[tuple[Exponents, int]], int] = {}

    def number(self, value: Fraction | int, variable: int | None = None) -> Function:
        """A constant, or a multiple of one variable."""
        return Function(Fraction(1, value.denominator), self.term(value.numerator, variable), {})

    def plus(self, f: Function, g: Function, sign: int = 1) -> Function:
        """f + sign g."""
        indices = f.exponents | g.exponents
        least = {i: min(f.exponents.get(i, 0), g.exponents.get(i, 0)) for i in indices}
        numerators = []
        for _, numerator, exponents in (f, g):
            for i in least:
                for _ in range(exponents.get(i, 0) - least[i]):
                    numerator = self.multiply(numerator, self.divisors[i])
            numerators.append(numerator)
        a, b = (f.scale / g.scale).as_integer_ratio()
        for p, n in zip(numerators, (a, b), strict=True):
            self.handle(len(p), (bits(p) + 256) * (n.bit_length() + 1024) // 1024)
        return _function(f.scale / a, add(numerators[0], numerators[1], a, sign * b), least)

    def times(self, f: Function, g: Function) -> Function:
        """f g."""
        indices = f.exponents | g.exponents
        exponents = {i: f.exponents.get(i, 0) + g.exponents.get(i, 0) for i in indices}
        return _function(f.scale * g.scale, self.multiply(f.numerator, g.numerator), exponents)

    def power(self, f: Function, n: int) -> Function:
        """f^n. By squaring, so that a runaway power is refused after few steps."""
        if n < 2:
            return f if n else self.number(1)
        half = self.power(f, n // 2)
        return self.times(self.times(half, half), f) if n % 2 else self.times(half, half)

    def over(self, f: Function, g: Function) -> Function:
        """f / g."""
        need(g.numerator, "the claim divides by zero")
        self.handle(len(g.numerator), bits(g.numerator))
        content = gcd(*g.numerator.values())
        is_positive = min(g.numerator.values()) > 0 or self.evaluate(g.numerator, self.inside) >= 0
        sign = 1 if is_positive else -1
        divisor = {e: sign * c // content for e, c in g.numerator.items()}
        exponents = {i: -n for i, n in g.exponents.items()}
        if divisor != self.term(1):
            i = self._places.setdefault(frozenset(divisor.items()), len(self.divisors))
            self.divisors[i : i + 1] = [divisor]
            exponents[i] = exponents.get(i, 0) - 1
        return self.times(f, Function(1 / (g.scale * content), self.term(sign), exponents))

    def differentiate(self, p: Polynomial, variable: int) -> Polynomial:
        """The derivative of a polynomial."""
        return differentiate(p, variable)

    def derivative(self, f: Function, variable: int) -> Function:
        """By the product rule. Each divisor that holds the variable loses one power."""
        result, carried = self.differentiate(f.numerator, variable), f.numerator
        slopes = {i: self.differentiate(self.divisors[i], variable) for i in f.exponents}
        moving = [i for i in slopes if slopes[i]]
        for i in moving:
            change = self.multiply(carried, slopes[i])
            result = add(self.multiply(result, self.divisors[i]), change, 1, f.exponents[i])
            carried = self.multiply(carried, self.divisors[i]) if i != moving[-1] else {}
        return _function(f.scale, result, {i: n - (i in moving) for i, n in f.exponents.items()})

    def value(self, f: Function, point: Point) -> Fraction:
        """The value at a point where no divisor is zero."""
        result = f.scale * self.evaluate(f.numerator, point)
        for i, n in f.exponents.items():
            base = self.evaluate(self.divisors[i], point)
            self.charge((n * max(map(int.bit_length, base.as_integer_ratio()))) ** 2 // 2**17)
            result *= base**n
        return result


def _function(scale: Fraction, numerator: Polynomial, exponents: dict[int, int]) -> Function:
    within(max(scale.as_integer_ratio()).bit_length(), 400_000, "the bits of a constant")
    within(max(map(abs, exponents.values()), default=0), 200, "the power of a divisor")
    return Function(scale, numerator, {i: n for i, n in exponents.items() if n})
