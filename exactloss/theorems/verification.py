"""Running statements: `verify`."""

from collections.abc import Iterable
from dataclasses import dataclass

from exactloss.arithmetic.reading import count
from exactloss.progress import progress
from exactloss.theorems.catalogue import catalogue, statement
from exactloss.theorems.sampling import CaseWitness, sample
from exactloss.theorems.statement import Outcome, Statement


@dataclass(frozen=True)
class Verification:
    """What one run of one statement has shown."""

    id: str
    outcome: Outcome
    scope: str
    cases: int
    witness: CaseWitness | None = None
    dropped: tuple[str, ...] = ()


def verify(
    *ids: str, drop: Iterable[str] = (), deep: bool = False, seed: int = 0
) -> tuple[Verification, ...]:
    """Run the statements with those ids, or the whole catalogue."""
    chosen = [statement(id) for id in ids or catalogue()]
    return tuple(run(each, drop, deep, count(seed, "seed")) for each in progress(chosen, "verify"))


def run(
    statement: Statement, drop: Iterable[str] = (), deep: bool = False, seed: int = 0
) -> Verification:
    """Run one statement, which need not be in the catalogue."""
    search = statement.search(drop, deep)
    cases, witness = sample(statement, search, seed)
    enough = Outcome.TESTED if 2 * cases >= statement.examples else Outcome.UNDECIDED
    outcome = enough if witness is None else Outcome.REFUTED
    dropped = tuple(sorted(search.dropped))
    return Verification(statement.id, outcome, statement.scope, cases, witness, dropped)
