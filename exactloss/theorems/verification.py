"""Running statements: `verify`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from exactloss.arithmetic.reading import count, listed
from exactloss.progress import progress
from exactloss.theorems.catalogue import select
from exactloss.theorems.sampling import CaseWitness, sample
from exactloss.theorems.statement import Outcome, Statement


@dataclass(frozen=True)
class Verification:
    """What one run of one statement has shown."""

    id: str
    outcome: Outcome
    scope: str
    cases: int
    is_as_recorded: bool
    witness: CaseWitness | None = None
    dropped: tuple[str, ...] = ()
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The result as `exactloss verify --format json` lists it."""
        return vars(self) | {"witness": self.witness and self.witness.to_dict()}


def verify(
    *ids: str, drop: str | Iterable[str] = (), deep: bool = False, seed: int = 0
) -> tuple[Verification, ...]:
    """Run the statements with those ids, or the whole catalogue."""
    dropped = (drop,) if isinstance(drop, str) else listed(drop, "drop")
    seed = count(seed, "seed")
    return tuple(
        run(each, dropped, deep, seed) for each in progress(select(ids, dropped), "verify")
    )


def run(
    statement: Statement, drop: Iterable[str] = (), deep: bool = False, seed: int = 0
) -> Verification:
    """Run one statement, which need not be in the catalogue."""
    search = statement.search(drop, deep)
    cases, witness = sample(statement, search, seed)
    enough = Outcome.TESTED if 2 * cases >= statement.examples else Outcome.UNDECIDED
    outcome = enough if witness is None else Outcome.REFUTED
    dropped = tuple(sorted(search.dropped))
    fine = outcome is not Outcome.UNDECIDED if dropped else outcome is statement.recorded
    return Verification(statement.id, outcome, statement.scope, cases, fine, witness, dropped)
