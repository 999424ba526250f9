"""The reference engine: list every feasible state and add up, straight from the definition."""

from collections.abc import Iterator, Sequence
from math import exp, lgamma, log, prod

from gmpy2 import mpq

from exactloss.arithmetic.limits import Cost, multiplication_seconds
from exactloss.engines.engine import Engine, Job, Mark
from exactloss.engines.weights import weight_bits, weights
from exactloss.models.states import State, moved
from exactloss.models.system import LossSystem


class Enumeration(Engine):
    """Always exact. It serves any model whose feasible states are closed under departures."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        super().__init__(model, bits)
        self._states = list(feasible_states(model))
        self._weights = [self._marked(Mark(which)) for which in range(len(model.classes))]

    @classmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        classes = range(len(model.classes))
        entries = sum(each.copies for each in model.classes)
        length = sum(weight_bits(model.classes[k].process, model.last_call(k)) for k in classes)
        totals = 4 * len(classes) * (len(classes) if job is Job.DERIVATIVES else 1)
        states = state_count_bound(model)
        each = entries * (1e-6 * len(model.resources) + 10 * multiplication_seconds(length))
        return Cost(states * totals * each + 1e-4, states * (100 + 8 * entries) + length**2 / 100)

    def total(self, *marks: Mark) -> mpq:
        factors = [self._weights[which] for which in self.model.copy_classes]
        states = self._states
        for order, mark in enumerate(marks):
            is_second_copy = order > 0 and mark.which == marks[0].which
            entry = self.model.copy_classes.index(mark.which) + is_second_copy
            factors[entry] = self._marked(mark)
            if mark.blocked:
                states = [s for s in states if not self.model.allows(moved(s, entry, 1))]
        return sum((_weight(factors, state) for state in states), mpq(0))

    def calls_weights(self, which: int) -> list[mpq]:
        first = self.model.copy_classes.index(which)
        return self._histogram([entry == first for entry in range(len(self.model.copy_classes))])

    def units_weights(self, group: Sequence[int], resource: int) -> list[mpq]:
        sizes = self.model.resources[resource].sizes
        return self._histogram([sizes[k] * (k in group) for k in self.model.copy_classes])

    def _histogram(self, per_call: Sequence[int]) -> list[mpq]:
        """The total weight at each value of a linear function of the state."""
        factors = [self._weights[which] for which in self.model.copy_classes]
        totals: dict[int, mpq] = {}
        for state in self._states:
            value = sum(units * calls for units, calls in zip(per_call, state, strict=True))
            totals[value] = totals.get(value, 0) + _weight(factors, state)
        return [totals.get(value, mpq(0)) for value in range(max(totals) + 1)]

    def _marked(self, mark: Mark) -> list[mpq]:
        process = self.model.classes[mark.which].process
        return list(weights(process, self.model.last_call(mark.which), mark))


def feasible_states(model: LossSystem) -> Iterator[State]:
    """Every state that the model allows and its sources can reach, each once."""
    lasts = [model.last_call(which) for which in model.copy_classes]
    pending = [((0,) * len(lasts), 0)]
    while pending:
        state, first_open = pending.pop()
        yield state
        for entry in range(first_open, len(lasts)):
            if state[entry] < lasts[entry] and model.allows(larger := moved(state, entry, 1)):
                pending.append((larger, entry))


def state_count_bound(model: LossSystem) -> float:
    """An upper bound on the number of states: the least of a box's and of some simplices'.

    Unit cubes on the states lie in the simplex whose capacity is larger by one call of each class.
    """
    copies = [each.copies for each in model.classes]
    lasts = [model.last_call(which) for which in range(len(copies))]
    box = [times * log(last + 1) for times, last in zip(copies, lasts, strict=True)]
    bounds = [sum(box)]
    for resource in model.resources:
        users = [k for k, size in enumerate(resource.sizes) if size and lasts[k]]
        dimension = sum(copies[k] for k in users)
        room = resource.capacity + sum(copies[k] * resource.sizes[k] for k in users)
        simplex = sum(copies[k] * log(room / resource.sizes[k]) for k in users)
        bounds.append(sum(box) - sum(box[k] for k in users) + simplex - lgamma(dimension + 1))
    return exp(min(*bounds, 300))


def _weight(factors: Sequence[Sequence[mpq]], state: State) -> mpq:
    return prod(factor[calls] for factor, calls in zip(factors, state, strict=True))
