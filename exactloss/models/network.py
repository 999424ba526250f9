"""Several links: the loss network with fixed routes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gmpy2 import mpq

from exactloss.arithmetic.reading import Number, non_negative
from exactloss.errors import InputError, located, quoted, unknown
from exactloss.lazy import lazy
from exactloss.models.constraint import Constraint, read_constraints
from exactloss.models.features import Feature
from exactloss.models.policy import Policy, PolicyLike
from exactloss.models.resource import Resource
from exactloss.models.system import Classes, LossSystem, class_place, read_classes
from exactloss.models.traffic import TrafficClass, read_name


@dataclass(frozen=True, init=False)
class Network(LossSystem):
    """Links with capacities, and classes whose calls take units on every link of a route.

    >>> Network(links={"a": 6, "b": 5}, classes=[{"route": ["a", "b"], "load": 1}]).link_names
    ('a', 'b')

    `constraints` adds linear constraints by name, such as
    `{"premium": {"calls": {"voice": 1, "video": 3}, "at_most": 12}}`. `policy` is an admission
    policy.
    """

    links: tuple[tuple[str, mpq], ...]
    """(name, capacity) pairs."""
    classes: tuple[TrafficClass, ...]
    constraints: tuple[Constraint, ...]
    policy: Policy | None

    def __init__(
        self,
        links: Mapping[str, Number],
        classes: Classes,
        *,
        constraints: Mapping[str, Mapping[str, Any]] | None = None,
        policy: PolicyLike = None,
    ) -> None:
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
        extra = () if constraints is None else read_constraints(constraints, self.names)
        object.__setattr__(self, "constraints", extra)
        for constraint in extra:
            if constraint.name in capacities:
                raise InputError(f"constraint {quoted(constraint.name)}: a link has that name")
        self._check_classes()
        self._set_policy(policy)

    @lazy
    def link_names(self) -> tuple[str, ...]:
        """The names of the links, in order."""
        return tuple(name for name, _ in self.links)

    @lazy
    def resource_names(self) -> tuple[str, ...]:
        """The names of the links, then those of the constraints."""
        return (*self.link_names, *(each.name for each in self.constraints))

    @property
    def capacities(self) -> tuple[mpq, ...]:
        return tuple(capacity for _, capacity in self.links)

    @property
    def resources(self) -> tuple[Resource, ...]:
        return self._resources

    @lazy
    def users(self) -> tuple[tuple[int, ...], ...]:
        """For each resource, the indices of the classes that use it."""
        return tuple(tuple(demand) for demand in self._demands)

    @lazy
    def routes(self) -> tuple[tuple[int, ...], ...]:
        """For each class, the indices of the resources that it uses."""
        routes: list[list[int]] = [[] for _ in self.classes]
        for resource, users in enumerate(self.users):
            for which in users:
                routes[which].append(resource)
        return tuple(map(tuple, routes))

    def most_calls(self, index: int) -> int:
        on_route = (self.resources[resource].most_calls(index) for resource in self.routes[index])
        return min(n for n in (self.classes[index].max_calls, *on_route) if n is not None)

    @lazy
    def _demands(self) -> list[dict[int, mpq]]:
        """For each resource, the units that a call takes, by the index of its class."""
        on_links: dict[str, dict[int, mpq]] = {name: {} for name in self.link_names}
        for which, each in enumerate(self.classes):
            for link, units in each.route:
                on_links[link][which] = units
        index = {name: which for which, name in enumerate(self.names)}
        extra = ({index[name]: x for name, x in each.calls if x} for each in self.constraints)
        return [*on_links.values(), *extra]

    @lazy
    def _resources(self) -> tuple[Resource, ...]:
        limits = [("link", name, capacity) for name, capacity in self.links]
        limits += [("constraint", each.name, each.at_most) for each in self.constraints]
        resources = []
        for (kind, name, capacity), demand in zip(limits, self._demands, strict=True):
            with located(f"{kind} {quoted(name)}"):
                resources.append(self._resource(capacity, demand or {0: mpq(0)}, kind == "link"))
        return tuple(resources)

    def _resource(self, capacity: mpq, demand: Mapping[int, mpq], is_link: bool) -> Resource:
        """Rescaled over its users alone, since a large network has few on each link."""
        users = [self.classes[which] for which in demand]
        held = [each.guaranteed_units * is_link for each in users]
        compact = Resource.of(capacity, [*demand.values()], held, [each.copies for each in users])
        sizes, guarantees = [0] * len(self.classes), [0] * len(self.classes)
        for which, size, units in zip(demand, compact.sizes, compact.guarantees, strict=True):
            sizes[which], guarantees[which] = size, units
        return replace(compact, sizes=tuple(sizes), guarantees=tuple(guarantees))

    def _arguments(self) -> dict[str, Any]:
        constraints = {each.name: each.to_dict() for each in self.constraints} or None
        return {"links": dict(self.links), "classes": self.classes, "constraints": constraints}

    def _own_features(self) -> frozenset[Feature]:
        return frozenset({Feature.NETWORK} if len(self.resources) > 1 else ())

    def __repr__(self) -> str:
        keys = self.to_dict() | {"classes": list(self.classes)}
        shown = (key for key in self._arguments() if key in keys)
        return f"Network({', '.join(f'{key}={keys[key]!r}' for key in shown)})"


def _check_route(traffic: TrafficClass, capacities: Mapping[str, mpq]) -> None:
    if traffic.route is None:
        raise InputError("missing; in a network every class needs one")
    for link, _ in traffic.route:
        if link not in capacities:
            raise unknown("link", link, capacities)
