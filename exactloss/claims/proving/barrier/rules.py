"""One attempt at a lemma by an identity, from the facts that are offered."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, product
from math import prod
from typing import NamedTuple

from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.proving.barrier.coordinates import Image, image, stable, without_variance
from exactloss.claims.proving.barrier.flow import LoadFlow
from exactloss.claims.proving.barrier.functions import FlowFunction
from exactloss.claims.proving.barrier.identities import Multiplier, SignedSum, degrees, identity
from exactloss.claims.proving.barrier.lemmas import SignLemma
from exactloss.claims.proving.barrier.quantities import Quantity, SignCase

_FACT_COST = 20
_ZERO = frozenset([0])


class Fact(NamedTuple):
    """A sign that a quantity seems to keep. `prove` gives the lemmas that show it, or None."""

    quantity: Quantity
    signs: frozenset[int]
    prove: Callable[[], list[SignLemma] | None]


class Contradiction(NamedTuple):
    """A sum that is zero although it would be positive, and the lemmas that give its signs."""

    terms: SignedSum
    uses: list[SignLemma]

    @property
    def quantities(self) -> list[Quantity]:
        """Those that occur in it."""
        names = (name for _, powers in self.terms for name in powers)
        return list(dict.fromkeys(name for name in names if isinstance(name, Quantity)))

    def is_strict_in(self, case: SignCase) -> bool:
        """Whether a term without the derivative D is positive, given the signs of the case."""
        return any(
            "D" not in powers and all(0 not in case.get(name, ()) for name in powers)
            for _, powers in self.terms
        )


class IdentityFinder:
    """Sets up the linear programs in one system of coordinates.

    Parameters
    ----------
    flow : LoadFlow
        The traffic.
    coordinates : {"v", "z", "x", "C"}
        The orthant of u, y and v; that of u, y and z; for Pascal traffic, that of a/w, u, y and
        w v; or the load and the parameters themselves.
    budget : Budget
        The time that is left.
    """

    def __init__(self, flow: LoadFlow, coordinates: str, budget: Budget) -> None:
        self._flow, self._coordinates, self._budget = flow, coordinates, budget
        self._bases: dict[object, Multiplier] = {}
        names = {"v": "z" * (flow.beta < 0), "z": "v", "x": "", "C": "w" * (flow.beta > 0)}
        self._known = [self._based(name, name, flow.positive[name]) for name in names[coordinates]]

    def direct(self, case: SignCase, facts: Sequence[Fact], extra: int) -> Contradiction | None:
        """A contradiction among the signs of the case and the facts, of `extra` more degrees."""
        if self._coordinates == "C" and not all(each.is_elementary for each in case):
            return None
        own = [self._signed(each, signs) for each, signs in case.items()]
        plain = None if extra else self._solved(own, [(each,) for each in own], [], 0)
        return plain or self._solved(own, list(self._products(own)), facts, extra)

    def staying(
        self,
        quantity: Quantity,
        sign: int,
        others: SignCase,
        facts: Sequence[Fact],
        extra: int,
        strictly: bool,
    ) -> Contradiction | None:
        """Where the quantity is zero, `sign` times its derivative, D, cannot be negative.

        With `strictly`, D cannot be zero there either.
        """
        if self._coordinates == "C":
            return None
        if (key := (quantity, sign)) not in self._bases:
            self._based(key, "D", self._flow.slope(quantity.value) * sign)
        slope = self._bases[key]._replace(sign=-1, is_strict=not strictly)
        own = [self._signed(each, signs) for each, signs in others.items()]
        zero = self._signed(quantity, _ZERO)
        products = [(zero,), (slope,), *self._products(own)]
        products += [(slope, each) for each in [*own, *self._known]]
        return self._solved([slope, zero, *own], products, facts, extra)

    def _based(self, key: object, name: object, f: FlowFunction) -> Multiplier:
        if key not in self._bases:
            own = Image(f.top) if self._coordinates == "C" else image(self._flow, f)
            own = without_variance(self._flow, own) if self._coordinates == "z" else own
            own = stable(own) if self._coordinates == "x" else own
            self._bases[key] = Multiplier((name,), own, degrees(own.polynomial))
        return self._bases[key]

    def _signed(self, quantity: Quantity, signs: frozenset[int], cost: float = 1) -> Multiplier:
        return self._based(quantity, quantity, quantity.value)._replace(
            sign=sum(signs) or 1, is_strict=0 not in signs, is_zero=signs == _ZERO, cost=cost
        )

    def _products(self, own: list[Multiplier]) -> Iterator[tuple[Multiplier, ...]]:
        """Each one, and the products of two or three."""
        signed = [each for each in own if not each.is_zero] + self._known
        yield from combinations([*own, *self._known], 1)
        yield from combinations_with_replacement(signed, 2)
        yield from combinations_with_replacement(signed[:5], 3)

    def _solved(
        self,
        own: list[Multiplier],
        products: list[tuple[Multiplier, ...]],
        facts: Sequence[Fact],
        extra: int,
    ) -> Contradiction | None:
        """A fact that turns out to be needed is proved; if that fails, we do without it."""
        weight, load, *others = map(max, zip(*(each.degrees for each in own), strict=True))
        if self._coordinates == "C" or self._flow.beta:
            load += (extra + 1) // 2
        reach = (weight + extra, load, *(n + min(n, extra // 2) for n in others))
        partners = [each for each in own if not each.is_zero] + self._known
        left = {each.quantity: each for each in facts}
        while True:
            offered = [
                self._signed(each.quantity, each.signs, _FACT_COST * (1 + n / 4))
                for n, each in enumerate(left.values())
            ]
            listed = [*products, *combinations(offered, 1), *product(offered, partners)]
            listed += combinations_with_replacement(offered[:4], 2)
            listed += combinations(offered[4:][-3:], 2)  # The factors of a derivative come last.
            multipliers = [_product(each) for each in listed if _is_within(each, reach)]
            if (terms := identity(multipliers, reach, self._budget)) is None:
                return None
            found = Contradiction(terms, [])
            for quantity in [each for each in left if each in found.quantities]:
                if (uses := left[quantity].prove()) is None:
                    del left[quantity]
                    break
                found.uses.extend(uses)
            else:
                return found


def _degrees(factors: tuple[Multiplier, ...]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*(each.degrees for each in factors), strict=True)))


def _is_within(factors: tuple[Multiplier, ...], reach: tuple[int, ...]) -> bool:
    return all(own <= most for own, most in zip(_degrees(factors), reach, strict=True))


def _product(factors: tuple[Multiplier, ...]) -> Multiplier:
    polynomials, loads, ws = zip(*(each.image for each in factors), strict=True)
    return Multiplier(
        tuple(name for each in factors for name in each.factors),
        Image(prod(polynomials), sum(loads), sum(ws)),
        _degrees(factors),
        prod(each.sign for each in factors),
        all(each.is_strict for each in factors),
        any(each.is_zero for each in factors),
        sum(each.cost for each in factors),
    )
