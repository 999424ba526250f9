"""The states that fit in a loss system: counting them, and listing them."""

from collections import Counter
from collections.abc import Iterator
from heapq import nlargest
from math import prod
from typing import TypeAlias

from exactloss.arithmetic.labels import one_each, read_column
from exactloss.arithmetic.reading import count, read_each
from exactloss.errors import InputError, LimitError
from exactloss.models.sharing import SharedResources

State: TypeAlias = tuple[int, ...]
"""The number of calls of each class, with one entry for each copy."""

MAX_STATES = 250_000


def check_state_count(states: float, what: str = "the Markov chain") -> None:
    """Refuse to list more states than the limit."""
    if states > MAX_STATES:
        raise LimitError(
            f"{what} would have more than {MAX_STATES:,} states, which is the limit; use a "
            "smaller model, or a method that lists no states"
        )


def read_state(model: SharedResources, state: object, place: str) -> State:
    """The numbers of calls that a user gives, which need not be feasible."""
    column = read_column(state, place)
    calls, entries = column.entries, sum(each.copies for each in model.classes)
    if column.labels is not None and entries == len(model.classes):
        calls = one_each(state, place, model.names, model.labels)
    elif column.is_binding:
        raise InputError(f"{place}: must be a list, since labels do not tell copies apart")
    if len(calls) != entries:
        raise InputError(
            f"{place}: needs {entries} entries, one for each class and copy, but has {len(calls)}"
        )
    return read_each(count, calls, place)


def moved(state: State, entry: int, step: int) -> State:
    """The state after an arrival (step 1) or a departure (step -1)."""
    return (*state[:entry], state[entry] + step, *state[entry + 1 :])


def count_states(model: SharedResources) -> int:
    """The number of states that fit, or some smaller number past `MAX_STATES` if it is past that.

    Classes are added one by one to a table of how many states leave each amount of room.
    """
    lasts = zip(model.classes, model.last_calls, strict=True)
    halves = nlargest(2, (last // 2 + 1 for each, last in lasts for _ in range(each.copies)[:2]))
    if (some := prod(halves)) > MAX_STATES:  # Half of each of two full houses fit together.
        return some
    ways = Counter({tuple(resource.shared for resource in model.resources): 1})
    for which, traffic in enumerate(model.classes):
        for later_copies in reversed(range(traffic.copies if model.last_call(which) else 0)):
            choices = {room: most_calls_in(model, which, room) + 1 for room in ways}
            total = sum(ways[room] * choices[room] for room in ways)
            if total > MAX_STATES or (which == len(model.classes) - 1 and not later_copies):
                return total
            before, ways = ways, Counter()
            for room, times in before.items():
                for calls in range(choices[room]):
                    ways[room_left(model, which, room, calls)] += times
    return ways.total()


def listed_states(model: SharedResources, what: str) -> list[State]:
    """`fitting_states` as a list, unless `what` they are listed for would be past the limit."""
    check_state_count(count_states(model), what)
    return list(fitting_states(model))


def fitting_states(model: SharedResources) -> Iterator[State]:
    """Every state that fits and that the sources can reach, in lexicographic order."""
    pending: list[tuple[State, tuple[int, ...]]] = [((), tuple(r.shared for r in model.resources))]
    while pending:
        head, room = pending.pop()
        which = model.copy_classes[len(head)]
        counts = range(most_calls_in(model, which, room) + 1)
        if len(head) + 1 == len(model.copy_classes):
            for calls in counts:
                yield (*head, calls)
        else:
            pending += [((*head, n), room_left(model, which, room, n)) for n in reversed(counts)]


def most_calls_in(model: SharedResources, which: int, room: tuple[int, ...]) -> int:
    """The most calls of one class that fit in so many shared units of each resource."""
    bounds = (
        (free + resource.guarantees[which]) // resource.sizes[which]
        for resource, free in zip(model.resources, room, strict=True)
        if resource.sizes[which]
    )
    return min(model.last_calls[which], *bounds)


def room_left(
    model: SharedResources, which: int, room: tuple[int, ...], calls: int
) -> tuple[int, ...]:
    """What so many calls of one class leave of that room."""
    pairs = zip(model.resources, room, strict=True)
    return tuple(free - resource.drawn(which, calls) for resource, free in pairs)
