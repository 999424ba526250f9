"""Chains that also count the calls lost or completed since time 0."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

from flint import arb, ctx
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.engines.markov.chain import Chain
from exactloss.engines.markov.dynamics import Dynamics
from exactloss.engines.markov.transient import Workload, law_at
from exactloss.errors import LimitError
from exactloss.models.states import MAX_STATES

Marked: TypeAlias = Sequence[Sequence[tuple[int, mpq, bool]]]
"""For each state of a chain, its moves: the next state, the rate, and whether the move counts."""
Marking: TypeAlias = Callable[[Dynamics, Sequence[int]], Marked]

_REMEDY = "count up to fewer calls, or use a shorter time or a smaller model"


def losses(dynamics: Dynamics, entries: Sequence[int]) -> Marked:
    """Count the calls of those entries that are refused, which leaves the state as it is."""

    def lost(state: Any) -> mpq:
        refused = (entry for entry in entries if not dynamics.admits(state, entry))
        return sum((dynamics.arrival_rate(state, entry) for entry in refused), mpq(0))

    chain = dynamics.chain
    return [
        [(index, lost(state), True), *((j, rate, False) for j, rate in chain.rates[index].items())]
        for index, state in enumerate(chain.states)
    ]


def completions(dynamics: Dynamics, entries: Sequence[int]) -> Marked:
    """Count the moves that end a call of those entries."""
    chain = dynamics.chain
    held = [sum(calls[entry] for entry in entries) for calls in map(dynamics.calls, chain.states)]
    return [
        [(j, rate, held[j] < held[i]) for j, rate in row.items()]
        for i, row in enumerate(chain.rates)
    ]


def counting_rates(marked: Marked) -> list[mpq]:
    """How fast the count grows in each state."""
    return [sum((rate for _, rate, counts in row if counts), mpq(0)) for row in marked]


def mean_counts(chain: Chain, rates: Sequence[Sequence[mpq]], time: mpq) -> list[arb]:
    """The means of several counts at that time, each given by its `counting_rates`.

    Let the chain leak into a trap for each count, at e times its rates. The chance of being in that
    trap is e times the mean, less a share that is at most the chance of any leak on any path.
    """

    def moves(state: int) -> Iterator[tuple[int, mpq]]:
        if state >= 0:
            yield from chain.rates[state].items()
            yield from ((~trap, leak * each[state]) for trap, each in enumerate(rates))

    share = mpq(1, 2**ctx.prec)
    leak = share / (int(sum(map(max, rates)) * time) + 1)
    leaking = Chain(0, moves, len(chain) + len(rates))
    trapped = partial(_sums, [~state for state in leaking.states], len(rates))
    factor = ball(1 / leak).union(ball(1 / leak / (1 - share)))
    return [mass * factor for mass in trapped(law_at(leaking, time, wanted=trapped))]


def count_law(marked: Marked, time: mpq, most: int) -> list[arb]:
    """The probabilities of the counts 0 to `most` at that time, and last that of all larger ones.

    They come from the chain of (state, count), which past the `most` stays in (0, most + 1).
    """

    def moves(pair: tuple[int, int]) -> Iterator[tuple[tuple[int, int], mpq]]:
        state, counted = pair
        for target, rate, counts in marked[state] if counted <= most else ():
            yield (target if counted + counts <= most else 0, counted + counts), rate

    states, transitions = len(marked) * (most + 1) + 1, sum(map(len, marked)) * (most + 1)
    if states > MAX_STATES:
        raise LimitError(
            f"counting up to {most:,} calls in {len(marked):,} states is past the limit of "
            f"{MAX_STATES:,} pairs; {_REMEDY}"
        )
    fastest = max(sum((rate for _, rate, _ in row), mpq(0)) for row in marked)
    work = Workload(states, transitions, fastest, time, None, ctx.prec, is_summed=True)
    work.cost().require(f"counting up to {most:,} calls", _REMEDY)
    chain = Chain((0, 0), moves, states)
    by_count = partial(_sums, [counted for _, counted in chain.states], most + 2)
    return by_count(law_at(chain, time, wanted=by_count))


def _sums(labels: Sequence[int], length: int, law: Sequence[arb]) -> list[arb]:
    """The probability of each label from 0 on. Negative labels are left out."""
    masses = [arb(0)] * length
    for label, probability in zip(labels, law, strict=True):
        if label >= 0:
            masses[label] += probability
    return masses
