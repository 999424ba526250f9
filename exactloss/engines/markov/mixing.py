"""The law of an irreducible chain after a long time: its steady state, within a proved error.

Let p be the steady state and c(u, v) = (p(u) q(u, v) + p(v) q(v, u)) / 2. Take any spanning tree,
and let W(e) be the sum of p(x) depth(x) over the states x beyond its edge e. By the Cauchy-Schwarz
inequality along each path, Var f <= T sum of c(e) (difference of f across e)^2, with T the largest
W(e) / c(e). This Poincare inequality needs no reversibility, and gives, from the state i,

    |P(in j at time t) / p(j) - 1| <= exp(-t / T) / sqrt(p(i) p(j)).
"""

from collections.abc import Sequence
from heapq import heappop, heappush

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball
from exactloss.engines.markov.chain import Chain, reached, transposed
from exactloss.engines.markov.steady import stationary_weights
from exactloss.errors import LimitError


def by_mixing(chain: Chain, time: mpq, bits: int) -> list[arb] | None:
    """The law at that time, however loose. None without a steady state that covers every state."""
    if len(reached(transposed(chain.rates), 0)) < len(chain):
        return None
    try:
        weights = [ball(weight) for weight in stationary_weights(chain, bits)]
    except LimitError:
        return None
    whole = sum(weights)
    steady = [weight / whole for weight in weights]
    if not all(p > 0 for p in steady):
        return None
    # The exponential of an astronomical number is slow, and would add nothing.
    decay = (-(ball(time) / relaxation_bound(chain, steady)).lower().min(2**60)).exp()
    return [p * arb(1, (decay / (steady[0] * p).sqrt()).upper()) for p in steady]


def relaxation_bound(chain: Chain, steady: Sequence[arb]) -> arb:
    """An upper bound on T, for the tree of shortest paths from the mode with lengths 1 / c."""
    flows: list[dict[int, arb]] = [{} for _ in steady]
    for source, row in enumerate(chain.rates):
        for target, rate in row.items():
            flow = flows[source].get(target, 0) + steady[source] * ball(rate) / 2
            flows[source][target] = flows[target][source] = flow
    mode = max(range(len(steady)), key=lambda state: steady[state].mid())
    parents, beyond = _tree(flows, mode), [arb(0)] * len(steady)
    depths = {mode: 0}
    for state, parent in parents.items():
        depths[state] = depths[parent] + 1
    longest = arb(0)
    for state, parent in reversed(parents.items()):
        beyond[state] += steady[state] * depths[state]
        beyond[parent] += beyond[state]
        longest = longest.max(beyond[state] / flows[state][parent])
    return longest.upper()


def _tree(flows: Sequence[dict[int, arb]], root: int) -> dict[int, int]:
    """The parent of every other state, with parents listed before their children."""
    parents: dict[int, int] = {}
    frontier = [(arb(0), root, root)]
    while frontier:
        distance, state, parent = heappop(frontier)
        if state not in parents:
            parents[state] = parent
            for target, flow in flows[state].items():
                if target not in parents:
                    heappush(frontier, ((distance + 1 / flow).mid(), target, state))
    del parents[root]
    return parents
