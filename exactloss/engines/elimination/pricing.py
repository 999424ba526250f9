"""A forecast of the time and memory of elimination, from its planned order of merges."""

from functools import lru_cache
from math import log2
from typing import NamedTuple

from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.elimination.cancellation import lost_bits, overload_bits
from exactloss.engines.elimination.ordering import Plan, PlanNode
from exactloss.engines.elimination.schedule import MergeStep, schedule_for
from exactloss.engines.elimination.shapes import Work
from exactloss.engines.engine import Job
from exactloss.models.network import Network

_SWEEP = 3
"""Going down costs twice as much as going up."""
_GUARD_BITS = 48
"""On balls, with the forecast loss, enough for blocking to be tight at the first attempt."""
_SPARED_BITS = 8
"""Fixed point pays for every bit, so it uses up some of those that the precision loop adds."""
_LONGEST_WEIGHTS = 1e8
"""Fixed point takes its weights from MPFR, whose exponents stop near 2**30."""


class Precision(NamedTuple):
    """The bits of the tables' entries."""

    balls: int
    fixed_point: int | None
    """None if balls are cheaper, as under heavy overload."""


@lru_cache(maxsize=4)
def precision_for(model: Network, plan: Plan, bits: int) -> Precision:
    """That which is likely to give totals of about so many bits."""
    bits += lost_bits(model, plan)
    balls = bits + _GUARD_BITS
    classes = zip(model.classes, plan.tops, strict=True)
    if not any(top and each.process.arrival(0) for each, top in classes):
        return Precision(balls, None)  # With no traffic, balls have no radius: G is exactly 1.
    if max(plan.nodes[nodes[0]].bits for nodes in plan.leaves) > _LONGEST_WEIGHTS:
        return Precision(balls, None)
    copies = max(each.copies for each in model.classes)
    rounded = int(log2(sum(node.shape.size for node in plan.nodes))) + copies.bit_length()
    fixed = bits + overload_bits(model, plan) + max(rounded - _SPARED_BITS, 4)
    if _sweep(plan, fixed + _GUARD_BITS, True) < 1.1 * _sweep(plan, fixed, True):
        fixed += _GUARD_BITS  # They cost little, and may spare a Jacobian a second attempt.
    is_cheaper = fixed <= balls + _GUARD_BITS or _sweep(plan, fixed, True) < _sweep(
        plan, balls, False
    )
    return Precision(balls, fixed if is_cheaper else None)


@lru_cache(maxsize=4)
def price(model: Network, plan: Plan, bits: int | None, job: Job) -> Cost:
    """Where planning stopped, this is the cost of getting that far."""
    is_fixed = False
    if bits is not None:
        bits, fixed = precision_for(model, plan, bits)
        if fixed is not None and job in (Job.MEASURES, Job.DERIVATIVES):
            bits, is_fixed = fixed, True
    seconds = _sweep(plan, bits, is_fixed)
    sizes = [node.shape.size * (250 + (bits or node.bits) / 4) for node in plan.nodes]
    longest = max(node.merge.work.length if node.merge else 0 for node in plan.nodes)
    width = bits or plan.nodes[-1].bits
    memory = sum(sizes) + longest * (100 + width)
    calls, classes = sum(plan.tops) + len(plan.tops), len(plan.tops)
    memory += calls * (250 + width / 4)
    seconds += (calls + 20 * classes) * 4 * multiplication_seconds(width)
    if job is Job.DERIVATIVES:
        return Cost(seconds * (1 + classes), 2 * memory + classes * calls * (100 + width / 8))
    if job is not Job.MEASURES:
        tallied, entries = _tallies(model, plan, bits, job)
        return Cost(seconds + tallied, memory + entries * (150 + width / 8))
    return Cost(seconds, memory)


def _sweep(plan: Plan, bits: int | None, is_fixed: bool) -> float:
    """The seconds of going up and down once."""
    merges = sum(
        _step_seconds(step, bits or plan.nodes[index].bits / 2, bits is not None, is_fixed)
        for index, step in schedule_for(plan, is_fixed).steps.items()
    )
    return _SWEEP * merges + sum((3e-6 if is_fixed else 1e-5) * (top + 30) for top in plan.tops)


def _step_seconds(step: MergeStep, bits: float, is_rounded: bool, is_fixed: bool) -> float:
    products, length = step.merge.work
    if not length:
        return 1e-4 + 4e-7 * step.effort + products * multiplication_seconds(bits)
    if is_rounded and not is_fixed:
        return 1e-4 + step.merge.work.seconds(bits)
    return 1e-4 + 4e-7 * step.effort + products * multiplication_seconds(2 * length * bits)


def _seconds(node: PlanNode, bits: int | None) -> float:
    if node.merge is None:
        return 0
    return 2e-5 + node.merge.work.seconds(bits or node.bits / 2, on_balls=bits is not None)


def _tallies(model: Network, plan: Plan, bits: int | None, job: Job) -> tuple[float, float]:
    """The seconds and the entries that histograms add.

    A link's tally repeats the merges in which the link is open, and the last of them pair by pair.
    A tally over some of its users, or over a link that cannot fill, is a dimension of its own.
    """
    spreads = [
        1 + min(link.capacity, sum(_reach(model, plan, k, j) for k in model.users[j]))
        for j, link in enumerate(model.resources)
    ]
    seconds, entries = 0.0, float(max(spreads))
    for node in plan.nodes:
        if node.merge:
            pairs = plan.nodes[node.left].shape.size * plan.nodes[node.right].shape.size
            closing = Work(pairs).seconds(bits or node.bits / 2)
            repeats = _seconds(node, bits) * len(node.shape.users)
            seconds += repeats + closing * len(node.merge.closed)
            for link in node.merge.closed:
                entries = max(entries, min(pairs, node.shape.size * spreads[link]))
    loose = [j for j in range(len(spreads)) if j not in plan.geometry.capacities]
    extra = sum(spreads[j] * (len(model.users[j]) > 1) for j in loose)
    if job is Job.DISTRIBUTIONS:
        extra = max(spreads)
    dearest = max(_seconds(node, bits) for node in plan.nodes)
    return seconds + extra * dearest + 2e-6 * sum(spreads), entries


def _reach(model: Network, plan: Plan, which: int, link: int) -> int:
    return model.classes[which].copies * model.resources[link].sizes[which] * plan.tops[which]
