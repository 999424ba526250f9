"""The Markov chain of a system with no product form, and the check of its stationary weights.

The file gives the weights of a few states. Each other weight is the only unknown of some balance
equation. Or it gives that of the empty state, for a `Series`. The chain is irreducible, so weights
that meet every equation are in proportion to the stationary probabilities wherever their sum is
not zero.
"""

import json
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from math import lcm
from operator import add, sub
from typing import Any

from ..polynomials import Exponents, Polynomial
from ..reading import Rejected, need, table, typed, within
from .model import Amount, Model, State, moved
from .series import Equations, Series

MAX_CHAIN_STATES = 5000

Move = tuple[Any, int, Amount, Amount]
"""The next state, a class k, and a and c: its rate is mu_k (a rho_k + c)."""


class Chain:
    """A state is the numbers of calls. Those of class k are counted under class `pools[k]`."""

    def __init__(self, model: Model, pools: list[int]) -> None:
        self.model, self.pools = model, pools
        self.states, self.moves = [self.start()], dict[Any, list[Move]]()
        sources: dict[Any, list[Any]] = {self.start(): []}
        for state in self.states:
            within(len(self.states), MAX_CHAIN_STATES, "the states of a chain")
            model.field.charge(20 * len(model.owners) ** 2 * len(model.room))
            self.moves[state] = [move for move in self.leaving(state) if any(move[2:])]
            for target, *_ in self.moves[state]:
                self.states += [target] * (target not in sources)
                sources.setdefault(target, []).append(state)
        returning = self.states[:1]
        for state in returning:
            returning += sources.pop(state, ())
        need(not sources, "the chain is not irreducible")

    def start(self) -> Any:
        """The empty state."""
        return (0,) * len(self.model.owners)

    def calls(self, state: Any) -> State:
        """The number of calls of each class and copy."""
        return tuple(state)

    def admits(self, state: Any, entry: int) -> bool:
        """Whether a call would be admitted."""
        return self.model.admits(self.calls(state), entry)

    def arrival(self, state: Any, entry: int) -> tuple[Amount, Amount]:
        """a and c, for the calls that arrive."""
        return self.model.arrival(self.model.owners[entry], self.calls(state)[entry])

    def leaving(self, state: Any) -> Iterator[Move]:
        """The moves out of a state."""
        for entry, k in enumerate(self.model.owners):
            if self.admits(state, entry):
                yield moved(state, entry + self.pools[k] - k, 1), k, *self.arrival(state, entry)
            if state[entry]:
                yield moved(state, entry, -1), k, 0, self.model.service(k, state[entry])

    def weights(self) -> dict[Any, Polynomial] | Series:
        """From the first of the file's sets of weights that is for this chain."""
        given, reason = self.model.field.given_weights, "the file does not give them"
        for entry in given:
            key = "empty" if "empty" in typed(entry, dict, "an entry of weights") else "seeds"
            if table(entry, "an entry of weights", f"states {key}")["states"] == len(self.states):
                try:
                    weights = (self._series if key == "empty" else self._balanced)(entry[key])
                except Rejected as error:
                    reason = str(error)
                    self.model.field.charge(200 * len(self.states))  # For the equations.
                else:
                    given.append(given.pop(given.index(entry)))  # The next chain's come first.
                    return weights
        raise Rejected(f"the weights of the chain of {len(self.states)} states: {reason}")

    def equations(self) -> Equations:
        """For each state, the coefficient of each weight in its flow out less its flow in."""
        field, classes = self.model.field, len(self.model.routes)
        terms: list[tuple[Any, Any, Exponents, Amount]] = []
        for state, moves in self.moves.items():
            for target, k, a, c in moves:
                fixed = field.fixed.get(classes + k, 1 if len(field.names) == classes else None)
                (rate,), (load,) = field.term(1, None if fixed else classes + k), field.term(1, k)
                for e, x in ((tuple(map(add, rate, load)), a), (rate, c)):
                    terms += [(state, target, e, x * (fixed or 1))] * bool(x)
        unit = lcm(*(x.denominator for *_, x in terms))
        rows: Equations = {state: {} for state in self.states}
        for state, target, e, x in terms:
            for row, sign in ((rows[state], 1), (rows[target], -1)):
                p = row.setdefault(state, {})
                p[e] = p.get(e, 0) + sign * int(x * unit)
        return rows

    def _series(self, text: object) -> Series:
        return Series(self.equations(), self.model.field.read(text, cost=1), self.model.field)

    def _balanced(self, seeds: object) -> dict[Any, Polynomial]:
        field, names = self.model.field, {json.dumps(state): state for state in self.states}
        weights: dict[Any, Polynomial] = {}
        for seed in typed(seeds, list, "seeds"):
            is_pair = len(typed(seed, list, "a seed")) == 2 and json.dumps(seed[0]) in names
            need(is_pair, "a seed is not a state with its weight")
            weights[names[json.dumps(seed[0])]] = field.read(seed[1], cost=1)
        left = list(self.equations().values())
        while left:
            before, left = left, []
            field.charge(4 * len(before))
            for row in before:
                unknown = [state for state in row if state not in weights]
                if len(unknown) > 1 or any(len(row[state]) > 1 for state in unknown):
                    left.append(row)
                    continue
                flow = self._flow(row, weights)
                need(unknown or not flow, "they do not meet the balance equations")
                for state in unknown:
                    [(e, c)] = row[state].items()
                    weight = {
                        tuple(map(sub, f, e)): Fraction(-d, c) if d % c else -d // c
                        for f, d in flow.items()
                    }
                    is_whole = all(min(f) >= 0 and d.denominator == 1 for f, d in weight.items())
                    need(is_whole, "they lead to one that is not a polynomial in integers")
                    weights[state] = {f: int(d) for f, d in weight.items()}
            need(len(left) < len(before), "the seeds do not determine them")
        need(len(weights) == len(self.states) and all(weights.values()), "one is zero or missing")
        return weights

    def _flow(self, row: dict[Any, Polynomial], weights: dict[Any, Polynomial]) -> Polynomial:
        flow: Polynomial = {}
        for state, rate in row.items():
            self.model.field.charge_apart(len(rate) * len(weight := weights.get(state, {})))
            for e, c in rate.items():
                for f, d in weight.items():
                    f = tuple(map(add, e, f))
                    flow[f] = flow.get(f, 0) + c * d
        return {e: c for e, c in flow.items() if c}


