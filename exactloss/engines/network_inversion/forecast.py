"""The cost of a job, from the points of the normalization constant."""

from math import log, prod, sqrt

from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.elimination.shapes import Ray
from exactloss.engines.network_inversion.grid import Grid
from exactloss.engines.network_inversion.integrand import along, clamped, overlaid
from exactloss.engines.network_inversion.light_links import LightLinks
from exactloss.engines.network_inversion.pricing import table_cost
from exactloss.engines.network_inversion.saddle_point import log_bound
from exactloss.errors import MethodError, quoted

_SECONDS_TO_LAY_OUT = 4e-3
"""For each link, at each saddle point."""
_RARELY_FULL = 4
"""Blocking is found in parts on a link whose mean is so many standard deviations below its top."""


def forecast(grid: Grid, rows: int) -> Cost:
    """For the measures, and `rows - 1` times as much again for derivatives."""
    reduction, tree, bits = grid.integrand.reduction, grid.tree, grid.contraction.bits
    points = {link: rule.size for link, rule in grid.rules.items()}
    if rows > 1:
        _refuse_tiny_entries(grid, rows)
    sweep = table_cost(tree, points, range(len(tree.nodes)), bits, bool(grid.contraction.length))
    seconds, memory = 2 * sweep.seconds + _SECONDS_TO_LAY_OUT * len(points), 3 * sweep.memory
    rare = {link for link in points if _is_rarely_full(grid, link)}
    merges: dict[int, list[int]] = {link: [] for link in rare}
    for node, (_, _, merge, _, _) in enumerate(tree.nodes):
        for link in rare.intersection(tree.links[node] + (merge.closed if merge else ())):
            merges[link].append(node)
    for ray, members in reduction.members.items():
        sizes = [points[link] for link, _ in ray]
        values = 5 * sum(sizes) * 5 ** max(len(ray) - 2, 0)
        each = grid.integrand.plane.effort.price(values * (30 + _listed_terms(grid, ray)), 0)
        seconds += (1 + len(members)) * (each.seconds + 3e-7 * prod(map(float, sizes)))
        if all(link in rare for link, _ in ray):
            for link, _ in ray:
                fuller = points | {link: max(points[link], grid.bits)}
                part = table_cost(tree, fuller, merges[link], bits, bool(grid.contraction.length))
                seconds += len(members) * (part.seconds + each.seconds + 2 * _SECONDS_TO_LAY_OUT)
                memory = max(memory, 3 * part.memory)
    return Cost(seconds * rows, memory * min(rows, 4))


def _refuse_tiny_entries(grid: Grid, rows: int) -> None:
    """Links that fill affect each other through a light one only as often as that is full.

    The quotient rule then cancels by as many bits, and the points grow in proportion. Across a
    single light link the entry is found directly.
    """
    if not (found := _lightest_bridge(grid)) or LightLinks(grid).are_single():
        return
    rarity, link = found
    if (bits := int(min(rarity, 1e9)) - 2 * grid.bits) > 2 * grid.bits:
        points = {
            j: rule.size * bits // grid.bits if rule.count else 2 for j, rule in grid.rules.items()
        }
        sweep = table_cost(
            grid.tree, points, range(len(grid.tree.nodes)), bits, bool(grid.contraction.length)
        )
        values = 100 * sum(points.values()) * multiplication_seconds(bits)
        if Cost(rows * (sweep.seconds + values), sweep.memory).excess():
            name = quoted(grid.integrand.reduction.model.resource_names[link])
            raise MethodError(
                f"some classes affect each other only through {name}, which is so seldom full "
                f"that their derivatives would need over {int(bits * 0.3):,} more digits"
            )


def _lightest_bridge(grid: Grid) -> tuple[float, int] | None:
    """The rarity and index of the last light link that is needed to join up those that fill."""
    integrand, filling = grid.integrand, [j for j, rule in grid.rules.items() if rule.count]
    if len(filling) < 2:
        return None
    light = sorted((_rarity(grid, j), j) for j, rule in grid.rules.items() if not rule.count)
    parts: dict[int, set[int]] = {}
    found = None
    for rarity, link in [*((0.0, j) for j in filling), *light]:
        rays = [x for x in integrand.reduction.crossing[link] if integrand.series[x].product.parts]
        joined = {min(parts[j]): parts[j] for ray in rays for j, _ in ray if j in parts}.values()
        if sum(not part.isdisjoint(filling) for part in joined) > 1:
            found = rarity, link
        whole = {link}.union(*joined)
        parts |= dict.fromkeys(whole, whole)
    return found


def _rarity(grid: Grid, link: int) -> float:
    """A light link is full with a probability below about 2**-rarity, by Chernoff's bound."""
    integrand, rarity, move = grid.integrand, 0.0, grid.rules[link].outer or 1
    rays = integrand.reduction.crossing[link]
    here = log_bound(integrand, grid.logs, rays, [link])
    while move < 64 * integrand.plane.one:
        there = log_bound(integrand, overlaid(grid.logs, {link: move}), rays, [link])
        if here is None or there is None or clamped(here - there) / log(2) <= rarity:
            break
        rarity, move = clamped(here - there) / log(2), 2 * move
    return rarity


def _listed_terms(grid: Grid, ray: Ray) -> int:
    """How many terms are summed one by one for each value of a ray's series."""
    product, radius = grid.integrand.series[ray].product, along(ray, grid.logs)
    tilt = product.tilt(grid.integrand.plane.radius(radius)) if product.parts else None
    return tilt.length if tilt else 0


def _is_rarely_full(grid: Grid, link: int) -> bool:
    gap, variance = grid.integrand.usage(link, grid.logs)
    return gap > _RARELY_FULL * sqrt(variance)
