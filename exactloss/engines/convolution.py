"""The convolution engine: multiply the classes' polynomials.

Class k has the polynomial F_k(z) = sum of f_k(n) z**v_k(n), where v_k(n) is what n calls draw from
the shared units, beyond their guarantee. An upper limit ends the sum, and copies are a power. The
normalization constant is the sum of the coefficients of the product up to the shared capacity.
Only non-negative numbers are added, so balls stay tight.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import log2
from typing import Any

from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.engine import Engine, Job, Mark, Scalar
from exactloss.engines.polynomials import CoefficientRing, Polynomial
from exactloss.engines.weights import weight_bits, weights
from exactloss.models.system import LossSystem


class Convolution(Engine):
    """Any product-form classes on one link, exactly or on balls."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(model, bits)
        self._ring = CoefficientRing(exact=bits is None)
        self._link = model.resources[0]
        self._copies = [each.copies for each in model.classes]
        self._length = _reach(model) + 1
        self._powers: dict[tuple[int, int], Polynomial] = {}
        self._spans: dict[tuple[int, int], Polynomial] = {}
        self._rests: dict[int, Polynomial] = {}

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        classes = len(model.classes)
        length = _reach(model) + 1
        if job in (Job.OCCUPANCY, Job.DISTRIBUTIONS):
            length *= _guaranteed(model, range(classes)) + 1
        terms = sum(model.last_call(which) + 1 for which in range(classes))
        width = coefficient_bits(model) if bits is None else bits + 200
        squarings = sum(2 * log2(each.copies) for each in model.classes)
        passes = classes if job is Job.DERIVATIVES else 1
        products = _products(model, length, job in (Job.OCCUPANCY, Job.DISTRIBUTIONS), passes)
        seconds = sum(n * _product_seconds(*pair, width, bits) for pair, n in products.items())
        per_term = 5e-6 + 3 * multiplication_seconds(width)
        per_total = 3e-5 + terms / classes * per_term + length * (1.6e-7 + width * 1e-10)
        seconds += 5 * classes * passes * per_total
        kept = 4 * classes + squarings + 8
        return Cost(seconds, kept * (length + terms / classes) * (width / 16 + 40))

    def total(self, *marks: Mark) -> Scalar:
        first, *others = marks or (Mark(0),)
        rest = self._rest(first.which)
        for other in others:
            without = self._span(0, len(self._copies), Counter((first.which, other.which)))
            rest = without.times(self._factor(other), self._length)
        terms, denominator = self._ring.cleared(self._weights(first))
        shares = self._shares(first, rest.numerator.coeffs())
        total = sum((t * s for t, s in zip(terms, shares, strict=True)), self._ring.zero)
        return self._ring.quotient(total, denominator * rest.denominator)

    def calls_weights(self, which: int) -> list[Scalar]:
        terms, _ = self._ring.cleared(self._weights(Mark(which)))
        shares = self._shares(Mark(which), self._rest(which).numerator.coeffs())
        return [self._ring.quotient(t * s) for t, s in zip(terms, shares, strict=True)]

    def units_weights(self, group: Sequence[int], resource: int) -> list[Scalar]:
        """The group holds v + w units: v shared, and w of its guarantees.

        Since w < stride, z**(v * stride + w) tracks both in one variable.
        """
        stride = _guaranteed(self.model, group) + 1
        joint = self._ring.one
        for which in group:
            size, guarantee = self._link.sizes[which], self._link.guarantees[which]
            powers = [
                self._link.drawn(which, calls) * stride + min(size * calls, guarantee)
                for calls in range(self.model.last_call(which) + 1)
            ]
            factor = self._ring.polynomial(powers, self._weights(Mark(which)))
            power = _raised(factor, self._copies[which], self._length * stride)
            joint = joint.times(power, self._length * stride)
        outside = self._span(0, len(self._copies), {which: self._copies[which] for which in group})
        at_most = list(accumulate(outside.numerator.coeffs()))
        totals = [self._ring.zero] * (self._length + stride - 1)
        for place, coefficient in enumerate(joint.numerator.coeffs()):
            shared, own = divmod(place, stride)
            room = min(self._link.shared - shared, len(at_most) - 1)
            totals[shared + own] += coefficient * at_most[room]
        return [self._ring.quotient(total) for total in totals]

    def _shares(self, mark: Mark, rest: list[Any]) -> Iterator[Any]:
        """For each number of the marked calls, the weight of the other classes' states."""
        at_most = list(accumulate(rest)) or [self._ring.zero]
        for calls in range(self.model.last_call(mark.which) + 1):
            least, most = held_by_others(self.model, mark, calls)
            if least:
                yield sum(rest[least : most + 1], self._ring.zero)
            else:
                yield at_most[min(most, len(at_most) - 1)]

    def _weights(self, mark: Mark) -> Iterator[Any]:
        process = self.model.classes[mark.which].process
        return weights(process, self.model.last_call(mark.which), mark, self._ring.lift)

    def _factor(self, mark: Mark) -> Polynomial:
        calls = range(self.model.last_call(mark.which) + 1)
        powers = [self._link.drawn(mark.which, n) for n in calls]
        return self._ring.polynomial(powers, self._weights(mark))

    def _rest(self, which: int) -> Polynomial:
        """The product over all but one copy of a class."""
        if which not in self._rests:
            self._rests[which] = self._span(0, len(self._copies), {which: 1})
        return self._rests[which]

    def _span(self, start: int, stop: int, omitted: dict[int, int]) -> Polynomial:
        """The product over a range of classes, less so many copies of some. Halves are shared."""
        if stop - start == 1:
            return self._power(start, self._copies[start] - omitted.get(start, 0))
        is_whole = not any(start <= which < stop for which in omitted)
        if is_whole and (start, stop) in self._spans:
            return self._spans[start, stop]
        middle = (start + stop) // 2
        left, right = self._span(start, middle, omitted), self._span(middle, stop, omitted)
        product = left.times(right, self._length)
        if is_whole:
            self._spans[start, stop] = product
        return product

    def _power(self, which: int, exponent: int) -> Polynomial:
        if exponent == 0:
            return self._ring.one
        if (which, exponent) not in self._powers:
            if exponent == 1:
                power = self._factor(Mark(which))
            elif exponent == self._copies[which]:
                power = self._power(which, exponent - 1).times(self._power(which, 1), self._length)
            else:
                power = _raised(self._power(which, 1), exponent, self._length)
            self._powers[which, exponent] = power
        return self._powers[which, exponent]


