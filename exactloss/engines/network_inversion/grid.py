"""The points of all links for one integrand, and the enclosure of its sum that they give."""

from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import log2

import numpy as np
from flint import acb, arb

from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.network_inversion.contraction import Contraction, MergeTree
from exactloss.engines.network_inversion.digits import DIGIT_BITS, digits_for
from exactloss.engines.network_inversion.integrand import (
    Integrand,
    LinkCondition,
    RouteSeries,
    overlaid,
)
from exactloss.engines.network_inversion.joint_truncation import (
    Relation,
    confined,
    joint_error,
    relations,
)
from exactloss.engines.network_inversion.pricing import REMEDY, merge_cost
from exactloss.engines.network_inversion.rules import Quadrature, Rule
from exactloss.engines.network_inversion.saddle_point import Saddle, log_bound, saddle
from exactloss.engines.network_inversion.spacing import MOST_POINTS, spaced, thinned
from exactloss.engines.network_inversion.tables import PAIR, PointTable, link_table, route_table
from exactloss.engines.network_inversion.wide_tables import AnyTable, Unbounded, wide_route_table
from exactloss.errors import LimitError, quoted
from exactloss.lazy import lazy

_BITS_PER_LINK = 3
"""What ball arithmetic loses at each link, unless the radii are moved to the real points."""
_GUARD_BITS = 12
_WIDE = 400
"""A table with so many entries repays the conversions to fixed point."""
_SPARE_BITS = 8
"""Fixed point may miss the aim by so many bits."""
_CROWDED = 2.5
"""With more points than this for each bit, a link tries the joint bound on truncation."""


@dataclass(frozen=True, eq=False)
class Grid:
    """It aims at a relative error of 2**-bits, and its enclosure is true whatever the rules."""

    integrand: Integrand
    bits: int
    logs: Mapping[int, int]
    """The logarithms of the radii at the saddle point."""
    rules: Mapping[int, Rule]
    joint: Mapping[int, Relation]
    """The links that are truncated by the joint bound."""
    parent: "Grid | None" = None
    changed: tuple[Ray, ...] = ()
    """The rays whose tables differ from the parent's."""

    @classmethod
    def of(cls, integrand: Integrand, bits: int, logs: Mapping[int, int] | None = None) -> "Grid":
        """Every link laid out afresh, at the saddle point unless that is given."""
        if logs is None:
            logs = dict.fromkeys(integrand.conditions, 0)
            logs |= saddle(integrand, logs, logs).moved
        rules = {link: spaced(integrand, link, logs, bits) for link in logs}
        thin = {
            j: thinned(integrand, j, rule, bits) if rule.count else rule
            for j, rule in rules.items()
        }
        joint = {}
        if crowded := [link for link, rule in thin.items() if _is_crowded(rule, bits)]:
            _tree(integrand, {j: min(x.size, bits) if x else bits for j, x in thin.items()})
            lost = sum(_lost_bits(integrand, link, rules[link], link in crowded) for link in rules)
            for link, relation in relations(integrand, rules, crowded, bits + int(lost)).items():
                fewer, before = confined(rules[link], relation, integrand.plane.one), thin[link]
                if fewer and (before is None or fewer.size < 0.8 * before.size):
                    thin[link], joint[link] = fewer, relation
        laid = {link: rule or _refuse(integrand, link) for link, rule in thin.items()}
        return cls(integrand, bits, logs, laid, joint)

    def with_series(self, series: Mapping[Ray, RouteSeries]) -> "Grid":
        """The same points for other series."""
        if not series:
            return self
        integrand = self.integrand.changed(series, {})
        return replace(self, integrand=integrand, parent=self, changed=tuple(series))

    @lazy
    def value(self) -> arb:
        """An enclosure of the sum."""
        upper, wider = self._bounds()
        if self.joint:
            error = arb(0, joint_error(self.integrand, self.rules, self.joint).abs_upper())
            upper, wider = upper + error, wider + error
        if not (upper.is_finite() and wider.is_finite()):
            return arb(0, "inf")
        lower = 2 * upper - wider
        return upper.union(lower if lower > 0 else arb(0))

    @lazy
    def tree(self) -> MergeTree:
        """The order of elimination."""
        if self.parent:
            return self.parent.tree
        return _tree(self.integrand, {link: rule.size for link, rule in self.rules.items()})

    @lazy
    def contraction(self) -> Contraction:
        """The tables. Those over several links are in fixed point, if cycles make them large."""
        if self.parent:
            parent = self.parent.contraction
            return self._contraction(parent, parent.length) if parent.length else self._on_balls
        is_wide = any(
            len(node.shape.users) > 1 and node.shape.size >= _WIDE for node in self.tree.nodes
        )
        length = digits_for(self._on_balls.bits)
        if length and is_wide and self.integrand.reduction.links_on_cycles:
            return self._contraction(None, length)
        return self._on_balls

    @lazy
    def _on_balls(self) -> Contraction:
        return self._contraction(self.parent._on_balls if self.parent else None, 0)

    def _contraction(self, parent: Contraction | None, length: int) -> Contraction:
        links = len(self.rules) if self.joint else self.integrand.reduction.links_on_cycles
        bits = parent.bits if parent else self.bits + _GUARD_BITS + _BITS_PER_LINK * links
        rounds = parent.rounds if parent else not self.joint
        # No reference leads back to the grid, so that its tables are freed as soon as it is.
        leaf = partial(_leaf, self.integrand, self.rules, self.joint, bits, length)
        return Contraction(self.tree, self.rules, leaf, bits, rounds, parent, self.changed, length)

    def _bounds(self) -> tuple[arb, arb]:
        """Fixed point has an absolute error, so balls take over if that is what limits the sum."""
        if self.contraction.length:
            with suppress(Unbounded):
                upper, wider = self._charged(self.contraction).bounds()
                allowed = (
                    abs(upper) * arb((1, _SPARE_BITS - self.bits))
                    + abs(wider.mid() - upper.mid()) / 16
                )
                if upper.rad() + wider.rad() < allowed and upper > 0:
                    return upper, wider
        return self._charged(self._on_balls).bounds()

    def _charged(self, contraction: Contraction) -> Contraction:
        effort, cost = self.integrand.plane.effort, merge_cost(contraction, self.tree, self.rules)
        effort.foresee(cost)
        effort.spend(cost.seconds / effort.price(1, 0).seconds)
        return contraction