class SlotChain(Chain):
    """Contiguous slots. A wide call needs an idle group, and a narrow one joins the fullest.

    A state is the number of wide calls, the pairs (i, n) for the n > 0 other groups that hold i
    narrow calls, and the narrow calls in the slots past the last group, which are filled first.
    """

    def __init__(self, model: Model, pools: list[int]) -> None:
        sizes, capacity = [route[""] for route in model.routes], model.links[""]
        self.narrow, (slot, group) = int(sizes[1] < sizes[0]), sorted(sizes)
        need(not group % slot, "the wide size is not a multiple of the narrow one")
        self.groups, self.size, self.spare = (
            capacity // group,
            group // slot,
            capacity % group // slot,
        )
        super().__init__(model, pools)

    def start(self) -> Any:
        return 0, ((0, self.groups),) * bool(self.groups), 0

    def calls(self, state: Any) -> State:
        wide, groups, spare = state
        narrow = spare + sum(i * n for i, n in groups)
        return (wide, narrow) if self.narrow else (narrow, wide)

    def admits(self, state: Any, entry: int) -> bool:
        return self._placed(state, entry) is not None and super().admits(state, entry)

    def leaving(self, state: Any) -> Iterator[Move]:
        (wide, groups, spare), calls = state, self.calls(state)
        ends = [((wide - 1, _regrouped(groups, None, 0), spare), 1 - self.narrow, wide)]
        ends += [((wide, groups, spare - 1), self.narrow, spare)]
        ends += [
            ((wide, _regrouped(groups, i, i - 1), spare), self.narrow, i * n) for i, n in groups
        ]
        for k in (0, 1):
            if self.admits(state, k):
                yield self._placed(state, k), k, *self.arrival(state, k)
        for target, k, n in ends:
            if n:
                yield target, k, 0, self.model.service(k, calls[k]) * Fraction(n, calls[k])

    def _placed(self, state: Any, k: int) -> Any:
        wide, groups, spare = state
        open_groups = [i for i, _ in groups if i < self.size]
        if k != self.narrow:
            return (wide + 1, _regrouped(groups, 0, None), spare) if 0 in open_groups else None
        if spare < self.spare:
            return wide, groups, spare + 1
        i = max(open_groups, default=None)
        return None if i is None else (wide, _regrouped(groups, i, i + 1), spare)


def _regrouped(groups: Any, before: int | None, after: int | None) -> Any:
    """One group goes from so many narrow calls to so many. None is a wide call."""
    counts = Counter[Any](dict(groups)) + Counter([after]) - Counter([before])
    return tuple(sorted((i, n) for i, n in counts.items() if i is not None))


class OverflowChain(Chain):
    """A state goes on with the calls in each primary group. Only a full group lets a call pass."""

    def __init__(self, model: Model, pools: list[int]) -> None:
        owners = [entry for entry, k in enumerate(model.owners) if "primary" in model.traffic[k]]
        self.places = {entry: place for place, entry in enumerate(owners, len(model.owners))}
        super().__init__(model, pools)

    def start(self) -> Any:
        return (0,) * (len(self.model.owners) + len(self.places))

    def calls(self, state: Any) -> State:
        return tuple(state[: len(self.model.owners)])

    def arrival(self, state: Any, entry: int) -> tuple[Amount, Amount]:
        return (0, 0) if self._has_room(state, entry) else super().arrival(state, entry)

    def leaving(self, state: Any) -> Iterator[Move]:
        yield from super().leaving(state)
        for entry, place in self.places.items():
            if self._has_room(state, entry):
                yield moved(state, place, 1), self.model.owners[entry], 1, 0
            if state[place]:
                yield moved(state, place, -1), self.model.owners[entry], 0, state[place]

    def _has_room(self, state: Any, entry: int) -> bool:
        size = self.model.traffic[self.model.owners[entry]].get("primary")
        return size is not None and state[self.places[entry]] < size


def chain_of(model: Model, pools: list[int]) -> Chain:
    """The chain that the system moves by."""
    if any("primary" in keys for keys in model.traffic):
        return OverflowChain(model, pools)
    return (SlotChain if "slots" in model.rules else Chain)(model, pools)


def pools_of(model: Model) -> list[int]:
    """For each class, the first from whose calls in progress its own cannot be told.

    Under trunk reservation alone, those are Poisson classes of one route and one service rate.
    """
    classes = len(model.routes)
    kinds: list[object] = list(range(classes))
    if not model.rules and all(keys.keys() <= {"reserve"} for keys in model.traffic):
        for k, route in enumerate(model.routes):
            rate = model.field.fixed.get(classes + k, len(model.field.names) == classes)
            if rate and model.sources[k] is model.max_calls[k] is None and not model.is_product:
                kinds[k] = route, rate
    return list(map(kinds.index, kinds))
