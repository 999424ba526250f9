"""A class of calls: how they arrive, how long they stay, and what they need."""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from gmpy2 import mpq

from exactloss.arithmetic.conversion import to_plain
from exactloss.arithmetic.labels import numbered
from exactloss.arithmetic.reading import (
    count,
    non_negative,
    positive,
    probability,
    rational,
    read_each,
)
from exactloss.errors import InputError, MethodError, located, quoted, unknown
from exactloss.lazy import lazy
from exactloss.models.features import Feature
from exactloss.models.laws import Law
from exactloss.models.rates import Process, Rate
from exactloss.models.routes import read_name, read_route


@dataclass(frozen=True, kw_only=True, repr=False)
class TrafficClass:
    """One class of calls. The arguments are the keys of a class in a model file.

    With n calls present, calls arrive at a rate lambda(n) and end at a total rate mu(n). Give the
    arrivals in exactly one way. By default mu(n) = n, so that a load is also an arrival rate.

    Parameters
    ----------
    name : str, optional
        By default "1", "2", ..., by its place in the model.
    size : number or Law, default 1
        The units that a call takes, or the law from which each call draws its own.
    route : list or dict, optional
        In a network: the links on each of which a call takes `size`, or the units by link.
    load : number, optional
        The offered load of Poisson traffic, in erlangs.
    arrival_rate : number, optional
        The rate of Poisson arrivals.
    peakedness : number, optional
        With `load` or `arrival_rate`: the variance over the mean of the calls present when there
        is unlimited room. Below 1 the traffic is Bernoulli, and above 1 it is Pascal. For traffic
        that overflows from another group, give `primary` instead.
    sources : int, optional
        The number of Engset sources. It goes with one of the next two.
    load_per_idle_source : number, optional
        lambda(n) = (sources - n) * load_per_idle_source * mu(1).
    attempted_load : number, optional
        The erlangs that all the sources attempt, refused calls included.
    alpha, beta : number, optional
        lambda(n) = alpha + beta * n.
    arrival_rates : list of numbers, optional
        lambda(0), lambda(1), ..., and 0 from there on.
    interarrival : Law, optional
        The law of the times between renewal arrivals.
    service_rate : number, optional
        The rate at which one call ends.
    holding_time : number or Law, optional
        The mean of an exponential holding time, or its law.
    service_rates : list of numbers, optional
        mu(1), mu(2), ..., with the last repeated from there on.
    servers : int, optional
        The most calls in service. Further calls wait, and hold their units.
    max_calls : int, optional
        The most calls present.
    guaranteed_units : number, default 0
        The units that are kept for this class alone.
    copies : int, default 1
        The number of identical, independent classes that this one stands for.
    reserve : number, default 0
        Trunk reservation: a call is admitted only if it leaves this many units free.
    reward : number, optional
        The revenue per unit of time of a call in progress.
    target : number or str, optional
        The most blocking that dimensioning allows, such as 0.01 or "1%".
    primary : int, optional
        The Poisson calls are first offered to a group of their own with room for this many, and
        only those that overflow come to the link. The measures count only those.

    Examples
    --------
    >>> TrafficClass(size=3, sources=40, load_per_idle_source=0.2, max_calls=10)
    TrafficClass(size=3, sources=40, load_per_idle_source='1/5', max_calls=10)
    """

    name: str | None = None
    size: mpq = 1
    """Or a `Law`, from which each call draws its own."""
    route: Any = None
    """Units by link name, or a list of names to take `size` on each. Kept as pairs."""
    load: mpq | None = None
    arrival_rate: mpq | None = None
    peakedness: mpq | None = None
    sources: int | None = None
    load_per_idle_source: mpq | None = None
    attempted_load: mpq | None = None
    alpha: mpq | None = None
    beta: mpq | None = None
    arrival_rates: tuple[mpq, ...] | None = None
    interarrival: Any = None
    """The `Law` of the times between renewal arrivals."""
    service_rate: mpq | None = None
    holding_time: mpq | None = None
    """The mean of an exponential time, or a `Law`."""
    service_rates: tuple[mpq, ...] | None = None
    servers: int | None = None
    max_calls: int | None = None
    guaranteed_units: mpq = 0
    copies: int = 1
    reserve: mpq = 0
    reward: mpq | None = None
    target: mpq | None = None
    primary: int | None = None

    def __post_init__(self) -> None:
        for key, read in _READERS.items():
            value = getattr(self, key)
            if value is not None or _DEFAULTS[key] is not None:
                object.__setattr__(self, key, read(value, key))
        if self.route is not None:
            if isinstance(self.size, Law):
                raise InputError("size: a distribution of sizes needs a single link, with no route")
            object.__setattr__(self, "route", read_route(self.route, self.size))
            object.__setattr__(self, "size", mpq(1))
        given = {key for key in _READERS if getattr(self, key) is not None}
        _check_arrival_keys(given)
        _check_service_keys(given)
        if self.primary and (others := sorted(given & _NOT_WITH_PRIMARY)):
            raise InputError(
                f"primary: does not go with {others[0]}; a primary group takes Poisson calls, "
                "given by load or arrival_rate, and serves each at once"
            )

    @classmethod
    def of(cls, description: "TrafficClass | Mapping[str, Any]") -> "TrafficClass":
        """The class that a `description`, which is a table of keys, gives."""
        if isinstance(description, TrafficClass):
            return description
        if not isinstance(description, Mapping):
            raise InputError(f"must be a table of keys, but is {quoted(description)}")
        for key in description:
            if key not in _DEFAULTS:
                raise unknown("key", key, _DEFAULTS)
        return cls(**description)

    def replace(self, **changes: Any) -> "TrafficClass":
        """A copy with `changes` to some keys. None takes an optional key away."""
        for key in changes.keys() - _DEFAULTS.keys():
            raise unknown("key", key, _DEFAULTS)
        return replace(self, **changes).with_label(self.label)

    @property
    def label(self) -> Hashable:
        """Its label in the Series or DataFrame that it was read from, or None.

        Other arguments may name the class by it. It is no key, so comparisons and files ignore it.
        """
        label: Hashable = vars(self).get("_label")
        return label

    def with_label(self, label: Hashable) -> "TrafficClass":
        """The same class with that `label`."""
        if label is self.label:
            return self
        labelled = copy(self)
        vars(labelled)["_label"] = label
        return labelled

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as a model file holds them."""
        return {key: plain(value) for key, value in self._given.items()}

    @lazy
    def _given(self) -> dict[str, Any]:
        values = vars(self) | {"route": self.route and dict(self.route)}
        return {key: values[key] for key, default in _DEFAULTS.items() if values[key] != default}

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={value!r}" for key, value in self.to_dict().items())
        return f"TrafficClass({keys})"

    @lazy
    def call_rate(self) -> mpq:
        """The rate at which a lone call ends."""
        if self.service_rates is not None:
            return self.service_rates[0]
        if isinstance(self.holding_time, Law):
            return mpq(1) / self.holding_time.mean
        if self.holding_time is not None:
            return 1 / self.holding_time
        return mpq(1) if self.service_rate is None else self.service_rate

    @lazy
    def offered_load(self) -> mpq | None:
        """The throughput with unlimited room, in erlangs, if it has a closed form."""
        if self.interarrival is not None and self.interarrival.mean is None:
            return None
        arrival, service = self.process.arrival, self.process.service
        if arrival.is_constant or arrival(0) == 0:
            return arrival(0) / self.call_rate
        if self.process.is_bpp and arrival.slope < service.slope:
            return arrival.intercept / (service.slope - arrival.slope)
        return None

    @lazy
    def process(self) -> Process:
        """The arrival and service rates as functions of the number of calls.

        A `Law` of times stands here for the exponential law of the same mean.
        """
        return Process(self._arrival(), self.service)

    @property
    def service(self) -> Rate:
        """The total rate at which calls end, as a function of their number."""
        if self.service_rates is None:
            return Rate(slope=self.call_rate, saturation=self.servers)
        return Rate(self.service_rates[-1], table=(mpq(0), *self.service_rates))

    @lazy
    def features(self) -> frozenset[Feature]:
        """What sets the class apart from plain Poisson traffic."""
        present = {
            Feature.BPP: self.sources or self.beta or self.peakedness not in (None, 1),
            Feature.TABULATED_RATES: self.arrival_rates or self.service_rates,
            Feature.BUFFERS: self.servers,
            Feature.LIMITS: self.max_calls is not None,
            Feature.GUARANTEES: self.guaranteed_units,
            Feature.COPIES: self.copies > 1,
            Feature.ATTEMPTED_LOAD: self.attempted_load is not None,
            Feature.RESERVATION: self.reserve,
            Feature.OVERFLOW: self.primary,
            Feature.RENEWAL_ARRIVALS: _has_memory(self.interarrival),
            Feature.GENERAL_HOLDING: _has_memory(self.holding_time),
            Feature.CONTINUOUS_SIZES: isinstance(self.size, Law),
        }
        return frozenset(feature for feature, is_present in present.items() if is_present)

    def _arrival(self) -> Rate:
        if self.attempted_load is not None:
            raise MethodError("the rates of a class with an attempted_load depend on its system")
        if self.interarrival is not None:
            if self.interarrival.mean is None:
                raise MethodError("interarrival: this needs the distribution given by its mean")
            return Rate(1 / self.interarrival.mean)
        if self.arrival_rates is not None:
            return Rate(table=self.arrival_rates)
        if self.alpha is not None:
            return Rate(self.alpha, self.beta)
        if self.sources is not None:
            per_source = self.load_per_idle_source * self.call_rate
            return Rate(self.sources * per_source, -per_source)
        rate = self.arrival_rate if self.load is None else self.load * self.call_rate
        peakedness = mpq(1) if self.peakedness is None else self.peakedness
        return Rate(rate / peakedness, self.call_rate * (1 - 1 / peakedness))


def plain(value: Any) -> Any:
    """A model's value as TOML and JSON hold it exactly: fractions become text."""
    if isinstance(value, mpq):
        return to_plain(value)
    if isinstance(value, Law):
        return plain(value.to_dict())
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return value


