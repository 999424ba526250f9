"""Ratio functions, the IR(b) property, and the likelihood-ratio and stochastic orders.

The definitions are those of Ross (1995), section 2.5. "Increasing" is weak throughout. Each check
takes a `Distribution` or a list of probabilities or weights. It is exact on rationals; on
enclosures it is certified, and undecided where they overlap. Of a truncated distribution, only
what the listed values determine is checked.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from gmpy2 import mpq

from exactloss.arithmetic.bracket import Bracket
from exactloss.arithmetic.decimals import abbreviated
from exactloss.arithmetic.enclosure import Value
from exactloss.arithmetic.reading import count
from exactloss.display import Displayed
from exactloss.errors import LimitError
from exactloss.orders.interval import ZERO, Interval
from exactloss.orders.masses import Probabilities, aligned_masses, aligned_tails, support

Comparison: TypeAlias = tuple[mpq, Interval, Interval, str]
"""An index, two sides of which the first must be at most the second, and that in symbols."""


@dataclass(frozen=True)
class OrderCheck(Displayed):
    """The outcome of a check. It is true if the property holds.

    Otherwise `left <= right` was required at `index`, and is false, or undecided if `holds` is
    None.
    """

    holds: bool | None
    index: int | mpq | None = None
    left: Value | Bracket | None = None
    right: Value | Bracket | None = None
    requirement: str = ""

    def __bool__(self) -> bool:
        if self.holds is None:
            raise LimitError(f"{self}; ask for more digits, or for exact values")
        return self.holds

    def __str__(self) -> str:
        if self.holds:
            return "holds"
        left, right = (
            abbreviated(side) if isinstance(side, mpq) else side for side in (self.left, self.right)
        )
        if self.holds is None:
            return f"undecided at {self.index}: {self.requirement} compares {left} with {right}"
        return f"fails at {self.index}: needs {self.requirement}, but {left} > {right}"


def ratio_function(distribution: Probabilities) -> tuple[Value | Bracket, ...]:
    """r(0) = 0 and r(n) = P(i[n-1]) / P(i[n]), where i[0] < i[1] < ... is the support.

    Past the support, r is infinite.

    >>> ratio_function([1, 2, 0, 8])
    (mpq(0,1), mpq(1,2), mpq(1,4))
    """
    return tuple(ratio.to_value() for ratio in _ratios(distribution))


def increasing_ratio(distribution: Probabilities, step: int = 1) -> OrderCheck:
    """Check IR(step): r(n) <= r(n + step) for all n. A failure's index is that n.

    >>> print(increasing_ratio([1, 2, 0, 8]))
    fails at 1: needs r(1) <= r(2), but 1/2 > 1/4
    >>> bool(increasing_ratio([1, 2, 0, 8], step=2))
    True
    """
    step = count(step, "step", least=1)
    ratios = _ratios(distribution)
    return first_failure(
        (n, ratios[n], ratios[n + step], f"r({n}) <= r({n + step})")
        for n in range(len(ratios) - step)
    )


def likelihood_ratio_order(smaller: Probabilities, larger: Probabilities) -> OrderCheck:
    """Check X <=lr Y: P(X = y) P(Y = x) <= P(X = x) P(Y = y) for all x < y.

    The supports may differ. A failure's index is the value y.

    >>> bool(likelihood_ratio_order(["1/2", "1/2"], [0, "1/2", "1/2"]))
    True
    """
    values, masses = aligned_masses(smaller, larger)
    return first_failure(
        (y, p_y * q_x, p_x * q_y, f"P(X={y}) P(Y={x}) <= P(X={x}) P(Y={y})")
        for (x, p_x, q_x), (y, p_y, q_y) in pairwise(zip(values, *masses, strict=True))
    )


def stochastic_order(smaller: Probabilities, larger: Probabilities) -> OrderCheck:
    """Check X <=st Y: P(X >= x) <= P(Y >= x) for all x. A failure's index is the value x.

    Truncated distributions must hold probabilities; others are normalized first.

    >>> print(stochastic_order([1, 0, 1], [0, 3, 1]))
    fails at 2: needs P(X>=2) <= P(Y>=2), but 1/2 > 1/4
    """
    values, (p, q) = aligned_tails(smaller, larger)
    return first_failure(
        (x, p.onwards[n], q.onwards[n], f"P(X>={x}) <= P(Y>={x})")
        for n, x in enumerate(values)
        # Enclosures of tails near 1 overlap long before their complements do.
        if not q.below[n].at_most(p.below[n])
    )


def first_failure(comparisons: Iterable[Comparison]) -> OrderCheck:
    """The first comparison that fails; or else the first that is undecided; or else success."""
    outcome = OrderCheck(True)
    for index, left, right, requirement in comparisons:
        holds = left.at_most(right)
        if holds is False or (holds is None and outcome.holds):
            place = int(index) if index == int(index) else index
            outcome = OrderCheck(holds, place, left.to_value(), right.to_value(), requirement)
        if holds is False:
            break
    return outcome


def _ratios(distribution: Probabilities) -> list[Interval]:
    return [ZERO, *(before / after for before, after in pairwise(support(distribution).values()))]
