"""The interface of a solution method, and the choice of the cheapest one for a request."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence, Set
from typing import Any, TypeVar

from exactloss.analysis.request import OPTIONS, Request
from exactloss.arithmetic.context import own_context
from exactloss.arithmetic.limits import Cost, time_limit
from exactloss.errors import LimitError, MethodError, unknown
from exactloss.models.features import PRODUCT_FORM, Feature
from exactloss.models.insensitivity import essential_features
from exactloss.models.resource import ROUNDING
from exactloss.models.system import LossSystem


class Method(ABC):
    """One way to solve some models. Several may share a name, each for different features."""

    name: str
    covers: Set[Feature] = frozenset()
    """The features that it can handle."""
    requires: Set[Feature] = frozenset()
    """The features without which it does not apply."""
    options: Set[str] = frozenset()
    """Which of `request.OPTIONS` it takes."""
    rigorous: bool = True
    """Whether it is exact or certified. If not, it runs only when asked for by name."""
    competes: bool = True
    """False for a rigorous method that only ever runs by name, because others always do better."""

    @abstractmethod
    def cost(self, model: LossSystem, request: Request) -> Cost:
        """Found quickly. Raises `MethodError` with a clause ("it needs ...") if it cannot run."""

    @abstractmethod
    def solve(self, model: LossSystem, request: Request) -> Any:
        """A `Solution`, with as much of the work as possible put off until a measure is used."""


SomeMethod = TypeVar("SomeMethod", bound=Method)


@time_limit()
@own_context()
def solved(model: LossSystem, request: Request, name: str | None = None) -> Any:
    """The `Solution` by the method that `choose` gives."""
    return choose(model, request, name).solve(model, request)


def choose(model: LossSystem, request: Request, name: str | None = None) -> Method:
    """The cheapest method of that name; with no name, the cheapest exact or certified one."""
    if name is None:
        return cheapest(_competing(request, rigorous=True), model, request)[0]
    known: tuple[Method, ...] = request.methods
    named = [method for method in known if method.name == name]
    if not named:
        raise unknown("method", name, sorted({method.name for method in known}))
    return cheapest(named, model, request)[0]


def cheapest(
    candidates: Sequence[SomeMethod], model: LossSystem, request: Request
) -> tuple[SomeMethod, Cost]:
    """The cheapest candidate that is within the limits. If there is none, the error says why."""
    priced = _priced(candidates, model, request)
    if affordable := [(method, cost) for method, cost in priced if not cost.excess()]:
        return min(affordable, key=lambda pair: pair[1].seconds)
    remedy = _remedy(model, request)
    if priced:
        method, cost = min(priced, key=lambda pair: pair[1].seconds)
        if request.samples is not None:
            cost.require(f"{method.name} with {request.samples:,} samples", "ask for fewer samples")
        counts_units = model.features <= PRODUCT_FORM | {Feature.NETWORK}
        if counts_units and any(link.has_fine_unit for link in model.resources):
            remedy = f"{ROUNDING}; or {remedy}" if remedy else ROUNDING
        # On a large network, why inversion declines says more than what elimination would cost.
        is_open = request.digits and Feature.NETWORK in model.features
        is_open = is_open and all(each.name != "inversion" for each, _ in priced)
        inversions = [each for each in candidates if is_open and each.name == "inversion"]
        why = _declined(inversions, model, request)
        accuracy = "exactly" if request.digits is None else f"to {request.digits} digits"
        raise LimitError(
            f"computing {request.job} {accuracy} by {method.name} would take {cost.excess()}"
            f"{why}; {remedy or 'use a smaller model or fewer digits'}"
        )
    if remedy and len({method.name for method in candidates}) > 1:
        why = _declined(candidates, model, request)
        raise MethodError(f"no {request.rigorous_kind} method covers this request{why}; {remedy}")
    is_named = len({method.name for method in candidates}) == 1
    pool: Sequence[Method] = candidates if is_named else request.methods or candidates
    reasons = _objections(pool, model, request)
    if pool is candidates:
        raise MethodError(f"method {reasons}" + (f"; {remedy}" if remedy else ""))
    raise MethodError(f"no method covers this request. The closest are {reasons}")


def _competing(request: Request, rigorous: bool) -> list[Method]:
    return [each for each in request.methods if each.competes and each.rigorous == rigorous]


def _declined(pool: Iterable[Method], model: LossSystem, request: Request) -> str:
    """In brackets, the objections of any methods that cover the model's features."""
    covering = [method for method in pool if not _mismatch(method, model, request)]
    return f" ({_objections(covering, model, request)})" if covering else ""


def _objections(pool: Iterable[Method], model: LossSystem, request: Request) -> str:
    """Why the three closest methods cannot run. Of several with one name, the closest speaks."""
    closest: dict[str, Method] = {}
    for method in sorted(pool, key=lambda method: _distance(method, model, request)):
        closest.setdefault(method.name, method)
    nearest = list(closest.values())[:3]
    return "; ".join(f"{method.name}: {_objection(method, model, request)}" for method in nearest)


def _priced(
    candidates: Iterable[SomeMethod], model: LossSystem, request: Request
) -> list[tuple[SomeMethod, Cost]]:
    priced = []
    for method in candidates:
        if not _mismatch(method, model, request):
            try:
                priced.append((method, method.cost(model, request)))
            except MethodError:
                continue
    return priced


def _features(model: LossSystem, request: Request) -> Set[Feature]:
    timed = {Feature.TRANSIENT} if request.time is not None else set()
    return essential_features(model.features | timed, model.classes)


def _distance(method: Method, model: LossSystem, request: Request) -> tuple[int, int, int]:
    """Among methods that miss equally much, one made for other models is further away.

    After that, the one made for more of this model's features is closer.
    """
    features = _features(model, request)
    unmet, met = method.requires - features, method.requires & features
    return len(_mismatch(method, model, request)), len(unmet), -len(met)


def _mismatch(method: Method, model: LossSystem, request: Request) -> list[str]:
    features = _features(model, request)
    given = {option for option in OPTIONS if getattr(request, option) is not None} - {"time"}
    return [
        *(f"does not cover {feature}" for feature in sorted(features - method.covers)),
        *(f"needs {feature}" for feature in sorted(method.requires - features)),
        *(f"takes no {option}" for option in sorted(given - method.options)),
    ]


def _objection(method: Method, model: LossSystem, request: Request) -> str:
    if mismatch := _mismatch(method, model, request):
        return f"it {' and '.join(mismatch)}"
    try:
        return f"it would take {method.cost(model, request).excess() or 'a request by name'}"
    except MethodError as error:
        return str(error)


def _remedy(model: LossSystem, request: Request) -> str:
    """What would work instead, if anything."""

    def usable(wish: Request, rigorous: bool) -> str:
        priced = _priced(_competing(wish, rigorous), model, wish)
        names = {method.name for method, cost in priced if not cost.excess()}
        return " or ".join(sorted(names))

    if names := usable(request, rigorous=True):
        return f"use method {names}"
    modest = request.with_default_digits()
    if usable(modest, rigorous=True):
        wish = "certified digits instead" if request.digits is None else "fewer digits"
        return f"ask for {wish} (--digits {modest.digits}, digits={modest.digits})"
    if names := usable(modest, rigorous=False):
        return f"for an approximation or an estimate, ask for method {names}"
    return ""
