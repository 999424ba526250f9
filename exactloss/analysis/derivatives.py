"""Derivatives of blocking and throughput, by the product and quotient rules on marked totals.

A class's "load" is the key that it was given by (load, or load_per_idle_source), or else its
arrival rate with no calls present over its service rate. Its "arrival_rate" is that load times the
service rate. All copies of a class move together.
"""

from collections.abc import Callable, Mapping, Sequence
from math import gcd
from typing import NamedTuple

from gmpy2 import mpq

from exactloss.analysis.lost_derivatives import is_lost
from exactloss.analysis.measures import Measures, arrival_profile
from exactloss.engines.engine import Mark, Scalar
from exactloss.errors import unknown
from exactloss.models.features import Feature
from exactloss.models.rates import Rate
from exactloss.models.resource import Resource
from exactloss.models.system import LossSystem

MEASURES = ("blocking", "throughput")
PARAMETERS = ("load", "arrival_rate", "service_rate")


class Motion(NamedTuple):
    """A parameter of one class: its weights move as if the arrival rates had speed * direction."""

    which: int
    direction: Rate
    speed: mpq
    of_service: bool = False


def check_names(of: str, wrt: str) -> None:
    """Refuse a derivative that is not on offer."""
    if of not in MEASURES:
        raise unknown("measure", of, MEASURES)
    if wrt not in PARAMETERS:
        raise unknown("parameter", wrt, PARAMETERS)


def jacobian_entries(
    measures: Measures, of: str, wrt: str, known: Mapping[tuple[int, int], Scalar] | None = None
) -> list[list[Scalar]]:
    """Entry [l][k] is the derivative of class l's measure in class k's parameter, or is `known`."""
    model = measures.model
    derivative = _blocking if of == "blocking" else _throughput
    motions = [motion_of(model, which, wrt) for which in range(len(model.classes))]
    idle = {k for k, each in enumerate(model.classes) if each.process.arrival(0) == 0}
    of_all = _independent_parts(model, set())
    of_active = _independent_parts(model, idle) if idle else of_all

    def is_zero(row: int, column: int) -> bool:
        part = of_all if row in idle or column in idle else of_active
        return model.most_calls(row) == 0 or part[row] != part[column]

    def entry(row: int, motion: Motion) -> Scalar:
        if known and (row, motion.which) in known:
            return known[row, motion.which]
        if is_zero(row, motion.which):
            return measures.lift(mpq(0))
        value = derivative(measures, row, motion)
        if measures.centred and is_lost(value):
            return derivative(measures.centred, row, motion)
        return value

    return [[entry(row, motion) for motion in motions] for row in range(len(model.classes))]


def _blocking(measures: Measures, which: int, motion: Motion) -> Scalar:
    traffic = measures.model.classes[which]
    profile, arrival = arrival_profile(traffic), traffic.process.arrival
    if motion.which == which and traffic.copies == 1 and _has_one_source(arrival, motion):
        return measures.lift(mpq(0))
    if motion.which != which and arrival.is_constant and _idle_rate(measures.model, which):
        return _throughput(measures, which, motion) / measures.lift(-arrival(0))
    lost, offered = Mark(which, profile, blocked=True), Mark(which, profile)
    d_lost = _moved(measures, lost, motion, measures.excess)
    d_offered = _moved(measures, offered, motion, measures.total)
    if motion.which == which and motion.direction.is_constant and profile.slope:
        # Raising alpha alone changes the shape of the profile as well.
        speed = measures.lift(motion.speed * motion.direction(0) * (traffic.sources is None))
        d_lost += speed * measures.excess(Mark(which, blocked=True))
        d_offered += speed * measures.total()
    return quotient_rule(measures.excess(lost), d_lost, measures.total(offered), d_offered)


def _throughput(measures: Measures, which: int, motion: Motion) -> Scalar:
    """Where it can, this differentiates the lost calls, or the idle servers of a long queue.

    Unlike the throughput, neither is nearly constant when the derivative is tiny.
    """
    traffic = measures.model.classes[which]
    arrival, is_own = traffic.process.arrival, motion.which == which
    offer_is_fixed = not is_own or (motion.of_service and arrival.is_constant)
    idle = _idle_rate(measures.model, which)
    if offer_is_fixed and traffic.offered_load and not idle:
        gain = traffic.offered_load * traffic.call_rate / arrival(0)
        return _mean(measures, Mark(which, arrival, blocked=True), motion) * measures.lift(-gain)
    derivative = _mean(measures, Mark(which, idle or traffic.process.service), motion)
    derivative = -derivative if idle else derivative
    if is_own and motion.of_service:
        derivative += measures.throughput(which) / measures.lift(traffic.call_rate)
    return derivative


