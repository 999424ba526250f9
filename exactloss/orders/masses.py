"""Several distributions side by side: their masses and tails, as intervals, on common values."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exactloss.arithmetic.enclosure import Value
from exactloss.errors import InputError
from exactloss.orders.distribution import Distribution
from exactloss.orders.interval import ONE, ZERO, Interval

Probabilities: TypeAlias = Distribution | Sequence[Value]


class Tails(NamedTuple):
    """P(X < x) and P(X >= x) at each value x. Either may be the one that is known closely."""

    below: list[Interval]
    onwards: list[Interval]


def support(probabilities: Probabilities) -> dict[mpq, Interval]:
    """The positive masses, by rising value."""
    distribution = _as_distribution(probabilities)
    entries = zip(distribution.values, map(Interval.of, distribution), strict=True)
    masses = {value: mass for value, mass in entries if not mass.at_most(ZERO)}
    if any(mass.at_most(ZERO) is None for mass in masses.values()):
        raise InputError("an interval that reaches 0 leaves the distribution's support open")
    return masses


def aligned_masses(*several: Probabilities) -> tuple[list[mpq], list[list[Interval]]]:
    """The union of the supports, as far as all are listed, and each one's masses there."""
    distributions = list(map(_as_distribution, several))
    supports = list(map(support, distributions))
    ends = _first_unlisted(distributions)
    values = [v for v in sorted(set().union(*supports)) if all(v < end for end in ends)]
    return values, [[masses.get(value, ZERO) for value in values] for masses in supports]


def aligned_tails(*several: Probabilities) -> tuple[list[mpq], list[Tails]]:
    """The values at which some tail changes, as far as all are known, and each one's tails there.

    Of a truncated distribution, that includes the first value that is not listed.
    """
    distributions = list(map(_as_distribution, several))
    supports = list(map(support, distributions))
    ends = _first_unlisted(distributions)
    values = [v for v in sorted(set(ends).union(*supports)) if all(v <= end for end in ends)]
    pairs = zip(supports, distributions, strict=True)
    return values, [_tails(masses, values, each.truncated) for masses, each in pairs]


def _as_distribution(probabilities: Probabilities) -> Distribution:
    return probabilities if isinstance(probabilities, Distribution) else Distribution(probabilities)


def _first_unlisted(distributions: Sequence[Distribution]) -> list[mpq]:
    return [len(each) * each.unit for each in distributions if each.truncated]


def _tails(masses: dict[mpq, Interval], values: Sequence[mpq], truncated: bool) -> Tails:
    listed = [masses.get(value, ZERO) for value in values]
    below = list(accumulate(listed[:-1], initial=ZERO))
    if truncated:
        if sum(masses.values(), ZERO).at_most(ONE) is False:
            raise InputError("this check needs probabilities, not truncated weights")
        return Tails(below, [ONE - x for x in below])
    last = sum((mass for value, mass in masses.items() if value >= values[-1]), ZERO)
    onwards = list(accumulate(reversed(listed[:-1]), initial=last))[::-1]
    return Tails(*([x / onwards[0] for x in side] for side in (below, onwards)))