def _has_memory(time: object) -> bool:
    return isinstance(time, Law) and time.distribution != "exponential"


def _read_law(table: Any, place: str) -> Law:
    with located(place):
        return Law.of(table)


def _read_amount(amount: Any, place: str) -> mpq | Law:
    return (_read_law if isinstance(amount, Law | Mapping) else positive)(amount, place)


def _read_holding_time(time: Any, place: str) -> mpq | Law:
    read = _read_amount(time, place)
    if isinstance(read, Law) and read.mean is None:
        raise InputError(f"{place}: give this distribution by its mean, which sets the load")
    return read


def _read_rates(
    read: Callable[[Any, str], mpq], first: int, rates: object, place: str
) -> tuple[mpq, ...]:
    """Rates by the number of calls, from `first` on."""
    entries = read_each(read, numbered(rates, place, first), place)
    if not entries:
        raise InputError(f"{place}: is empty, but needs at least one rate")
    return entries


def _check_arrival_keys(given: set[str]) -> None:
    used = given & set().union(*_ARRIVALS)
    if used in _ARRIVALS:
        return
    keys = [key for key in _READERS if key in used]
    if "sources" in keys:
        raise InputError(
            "sources: goes with one of load_per_idle_source and attempted_load, and no other "
            "arrival key; a bare load is refused because tools disagree on what it means"
        )
    if not keys:
        raise InputError(
            "the arrivals are missing; give load, arrival_rate, sources, alpha and beta, "
            "arrival_rates or interarrival"
        )
    for form in _ARRIVALS:
        if form > used:
            raise InputError(f"{keys[0]}: needs {' and '.join(sorted(form - used))} as well")
    raise InputError(f"{' and '.join(keys)} describe the arrivals in two ways; keep one")


