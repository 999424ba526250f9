"""Small systems, from the smallest up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, pairwise, permutations
from string import ascii_lowercase
from typing import Any, TypeAlias

from exactloss.arithmetic.reading import count, listed
from exactloss.claims.structure import (
    MAX_CALLS,
    MAX_CLASSES,
    Counts,
    Structure,
    is_per_class,
    unit_classes,
)
from exactloss.errors import InputError, LimitError, quoted, unknown
from exactloss.models.knapsack import Knapsack
from exactloss.models.network import Network
from exactloss.models.system import LossSystem

Where: TypeAlias = str | Callable[[Any], bool] | None

MOST_CLASSES = 3
MAX_SIZE = 6
MAX_CAPACITY = 12
MAX_LINK_CAPACITY = 3
_MAX_LINKS = 4
_CONDITIONS = {"divisible": True, "not-divisible": False}


def is_divisible(sizes: Sequence[Any]) -> bool:
    """Whether each size divides the next: the divisibility condition.

    >>> is_divisible([1, 2, 4]), is_divisible([1, 2, 3])
    (True, False)
    """
    return all(larger % smaller == 0 for smaller, larger in pairwise(sizes))


def systems(
    *,
    classes: int | Iterable[int] | None = None,
    max_size: int | None = None,
    max_capacity: int | None = None,
    where: Where = None,
    equal_sizes: bool = False,
    sources: Counts = None,
    max_calls: Counts = None,
    links: int | None = None,
) -> Iterator[LossSystem]:
    """Systems with loads of 1, in order of capacity, number of classes, then sizes.

    `classes` is a number of classes, or several; by default 1 to 3. Sizes rise with the class, up
    to `max_size` (6) and the capacity, and are distinct unless `equal_sizes`. The capacity goes up
    to `max_capacity` (12). `where` is "divisible", "not-divisible" or a test of the model.

    With `links`, these are networks of links a, b, ... with up to `max_capacity` (3) units each, in
    order of total capacity. Each class takes one unit on every link of its own route.

    >>> [model.sizes for model in systems(classes=2, max_capacity=3, where="not-divisible")]
    [(mpq(2,1), mpq(3,1))]
    """
    numbers = _class_numbers(classes, sources, max_calls)
    accepts = _test(where, links)
    default = MAX_CAPACITY if links is None else MAX_LINK_CAPACITY
    top = default if max_capacity is None else _bounded(max_capacity, "max_capacity", MAX_CALLS)
    if links is not None:
        if max_size is not None or equal_sizes:
            raise InputError("links: the calls of these networks take one unit, so have no sizes")
        names = ascii_lowercase[: _bounded(links, "links", _MAX_LINKS)]
        return filter(accepts, _networks(names, top, numbers, sources, max_calls))
    widest = MAX_SIZE if max_size is None else count(max_size, "max_size", least=1)
    choose = combinations_with_replacement if equal_sizes else combinations
    models = (
        Knapsack(capacity, classes=unit_classes([{"size": b} for b in sizes], sources, max_calls))
        for capacity in range(1, top + 1)
        for number in numbers
        for sizes in choose(range(1, min(widest, capacity) + 1), number)
    )
    return filter(accepts, models)


def reductions(model: LossSystem) -> Iterator[LossSystem]:
    """The model at every whole capacity of each link up to its own, in order of total capacity."""
    structure = Structure.of(model)
    tops = [int(capacity) for capacity in structure.capacities]
    for total in range(len(tops), sum(tops) + 1):
        for capacities in _shares(total, tops):
            if structure.names is None:
                yield model.replace(capacity=total)
            else:
                yield model.replace(links=dict(zip(structure.names, capacities, strict=True)))


def _networks(
    names: str, top: int, numbers: list[int], sources: Counts, max_calls: Counts
) -> Iterator[LossSystem]:
    routes = [list(route) for n in range(len(names)) for route in combinations(names, n + 1)]
    for total in range(len(names), len(names) * top + 1):
        for number in numbers:
            for chosen in permutations(routes, number):
                classes = unit_classes([{"route": route} for route in chosen], sources, max_calls)
                for capacities in _shares(total, [top] * len(names)):
                    yield Network(dict(zip(names, capacities, strict=True)), classes)


def _shares(total: int, tops: list[int]) -> Iterator[tuple[int, ...]]:
    """The ways to write the total as positive parts that are at most `tops`."""
    if not tops:
        yield ()
        return
    rest = tops[1:]
    for first in range(max(1, total - sum(rest)), min(tops[0], total - len(rest)) + 1):
        yield from ((first, *more) for more in _shares(total - first, rest))


def _class_numbers(classes: int | Iterable[int] | None, *columns: Counts) -> list[int]:
    if classes is None:
        lengths = [len(listed(column, "counts")) for column in columns if is_per_class(column)]
        classes = lengths[:1] or range(1, MOST_CLASSES + 1)
    several = (
        classes if isinstance(classes, Iterable) and not isinstance(classes, str) else [classes]
    )
    return sorted({_bounded(number, "classes", MAX_CLASSES) for number in several})


def _bounded(value: Any, place: str, most: int) -> int:
    if (number := count(value, place, least=1)) > most:
        raise LimitError(f"{place}: {number} is past the limit of {most:,}; use less")
    return number


def _test(where: Where, links: int | None) -> Callable[[Any], bool]:
    if where is None or callable(where):
        return where or (lambda _: True)
    if not isinstance(where, str) or where not in _CONDITIONS:
        raise unknown("condition", where, _CONDITIONS)
    if links is not None:
        raise InputError(f"where: {quoted(where)} is about sizes, so it needs a single link")
    return lambda model: is_divisible(model.sizes) == _CONDITIONS[where]
