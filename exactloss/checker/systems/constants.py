"""The measures of a link of Poisson classes, with a variable for each normalization constant.

Class k is admitted with the probability G(C - b_k) / G(C), and the derivative of G(c) in its load
is G(c - b_k). So a goal is a short polynomial in the loads and some constants, and needs no states.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from math import lcm

from ..exponentials import MAX_WEIGHT, Product, expanded
from ..grammar import Tree
from ..polynomials import Field, Function, Polynomial, add
from ..products import state_counts
from .formulas import System
from .model import Amount, Model
from .weights import Weights

_MOST_CONSTANTS = 32
_MOST_FACTORS = 4


class NeedsStates(Exception):
    """The claim or the system is not one for these variables."""


class ConstantField(Field):
    """The variables are those of another field, and then the constants at the `capacities`.

    Its fixed service rates stay variables to the end, as they do with states. Nothing is cancelled,
    so a number in their place could make two divisors one, and give another numerator.
    """

    def __init__(self, sizes: list[int], outer: Field) -> None:
        self.first_constant = len(outer.names)
        count = self.first_constant + _MOST_CONSTANTS
        super().__init__([f"x{n}" for n in range(count)], [Fraction(1)] * count)
        self.widths, self.capacities, self.limit = sizes, list[int](), outer.limit
        self.rates = [outer.fixed[i] for i in range(len(sizes), self.first_constant)]

    def constant(self, capacity: Amount) -> Polynomial:
        """G(c), named by the most units that can be in use, so that equal ones have one name."""
        if not max(self.widths) <= capacity <= MAX_WEIGHT:
            raise NeedsStates
        self.charge(int(capacity) * len(self.widths))
        counts = state_counts(self.widths, int(capacity))
        used = counts.index(counts[-1])
        self.capacities += [used] * (used not in self.capacities)
        if len(self.capacities) > _MOST_CONSTANTS:
            raise NeedsStates
        return self.term(1, self.first_constant + self.capacities.index(used))

    def differentiate(self, p: Polynomial, variable: int) -> Polynomial:
        """By the chain rule."""
        result = super().differentiate(p, variable)
        for i, capacity in list(enumerate(self.capacities, self.first_constant)):
            if outer := super().differentiate(p, i):
                inner = self.constant(capacity - self.widths[variable])
                result = add(result, self.multiply(outer, inner))
        return result

    def coefficients(self, p: Polynomial) -> Iterator[int]:
        """A positive multiple of each coefficient of p, as a polynomial in the loads alone."""
        if any(len(divisor) > 1 for divisor in self.divisors):
            raise NeedsStates
        order = sorted(range(len(self.widths)), key=self.widths.__getitem__)
        in_rates: dict[Product, Polynomial] = {}
        for e, c in p.items():
            if sum(powers := e[self.first_constant :]) > _MOST_FACTORS:
                raise NeedsStates
            repeated = (x for x, n in zip(self.capacities, powers, strict=False) for _ in range(n))
            product = tuple(e[k] for k in order), tuple(repeated)
            in_rates.setdefault(product, {})[e[len(order) : self.first_constant]] = c
        values = {product: self.evaluate(q, self.rates) for product, q in in_rates.items()}
        unit = lcm(*(x.denominator for x in values.values()))
        self.handle(len(values), unit.bit_length() ** 2 // 2048)
        products = {product: int(x * unit) for product, x in values.items() if x}
        for row in expanded(products, sorted(self.widths), self).values():
            yield from filter(None, row)


class ConstantSystem(System):
    """A link of Poisson classes with whole sizes and fixed service rates, shared completely."""

    field: ConstantField

    @classmethod
    def of(cls, model: Model) -> "ConstantSystem":
        """The same system, in a field of its own."""
        sizes = [route.get("", 0) for route in model.routes]
        if (
            {*model.sources, *model.max_calls} != {None}
            or len(model.field.names) != len(sizes) + len(model.field.fixed)
            or any(model.traffic)
            or model.rules
            or not all(b and not b % 1 for b in sizes)
        ):
            raise NeedsStates
        field = ConstantField(list(map(int, sizes)), model.field)
        return cls(
            field, model.links, model.routes, model.sources, model.max_calls, model.traffic, {}
        )

    def normalization(self, less: int = 0) -> Function:
        """G at so many units below the capacity."""
        return Function(Fraction(1), self.field.constant(self.links[""] - less), {})

    def congestion(self, word: str, k: int) -> Function:
        """Poisson calls are lost with the chance of a state that refuses them."""
        field, whole = self.field, self.normalization()
        if word == "TH":
            return field.over(field.times(self.rate(k), self._carried(k)), whole)
        return field.over(field.plus(whole, self.normalization(field.widths[k]), -1), whole)

    def mean(self, variable: Tree) -> Function:
        """The mean of a variable."""
        if variable[0] == "V":
            return super().mean(variable)
        field, units = self.field, enumerate(self.units(variable))
        parts = (field.times(field.number(b), self._carried(k)) for k, b in units)
        return field.over(reduce(field.plus, parts), self.normalization())

    def rate(self, k: int) -> Function:
        """The service rate of class k."""
        return self.field.number(1, len(self.routes) + k if self.field.rates else None)

    def _carried(self, k: int) -> Function:
        return self.field.times(self.load(k), self.normalization(self.field.widths[k]))

    def _weights(self, pools: list[int]) -> Weights:
        raise NeedsStates
