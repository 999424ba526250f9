"""A claim about every capacity: the question that a rule of proof is asked, and its verdict.

A rule is a function of a `Question`. It returns a verdict, or the reason why it found none, or
None if the question is not of its kind. The table of rules is in `prover`.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, Protocol, TypeAlias, TypeGuard

from exactloss.arithmetic.conversion import to_fraction
from exactloss.claims.algebra.work_budget import Budget, OutOfReach
from exactloss.claims.language.loads import loaded, shape_of
from exactloss.claims.language.region import Ranges, Region
from exactloss.claims.language.syntax import Claim, Conditional
from exactloss.claims.proving.argument import Argument
from exactloss.claims.proving.verdict import Verdict
from exactloss.claims.semantics.structure import Counts, Structure, given_model, written
from exactloss.errors import InputError, LimitError
from exactloss.models.knapsack import Knapsack
from exactloss.models.system import LossSystem

Capacities: TypeAlias = Literal["all", "real"]
Rule: TypeAlias = Callable[["Question"], Verdict | str | None]
Decide: TypeAlias = Callable[["Question", LossSystem, Budget], Verdict]
"""The prover for one system."""

_OWN_ARRIVALS = {"bernoulli", "peakedness", "arrival_rates", "interarrival", "attempted_load"}

_SECONDS_FOR_AN_EXAMPLE = 1

FORMAT = 2
AMPLE_CAPACITY = 10**6
"""The capacity at which a model is read, before it is given the least one of the question."""


class SpecialWitness(Protocol):
    """A witness that format 1 cannot hold, such as one with certified values. It prints itself."""

    @property
    def capacity(self) -> object:
        """The capacity at which the claim fails: an integer, or a number that prints exactly."""

    @property
    def python(self) -> str:
        """A program that reproduces it, and ends by asserting the violation."""

    def to_dict(self) -> dict[str, Any]:
        """As a saved verdict holds it. The key "rule" names the checker's rule."""


@dataclass(frozen=True)
class Question:
    """Whether a claim holds at every capacity of one link.

    Attributes
    ----------
    claim : Claim
        The claim.
    model : Knapsack
        The link at the least whole capacity in which every class fits. With `all_sources`, it has
        one source more than its capacity.
    capacities : {"all", "real"}
        Every whole capacity from that one on, or every real capacity above zero.
    all_sources : bool
        Whether the one class has every number of sources above the capacity; or, if it is a Pascal
        class, every real number r > 0 of them.
    ranges : mapping or None
        The ranges of the loads, as they were given.
    budget : Budget
        The time and the work that are left.
    """

    claim: Claim
    model: Knapsack
    capacities: Capacities
    all_sources: bool
    ranges: "Ranges | None"
    budget: Budget

    @property
    def region(self) -> Region:
        """The loads and service rates that the claim ranges over."""
        return Region.of(self.claim, self.model, self.ranges)

    def at(self, capacity: int) -> Knapsack:
        """The link at a whole capacity; with `all_sources`, with the fewest sources."""
        shape = shape_of(self.model.classes[0])
        if not self.all_sources or "pascal" in shape:
            return self.model.replace(capacity=capacity)
        keys = loaded(shape | {"sources": capacity + 1}, 1, self.model.classes[0].call_rate)
        return self.model.replace(capacity=capacity, classes=[keys])

    def is_vacuous(self, capacities: Iterable[int], decide: Decide) -> bool:
        """Whether the claim has conditions, and they are met at none of these capacities.

        A rule that proves the claim on more systems than were asked about must look at this.
        """
        if not isinstance(self.claim, Conditional):
            return False
        for capacity in capacities:
            self.budget.check()
            budget = self.budget.share(0.2, most=_SECONDS_FOR_AN_EXAMPLE)
            try:
                if not decide(self, self.at(capacity), budget).vacuous:
                    return False
            except LimitError:
                return False
        return True

    def proved(self, certificate: dict[str, Any], argument: Argument) -> "GeneralVerdict":
        """The verdict for a certificate, whose key "rule" names the checker's rule."""
        return self._verdict(certificate=certificate, _argument=argument)

    def refuted(self, witness: SpecialWitness) -> "GeneralVerdict":
        """The verdict for such a witness. An ordinary one goes in an ordinary `Verdict` instead."""
        return self._verdict(witness=witness)

    def answered_by(self, rules: Iterable[Rule]) -> Verdict:
        """The verdict of the first rule that has one, or else the reasons of them all."""
        reasons = []
        for rule in rules:
            try:
                answer = rule(self)
            except OutOfReach as reason:
                answer = str(reason)
            if isinstance(answer, Verdict):
                return answer
            reasons += [answer] if answer else []
        return self._verdict(reason="; ".join(dict.fromkeys(reasons)))

    def _verdict(self, **outcome: Any) -> "GeneralVerdict":
        scope: dict[str, Any] = {"capacities": self.capacities, "_all_sources": self.all_sources}
        return GeneralVerdict(str(self.claim), self.model, self.region, **scope, **outcome)


