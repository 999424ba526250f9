"""Small networks with every kind of class, families of larger ones, and a brute force."""

from fractions import Fraction
from itertools import combinations, product
from math import prod

from hypothesis import strategies as st

from exactloss import Network
from tests.support import definition
from tests.support.links import any_arrivals, any_service

REFERENCE = Network(
    {"a": 6, "b": 5},
    [
        {"route": ["a"], "load": "2.5"},
        {"route": ["b"], "load": "1.8"},
        {"route": ["a", "b"], "load": "1.2"},
    ],
)


def of_routes(capacity, routes, load):
    """Equal links, and a single-rate Poisson class on each route."""
    links = {str(link): capacity for route in routes for link in route}
    return Network(links, [{"route": list(map(str, route)), "load": load} for route in routes])


def chain(links, capacity, load):
    pairs = [(j, j + 1) for j in range(links - 1)]
    return of_routes(capacity, [(j,) for j in range(links)] + pairs, load)


def ring(links, capacity, load):
    pairs = [(j, (j + 1) % links) for j in range(links)]
    return of_routes(capacity, [(j,) for j in range(links)] + pairs, load)


def star(links, capacity, load):
    """A route on every two links."""
    return of_routes(capacity, list(combinations(range(links), 2)), load)


@st.composite
def networks(draw, arrivals=None, service=any_service, bounds=True, max_capacity=6, entries=5):
    """The arguments of a `Network`, with at most so many entries once copies are written out."""
    names = "abcd"[: draw(st.integers(1, 4))]
    unit = draw(st.sampled_from([1, 1, 2, Fraction(3, 4)]))
    links = {name: draw(st.sampled_from([*range(2, max_capacity + 1), 1, 0])) for name in names}
    room, classes = dict(links), []
    left = draw(st.sampled_from(range(entries, 0, -1)))
    while left:
        copies = min(left, draw(st.sampled_from([1, 1, 1, 1, 2, 3, 5])))
        left -= copies
        route = draw(st.lists(st.sampled_from(names), min_size=1, max_size=3, unique=True))
        keys = draw(any_arrivals() if arrivals is None else arrivals) | draw(service)
        sizes = {name: draw(st.sampled_from([1, 1, 1, 2, 3])) * unit for name in route}
        keys |= {"route": sizes, "copies": copies}
        if bounds and draw(st.integers(0, 3)) == 3:
            keys["max_calls"] = draw(st.integers(0, 3))
        if bounds and draw(st.integers(0, 2)) == 2:
            guarantee = draw(st.integers(0, min(room[name] for name in route) // copies))
            keys["guaranteed_units"] = guarantee * unit
            room |= {name: room[name] - guarantee * copies for name in route}
        classes.append(keys)
    arguments = {"links": {name: c * unit for name, c in links.items()}, "classes": classes}
    if bounds and draw(st.integers(0, 2)) == 2:
        coefficients = st.sampled_from([1, 0, 2, Fraction(1, 2)])
        calls = {str(k + 1): draw(coefficients) for k in range(len(classes))}
        arguments["constraints"] = {"extra": {"calls": calls, "at_most": draw(st.integers(0, 6))}}
    return arguments


class BruteForce(definition.Link):
    """A network's measures from their definitions, sharing no code with exactloss."""

    def __init__(self, links, classes, constraints=None):
        self.links, self.constraints = links, constraints or {}
        self.owner = [k for k, keys in enumerate(classes) for _ in range(keys.get("copies", 1))]
        self.entries = [classes[k] for k in self.owner]
        self.first = [self.owner.index(k) for k in range(len(classes))]
        states = [()]
        for keys in self.entries:
            most = min(links[link] // size for link, size in keys["route"].items())
            longer = ((*state, n) for state, n in product(states, range(most + 1)))
            states = [s for s in longer if self.fits(s + (0,) * (len(self.entries) - len(s)))]
        weights = {s: Fraction(prod(map(definition.weight, self.entries, s))) for s in states}
        self.normalization = sum(weights.values())
        self.probabilities = {state: w / self.normalization for state, w in weights.items()}

    def fits_link(self, state, link):
        rows = zip(self.entries, state, strict=True)
        held = (
            max(keys["route"][link] * n, keys.get("guaranteed_units", 0))
            for keys, n in rows
            if link in keys["route"]
        )
        return sum(held) <= self.links[link]

    def meets(self, state, constraint):
        calls = zip(self.owner, state, strict=True)
        used = sum(constraint["calls"].get(str(k + 1), 0) * n for k, n in calls)
        return used <= constraint["at_most"]

    def fits(self, state):
        return (
            all(n <= keys.get("max_calls", n) for keys, n in zip(self.entries, state, strict=True))
            and all(self.fits_link(state, link) for link in self.links)
            and all(self.meets(state, constraint) for constraint in self.constraints.values())
        )

    def busy(self, state, link, group=None):
        rows = zip(self.owner, self.entries, state, strict=True)
        return sum(
            keys["route"].get(link, 0) * n for k, keys, n in rows if group is None or k in group
        )

    def link_blocking(self, link, k):
        def refuses(state):
            larger = [n + (e == self.first[k]) for e, n in enumerate(state)]
            if link in self.links:
                return not self.fits_link(larger, link)
            return not self.meets(larger, self.constraints[link])

        return self.mean(refuses)
