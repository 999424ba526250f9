"""Ratio functions, the IR(b) property, and the likelihood-ratio and stochastic orders.

The definitions are those of Ross (1995), section 2.5. "Increasing" is weak throughout. Each check
takes a `Distribution` or a list of probabilities or weights. It is exact on rationals; on
enclosures it is certified, and undecided where they overlap. Of a truncated distribution, only
the listed values are checked.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TypeAlias

from gmpy2 import mpq

from exactloss.arithmetic.decimals import abbreviated
from exactloss.arithmetic.enclosure import Value
from exactloss.arithmetic.reading import count
from exactloss.errors import InputError, LimitError
from exactloss.orders.distribution import Distribution
from exactloss.orders.interval import ZERO, Interval

Probabilities: TypeAlias = Distribution | Sequence[Value]


@dataclass(frozen=True)
class OrderCheck:
    """The outcome of a check. It is true if the property holds.

    Otherwise `left <= right` was required at `index`, and is false, or undecided if `holds` is
    None.
    """

    holds: bool | None
    index: int | mpq | None = None
    left: Value | None = None
    right: Value | None = None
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


def ratio_function(distribution: Probabilities) -> tuple[Value, ...]:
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
    return _first_failure(
        (n, ratios[n], ratios[n + step], f"r({n}) <= r({n + step})")
        for n in range(len(ratios) - step)
    )


def likelihood_ratio_order(smaller: Probabilities, larger: Probabilities) -> OrderCheck:
    """Check X <=lr Y: P(X = y) P(Y = x) <= P(X = x) P(Y = y) for all x < y.

    The supports may differ. A failure's index is the value y.

    >>> bool(likelihood_ratio_order(["1/2", "1/2"], [0, "1/2", "1/2"]))
    True
    """
    rows = _aligned(smaller, larger)
    return _first_failure(
        (y, p_y * q_x, p_x * q_y, f"P(X={y}) P(Y={x}) <= P(X={x}) P(Y={y})")
        for (x, p_x, q_x), (y, p_y, q_y) in pairwise(rows)
    )


def stochastic_order(smaller: Probabilities, larger: Probabilities) -> OrderCheck:
    """Check X <=st Y: P(X >= x) <= P(Y >= x) for all x. A failure's index is the value x.

    Truncated distributions must hold probabilities; others are normalized first.

    >>> print(stochastic_order([1, 0, 1], [0, 3, 1]))
    fails at 2: needs P(X>=2) <= P(Y>=2), but 1/2 > 1/4
    """
    first, second = _as_distribution(smaller), _as_distribution(larger)
    values, p, q = zip(*_aligned(first, second), strict=True)
    (p_below, p_from), (q_below, q_from) = _sides(first, p), _sides(second, q)
    return _first_failure(
        (x, p_from[n], q_from[n], f"P(X>={x}) <= P(Y>={x})")
        for n, x in enumerate(values)
        # Enclosures of tails near 1 overlap long before their complements do.
        if not q_below[n].at_most(p_below[n])
    )


def _first_failure(comparisons: Iterable[tuple[mpq, Interval, Interval, str]]) -> OrderCheck:
    outcome = OrderCheck(True)
    for index, left, right, requirement in comparisons:
        holds = left.at_most(right)
        if holds is False or (holds is None and outcome.holds):
            place = int(index) if index == int(index) else index
            outcome = OrderCheck(holds, place, left.to_value(), right.to_value(), requirement)
        if holds is False:
            break
    return outcome


def _as_distribution(probabilities: Probabilities) -> Distribution:
    return probabilities if isinstance(probabilities, Distribution) else Distribution(probabilities)


def _support(distribution: Distribution) -> dict[mpq, Interval]:
    entries = zip(distribution.values, map(Interval.of, distribution), strict=True)
    support = {value: mass for value, mass in entries if mass.high > 0}
    if any(mass.low == 0 for mass in support.values()):
        raise InputError("an interval that reaches 0 leaves the distribution's support open")
    return support


def _ratios(distribution: Probabilities) -> list[Interval]:
    masses = _support(_as_distribution(distribution)).values()
    return [ZERO, *(before / after for before, after in pairwise(masses))]


def _aligned(*pair: Probabilities) -> list[tuple[mpq, Interval, Interval]]:
    """(value, one mass, the other) over the union of the supports, as far as both are listed."""
    distributions = [_as_distribution(probabilities) for probabilities in pair]
    ends = [(len(each) - 1) * each.unit for each in distributions if each.truncated]
    first, second = map(_support, distributions)
    return [
        (value, first.get(value, ZERO), second.get(value, ZERO))
        for value in sorted(first.keys() | second.keys())
        if all(value <= end for end in ends)
    ]


def _sides(
    distribution: Distribution, masses: Sequence[Interval]
) -> tuple[list[Interval], list[Interval]]:
    """The probabilities below each mass, and from it on."""
    below = list(accumulate(masses, initial=ZERO))
    if distribution.truncated:
        if below[-1].low > 1:
            raise InputError("the stochastic order needs probabilities, not truncated weights")
        return below, [Interval(1 - x.high, 1 - x.low, x.digits) for x in below]
    unlisted = list(_support(distribution).values())[sum(mass.high > 0 for mass in masses) :]
    onwards = list(accumulate(reversed(masses), initial=sum(unlisted, ZERO)))[::-1]
    return [x / onwards[0] for x in below], [x / onwards[0] for x in onwards]
