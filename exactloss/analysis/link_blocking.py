"""Per-link blocking: how often each link, on its own, has no room for each class that uses it."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any, TypeAlias, TypeVar, cast

from flint import ctx
from gmpy2 import mpq

from exactloss.arithmetic.conversion import lift_for
from exactloss.arithmetic.enclosure import Value
from exactloss.arithmetic.precision import certify, starting_bits
from exactloss.engines.elimination.engine import Elimination
from exactloss.engines.engine import Job, Scalar
from exactloss.engines.network_inversion.engine import NetworkInversion
from exactloss.errors import LimitError, MethodError
from exactloss.models.features import Feature
from exactloss.models.network import Network
from exactloss.models.system import LossSystem

Entry = TypeVar("Entry")
ByLinkAndClass: TypeAlias = Mapping[str, Mapping[str, Value]]

_PARTS = 3
"""By inversion, per-link blocking costs about so many times the other measures."""
_REMEDY = "for an approximation, ask for method reduced-load"


def link_blocking(model: LossSystem, digits: int | None) -> ByLinkAndClass:
    """The share of time with no room, by the name of a link or constraint and then of a class."""
    network = _network(model)
    if Feature.CONVEX_POLICY in network.features:
        raise MethodError(f"per-link blocking does not cover {Feature.CONVEX_POLICY}")
    cost = Elimination.cost(network, digits and starting_bits(digits), Job.OCCUPANCY)

    def by_elimination() -> Any:
        cost.require("per-link blocking", _REMEDY)
        if digits is None:
            return _shares(Elimination(network, None))
        return certify(lambda: _shares(Elimination(network, ctx.prec)), digits)

    def is_cheaper(attempts: int, bits: int) -> bool:
        try:
            other = NetworkInversion.cost(network, bits, Job.MEASURES).times(_PARTS)
        except MethodError:
            return False
        return attempts < 3 and not other.excess() and other.seconds < cost.seconds

    def by_inversion() -> Any:
        """Its price is rough, so it stops once it has cost as much as elimination would."""
        engine = NetworkInversion(network, ctx.prec)
        engine.effort.patience = inf if cost.excess() else cost.seconds
        return _shares(engine)

    if digits is not None and is_cheaper(0, starting_bits(digits)):
        try:
            return cast(ByLinkAndClass, certify(by_inversion, digits, _REMEDY, retry=is_cheaper))
        except LimitError:
            if cost.excess():
                raise
    return cast(ByLinkAndClass, by_elimination())


def by_link_and_class(
    model: LossSystem, entry: Callable[[int, int], Entry]
) -> dict[str, dict[str, Entry]]:
    """entry(resource, class) for every class on every resource, by their names."""
    network = _network(model)
    return {
        name: {network.names[which]: entry(resource, which) for which in network.users[resource]}
        for resource, name in enumerate(network.resource_names)
    }


def _network(model: LossSystem) -> Network:
    if not isinstance(model, Network):
        raise MethodError("per-link blocking needs a network; on one link, use time_congestion")
    return model


def _shares(engine: Elimination | NetworkInversion) -> dict[str, dict[str, Scalar]]:
    model, lift = engine.model, lift_for(engine.bits)
    whole = lift(engine.total())
    refusals = [engine.refusals(resource) for resource in range(len(model.resources))]

    def share(resource: int, which: int) -> Scalar:
        never_fits = model.resources[resource].most_calls(which) == 0
        return mpq(1) if never_fits else lift(refusals[resource][which]) / whole

    return by_link_and_class(model, share)