def _check_service_keys(given: set[str]) -> None:
    for first, second in _RIVAL_SERVICE_KEYS:
        if first in given and second in given:
            raise InputError(f"{first} and {second} describe the service in two ways; keep one")


_DEFAULTS = {field.name: field.default for field in fields(TrafficClass)}
_READERS: dict[str, Callable[[Any, str], Any]] = {
    "name": read_name,
    "size": _read_amount,
    "load": non_negative,
    "arrival_rate": non_negative,
    "peakedness": positive,
    "sources": partial(count, least=1),
    "load_per_idle_source": non_negative,
    "attempted_load": non_negative,
    "alpha": non_negative,
    "beta": rational,
    "arrival_rates": partial(_read_rates, non_negative, 0),
    "interarrival": _read_law,
    "service_rate": positive,
    "holding_time": _read_holding_time,
    "service_rates": partial(_read_rates, positive, 1),
    "servers": partial(count, least=1),
    "max_calls": count,
    "guaranteed_units": non_negative,
    "copies": partial(count, least=1),
    "reserve": non_negative,
    "reward": rational,
    "target": probability,
    "primary": count,
}
_ARRIVALS = (
    {"load"},
    {"arrival_rate"},
    {"load", "peakedness"},
    {"arrival_rate", "peakedness"},
    {"sources", "load_per_idle_source"},
    {"sources", "attempted_load"},
    {"alpha", "beta"},
    {"arrival_rates"},
    {"interarrival"},
)
_NOT_WITH_PRIMARY = {"servers", "service_rates"}.union(*_ARRIVALS) - {"load", "arrival_rate"}
_RIVAL_SERVICE_KEYS = (
    ("service_rate", "holding_time"),
    ("service_rate", "service_rates"),
    ("holding_time", "service_rates"),
    ("servers", "service_rates"),
)