class Variation:
    """A grid's integrand with a few series and conditions changed, at its own saddle point."""

    def __init__(
        self, base: Grid, series: Mapping[Ray, RouteSeries], conditions: Mapping[int, LinkCondition]
    ) -> None:
        self._base, self._series, self.conditions = base, series, dict(conditions)
        self._integrand = base.integrand.changed(series, conditions)
        self._suspects = {link for ray in series for link, _ in ray} | set(conditions)

    @lazy
    def _saddle(self) -> Saddle:
        return saddle(self._integrand, self._base.logs, self._suspects)

    @lazy
    def _logs(self) -> Mapping[int, int]:
        return overlaid(self._base.logs, self._saddle.moved)

    @lazy
    def _links(self) -> list[int]:
        """Those whose usage or radius differs from the base's."""
        neighbours = map(self._integrand.reduction.neighbours, self._saddle.moved)
        return sorted(self._suspects.union(*neighbours))

    @lazy
    def log_size(self) -> arb:
        """About the logarithm of its sum over the base's. It only steers."""
        base, rays = self._base, self._rays(self._links)
        after = log_bound(self._integrand, self._logs, rays, self._links)
        before = log_bound(base.integrand, base.logs, rays, self._links)
        return arb(0) if after is None or before is None else (after - before).mid()

    @lazy
    def rough(self) -> Grid:
        """With Chernoff's bound on the links concerned: cheap, and it only bounds the sum above."""
        links = self._base.rules if self._base.joint else self._links
        return self._with({link: Rule(self._logs[link]) for link in links})

    @lazy
    def accurate(self) -> Grid:
        """With new points on the links concerned."""
        if not self._saddle.is_reached:
            return self.rough
        integrand, bits, rules = self._integrand, self._base.bits, {}
        for link in () if self._base.joint else self._links:
            rule = spaced(integrand, link, self._logs, bits)
            thin = thinned(integrand, link, rule, bits) if rule.count else rule
            if thin is None or _is_crowded(thin, bits):
                break
            rules[link] = thin
        if len(rules) == len(self._links) and not self._base.joint:
            return self._with(rules)
        return Grid.of(integrand, bits, dict(self._logs))

    def _with(self, rules: Mapping[int, Rule]) -> Grid:
        base = self._base
        if not (changed := tuple(self._rays(rules))):
            return base
        all_rules = overlaid(base.rules, rules)
        return Grid(self._integrand, base.bits, self._logs, all_rules, {}, base, changed)

    def _rays(self, links: Iterable[int]) -> list[Ray]:
        crossing = self._integrand.reduction.crossing
        return sorted({*self._series, *(ray for link in links for ray in crossing[link])})


def _leaf(
    integrand: Integrand,
    rules: Mapping[int, Rule],
    joint: Container[int],
    bits: int,
    length: int,
    ray: Ray,
) -> AnyTable:
    plane, series = integrand.plane, integrand.series[ray]
    if not ray:
        return PointTable((), np.array(acb(series.mass(plane.radius(0))), dtype=object))
    if len(ray) > 1 and length:
        return wide_route_table(ray, series, plane, rules, length)
    if len(ray) > 1:
        return route_table(ray, series, plane, rules, bits)
    [(link, _)] = ray
    assert link in joint or rules[link].is_whole
    quadrature = Quadrature(rules[link], plane, series, integrand.conditions[link])
    table = link_table(link, quadrature.coefficients(), max(bits, DIGIT_BITS * length + 8))
    is_alone = len(integrand.reduction.crossing[link]) == 1
    return table._replace(axes=(PAIR,), values=table.values.sum(axis=1)) if is_alone else table


def _tree(integrand: Integrand, points: Mapping[int, int]) -> MergeTree:
    if not (tree := MergeTree(integrand.reduction, points)).is_complete:
        raise LimitError(f"inversion would hold too many links open at once; {REMEDY}")
    return tree


def _is_crowded(rule: Rule | None, bits: int) -> bool:
    return rule is None or rule.size > _CROWDED * bits


def _lost_bits(integrand: Integrand, link: int, rule: Rule, is_crowded: bool) -> float:
    """About how far the joint bound's factor for a link exceeds the link's true share."""
    if not rule.count or not is_crowded:
        return 3 * bool(rule.count)
    is_equality = integrand.conditions[link].is_equality
    share = 1 if is_equality else min(-rule.centre / integrand.plane.one, 1)
    return 3 + log2(1 + share * rule.count / 30)


def _refuse(integrand: Integrand, link: int) -> Rule:
    name = quoted(integrand.reduction.model.resource_names[link])
    raise LimitError(
        f"inversion would need over {MOST_POINTS:,} points on {name}, since its routes and their "
        f"limits do not confine the integrand; use a smaller capacity, or {REMEDY}"
    )