def held_by_others(model: LossSystem, mark: Mark, calls: int) -> tuple[int, int]:
    """The least and most shared units that others hold in the states that a mark counts."""
    which, link = mark.which, model.resources[0]
    most = link.shared - link.drawn(which, calls)
    if mark.blocked and calls != model.classes[which].max_calls:
        return max(link.shared - link.drawn(which, calls + 1) + 1, 0), most
    return 0, most


def _raised(base: Polynomial, exponent: int, length: int) -> Polynomial:
    power = base
    for bit in f"{exponent:b}"[1:]:
        power = power.times(power, length)
        if bit == "1":
            power = power.times(base, length)
    return power


def _products(
    model: LossSystem, length: int, is_joint: bool, passes: int
) -> Counter[tuple[int, int]]:
    """About how many products a job takes, by the lengths of their two factors.

    Each class is left out of the product in so many passes. A joint distribution needs it whole.
    """
    products: Counter[tuple[int, int]] = Counter()
    stride = length // (_reach(model) + 1)

    def span(start: int, stop: int) -> tuple[int, int]:
        """The length of the product over some classes, and how often a class in it is left out."""
        if stop - start > 1:
            middle = (start + stop) // 2
            (left, by_left), (right, by_right) = span(start, middle), span(middle, stop)
            is_needed = is_joint or passes > 1 or stop - start < len(model.classes)
            products[left, right] += is_needed + passes * (by_left + by_right)
            return min(left + right, length), stop - start
        traffic, last = model.classes[start], model.last_call(start)
        if (idle := traffic.process.arrival.first_zero()) is not None:
            last = min(last, idle)
        own = model.resources[0].drawn(start, last) * stride + stride
        for doublings in range(traffic.copies.bit_length() - 1):
            power = min(own << doublings, length)
            products[power, power] += 1
            products[power, own] += 1
        return min(own * traffic.copies, length), int(traffic.copies > 1)

    span(0, len(model.classes))
    return products


def _product_seconds(first: int, second: int, width: float, bits: int | None) -> float:
    """Balls of very different magnitudes are multiplied in many blocks."""
    short, long = sorted((first, second))
    blocks = 1 if bits is None else 1 + short**0.5 / 12 + min(short, 10**4) / 500
    return float(3 * blocks * multiplication_seconds(short * width) * long / short + 1e-5)


def _reach(model: LossSystem) -> int:
    """The most shared units that can be in use."""
    link = model.resources[0]
    demands = (c.copies * link.drawn(k, model.last_call(k)) for k, c in enumerate(model.classes))
    return min(link.shared, sum(demands))


def _guaranteed(model: LossSystem, group: Sequence[int]) -> int:
    return sum(model.classes[k].copies * model.resources[0].guarantees[k] for k in group)


def coefficient_bits(model: LossSystem) -> float:
    """About how long the exact coefficients of the whole product are."""
    return sum(
        each.copies * weight_bits(each.process, model.last_call(which))
        for which, each in enumerate(model.classes)
    )
