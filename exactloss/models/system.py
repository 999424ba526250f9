"""What every loss system has: classes of calls, and resources that they compete for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeAlias

from gmpy2 import mpq

from exactloss.arithmetic.decimals import abbreviated
from exactloss.arithmetic.limits import Cost
from exactloss.arithmetic.reading import count, listed
from exactloss.errors import InputError, located, quoted, unknown
from exactloss.lazy import lazy
from exactloss.models.features import Feature
from exactloss.models.resource import Resource
from exactloss.models.traffic import TrafficClass, plain

Classes: TypeAlias = Iterable[TrafficClass | Mapping[str, Any]]
State: TypeAlias = tuple[int, ...]
"""The number of calls of each class, with one entry for each copy."""


class LossSystem(ABC):
    """The base of `Knapsack` and `Network`, which are frozen dataclasses."""

    classes: tuple[TrafficClass, ...]

    @property
    @abstractmethod
    def capacities(self) -> tuple[mpq, ...]:
        """The capacity of each link."""

    @property
    @abstractmethod
    def resources(self) -> tuple[Resource, ...]:
        """The links in order, then any further constraints."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments that would build this model again."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        arguments = self._arguments()
        for key in changes.keys() - arguments.keys():
            raise unknown("argument", key, arguments)
        return type(self)(**(arguments | changes))

    def to_dict(self) -> dict[str, Any]:
        """The model as a model file holds it."""
        arguments = self._arguments()
        classes = [each.to_dict() for each in arguments.pop("classes")]
        given = {key: plain(value) for key, value in arguments.items() if value is not None}
        return given | {"class": classes}

    @lazy
    def names(self) -> tuple[str, ...]:
        """The names of the classes: "1", "2", ... where none was given."""
        return tuple(each.name or str(number) for number, each in enumerate(self.classes, 1))

    @property
    def loads(self) -> tuple[mpq | None, ...]:
        """The offered load of each class, in erlangs, where it has a closed form."""
        return tuple(each.offered_load for each in self.classes)

    @lazy
    def features(self) -> frozenset[Feature]:
        """What a method must cover to solve this model."""
        return self._own_features().union(*(each.features for each in self.classes))

    @lazy
    def copy_classes(self) -> tuple[int, ...]:
        """For each entry of a state, the index of its class."""
        entries = sum(each.copies for each in self.classes)
        Cost(1e-6 * entries, 100.0 * entries).require("listing every copy", "use fewer copies")
        return tuple(k for k, each in enumerate(self.classes) for _ in range(each.copies))

    def class_index(self, which: int | str) -> int:
        """The index of a class that is given by its index, from 0, or by its name."""
        if isinstance(which, str):
            if which not in self.names:
                raise unknown("class", which, self.names)
            return self.names.index(which)
        index = count(which, "class index")
        if index >= len(self.classes):
            raise InputError(f"class index: must be from 0 to {len(self.classes) - 1}, not {index}")
        return index

    def most_calls(self, index: int) -> int:
        """The most calls of one class that the resources and its upper limit allow."""
        bounds = [self.classes[index].max_calls, *(r.most_calls(index) for r in self.resources)]
        return min(bound for bound in bounds if bound is not None)

    def last_call(self, index: int) -> int:
        """The most calls of one class that occur, or would if a load of zero were raised."""
        exhausted = self.classes[index].process.arrival.first_zero(start=1)
        most = self.most_calls(index)
        return most if exhausted is None else min(most, exhausted)

    def fits(self, state: Sequence[int]) -> bool:
        """Whether the state is within every capacity, guarantee and upper limit."""
        entries = list(zip(self.copy_classes, state, strict=True))
        limits = ((self.classes[k].max_calls, calls) for k, calls in entries)
        return all(limit is None or calls <= limit for limit, calls in limits) and all(
            sum(resource.drawn(k, calls) for k, calls in entries) <= resource.shared
            for resource in self.resources
        )

    def allows(self, state: Sequence[int]) -> bool:
        """Whether a product-form model can be in the state."""
        return self.fits(state)

    def _own_features(self) -> frozenset[Feature]:
        return frozenset()

    def _check_classes(self) -> None:
        """The checks that need the whole system. A constructor ends with this."""
        if len(set(self.names)) < len(self.names):
            repeated = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(f"name: two classes are called {quoted(repeated)}")
        _ = self.resources
        for index, each in enumerate(self.classes):
            if each.beta or each.peakedness:
                with located(class_place(index, each.name)):
                    _check_rates(each, self.most_calls(index))


def read_classes(classes: Classes) -> tuple[TrafficClass, ...]:
    """The classes of a model, with errors that say which one is wrong."""
    read = []
    for index, description in enumerate(listed(classes, "classes")):
        name = description.get("name") if isinstance(description, Mapping) else None
        with located(class_place(index, name)):
            read.append(TrafficClass.of(description))
    if not read:
        raise InputError("a model needs at least one class")
    return tuple(read)


def read_state(model: LossSystem, state: object, place: str) -> State:
    """The numbers of calls that a user gives, which need not be feasible."""
    calls = listed(state, place)
    entries = sum(each.copies for each in model.classes)
    if len(calls) != entries:
        raise InputError(
            f"{place}: needs {entries} entries, one for each class and copy, but has {len(calls)}"
        )
    return tuple(count(n, f"{place}, entry {entry}") for entry, n in enumerate(calls, 1))


def class_place(index: int, name: object = None) -> str:
    """How a message names a class."""
    return f"class {index + 1}" + (f" ({quoted(name)})" if isinstance(name, str) else "")


def _check_rates(traffic: TrafficClass, most_calls: int) -> None:
    """A falling arrival rate must reach 0 exactly, unless the class runs out of room first."""
    arrival = traffic.process.arrival
    if arrival.slope >= 0:
        return
    sources = -arrival.intercept / arrival.slope
    if sources.denominator != 1 and sources < most_calls:
        key = "peakedness" if traffic.beta is None else "beta"
        raise InputError(
            f"{key}: the arrival rate is negative with {arrival.first_zero()} calls, because "
            f"this traffic has {abbreviated(sources)} sources, which is not a whole number; give "
            "sources with load_per_idle_source, or arrival_rates"
        )
