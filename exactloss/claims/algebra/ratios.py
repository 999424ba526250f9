"""A lower bound on the numerator of a derivative that needs no long product.

Let N and G have the coefficients N_i and G_i in the powers of x, and let G have no negative term.
Then N' G - N G' is the sum over j < i of (i - j) x^(i + j - 1) M(j, i), with the minors
M(j, i) = N_i G_j - N_j G_i. A minor is not negative if the ratios N_m / G_m rise on the way from j
to i, and is then left out. Mostly the minors of neighbours show that, and they alone remain.
"""

from flint import fmpz_mpoly

from exactloss.claims.algebra.polynomials import coefficients, multiply
from exactloss.claims.algebra.work_budget import Budget

_MOST_WORK = 2.2
"""Over that for the minors of neighbours. Past it, the whole product is as quick to check."""


def ratio_bound(top: fmpz_mpoly, bottom: fmpz_mpoly, x: int, budget: Budget) -> fmpz_mpoly | None:
    """A lower bound on x (N' G - N G') with no negative term, times a constant; or None.

    The minors are taken in order of i - j. One that could be left out is kept if the sum for its
    power of x has a negative term so far.
    """
    minors = _Minors(top, bottom, x, budget)
    count = len(minors.bottoms)
    budget.charge(count**3 // 64 + 4 * count**2)
    left = _MOST_WORK * minors.cost(minors.needed(1))
    for gap in range(1, count):
        pairs = minors.needed(gap)
        left -= minors.cost(pairs)
        if left < 0:
            return None
        minors.take(pairs)
    return None if minors.short else _joined(minors.sums, x)


class _Minors:
    """The sums of the minors taken so far, by i + j, and which minors are not negative."""

    def __init__(self, top: fmpz_mpoly, bottom: fmpz_mpoly, x: int, budget: Budget) -> None:
        self._budget, self._zero = budget, 0 * top
        tops, bottoms = (coefficients(p.primitive()[1], x) for p in (top, bottom))
        self.tops = tops + [self._zero] * (len(bottoms) - len(tops))
        self.bottoms = bottoms + [self._zero] * (len(tops) - len(bottoms))
        self.sums: dict[int, fmpz_mpoly] = {}
        self.short: set[int] = set()
        """The sums that have a negative term."""
        self._later: list[set[int]] = [set() for _ in self.tops]
        self._earlier: list[set[int]] = [set() for _ in self.tops]

    def needed(self, gap: int) -> list[tuple[int, int]]:
        """The minors with that gap that are kept."""
        pairs = []
        for j in range(len(self.tops) - gap):
            if is_implied := self._is_implied(j, j + gap):
                self._note(j, j + gap)
            if not is_implied or 2 * j + gap in self.short:
                pairs.append((j, j + gap))
        return pairs

    def cost(self, pairs: list[tuple[int, int]]) -> int:
        """In proportion to the time that those minors take."""
        return sum(len(self.bottoms[j]) + len(self.bottoms[i]) + 20 for j, i in pairs)

    def take(self, pairs: list[tuple[int, int]]) -> None:
        """Add those minors to the sums."""
        n, g, budget = self.tops, self.bottoms, self._budget
        for j, i in pairs:
            minor = multiply(n[i], g[j], budget) - multiply(n[j], g[i], budget)
            total = self.sums[i + j] = self.sums.get(i + j, self._zero) + (i - j) * minor
            budget.handle(len(total), total.context().nvars())
            if is_rising := _is_not_negative(minor):
                self._note(j, i)
            if (is_rising and i + j not in self.short) or _is_not_negative(total):
                self.short.discard(i + j)
            else:
                self.short.add(i + j)

    def _is_implied(self, j: int, i: int) -> bool:
        return any(self.bottoms[m] for m in self._later[j] & self._earlier[i])

    def _note(self, j: int, i: int) -> None:
        self._later[j].add(i)
        self._earlier[i].add(j)


def _is_not_negative(polynomial: fmpz_mpoly) -> bool:
    return bool(min(polynomial.coeffs(), default=0) >= 0)


def _joined(sums: dict[int, fmpz_mpoly], x: int) -> fmpz_mpoly:
    """The sum of x^s times each, in pairs so that no long polynomial is copied often."""
    parts = [p * p.context().gen(x) ** s for s, p in sorted(sums.items())]
    while len(parts) > 1:
        parts = [sum(parts[n + 1 : n + 2], parts[n]) for n in range(0, len(parts), 2)]
    return parts[0]
