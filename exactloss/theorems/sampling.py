"""Checking a statement on drawn cases. The first that fails is shrunk, and checked afresh."""

from collections.abc import Mapping
from dataclasses import dataclass
from random import Random
from typing import Any

from exactloss.theorems.case import Case
from exactloss.theorems.requirements import Inconclusive, Violation
from exactloss.theorems.statement import Outcome, Search, Statement

DEEP_FACTOR = 25

_HUNTING_FACTOR = 10
_SHRINKING_CHECKS_PER_EXAMPLE = 8


@dataclass(frozen=True)
class CaseWitness:
    """A case that refutes a statement, and the requirement that it fails."""

    case: Case
    violation: str

    def to_dict(self) -> dict[str, Any]:
        """The witness as JSON holds it."""
        return {"case": self.case.to_dict(), "violation": self.violation}

    def __str__(self) -> str:
        return f"{self.case}\n{self.violation}"


def witness_at(statement: Statement, case: Case) -> CaseWitness | None:
    """Check one case. Raises `Inconclusive` if it decides nothing."""
    assert statement.check is not None
    try:
        statement.check(case)
    except Violation as violation:
        return CaseWitness(case, str(violation))
    return None


def replayed(statement: Statement, saved: Mapping[str, Any]) -> CaseWitness | None:
    """A saved witness, if its case meets the hypotheses and still fails."""
    case = Case.from_dict(saved["case"])
    return witness_at(statement, case) if statement.admits(case, Search()) else None


def sample(statement: Statement, search: Search, seed: int) -> tuple[int, CaseWitness | None]:
    """The number of distinct valid cases up to the first failure, and that failure."""
    from hypothesis import HealthCheck, Phase, Verbosity, find, settings
    from hypothesis.errors import NoSuchExample, Unsatisfiable

    is_hunt = bool(search.dropped) or statement.recorded is Outcome.REFUTED
    factor = DEEP_FACTOR if search.deep else _HUNTING_FACTOR if is_hunt else 1
    chosen = settings(
        max_examples=statement.examples * factor,
        phases=(Phase.generate, Phase.shrink),
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=Verbosity.quiet,
        suppress_health_check=list(HealthCheck),
    )
    trials = _Trials(statement)
    try:
        case = find(statement.strategy(search), trials.fails, settings=chosen, random=Random(seed))
    except (NoSuchExample, Unsatisfiable):
        return trials.valid, None
    return trials.valid, witness_at(statement, Case.from_dict(case.to_dict()))


class _Trials:
    """Checks each distinct case once, counts the valid ones, and bounds the work of shrinking."""

    def __init__(self, statement: Statement) -> None:
        self.valid = 0
        self._statement = statement
        self._failures: dict[str, bool | None] = {}
        self._has_failed = False
        self._shrinking_checks = _SHRINKING_CHECKS_PER_EXAMPLE * statement.examples

    def fails(self, case: Case) -> bool:
        from hypothesis import assume

        key = case.key()
        if key not in self._failures:
            self._failures[key] = self._first_look(case)
        assume(self._failures[key] is not None)
        return bool(self._failures[key])

    def _first_look(self, case: Case) -> bool | None:
        self._shrinking_checks -= self._has_failed
        if self._shrinking_checks < 0:
            return False
        try:
            fails = witness_at(self._statement, case) is not None
        except Inconclusive:
            return None
        self.valid += not self._has_failed
        self._has_failed |= fails
        return fails
