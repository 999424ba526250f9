"""The recursion of Kaufman and Roberts, with Delbrouck's extension to BPP traffic.

Let g(c) be the weight of the states with c busy units, and t_k(c) the same sum with each state
counted once for every call of class k. If that class has size b_k and arrival rate
(a_k + p_k n) times its service rate, then

    t_k(c) = a_k g(c - b_k) + p_k t_k(c - b_k),        c g(c) = sum of b_k t_k(c).

For Poisson traffic p_k = 0 and a_k is the load. Exactly, g(0) is set to a common denominator of
all terms, so that every term is an integer and no gcd is ever taken. Only a window of the last
terms is kept, with the sum of those before it.
"""

from collections import deque
from collections.abc import Sequence
from itertools import islice
from math import log2
from operator import truediv
from typing import NamedTuple

from flint import arb
from gmpy2 import divexact, fac, gcd, lcm, mpq, mpz

from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.arithmetic.magnitudes import fraction_bits
from exactloss.engines import binary_splitting
from exactloss.engines.engine import Engine, Job, Mark, Scalar
from exactloss.errors import MethodError
from exactloss.lazy import lazy
from exactloss.models.system import LossSystem


class Stream(NamedTuple):
    """A class with all its copies: b, a and p of the recursion."""

    size: int
    load: mpq
    feedback: mpq


class Window(NamedTuple):
    """The end of a sequence: its last terms, oldest first, and the sum of all earlier ones."""

    terms: Sequence[Scalar]
    earlier: Scalar

    def tail(self, skip: int, width: int | None) -> Scalar:
        """Leave out the last `skip` terms, and add up the `width` before them, or all of them."""
        stop = max(len(self.terms) - skip, 0)
        if width is None:
            return sum(islice(self.terms, stop), self.earlier)
        return sum(islice(self.terms, max(stop - width, 0), stop), self.earlier * 0)


