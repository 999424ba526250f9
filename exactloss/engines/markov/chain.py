"""A finite Markov chain in continuous time, found by following the moves from one state."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

from gmpy2 import mpq

from exactloss.errors import InputError, quoted
from exactloss.lazy import lazy
from exactloss.models.states import check_state_count

Moves: TypeAlias = Callable[[Any], Iterable[tuple[Any, mpq]]]
"""From a state to its (next state, rate) pairs."""
Rows: TypeAlias = Sequence[dict[int, Any]]
"""A sparse matrix: for each row, its non-zero entries by column."""


class Chain:
    """The states that can be reached from `start`, which is state 0, and the rates between them.

    `bound` is an upper bound on their number, so that a chain past the limit is never built.
    Moves to the same state add up; those of rate 0, and those that stay put, are dropped.
    `others` are states to include even if no move leads to them.

    >>> chain = Chain(0, lambda n: [((n + 1) % 3, mpq(n + 1))], bound=3)
    >>> chain.states, chain.rates
    ([0, 1, 2], [{1: mpq(1,1)}, {2: mpq(2,1)}, {0: mpq(3,1)}])
    """

    def __init__(
        self, start: Hashable, moves: Moves, bound: float, others: Iterable[Hashable] = ()
    ) -> None:
        check_state_count(bound)
        self.states: list[Any] = list(dict.fromkeys([start, *others]))
        self.index: dict[Any, int] = {state: i for i, state in enumerate(self.states)}
        self.rates: list[dict[int, mpq]] = []
        for state in self.states:
            row: dict[int, mpq] = {}
            for target, rate in moves(state):
                if rate and target != state:
                    column = self.index.setdefault(target, len(self.states))
                    if column == len(self.states):
                        self.states.append(target)
                        check_state_count(column + 1)
                    row[column] = row[column] + rate if column in row else rate
            self.rates.append(row)

    def __len__(self) -> int:
        return len(self.states)

    @lazy
    def recurrent(self) -> list[int]:
        """The states that have positive probability in the steady state, if there is only one."""
        backwards = transposed(self.rates)
        root = _closed_state(backwards, range(len(self)))
        if stranded := set(range(len(self))) - set(reached(backwards, root)):
            other = _closed_state(backwards, sorted(stranded))
            raise InputError(
                "the chain has no unique steady state: it can settle in the states around "
                f"{quoted(self.states[root])} or in those around {quoted(self.states[other])}, "
                "and neither leads to the other"
            )
        return sorted(reached(self.rates, root))

    def recurrent_rates(self) -> Rows:
        """The rates of the chain of the recurrent states alone."""
        if len(self.recurrent) == len(self):
            return self.rates
        place = {state: i for i, state in enumerate(self.recurrent)}
        return [{place[j]: rate for j, rate in self.rates[i].items()} for i in self.recurrent]


def transposed(rows: Rows) -> list[dict[int, Any]]:
    """The transpose of a square matrix."""
    columns: list[dict[int, Any]] = [{} for _ in rows]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            columns[j][i] = entry
    return columns


def reached(rows: Rows, start: int, unseen: set[int] | None = None) -> list[int]:
    """The states that paths from `start` lead to through `unseen`, from which they are removed."""
    unseen = set(range(len(rows))) if unseen is None else unseen
    unseen.discard(start)
    found = [start]
    for state in found:
        fresh = [target for target in rows[state] if target in unseen]
        unseen.difference_update(fresh)
        found.extend(fresh)
    return found


def _closed_state(backwards: Rows, order: Sequence[int]) -> int:
    """A state of a closed class: the last from which a new backward search has to start."""
    unseen = set(order)
    last = -1
    for state in order:
        if state in unseen:
            reached(backwards, last := state, unseen)
    return last
