"""The sum of the residues at the poles of one piece, at a cost that hardly depends on its size.

The integrand is a sum of products, with one addend from each of some rows. A row in z**step takes
the same values in all clusters whose roots of unity have the same power `step`. If that power is
far from 1, the row hardly varies within the cluster, and a short Taylor model replaces its values.
So the clusters fall into a few groups, in each of which the other rows have the same values. The
models of a group are added up first, and only their sum is evaluated at the poles.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import gcd, lcm
from operator import methodcaller
from typing import NamedTuple, TypeAlias, TypeVar

from flint import acb, acb_poly, arb

from exactloss.arithmetic.limits import Cost
from exactloss.engines.inversion.poles import Nodes, Values
from exactloss.engines.inversion.rational_pieces import Addend
from exactloss.engines.inversion.taylor_models import TaylorModel
from exactloss.engines.inversion.work_budget import WorkBudget

Rows: TypeAlias = Sequence[Sequence[Addend]]
_Number = TypeVar("_Number", arb, Values, TaylorModel)


def products(
    rows: Rows, edge: int, side: int, value: Callable[[Addend], _Number], one: _Number
) -> dict[int, _Number]:
    """The products of `one` and an addend from each row, added up by their exponents.

    Only those count whose exponent is at most the edge (side 1), or above it (side -1).
    """
    sums = {0: one}
    for number, row in enumerate(rows):
        before, sums, rest = sums, {}, _extreme(rows[number + 1 :], side)
        for addend in row:
            wanted = [x for x in before if _is_on(side, x + addend.exponent + rest, edge)]
            if wanted:
                factor = value(addend)
            for exponent in wanted:
                product, key = before[exponent] * factor, exponent + addend.exponent
                sums[key] = sums[key] + product if key in sums else product
    return sums


def _extreme(rows: Rows, side: int) -> int:
    """The exponent of the product that is furthest on that side."""
    return side * sum(min(side * addend.exponent for addend in row) for row in rows)


def _is_on(side: int, exponent: int, edge: int) -> bool:
    return (exponent <= edge) == (side > 0)


class _Term(NamedTuple):
    """The sum over some clusters of the values times the cluster's polynomial and phase."""

    values: Values
    exponent: int
    """The power of the cluster's root of unity that is its phase."""
    polynomials: Sequence[tuple[int, acb_poly]]


class PoleSum:
    """Minus the residues at some poles, of the products over z**top, in the variable log(z**unit).

    The factor that has the poles is given by its residues over the nodes' weights.
    """

    def __init__(self, poles: Nodes, rows: Rows, unit: int, effort: WorkBudget) -> None:
        self.poles, self._rows, self._effort = poles, rows, effort
        self._clusters = poles.step // unit
        self._steps = [gcd(*(addend.step for addend in row)) for row in rows]
        self._known: dict[tuple[int, int], list[_Term]] = {}

    def total(self, top: int, edge: int, side: int) -> arb:
        """For the products on one side of the edge."""
        poles = self.poles
        if not _is_on(side, _extreme(self._rows, side), edge):
            return arb(0)
        if (edge, side) not in self._known:
            groups = self._groups().items()
            terms = (self._terms(key, clusters, edge, side) for key, clusters in groups)
            self._known[edge, side] = [term for each in terms for term in each]
        total = Values([acb(0)] * poles.length)
        for values, exponent, polynomials in self._known[edge, side]:
            self._effort.spend(8 * (poles.length + len(polynomials)))
            parts = (each * poles.phase(exponent - top, cluster) for cluster, each in polynomials)
            total += values * poles.evaluated(sum(parts, acb_poly()))
        return 2 * sum((total * poles.power(-top)).values, acb(0)).real / self._clusters

    def forecast(self, exponents: int) -> Cost:
        """About what a first sum will cost, if the products have so many exponents."""
        poles, blind, groups, each = self.poles, 1, 1.0, 0.0
        for row, step in zip(self._rows, self._steps, strict=True):
            distinct = poles.step // gcd(step, poles.step)
            share = max(addend.blind_share(poles) for addend in row)
            each += (1 + share * (distinct - 1)) * sum(addend.length for addend in row)
            blind = lcm(blind, distinct) if share == 1 else blind
            groups += share * self._clusters + 0.5 if share < 1 else 0
        groups = min(blind * groups, self._clusters)
        values = poles.length * (each + groups * (8 + 2 * len(self._rows) + exponents))
        models = self._clusters * (60 * len(self._rows) + 5 * exponents)
        return self._effort.price(values + models, 6 * poles.length * groups + models / 5)

    def _groups(self) -> dict[tuple[int | None, ...], list[int]]:
        """The clusters, by what decides each row's values there: None if the row has models."""
        poles, groups = self.poles, defaultdict(list)
        self._effort.spend(4 * len(self._rows) * self._clusters)
        for cluster in range(self._clusters):
            key = (
                None
                if all(addend.has_model(poles, cluster) for addend in row)
                else step * cluster % poles.step
                for row, step in zip(self._rows, self._steps, strict=True)
            )
            groups[tuple(key)].append(cluster)
        return groups

    def _terms(
        self, key: Sequence[int | None], clusters: Sequence[int], edge: int, side: int
    ) -> list[_Term]:
        """One for each exponent that the rows with models can have together."""
        poles = self.poles
        near = [row for row, turn in zip(self._rows, key, strict=True) if turn is not None]
        far = [row for row, turn in zip(self._rows, key, strict=True) if turn is None]
        weights, there = Values(poles.terms.weights), methodcaller("values", poles, clusters[0])
        values = products(near, edge - _extreme(far, side), side, there, weights)
        self._effort.spend(3 * poles.length * len(near) * len(values), 2 * poles.length)
        models: dict[int, dict[int, TaylorModel]] = {}
        one = TaylorModel(acb_poly([1]), arb(0))
        for cluster in clusters:
            if mirror := models.get(self._clusters - cluster):
                models[cluster] = {exponent: each.mirrored() for exponent, each in mirror.items()}
            else:
                there = methodcaller("model", poles, cluster)
                models[cluster] = products(far, edge - _extreme(near, side), side, there, one)
                self._effort.spend(30 * len(far) * len(models[cluster]), 30 * len(models[cluster]))
        terms = []
        for exponent in models[clusters[0]]:
            first, *rest = (v for x, v in values.items() if _is_on(side, exponent + x, edge))
            polynomials = [(cluster, each[exponent].polynomial) for cluster, each in models.items()]
            terms.append(_Term(sum(rest, first) * poles.power(exponent), exponent, polynomials))
        return terms
