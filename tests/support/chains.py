"""Markov chains by dense elimination in `Fraction`, sharing no code with exactloss."""

from fractions import Fraction

from tests.support import definition


def steady_state(start, moves):
    """The probabilities of the states reached from `start`; `moves` gives (state, rate) pairs."""
    states = [start]
    for state in states:
        states += {target for target, rate in moves(state) if rate} - set(states)
    size = len(states)
    rows = [[Fraction(0)] * (size + 1) for _ in states]
    for i, state in enumerate(states):
        for target, rate in moves(state):
            if rate:
                rows[states.index(target)][i] += rate
                rows[i][i] -= rate
    rows[0] = [Fraction(1)] * (size + 1)
    for column in range(size):
        pivot = next(i for i in range(column, size) if rows[i][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        top = rows[column] = [entry / rows[column][column] for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column and (factor := row[column]):
                rows[i] = [a - factor * b for a, b in zip(row, top, strict=True)]
    return {state: row[-1] for state, row in zip(states, rows, strict=True)}


def step(state, entry, change):
    return tuple(n + change * (e == entry) for e, n in enumerate(state))


class ControlledLink(definition.Link):
    """A link with the `reserve` of its classes, which also refuses where `rule` is false."""

    def __init__(self, capacity, classes, rule=lambda state, entry: True):
        super().__init__(capacity, classes)
        self.rule = rule
        self.probabilities = steady_state((0,) * len(self.entries), self.moves)

    def refuses(self, state, entry):
        if super().refuses(state, entry) or not self.rule(state, entry):
            return True
        keys, larger = self.entries[entry], step(state, entry, 1)
        if self.sizes[entry] * larger[entry] <= keys.get("guaranteed_units", 0):
            return False
        rows = zip(self.entries, self.sizes, larger, strict=True)
        held = sum(max(size * n, each.get("guaranteed_units", 0)) for each, size, n in rows)
        return self.capacity - held < keys.get("reserve", 0)

    def moves(self, state):
        for entry, (keys, calls) in enumerate(zip(self.entries, state, strict=True)):
            if not self.refuses(state, entry):
                yield step(state, entry, 1), definition.arrival_rate(keys, calls)
            if calls:
                yield step(state, entry, -1), definition.service_rate(keys, calls)

    def revenue(self):
        rewards = [Fraction(keys.get("reward", 0)) for keys in self.entries]
        return self.mean(lambda state: sum(r * n for r, n in zip(rewards, state, strict=True)))
