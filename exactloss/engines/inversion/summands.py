"""A product written as a sum of products, by cutting one of its factors."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from flint import arb

from exactloss.engines.inversion.points import Radius
from exactloss.engines.inversion.series import Algebra, Factor, Parts, Product, Term


class Summand(NamedTuple):
    """scale * z**shift * series, and a radius from which to look for its saddles.

    The scale and the shift can be negative.
    """

    scale: arb
    shift: int
    series: Product
    start: Radius


class Binomial(NamedTuple):
    """`others` times the sum of C(copies, n) upper**n lower**(copies - n) over some counts n."""

    others: Summand
    lower: Term
    upper: Term
    copies: int
    counts: range
    side: int = 0
    """1 if `others.start` is the saddle of a smaller count than these, and -1 if of a larger."""

    def summand(self, algebra: Algebra, count: int) -> Summand:
        """The one for a count."""
        scale, shift, series, start = self.others
        halves = (self.lower, self.copies - count), (self.upper, count)
        own = substituted(algebra, series, (), halves, start)
        scale *= own.scale * arb.bin_uiui(self.copies, count)
        return Summand(scale, shift + own.shift, own.series, start)


Share: TypeAlias = Summand | Binomial


def expanded(
    algebra: Algebra,
    series: Product,
    part: tuple[Factor, int],
    halves: tuple[Term | None, Term | None],
    radius: Radius,
) -> list[Share]:
    """The binomial theorem, for copies of a factor that is the sum of two halves."""
    lower, upper = (half or Term(arb(0)) for half in halves)
    others = substituted(algebra, series, (part,), (), radius)
    return [Binomial(others, lower, upper, part[1], range(part[1] + 1))]


def substituted(
    algebra: Algebra,
    series: Product,
    old: Parts,
    new: Iterable[tuple[Term | None, int]],
    start: Radius,
) -> Summand:
    """The product with copies of some terms in place of some of its parts."""
    copies = dict(series.parts) | {factor: 0 for factor, _ in old}
    scale, shift = arb(1), 0
    for term, times in new:
        term = term or Term(arb(0))
        scale, shift = scale * term.scale**times, shift + term.shift * times
        if term.factor is not None:
            copies[term.factor] = copies.get(term.factor, 0) + times
    return Summand(scale, shift, algebra.product(tuple(copies.items())), start)
