"""The stationary weights of a model with no product form, from the moves of its `Dynamics`.

Every rate is linear in the arrival rates lambda = rho mu and the service rates mu, so a few models
with known loads give its coefficients. No kind of traffic is known here.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import Any

from flint import fmpz_mpoly
from gmpy2 import mpq

from exactloss.arithmetic.conversion import to_fraction
from exactloss.claims.algebra.balance import PolynomialBalance
from exactloss.claims.algebra.load_series import LoadSeries, SparseRow
from exactloss.claims.algebra.polynomials import LONGEST_NUMBER, MAX_TERMS, polynomial_text
from exactloss.claims.algebra.work_budget import OutOfReach
from exactloss.claims.language.loads import has_product_form
from exactloss.claims.semantics.rational_functions import Field, Quotient
from exactloss.claims.semantics.structure import Amount, State, Structure
from exactloss.claims.semantics.weights import (
    REMEDY,
    Arrival,
    ProductWeights,
    StateWeights,
    as_amount,
)
from exactloss.engines.markov.dynamics import Dynamics
from exactloss.engines.markov.selection import dynamics_of
from exactloss.errors import MethodError
from exactloss.lazy import lazy
from exactloss.models.states import moved

MAX_CHAIN_STATES = 2000
MAX_CERTIFICATE_TERMS = 450_000
MAX_SERIES_BITS = 12 * 10**9
"""In all weights together. At least `_FEWEST_WEIGHTS` are counted, so that one fits in a file."""
_FEWEST_WEIGHTS = 80


class ChainWeights(StateWeights):
    """The weights solve the balance equations.

    The calls of class k are counted as calls of class `pools[k]`, which they cannot be told from.
    """

    def __init__(self, structure: Structure, field: Field, pools: Sequence[int]) -> None:
        super().__init__(structure, field)
        self._pools = pools
        self._dynamics = self._probe({})
        self.states = self._listed(self._reached(), MAX_CHAIN_STATES)

    @property
    def is_costly(self) -> bool:
        return self._balance.expected_seconds > 0.5

    def calls(self, state: Any) -> State:
        return self._dynamics.calls(state)

    def admits(self, state: Any, k: int) -> bool:
        return self._dynamics.admits(state, self.entries[k])

    def arrival(self, state: Any, k: int) -> Arrival:
        low, high = (d.arrival_rate(state, self.entries[k]) for d in (self._dynamics, self._up[k]))
        return as_amount(high - low), as_amount(2 * low - high)

    def evidence(self) -> dict[str, Any] | None:
        """The weights of the seeds, or of the empty state. The checker derives the rest."""
        if "_weights" not in vars(self):
            return None
        if isinstance(weights := self._weights, LoadSeries):
            return {"states": len(self.states), "empty": polynomial_text(weights.empty)}
        given = [[self.states[n], polynomial_text(weights[n])] for n in self._balance.seeds]
        return {"states": len(self.states), "seeds": given}

    def weighted(self, marks: Mapping[Any, Amount]) -> Quotient:
        """A sum of series has a large content, which would lengthen every product."""
        total = super().weighted(marks)
        if not (isinstance(self._weights, LoadSeries) and total.numerator):
            return total
        content, numerator = total.numerator.primitive()
        return self.field.of(numerator, total.scale * int(content))

    def _sum(self, marks: Mapping[Any, int]) -> tuple[fmpz_mpoly, int]:
        by_number = {n: marks[state] for n, state in enumerate(self.states) if state in marks}
        total = self.field.ring.constant(0)
        if isinstance(weights := self._weights, LoadSeries):
            return weights.total(by_number), 1
        for n, mark in by_number.items():
            total += mark * weights[n]
        self.field.budget.charge_apart(sum(len(weights[n]) for n in by_number))
        return total, 1

    def _reached(self) -> Iterable[Any]:
        found, seen = [self._dynamics.start()], {self._dynamics.start()}
        for state in found:
            self.field.budget.check()
            yield state
            fresh = [target for target in self._moves(self._dynamics, state) if target not in seen]
            found += fresh
            seen.update(fresh)

    def _moves(self, dynamics: Dynamics, state: Any) -> dict[Any, mpq]:
        rates: dict[Any, mpq] = {}
        for target, rate in dynamics.moves(state):
            for k, pool in enumerate(self._pools):
                if pool != k and target[entry := self.entries[k]]:
                    target = moved(moved(target, entry, -1), self.entries[pool], 1)
            if rate and target != state:
                rates[target] = rates.get(target, 0) + rate
        return rates

    def _probe(self, changes: Mapping[int, tuple[Amount, Amount]]) -> Dynamics:
        """The chain with every load and service rate at 1, but for the pairs in `changes`."""
        pairs = [changes.get(k, (1, 1)) for k in range(len(self.entries))]
        dynamics = dynamics_of(self.structure.model(*zip(*pairs, strict=True)))
        assert dynamics is not None
        return dynamics

    @lazy
    def _up(self) -> list[Dynamics]:
        """For each class, the chain in which its arrival rate is 2."""
        return [self._probe({k: (2, 1)}) for k in range(len(self.entries))]

    @lazy
    def _balance(self) -> PolynomialBalance:
        ring, classes = self.field.ring, range(len(self.entries))
        fixed = list(map(self.field.region.fixed_rate, classes))
        services = [
            ring.gen(len(classes) + k) if x is None else ring.constant(1)
            for k, x in enumerate(fixed)
        ]
        terms = [ring.gen(k) * services[k] for k in classes] + services
        factors = [x or 1 for x in fixed] * 2
        forms = [self._linear_forms(state) for state in self.states]
        unit = lcm(
            *(
                (x * f).denominator
                for row in forms
                for form in row.values()
                for x, f in zip(form, factors, strict=True)
            )
        )
        index, zero = {state: n for n, state in enumerate(self.states)}, ring.constant(0)
        rates: list[SparseRow] = [
            {
                index[target]: sum(
                    (
                        int(x * f * unit) * t
                        for x, f, t in zip(form, factors, terms, strict=True)
                        if x
                    ),
                    zero,
                )
                for target, form in row.items()
            }
            for row in forms
        ]
        calls = list(map(self.calls, self.states))
        orders = [sorted(index.values(), key=lambda n: calls[n][entry]) for entry in self.entries]
        return PolynomialBalance(ring, rates, orders)

    def _linear_forms(self, state: Any) -> dict[Any, list[Amount]]:
        """For each move, the coefficients of the arrival rates and then of the service rates."""
        base, *others, spare = (self._moves(d, state) for d in (self._dynamics, *self._probes))
        forms = {
            target: [as_amount(other[target] - rate) for other in others]
            for target, rate in base.items()
        }
        count = len(self.entries)
        for target, form in forms.items():
            rates = [(k + 3) * (k + 4) for k in range(count)] + [k + 4 for k in range(count)]
            if min(form) < 0 or sum(x * r for x, r in zip(form, rates, strict=True)) != to_fraction(
                spare[target]
            ):
                raise MethodError("claims and formulas need rates that are linear in the loads")
        return forms

    @lazy
    def _probes(self) -> list[Dynamics]:
        """One arrival rate at 2, or one service rate, and last a chain to confirm linearity."""
        classes = range(len(self.entries))
        faster = [self._probe({k: (Fraction(1, 2), 2)}) for k in classes]
        return [*self._up, *faster, self._probe({k: (k + 3, k + 4) for k in classes})]

    @lazy
    def _weights(self) -> list[fmpz_mpoly] | LoadSeries:
        balance, budget = self._balance, self.field.budget
        seeds, terms = len(balance.seeds), balance.expected_terms
        seconds = balance.expected_seconds
        size = (
            f"the weights of its {len(self.states):,} states would have about {terms:,} terms each"
        )
        if balance.is_series:
            count, bits = max(len(self.states), _FEWEST_WEIGHTS), balance.expected_bits
            is_too_large = count * terms * bits > MAX_SERIES_BITS or bits >= LONGEST_NUMBER
        else:
            is_too_large = seeds * terms > MAX_CERTIFICATE_TERMS
        if terms > MAX_TERMS or is_too_large:
            raise OutOfReach(f"{size}, which is too many; {REMEDY}")
        if seconds > 2 * budget.clock.left():
            raise OutOfReach(f"{size}, and take about {seconds:.2g} s; allow a longer timeout")
        return balance.series(budget) if balance.is_series else balance.weights(budget)


def weights_of(structure: Structure, field: Field, pools: Sequence[int]) -> StateWeights:
    """The weights of a system. A field keeps them, so that each is found once."""
    key = structure, tuple(pools)
    if key not in field.weights:
        is_product = has_product_form(structure.unit_model)
        field.weights[key] = (
            ProductWeights(structure, field)
            if is_product
            else ChainWeights(structure, field, pools)
        )
    weights: StateWeights = field.weights[key]
    return weights


def pools_of(structure: Structure, field: Field) -> list[int]:
    """For each class, the first from whose calls in progress its own cannot be told.

    Under trunk reservation alone, those are Poisson classes of one route and one service rate.
    """
    kinds: list[object] = list(range(len(structure.routes)))
    if not structure.rules and all(each.keys() <= {"reserve"} for each in structure.traffic):
        for k, limits in enumerate(zip(structure.sources, structure.max_calls, strict=True)):
            if any(structure.traffic) and limits == (None, None):
                rate = field.region.fixed_rate(k)
                kinds[k] = (structure.routes[k], rate) if rate else k
    return list(map(kinds.index, kinds))


def chain_evidence(field: Field) -> list[dict[str, Any]]:
    """What a saved verdict holds about each chain whose weights were found."""
    chains = (each for each in field.weights.values() if isinstance(each, ChainWeights))
    return [evidence for each in chains if (evidence := each.evidence())]
