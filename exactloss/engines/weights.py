"""The weights f(n) of one class: f(0) = 1 and f(n + 1) = f(n) arrival(n) / service(n + 1)."""

from collections.abc import Iterator
from math import log2

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.conversion import Lift, ball
from exactloss.engines.engine import Mark, Scalar
from exactloss.models.rates import ONE, Process, Rate


def weights(
    process: Process, last: int, mark: Mark | None = None, lift: Lift = mpq
) -> Iterator[Scalar]:
    """The weights of 0 to `last` calls under a mark, in the arithmetic that `lift` leads to."""
    multiplier, direction = (mark.multiplier, mark.direction) if mark else (ONE, None)
    is_plain = multiplier == ONE
    weight, derivative = lift(mpq(1)), lift(mpq(0))
    for calls in range(last + 1):
        term = weight if direction is None else derivative
        yield term if is_plain else term * lift(multiplier(calls))
        ratio = lift(process.ratio(calls))
        if direction is not None:
            push = lift(direction(calls) / process.service(calls + 1))
            derivative = derivative * ratio + weight * push
        weight *= ratio


def weight_ball(process: Process, calls: int) -> arb:
    """f(calls) alone, in a time that does not grow with the number of calls."""
    return _product(process.arrival, 0, calls) / _product(process.service, 1, calls + 1)


def weight_bits(process: Process, last: int) -> float:
    """About how long the weights up to `last` are, as integers over one common denominator."""
    if last == 0:
        return 1.0
    arrival, service = process.arrival, process.service
    tabulated = sum(_length(rate) for rate in (*arrival.table[:last], *service.table[:last]))
    first_rate = service(1)
    each = max(_length(arrival.intercept / first_rate), _length(arrival.slope / first_rate))
    factorial = 1.0 if arrival.slope < 0 and service.is_affine else log2(last + 1)
    return tabulated + last * (each + factorial)


def _length(value: mpq) -> int:
    return int(max(value.numerator.bit_length(), value.denominator.bit_length()))


def _product(rate: Rate, start: int, stop: int) -> arb:
    """rate(start) * ... * rate(stop - 1): the table, then the affine part, then the flat part."""
    if stop <= start:
        return arb(1)
    if rate(stop - 1) == 0:
        return arb(0)
    affine_start = min(max(start, len(rate.table)), stop)
    saturation = stop if rate.saturation is None else rate.saturation
    flat_start = min(max(affine_start, saturation), stop) if rate.slope else affine_start
    product = ball(rate(stop - 1)) ** (stop - flat_start)
    for calls in range(start, affine_start):
        product *= ball(rate(calls))
    if terms := flat_start - affine_start:
        step = abs(rate.slope)
        least = min(rate(affine_start), rate(flat_start - 1))
        product *= ball(step) ** terms * ball(least / step).rising(terms)
    return product
