"""A statement from the literature, with what it takes to check it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from exactloss.errors import InputError, located, unknown
from exactloss.models.knapsack import Knapsack
from exactloss.theorems.case import Case

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

CORRECTED = "-corrected"

Draw: TypeAlias = "Callable[[SearchStrategy[Any]], Any]"


class Outcome(StrEnum):
    """What a run has shown."""

    PROVED = "proved"
    """For all positive loads of the systems in its scope, by certificates that were rechecked."""
    TESTED = "tested"
    """No case failed, which proves nothing beyond those cases."""
    REFUTED = "refuted"
    UNDECIDED = "undecided"
    """Too few cases decided anything, or the prover gave up. This is a failure."""


class Hypothesis(NamedTuple):
    """An assumption that can be dropped. `holds` says whether a case meets it."""

    name: str
    text: str
    holds: Callable[[Case], bool]


@dataclass(frozen=True)
class RunOptions:
    """What one run looks for."""

    dropped: frozenset[str] = frozenset()
    deep: bool = False

    def assumes(self, hypothesis: str) -> bool:
        """Whether the hypothesis of that name is in force."""
        return hypothesis not in self.dropped


class Obligation(NamedTuple):
    """A claim that must hold for all positive loads, or, if not `holds`, fail for some."""

    claim: str
    holds: bool = True


@dataclass(frozen=True)
class Proof:
    """The statement as claims for the prover, on finitely many systems or sets of sizes."""

    systems: Callable[[RunOptions], Iterable[Case]]
    """Smallest first. Each case has a Poisson `link`, whose loads are ignored."""
    claims: Callable[[Case], Iterable[Obligation]]
    capacities: Literal["all", "real"] | None = None
    """If given, each link stands for its classes at all capacities, as in `prove`."""
    all_sources: bool = False
    """Whether its one class also stands for every number of sources above the capacity."""
    stands_alone: Callable[[Case, RunOptions], bool] = lambda case, search: False
    """Whether a link is decided at its own capacity only, in spite of `capacities`."""
    stands_for: Callable[[Case], Knapsack] = lambda case: case.link
    """The system that the statement is proved on, if the claims need a larger one to say so."""


@dataclass(frozen=True, kw_only=True)
class Statement:
    """One entry of the catalogue. It is sampled by `cases` and `check`, or proved, or both."""

    id: str
    citation: str
    text: str
    """What the source says, in our words."""
    hypotheses: Sequence[Hypothesis] = ()
    cases: Callable[[Draw, RunOptions], Case] | None = None
    """Draws one case. Those that miss a hypothesis in force are thrown away."""
    check: Callable[[Case], None] | None = None
    """States what the case must meet, with the functions of `requirements`."""
    trivial: Callable[[Case], bool] | None = None
    """Whether the conclusion holds by construction. Such a case is checked, but not counted."""
    scope: str = ""
    """Which cases are drawn, and whether their check is exact or certified."""
    examples: int = 40
    """The cases of an ordinary run. It is undecided if fewer than half as many count."""
    proof: Proof | None = None
    recorded: Outcome = Outcome.TESTED
    erratum: str = ""
    """For a refuted statement: what fails, and what remains true."""
    proof_page: str = ""
    """For a correction: the file in docs/methods that proves it on paper, if there is one."""

    def __post_init__(self) -> None:
        sampling = [bool(part) for part in (self.cases, self.check, self.scope)]
        if len(set(sampling)) > 1 or not (self.check or self.proof):
            raise TypeError(f"{self.id} needs cases, a check and a scope, or a proof, or all four")

    @property
    def hypothesis_names(self) -> list[str]:
        """The names that can be dropped."""
        return [each.name for each in self.hypotheses]

    def search(self, drop: Iterable[str] = (), deep: bool = False) -> RunOptions:
        """The search without the hypotheses of those names."""
        names, dropped = self.hypothesis_names, list(drop)
        with located(self.id):
            for name in (name for name in dropped if name not in names):
                if not names:
                    raise InputError("has no hypothesis that can be dropped")
                raise unknown("hypothesis", name, names)
        return RunOptions(frozenset(dropped), deep)

    def admits(self, case: Case, search: RunOptions) -> bool:
        """Whether the case meets the hypotheses in force, and misses one of any dropped."""
        kept = (each for each in self.hypotheses if search.assumes(each.name))
        dropped = [each for each in self.hypotheses if not search.assumes(each.name)]
        if not all(each.holds(case) for each in kept):
            return False
        return not dropped or not all(each.holds(case) for each in dropped)

    def strategy(self, search: RunOptions = RunOptions()) -> "SearchStrategy[Case]":
        """The Hypothesis strategy for the cases that the search admits."""
        from hypothesis.strategies import composite, sampled_from

        if (cases := self.cases) is not None:
            drawn = composite(lambda draw: cases(draw, search))()
        else:
            drawn = sampled_from(list(self.proof.systems(search) if self.proof else ()))
        return drawn.filter(lambda case: self.admits(case, search))

    def corrected(self, *, text: str, **changes: Any) -> "Statement":
        """The repaired statement, which keeps every field that is not changed."""
        repaired: dict[str, Any] = {
            "id": self.id + CORRECTED,
            "recorded": Outcome.TESTED,
            "erratum": "",
        }
        return replace(self, text=text, **(repaired | changes))
