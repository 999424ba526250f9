"""A system's states, and sums of their stationary weights.

With a product form, a state's weight is the product over its entries of the arrival rates with 0
to n - 1 calls over the service rates with 1 to n. Otherwise the weights are those of a chain.
"""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, cached_property
from itertools import count, islice
from math import gcd, lcm, prod
from operator import getitem, sub
from typing import Any

from ..polynomials import Function, Polynomial, primitive
from ..reading import within
from .chains import chain_of
from .model import Amount, Model, State, moved
from .series import Series

MAX_STATES = 20_000
MAX_CALLS = 1000


class Weights:
    """The calls of class k are counted under class `pools[k]`."""

    def __init__(self, model: Model, pools: list[int]) -> None:
        self.model, self.field = model, model.field
        self._arrival, self._drawn = cache(model.arrival), cache(model.drawn)
        self.chain = None if model.is_product else chain_of(model, pools)
        states = self.chain.states if self.chain else self._allowed((), model.room)
        self.states: dict[Any, None] = dict.fromkeys(islice(states, MAX_STATES + 1))
        within(len(self.states), MAX_STATES, "the states of a system")
        sizes = [route.get("", 0) for route in model.routes]
        self.field.sizes = [int(b) for b in sizes] if all(b and not b % 1 for b in sizes) else []
        self.calls: Callable[[Any], State] = self.chain.calls if self.chain else tuple

    def __len__(self) -> int:
        return len(self.states)

    def admits(self, state: Any, entry: int) -> bool:
        """Whether a call would be admitted."""
        if not self.chain and any(self.arrival(state, entry)):
            return moved(state, entry, 1) in self.states
        return (self.chain or self.model).admits(state, entry)

    def arrival(self, state: Any, entry: int) -> tuple[Amount, Amount]:
        """a and c, for calls that arrive at the rate mu (a rho + c)."""
        if self.chain:
            return self.chain.arrival(state, entry)
        return self._arrival(self.model.owners[entry], state[entry])

    def total(self, mark: Callable[[Any], Amount]) -> Function:
        """The sum over the states of mark times weight."""
        self.field.handle(len(self.states))
        return self.weighted({state: mark(state) for state in self.states})

    def weighted(self, marks: Mapping[Any, Amount]) -> Function:
        """The same sum over some of the states."""
        (weights, scale), unit = self._weights, lcm(*(mark.denominator for mark in marks.values()))
        if isinstance(weights, Series):
            total = weights.total({state: int(mark * unit) for state, mark in marks.items()})
            return Function(Fraction(gcd(*total.values()) or 1, unit), primitive(total), {})
        whole = [(weights[state], int(mark * unit)) for state, mark in marks.items() if mark]
        terms = sum(len(weight) for weight, _ in whole)
        if self.chain:
            self.field.charge_apart(terms)
        else:
            self.field.handle(terms, scale.bit_length())
        sums: Polynomial = {}
        for weight, mark in whole:
            for e, c in weight.items():
                sums[e] = sums.get(e, 0) + mark * c
        return Function(Fraction(1, unit * scale), {e: c for e, c in sums.items() if c}, {})

    @cached_property
    def whole(self) -> Function:
        """The sum of all weights."""
        return self.weighted(dict.fromkeys(self.states, 1))

    def _allowed(self, calls: State, free: tuple[Amount, ...]) -> Iterator[State]:
        """The states that start with `calls`, which leave `free` units."""
        model, rest = self.model, (0,) * (len(self.model.owners) - len(calls) - 1)
        k, region = model.owners[len(calls)], model.rules.get("region")
        for n in count():
            left = tuple(map(sub, free, self._drawn(k, n)))
            if min(left) < 0 or (region and (*calls, n, *rest) not in region):
                return
            within(n, MAX_CALLS, "the calls of a class")
            self.field.charge(20 * len(model.links))
            yield from self._allowed((*calls, n), left) if rest else [(*calls, n)]
            if n == model.max_calls[k] or not any(self._arrival(k, n)):
                return

    @cached_property
    def _weights(self) -> tuple[dict[Any, Polynomial] | Series, int]:
        """Each state's weight, times one number that makes them all whole."""
        if self.chain:
            return self.chain.weights(), 1
        owners = self.model.owners
        weights: dict[State, Polynomial] = {(): self.field.term(1)}
        tables = list(map(self._table, owners, map(max, zip(*self.states, strict=True))))
        scale = prod(unit for _, unit in tables)
        if len(owners) == len(self.model.routes) and all(len(t[-1]) == 1 for t, _ in tables):
            # Each weight is one term, whose powers of the loads are the numbers of calls.
            factors = [[weight[n] for n, weight in enumerate(table)] for table, _ in tables]
            rates = (0,) * (len(self.field.names) - len(owners))
            return {s: {s + rates: prod(map(getitem, factors, s))} for s in self.states}, scale
        for entry, (k, (table, _)) in enumerate(zip(owners, tables, strict=True)):
            before, weights = weights, {state[: entry + 1]: {} for state in self.states}
            for head, weight in weights.items():
                if (terms := len(before[head[:-1]]) * len(table[head[-1]])) > 1:
                    self.field.handle(terms)
                for e, c in before[head[:-1]].items():
                    for power, d in table[head[-1]].items():
                        f = moved(e, k, power)
                        weight[f] = weight.get(f, 0) + c * d
        return weights, scale

    def _table(self, k: int, most: int) -> tuple[list[dict[int, int]], int]:
        """The weights of one class by the power of rho, over one whole number."""
        steps = [(*self.model.arrival(k, n), self.model.service(k, n + 1)) for n in range(most)]
        units = [lcm(a.denominator, c.denominator) * s.numerator for a, c, s in steps]
        table = [{0: prod(units)}]
        for (a, c, s), unit in zip(steps, units, strict=True):
            rising, staying = (int(x * unit * s.denominator) // s.numerator for x in (a, c))
            last, powers = table[-1], range(min(table[-1]) + (not c), len(table) + 1)
            self.field.charge(len(powers) * (1 + table[0][0].bit_length() // 2048))
            table.append(
                {
                    i: (rising * last.get(i - 1, 0) + staying * last.get(i, 0)) // unit
                    for i in powers
                }
            )
        return table, table[0][0]
