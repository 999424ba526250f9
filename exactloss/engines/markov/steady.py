"""The steady state of a chain."""

from flint import fmpq_mat
from gmpy2 import mpq

from exactloss.arithmetic.conversion import ball, from_flint, to_fmpq
from exactloss.arithmetic.limits import Cost
from exactloss.engines.engine import Scalar
from exactloss.engines.markov.chain import Chain


def steady_cost(states: float, bits: int | None) -> Cost:
    """A forecast for building and solving a chain of so many states."""
    return Cost(0.01 + 2e-9 * min(states, 1e30) ** 3, 50 * min(states, 1e30) ** 2)


def stationary_weights(chain: Chain, bits: int | None) -> list[Scalar]:
    """In proportion to the steady-state probabilities: exact if `bits` is None, or else balls."""
    place = {state: i for i, state in enumerate(chain.recurrent)}
    size = len(place)
    matrix = fmpq_mat(size, size)
    for state, i in place.items():
        for target, rate in chain.rates[state].items():
            matrix[place[target], i] += to_fmpq(rate)
            matrix[i, i] -= to_fmpq(rate)
    for i in range(size):
        matrix[0, i] = 1
    law = matrix.solve(fmpq_mat(size, 1, [1] + [0] * (size - 1)))
    lift = mpq if bits is None else ball
    return [lift(from_flint(law[place[s], 0]) if s in place else 0) for s in range(len(chain))]
