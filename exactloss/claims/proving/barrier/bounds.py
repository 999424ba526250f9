"""Polynomials that are likely to keep one sign, and so to be useful as lemmas.

They are only proposals, made from the flow itself. One that a proof uses gets a proof of its own.
"""

from collections.abc import Iterator

from exactloss.claims.proving.barrier.flow import ONE, LoadFlow
from exactloss.claims.proving.barrier.functions import (
    FIRST,
    IDLE,
    SECOND,
    FlowFunction,
    Poly,
    coefficients,
)
from exactloss.claims.proving.barrier.obligations import ANY, SIGNS
from exactloss.claims.proving.barrier.quantities import Quantity, QuantityTable, SignCase
from exactloss.claims.proving.barrier.samples import SamplePoints

_NEIGHBOURS = ((-1, 0), (1, 0), (-1, -1), (0, -1), (0, 1), (1, 1), (-2, 0), (-2, -2), (-2, -1))
"""Systems with more or fewer circuits and sources, whose variables are positive too."""


class Proposer:
    """Offers quantities that keep one sign at the samples.

    Parameters
    ----------
    table : QuantityTable
        The quantities.
    samples : SamplePoints
        The samples.
    scope : mapping
        The signs that hold at every capacity in question.
    derivatives : bool
        Whether the claim has derivatives in the capacity.
    """

    def __init__(
        self, table: QuantityTable, samples: SamplePoints, scope: SignCase, derivatives: bool
    ) -> None:
        self._table, self._samples, self._scope = table, samples, scope
        self._derivatives = derivatives
        self._listed: dict[int, list[Quantity]] = {}

    def likely(
        self, given: SignCase, moments: int, waiting: list[Quantity], zero: Quantity | None
    ) -> dict[Quantity, tuple[frozenset[int], SignCase]]:
        """Each with its signs, and as little of `given` as they seem to need.

        While a quantity is `waiting` for its own proof, only earlier ones are offered.
        """
        if moments not in self._listed:
            functions = _proposals(self._table.flow, moments, self._derivatives)
            found = (each for f in functions for each in self._table.factored(f).powers)
            self._listed[moments] = [*dict.fromkeys(q for q in found if not q.is_elementary)]
        listed = self._listed[moments]
        last = min((listed.index(q) for q in waiting if q in listed), default=len(listed))
        scopes = [self._scope, {each: signs for each, signs in given.items() if not each.moves}]
        offers = [(each, scopes) for each in listed[:last]]
        if zero and len(waiting) < 2:
            offers += [(each, [*scopes, given]) for each in self.contact(zero)]
        result: dict[Quantity, tuple[frozenset[int], SignCase]] = {}
        for quantity, scope in ((q, each) for q, own in offers if q not in waiting for each in own):
            signs = self._samples.signs(quantity, scope)
            is_usable = all(given.get(each, ANY) <= own for each, own in scope.items())
            if is_usable and signs in SIGNS.values() and signs != {0}:
                result.setdefault(quantity, (signs, scope))
        return result

    def contact(self, quantity: Quantity) -> list[Quantity]:
        """The factors of its derivative where it is zero. They have less of L2, L1 or y."""
        p, last = quantity.polynomial, max(filter(quantity.holds, (IDLE, FIRST, SECOND)), default=0)
        if not last:
            return []
        slope = self._table.flow.slope(FlowFunction(p)).top
        return [*self._table.factored(FlowFunction(_remainder(p, slope, last))).powers]


def _proposals(flow: LoadFlow, depth: int, derivatives: bool) -> Iterator[FlowFunction]:
    """Factorial moments up to that order, and inequalities between neighbouring ones.

    The moments are the rising and falling ones of the idle circuits, and the falling ones of the
    busy circuits. A mean E[g] changes with the load by a d/da E[g] = Cov(g, busy circuits), so each
    moment follows from the one before.
    """
    y, m = flow.positive["y"], flow.positive["m"]
    rising, falling, busy = [ONE, y + 1], [ONE, y], [ONE, m]
    if derivatives:
        first, second = FlowFunction.variable(FIRST), FlowFunction.variable(SECOND)
        yield from (y + 1 - flow.a * first, second - first**2, ONE - flow.u * first)
    for steps, more in _NEIGHBOURS[: 3 * depth - 3] if flow.beta < 0 else _NEIGHBOURS[:2]:
        t, u = flow.congestion(flow.c, steps, more)
        carried = (flow.a * (flow.alpha + more) - u) / flow.w
        idle = flow.c + steps - carried
        yield from (ONE - t, idle, carried - u * idle)
    if flow.beta > 0:  # An arriving call sees the system with M + 1, whose time congestion is B.
        blocking = flow.u / (m + flow.u)
        idle = flow.slope(blocking) / blocking
        yield from (idle, flow.slope(idle))
    for k in range(1, depth):
        rising.append(rising[k] * (y + k + 1) - flow.slope(rising[k]))
        falling.append(falling[k] * (y - k) - flow.slope(falling[k]))
        busy.append(busy[k] * (m - k) + flow.slope(busy[k]))
        for moments in (rising, falling, busy):
            before, own, after = moments[-3:]
            yield after
            yield own * own * (k + 1) - before * after * k
            yield before * after - own * own
        yield falling[k] ** 2 * (k + 1) + falling[k - 1] * (falling[k] - falling[k + 1]) * k
    if flow.beta:
        yield from (flow.w * flow.positive["v"] - m, flow.a * flow.alpha - flow.w * m * m / flow.c)


def _remainder(p: Poly, slope: Poly, index: int) -> Poly:
    """The slope where p is zero, of lower degree in a variable, times a polynomial's power."""
    degree = p.degrees()[index]
    x, leading = p.context().gen(index), coefficients(p, index)[degree,]
    while degree and slope.degrees()[index] >= degree:
        top = slope.degrees()[index]
        slope = slope * leading - p * coefficients(slope, index)[top,] * x ** (top - degree)
    return slope