def _has_one_source(arrival: Rate, motion: Motion) -> bool:
    """Its calls arrive only when it has none, so its own rates cannot change what they find."""
    return arrival(0) > 0 and arrival.first_zero() == 1 and motion.direction(1) == 0


def _idle_rate(model: LossSystem, which: int) -> Rate | None:
    """The service rate that goes unused, for a class on one link that overloads its servers."""
    process = model.classes[which].process
    service, servers = process.service, process.service.saturation or len(process.service.table)
    if len(model.resources) > 1 or not 0 < servers < model.last_call(which):
        return None
    full = service(servers)
    if process.arrival(servers) <= full or any(rate > full for rate in service.table):
        return None
    if service.table:
        return Rate(table=tuple(full - rate for rate in service.table))
    return Rate(full, -service.slope)


def _mean(measures: Measures, mark: Mark, motion: Motion) -> Scalar:
    """With a constant multiplier, an excess differs from its total by a multiple of G."""
    total = measures.excess if mark.multiplier.is_constant else measures.total
    d_marked = _moved(measures, mark, motion, total)
    d_all = _moved(measures, Mark(mark.which), motion, measures.total)
    return quotient_rule(total(mark), d_marked, measures.total(), d_all)


def quotient_rule(top: Scalar, d_top: Scalar, bottom: Scalar, d_bottom: Scalar) -> Scalar:
    return (d_top * bottom - top * d_bottom) / (bottom * bottom)


def _moved(measures: Measures, mark: Mark, motion: Motion, sum_of: Callable[..., Scalar]) -> Scalar:
    """The derivative of a total, with the mark's multiplier held fixed."""
    moving = Mark(motion.which, direction=motion.direction)
    copies = measures.model.classes[motion.which].copies
    if mark == Mark(mark.which):
        total = copies * sum_of(moving)
    elif mark.which != motion.which:
        total = copies * sum_of(mark, moving)
    else:
        total = sum_of(mark._replace(direction=motion.direction))
        if copies > 1:
            total = total + (copies - 1) * sum_of(mark, moving)
    return total * measures.lift(motion.speed)


def motion_of(model: LossSystem, which: int, wrt: str) -> Motion:
    traffic = model.classes[which]
    if wrt == "service_rate":
        return Motion(which, traffic.process.arrival, -1 / traffic.call_rate, of_service=True)
    speed = traffic.call_rate if wrt == "load" else mpq(1)
    return Motion(which, _direction(model, which), speed)


def _direction(model: LossSystem, which: int) -> Rate:
    """The derivative of a class's arrival rates in its "arrival_rate"."""
    traffic = model.classes[which]
    arrival = traffic.process.arrival
    peakedness = traffic.peakedness or mpq(1)
    if traffic.sources is not None:
        return Rate(mpq(traffic.sources), mpq(-1))
    if arrival(0) == 0 and (arrival.table or arrival.slope < 0):
        return Rate(table=(1 / peakedness,))
    if arrival.table:
        return arrival.scaled(1 / arrival(0))
    if arrival.slope < 0 and arrival(model.most_calls(which)) == 0:
        # Alpha cannot move alone, since the number of sources must stay whole.
        return arrival.scaled(1 / (arrival(0) * peakedness**2))
    return Rate(1 / peakedness)


def _independent_parts(model: LossSystem, idle: set[int]) -> list[int]:
    """A label for each class. Classes with different labels have no effect on each other.

    A resource ties together the classes that can draw on its shared units, unless all their calls
    fit at once. It leaves out a class whose calls all fit into units that no other can use.
    The derivatives across parts are exactly zero, which balls could never show.
    The `idle` classes are taken to have no calls.
    """
    if Feature.CONVEX_POLICY in model.features:
        return [0] * len(model.classes)
    part = list(range(len(model.classes)))
    for resource in model.resources:
        demands = [
            each.copies * resource.drawn(k, model.last_calls[k]) * (k not in idle)
            for k, each in enumerate(model.classes)
        ]
        widest = max(resource.sizes)
        for k in range(len(demands)):
            if 0 < demands[k] < widest and demands[k] <= _unusable(resource, demands, k):
                demands[k] = 0
        if sum(demands) > resource.shared:
            tied = {label for label, demand in zip(part, demands, strict=True) if demand}
            kept = min(tied)
            part = [kept if label in tied else label for label in part]
    return part


def _unusable(resource: Resource, demands: Sequence[int], which: int) -> int:
    """The shared units that are left over because the other classes draw multiples of a step."""
    others = (k for k, demand in enumerate(demands) if demand and k != which)
    step = gcd(*(gcd(resource.sizes[k], resource.guarantees[k]) for k in others))
    return resource.shared % step if step else 0