@dataclass(frozen=True, repr=False)
class GeneralVerdict(Verdict):
    """A verdict about every capacity. Its `model` stands at the least whole one."""

    witness: SpecialWitness | None = None  # type: ignore[assignment]
    _all_sources: bool = field(default=False, kw_only=True)

    @property
    def scope(self) -> str:
        """What the claim was taken to range over."""
        whole = f"every whole capacity C >= {Structure.of(self.model).capacities[0]}"
        text = "every real capacity C > 0" if self.capacities == "real" else whole
        count = "r > 0" if self._is_pascal else "of sources N > C"
        sources = f", every number {count}" * self._all_sources
        return f"{text}{sources}, and {self._region}"

    @property
    def python(self) -> str:
        """A program that reproduces the witness, and ends by asserting the violation."""
        return super().python if self.witness is None else self.witness.python

    def to_dict(self) -> dict[str, Any]:
        """The verdict as `check` reads it."""
        saved = super().to_dict() | {"format": FORMAT, "capacity": self.capacities}
        if self._all_sources:
            saved["sources"] = "all"
        if self.witness is not None:
            least = written(Fraction(str(self.witness.capacity)))
            saved |= {"capacity": least, "capacities": self.capacities}
        return saved

    @property
    def _outcome(self) -> str:
        scope = " for all real capacities" if self.capacities == "real" else " for all capacities"
        return self.verdict + scope * (self.verdict != "refuted")

    @property
    def _system(self) -> str:
        text = str(Structure.of(self.model)).partition(", ")[2]
        if not self._all_sources:
            return text
        kind = "Pascal traffic" if self._is_pascal else "finite sources"
        return f"{text.partition('), ')[0]}), {kind}"

    @property
    def _is_pascal(self) -> bool:
        return "pascal" in Structure.of(self.model).traffic[0]

    def __str__(self) -> str:
        if self.witness is None:
            return super().__str__()
        system = f"C = {self.witness.capacity}, {self._system}"
        return f"refuted: {self.claim}\nsystem: {system}\n\n{self.witness}"

    def __repr__(self) -> str:
        return f"<Verdict: {self.claim}: {self._outcome} with {self._system}>"


def is_every(value: object) -> TypeGuard[str]:
    """Whether a capacity, or a number of sources, is one of the words that stand for all."""
    return isinstance(value, str) and value.strip().lower() in ("all", "real")


def asked(
    claim: Claim,
    model: object,
    capacity: object,
    sizes: object,
    sources: "Counts | str",
    max_calls: Counts,
    ranges: "Ranges | None",
    budget: Budget,
) -> Question:
    """The question that the arguments of `prove` put, when they name every capacity."""
    if not is_every(capacity):
        raise InputError("sources: 'all' goes with capacity 'all'")
    capacities: Capacities = "real" if capacity.strip().lower() == "real" else "all"
    all_sources = is_every(sources)
    if all_sources and (capacities == "real" or str(sources).strip().lower() == "real"):
        raise InputError("sources: finite sources need whole numbers; use 'all' for both")
    if model is None and sizes is None:
        raise InputError(f"capacity {capacities}: give a model, or sizes")
    counts: Any = (2 if model is None else None) if all_sources else sources
    link = given_model(model, AMPLE_CAPACITY if model is None else None, sizes, counts, max_calls)
    if not isinstance(link, Knapsack):
        raise InputError(f"capacity {capacities}: needs a single link, not a network")
    if len(link.classes) > 1 and (all_sources or capacities == "real"):
        place = "sources: 'all'" if all_sources else "capacity: 'real'"
        raise InputError(f"{place} needs one class, but there are {len(link.classes)}")
    if capacities == "real" and (link.classes[0].sources or link.classes[0].max_calls is not None):
        raise InputError("capacity: 'real' needs Poisson arrivals with no upper limit; use 'all'")
    if all_sources and Structure.of(link).traffic[0].keys() & _OWN_ARRIVALS:
        raise InputError("sources: 'all' needs a Poisson, finite-source or Pascal class")
    least = math.ceil(max(map(to_fraction, link.sizes)))
    link = Question(claim, link, capacities, all_sources, ranges, budget).at(least)
    Structure.of(link).require_rational()
    Region.of(claim, link, ranges)  # It refuses bad ranges.
    return Question(claim, link, capacities, all_sources, ranges, budget)
