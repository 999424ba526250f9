"""Several links: the loss network with fixed routes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from exactloss.arithmetic.reading import Number, non_negative
from exactloss.errors import InputError, located, quoted, unknown
from exactloss.lazy import lazy
from exactloss.models.features import Feature
from exactloss.models.resource import Resource
from exactloss.models.system import Classes, LossSystem, class_place, read_classes
from exactloss.models.traffic import TrafficClass, plain, read_name


@dataclass(frozen=True, init=False)
class Network(LossSystem):
    """Links with capacities, and classes whose calls take units on every link of a route.

    >>> Network(links={"a": 6, "b": 5}, classes=[{"route": ["a", "b"], "load": 1}]).link_names
    ('a', 'b')
    """

    links: tuple[tuple[str, mpq], ...]
    """(name, capacity) pairs."""
    classes: tuple[TrafficClass, ...]

    def __init__(self, links: Mapping[str, Number], classes: Classes) -> None:
        if not isinstance(links, Mapping) or not links:
            raise InputError(f"links: must be a table of capacities by name, not {quoted(links)}")
        capacities = {
            read_name(name, "links"): non_negative(capacity, f"link {quoted(name)}")
            for name, capacity in links.items()
        }
        object.__setattr__(self, "links", tuple(capacities.items()))
        object.__setattr__(self, "classes", read_classes(classes))
        for index, each in enumerate(self.classes):
            with located(f"{class_place(index, each.name)}: route"):
                _check_route(each, capacities)
        self._check_classes()

    @lazy
    def link_names(self) -> tuple[str, ...]:
        """The names of the links, in order."""
        return tuple(name for name, _ in self.links)

    @property
    def capacities(self) -> tuple[mpq, ...]:
        return tuple(capacity for _, capacity in self.links)

    @property
    def resources(self) -> tuple[Resource, ...]:
        return self._resources

    @lazy
    def _resources(self) -> tuple[Resource, ...]:
        routes = [dict(each.route) for each in self.classes]
        guarantees = [each.guaranteed_units for each in self.classes]
        copies = [each.copies for each in self.classes]
        resources = []
        for name, capacity in self.links:
            sizes = [route.get(name, mpq(0)) for route in routes]
            with located(f"link {quoted(name)}"):
                resources.append(Resource.of(capacity, sizes, guarantees, copies))
        return tuple(resources)

    def _arguments(self) -> dict[str, Any]:
        return {"links": dict(self.links), "classes": self.classes}

    def _own_features(self) -> frozenset[Feature]:
        return frozenset({Feature.NETWORK} if len(self.resources) > 1 else ())

    def __repr__(self) -> str:
        return f"Network(links={plain(dict(self.links))}, classes={list(self.classes)})"


def _check_route(traffic: TrafficClass, capacities: Mapping[str, mpq]) -> None:
    if traffic.route is None:
        raise InputError("missing; in a network every class needs one")
    for link, _ in traffic.route:
        if link not in capacities:
            raise unknown("link", link, capacities)