class Recursion(Engine):
    """Poisson and BPP classes in complete sharing."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(model, bits)
        self._capacity = model.resources[0].capacity
        self._streams = _streams(model)
        self._exact = _is_exact(self._streams, bits)

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        streams, capacity = _streams(model), model.resources[0].capacity
        is_poisson = not any(stream.feedback for stream in streams)
        if job is Job.DISTRIBUTIONS or (job is Job.DERIVATIVES and not is_poisson):
            raise MethodError(f"it does not give {job} for these classes")
        exact = _is_exact(streams, bits)
        width = _term_bits(streams, capacity) if exact or bits is None else bits
        seconds = _stepping_seconds(streams, capacity, width, exact)
        kept = (capacity if job is Job.OCCUPANCY else _window_length(streams, capacity)) + 20
        if exact and job is not Job.OCCUPANCY:
            seconds = min(seconds, _splitting_seconds(streams, capacity))
        results = len(streams) * (len(streams) if job is Job.DERIVATIVES else 4)
        seconds += results * min(kept, 2 * _widest(streams, capacity)) * (1e-7 + width * 2e-11)
        results = capacity if job is Job.OCCUPANCY else results
        seconds += results * (1e-5 + (25 if exact else 2) * multiplication_seconds(width))
        sequences = 1 + sum(stream.feedback != 0 for stream in streams)
        return Cost(seconds, (kept * sequences + 2 * results) * (width / 8 + 100))

    def total(self, *marks: Mark) -> Scalar:
        occupancy, per_class, _ = self._windows
        if not marks:
            return occupancy.tail(0, None)
        first = marks[0]
        stream, traffic = self._streams[first.which], self.model.classes[first.which]
        # On a Poisson class, a derivative is one more call: df(n)/da = f(n - 1).
        skip, factor = 0, mpq(1)
        for mark in marks:
            if mark.direction is not None:
                skip += self._streams[mark.which].size
                factor *= mark.direction(0) / self.model.classes[mark.which].call_rate
        constant = first.multiplier(int(first.direction is not None))
        slope = first.multiplier.slope / traffic.copies
        if first.which in per_class:
            counted = slope, per_class[first.which], skip
        else:
            counted = slope * stream.load, occupancy, skip + stream.size
        width = stream.size if first.blocked else None
        lift = mpq if self._exact else ball
        return sum(
            (
                lift(factor * coefficient) * window.tail(shift, width)
                for coefficient, window, shift in ((constant, occupancy, skip), counted)
                if coefficient and shift <= self._capacity
            ),
            lift(0),
        )

    def scale(self) -> Scalar:
        return self._windows[2]

    def units_weights(self, group: Sequence[int], resource: int) -> Sequence[Scalar]:
        return list(self._run(self._start(), 0, self._capacity + 1)[0].terms)

    @lazy
    def _windows(self) -> tuple[Window, dict[int, Window], Scalar]:
        """g, the t_k of the classes that are not Poisson, and the scale g(0)."""
        streams, capacity = self._streams, self._capacity
        length = _window_length(streams, capacity)
        stepping = _stepping_seconds(streams, capacity, _term_bits(streams, capacity), exact=True)
        if self._exact and _splitting_seconds(streams, capacity) < stepping:
            reached = capacity - length
            rates = _poisson_rates(streams, capacity)
            terms, earlier, scale = binary_splitting.leap(rates, reached, capacity)
            return *self._run(Window(terms, earlier), reached, length), scale
        start = self._start()
        return *self._run(start, 0, length), start.terms[0]

    def _start(self) -> Window:
        if self._exact:
            return Window([_common_denominator(self._streams, self._capacity)], mpz(0))
        return Window([arb(1)], arb(0))

    def _run(self, start: Window, reached: int, length: int) -> tuple[Window, dict[int, Window]]:
        """Carry g on from g(reached) to the capacity, keeping `length` terms of each sequence."""
        lift, divide = (mpz, divexact) if self._exact else (ball, truediv)
        zero = start.earlier * 0
        rates = _poisson_rates(self._streams, self._capacity)
        denominator = int(lcm(*(rate.denominator for rate in rates.values())))
        poisson = [(-b, lift(rate * denominator)) for b, rate in rates.items()]
        bpp = {}
        for which, (b, a, p) in enumerate(self._streams):
            if p and b <= self._capacity:
                own = lcm(a.denominator, p.denominator)
                t = deque([zero] * length, length)
                bpp[which] = b, lift(a * own), lift(p * own), lift(own), t
        g = deque([*[zero] * length, *start.terms], length)
        earlier, earlier_t = start.earlier, dict.fromkeys(bpp, zero)
        for c in range(reached + 1, self._capacity + 1):
            total = zero
            for back, rate in poisson:
                total = rate * g[back] if total is zero else total + rate * g[back]
            for which, (b, a, p, own, t) in bpp.items():
                earlier_t[which] += t[0]
                t.append(divide(a * g[-b] + p * t[-b], own))
                total = total + b * denominator * t[-1]
            earlier += g[0]
            g.append(divide(total, c * denominator))
        return Window(g, earlier), {k: Window(bpp[k][-1], earlier_t[k]) for k in bpp}


def _streams(model: LossSystem) -> list[Stream]:
    return [
        Stream(
            size,
            each.copies * each.process.arrival.intercept / each.call_rate,
            each.process.arrival.slope / each.call_rate,
        )
        for size, each in zip(model.resources[0].sizes, model.classes, strict=True)
    ]


def _is_exact(streams: Sequence[Stream], bits: int | None) -> bool:
    """Finite sources make the terms alternate in sign, which balls do not survive."""
    return bits is None or any(stream.feedback < 0 for stream in streams)


def _poisson_rates(streams: Sequence[Stream], capacity: int) -> dict[int, mpq]:
    """b * a, added up by size, over the Poisson classes that fit."""
    rates: dict[int, mpq] = {}
    for b, a, p in streams:
        if not p and b <= capacity:
            rates[b] = rates.get(b, 0) + b * a
    return rates


def _widest(streams: Sequence[Stream], capacity: int) -> int:
    return max((stream.size for stream in streams if stream.size <= capacity), default=1)


def _window_length(streams: Sequence[Stream], capacity: int) -> int:
    """Enough for two calls of any classes. A class that never fits needs only sums."""
    return min(2 * _widest(streams, capacity), capacity + 1)


def _common_denominator(streams: Sequence[Stream], capacity: int) -> mpz:
    """A multiple of the denominator of every state's weight.

    With n_k calls of each class, that divides the product of n_k! d_k**n_k, where d_k is the
    denominator of a_k and p_k. The product of factorials divides the factorial of the total.
    """
    most = [capacity // stream.size for stream in streams]
    own = [lcm(a.denominator, p.denominator) if b <= capacity else 1 for b, a, p in streams]
    together, apart = lcm(*own) ** max(most), mpz(1)
    for denominator, calls in zip(own, most, strict=True):
        apart = gcd(apart * denominator**calls, together)
    return fac(max(most)) * apart


def _term_bits(streams: Sequence[Stream], capacity: int) -> float:
    fitting = [stream for stream in streams if stream.size <= capacity]
    calls = max((capacity // stream.size for stream in fitting), default=0)
    numbers = [x for _, a, p in fitting for x in (a, p)]
    denominator = sum(log2(int(d)) for d in {x.denominator for x in numbers})
    largest = max((int(abs(x)).bit_length() for x in numbers), default=0)
    return calls * (max(log2(calls + 1), largest) + denominator) + 1


def _stepping_seconds(streams: Sequence[Stream], capacity: int, width: float, exact: bool) -> float:
    operations = 2 + 2 * len({b for b, _, p in streams if not p})
    operations += 7 * sum(stream.feedback != 0 for stream in streams)
    if not exact:
        return capacity * operations * (3e-7 + multiplication_seconds(width) / 2)
    words = max(fraction_bits(a) for _, a, _ in streams) / 64
    return float(capacity * operations * (1e-7 + width * 1.5e-11 * (1 + words)))


def _splitting_seconds(streams: Sequence[Stream], capacity: int) -> float:
    if any(stream.feedback for stream in streams) or capacity <= 4 * _widest(streams, capacity):
        return float("inf")
    rates = _poisson_rates(streams, capacity)
    return binary_splitting.seconds(rates, capacity) if rates else float("inf")
