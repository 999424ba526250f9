"""The parts of a network that share no link and no constraint."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from exactloss.models.network import Network


class Part(NamedTuple):
    """A network of its own, whose links, constraints and classes keep their names."""

    model: Network
    classes: tuple[int, ...]
    """The index of each of its classes in the whole network."""


@lru_cache(maxsize=4)
def parts_of(model: Network) -> tuple[Part, ...]:
    """The parts, without the policy; none if the network is in one piece.

    A link or constraint that no class uses is in no part.

    >>> classes = [{"route": list(route), "load": 1} for route in ("a", "c", "ab")]
    >>> parts = parts_of(Network(dict.fromkeys("abcd", 5), classes))
    >>> [(part.model.link_names, part.classes) for part in parts]
    [(('a', 'b'), (0, 2)), (('c',), (1,))]
    """
    groups = list(_connected(model))
    if len(groups[0]) == len(model.resources):
        return ()
    return tuple(_part(model, resources) for resources in groups)


def _connected(model: Network) -> Iterator[list[int]]:
    """The indices of each part's resources, in order."""
    seen: set[int] = set()
    for start, *_ in model.routes:
        if start not in seen:
            seen.add(start)
            found = [start]
            for resource in found:
                fresh = {j for k in model.users[resource] for j in model.routes[k]} - seen
                seen |= fresh
                found += fresh
            yield sorted(found)


def _part(model: Network, resources: list[int]) -> Part:
    classes = tuple(sorted({k for resource in resources for k in model.users[resource]}))
    named = {model.names[k]: model.classes[k].replace(name=model.names[k]) for k in classes}
    links = dict(model.links[j] for j in resources if j < len(model.links))
    constraints = {
        each.name: each.to_dict() | {"calls": {name: x for name, x in each.calls if name in named}}
        for each in (model.constraints[j - len(model.links)] for j in resources[len(links) :])
    }
    return Part(Network(links, list(named.values()), constraints=constraints or None), classes)
