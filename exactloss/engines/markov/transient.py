"""The law of a chain at a given time, by the cheapest of three routes.

Stepping costs a sparse product for each jump, until the chain has settled. Squaring costs a dense
product for each doubling of the time. Mixing costs one steady state, and needs a long time.
"""

from math import inf, log, sqrt
from typing import NamedTuple

from flint import arb, ctx
from gmpy2 import mpq

from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.markov.chain import Chain
from exactloss.engines.markov.mixing import by_mixing
from exactloss.engines.markov.steady import steady_cost
from exactloss.engines.markov.uniformisation import Jump, by_squaring, by_stepping, squaring_plan
from exactloss.errors import LimitError

REMEDY = "use a smaller model, a shorter time or fewer digits"

_HEADROOM = mpq(33, 32)
"""The uniform rate over the largest exit rate. It keeps the jumps from being periodic."""
_GUARD_BITS = 36


class Workload(NamedTuple):
    """What the cost of a transient depends on. Rough figures serve."""

    states: float
    transitions: float
    rate: mpq
    """The largest exit rate."""
    time: mpq
    relaxation: mpq | None
    """The time in which the chain forgets its start by a factor of e; None if it never does."""
    bits: int

    def cost(self) -> Cost:
        """That of the cheapest route."""
        return _least(self.stepping(), self.squaring(), self.mixing())

    def stepping(self) -> Cost:
        """The cost of summing the series."""
        jumps = _capped(self.rate * self.time)
        steps = jumps + sqrt(2 * jumps * self.bits) + self.bits / 4
        if self.relaxation is not None:
            steps = min(steps, _capped(self.rate * self.relaxation) * self.precision * log(2))
        # No entry is tight before it has been reached, which in d dimensions takes so long.
        steps += self.states ** (1 / max(1.0, self.transitions / self.states / 2))
        balls = self.transitions + 6 * self.states
        return Cost(steps * self.step_seconds, balls * (150 + self.precision / 8))

    def squaring(self) -> Cost:
        """The cost of the dense products."""
        products = self.doublings + 2 * sqrt(self.precision)
        each = 2e-5 + self.states**3 * (1e-8 + 2 * multiplication_seconds(self.precision))
        return Cost(products * each, 8 * self.states**2 * (60 + self.precision / 8))

    def mixing(self) -> Cost:
        """The cost of the steady state, if the time seems long enough for it to serve."""
        if self.relaxation is None or self.time < self.relaxation * (self.bits + self.states):
            return Cost(inf)
        seconds, memory = steady_cost(self.states, self.bits + _GUARD_BITS)
        return Cost(seconds + 1e-5 * self.transitions, memory)

    @property
    def step_seconds(self) -> float:
        """The time of one sparse product."""
        each = 3e-7 + multiplication_seconds(self.precision)
        return 5e-6 + (self.transitions + 2 * self.states) * each

    @property
    def doublings(self) -> int:
        """About log2 of the number of jumps that matter."""
        return (int(self.rate * _HEADROOM * self.time) + int(self.states)).bit_length() + 1

    @property
    def precision(self) -> int:
        """The bits that leave `bits` of them after so many jumps."""
        return self.bits + self.doublings + _GUARD_BITS


def law_at(chain: Chain, time: mpq, relaxation: mpq | None = None) -> list[arb]:
    """The probability of each state at that time, from the first, to the working precision.

    `relaxation`, as in `Workload`, only steers the choice of route.
    """
    rate = max(sum(row.values(), mpq(0)) for row in chain.rates)
    start = [arb(int(state == 0)) for state in range(len(chain))]
    if rate * time == 0:
        return start
    work = Workload(len(chain), sum(map(len, chain.rates)), rate, time, relaxation, ctx.prec)
    work.cost().require("this transient", REMEDY)
    if work.cost() == work.mixing():
        with working_precision(work.bits + _GUARD_BITS):
            law = by_mixing(chain, time, work.bits + _GUARD_BITS)
        if law and all(p.rel_accuracy_bits() >= work.bits for p in law):
            return law
    stepping, squaring = work.stepping(), work.squaring()
    _least(stepping, squaring).require("this transient", REMEDY)
    if _least(stepping, squaring) is stepping:
        with working_precision(work.precision):
            jump, jumps = _uniformised(chain, work)
            if law := by_stepping(jump, start, jumps, work.bits, _most_steps(work)):
                return law
        if excess := squaring.excess():
            raise LimitError(f"the chain mixes slowly, and squaring would take {excess}; {REMEDY}")
    degree, squarings = squaring_plan(work.bits, work.doublings)
    with working_precision(work.bits + squarings + _GUARD_BITS):
        jump, jumps = _uniformised(chain, work)
        return by_squaring(jump, start, jumps, degree, squarings)


def _uniformised(chain: Chain, work: Workload) -> tuple[Jump, arb]:
    return Jump(chain.rates, work.rate * _HEADROOM), ball(work.rate * _HEADROOM * work.time)


def _most_steps(work: Workload) -> int:
    """Stepping gives up when it has cost as much as squaring would, or is past the limit."""
    steps = int(min(work.squaring().seconds / work.step_seconds, 1e12))
    while Cost(steps * work.step_seconds).excess():
        steps = steps * 9 // 10
    return steps


def _least(*costs: Cost) -> Cost:
    return min(costs, key=lambda cost: (cost.excess() is not None, cost.seconds))


def _capped(value: mpq) -> float:
    return float(min(value, 10**100))
