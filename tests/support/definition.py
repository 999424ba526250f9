"""The measures of one link from their definitions, in `Fraction`, sharing no code with exactloss.

Classes are dictionaries of model-file keys.
"""

from fractions import Fraction
from itertools import product
from math import prod


def _number(keys, key, default=None):
    return Fraction(keys[key]) if key in keys else default


def call_rate(keys):
    if "service_rates" in keys:
        return Fraction(keys["service_rates"][0])
    return _number(keys, "service_rate", 1 / _number(keys, "holding_time", Fraction(1)))


def arrival_rate(keys, calls):
    mu = call_rate(keys)
    if "arrival_rates" in keys:
        return Fraction([*keys["arrival_rates"], *[0] * (calls + 1)][calls])
    if "sources" in keys:
        return max(keys["sources"] - calls, 0) * _number(keys, "load_per_idle_source") * mu
    if "alpha" in keys:
        return max(_number(keys, "alpha") + _number(keys, "beta") * calls, 0)
    rate = _number(keys, "arrival_rate", _number(keys, "load", 0) * mu)
    peakedness = _number(keys, "peakedness", 1)
    return max((rate + mu * (peakedness - 1) * calls) / peakedness, 0)


def service_rate(keys, calls):
    if "service_rates" in keys:
        return Fraction([0, *keys["service_rates"]][min(calls, len(keys["service_rates"]))])
    return min(calls, keys.get("servers", calls)) * call_rate(keys)


def weight(keys, calls):
    return prod(arrival_rate(keys, n) / service_rate(keys, n + 1) for n in range(calls))


class Link:
    """Entries are the classes with every copy written out; `first[k]` is class k's first."""

    def __init__(self, capacity, classes):
        self.capacity = Fraction(capacity)
        self.owner = [k for k, keys in enumerate(classes) for _ in range(keys.get("copies", 1))]
        self.entries = [classes[k] for k in self.owner]
        self.first = [self.owner.index(k) for k in range(len(classes))]
        self.sizes = [_number(keys, "size", 1) for keys in self.entries]
        ranges = [range(int(self.capacity // size) + 1) for size in self.sizes]
        own = [[weight(keys, n) for n in r] for keys, r in zip(self.entries, ranges, strict=True)]
        weights = {
            state: Fraction(prod(own[e][n] for e, n in enumerate(state)))
            for state in product(*ranges)
            if self.fits(state)
        }
        self.normalization = sum(weights.values())
        self.probabilities = {state: w / self.normalization for state, w in weights.items()}

    def fits(self, state):
        rows = list(zip(self.entries, self.sizes, state, strict=True))
        held = sum(max(size * n, _number(keys, "guaranteed_units", 0)) for keys, size, n in rows)
        return held <= self.capacity and all(n <= keys.get("max_calls", n) for keys, _, n in rows)

    def refuses(self, state, entry):
        return not self.fits([n + (e == entry) for e, n in enumerate(state)])

    def mean(self, function):
        return sum(p * function(state) for state, p in self.probabilities.items())

    def time_congestion(self, k):
        return self.mean(lambda state: self.refuses(state, self.first[k]))

    def offered(self, k):
        e = self.first[k]
        return self.mean(lambda state: arrival_rate(self.entries[e], state[e]))

    def throughput(self, k):
        e = self.first[k]
        return self.mean(lambda s: arrival_rate(self.entries[e], s[e]) * (not self.refuses(s, e)))

    def blocking(self, k):
        offered = self.offered(k)
        return 1 - self.throughput(k) / offered if offered else self.time_congestion(k)

    def mean_calls(self, k):
        return self.mean(lambda state: state[self.first[k]])

    def units(self, state, group):
        return sum(self.sizes[e] * n for e, n in enumerate(state) if self.owner[e] in group)

    def law(self, function):
        masses = {}
        for state, probability in self.probabilities.items():
            if probability:
                masses[function(state)] = masses.get(function(state), 0) + probability
        return masses
