"""A lower bound on the numerator of a derivative that needs no long product.

Let N and G have the coefficients N_i and G_i in the powers of x, and let G have no negative term.
Then N' G - N G' is the sum over j < i of (i - j) x^(i + j - 1) M(j, i), with the minors
M(j, i) = N_i G_j - N_j G_i. As G_m M(j, i) = G_i M(j, m) + G_j M(m, i), a minor is not negative if
those two are not and G_m is not zero. Such a minor can be left out of the sum.
"""

from ..polynomials import Polynomial, Ring, add, degree, primitive, reduce, split


def lower_bound(top: Polynomial, bottom: Polynomial, x: int, ring: Ring) -> Polynomial:
    """The minors are taken in order of i - j. One that can be left out is kept all the same if
    the sum for its power of x has a negative term so far."""
    count = max(degree(top, x), degree(bottom, x)) + 1
    ring.charge(count**3 // 64 + 4 * count**2)
    n, g = (split(primitive(p), x, count) for p in (top, bottom))
    sums: dict[int, Polynomial] = {}
    short = set[int]()
    above: list[set[int]] = [set() for _ in g]
    below: list[set[int]] = [set() for _ in g]
    for gap in range(1, count):
        for j, i in zip(range(count), range(gap, count), strict=False):
            is_known = not above[j].isdisjoint(below[i])
            if not is_known or i + j in short:
                minor = add(ring.multiply(n[i], g[j]), ring.multiply(n[j], g[i]), 1, -1)
                is_known = is_known or min(minor.values(), default=0) >= 0
                sums[i + j] = add(sums.get(i + j, {}), minor, 1, gap)
                ring.handle(len(sums[i + j]))
                is_short = min(sums[i + j].values(), default=0) < 0
                short = short | {i + j} if is_short else short - {i + j}
            if is_known and g[i]:
                above[j].add(i)
            if is_known:
                below[i].add(j)
    return reduce({(*e[:x], s, *e[x + 1 :]): c for s, p in sums.items() for e, c in p.items()})
