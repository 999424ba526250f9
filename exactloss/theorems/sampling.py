"""Checking a statement on drawn cases. The first that fails is shrunk, and checked afresh."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from random import Random
from typing import Any

from exactloss.theorems.case import Case
from exactloss.theorems.requirements import Inconclusive, Violation
from exactloss.theorems.statement import Outcome, Search, Statement

DEEP_FACTOR = 25

_HUNTING_FACTOR = 10
_DRAWS_PER_CASE = 2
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


def replayed(
    statement: Statement, saved_case: Mapping[str, Any], search: Search
) -> CaseWitness | None:
    """The witness, if a case in its saved form meets the hypotheses in force and fails."""
    case = Case.from_dict(saved_case)
    return witness_at(statement, case) if statement.admits(case, search) else None


def sample(statement: Statement, search: Search, seed: int) -> tuple[int, CaseWitness | None]:
    """The number of distinct valid cases up to the first failure, and that failure."""
    from hypothesis import HealthCheck, Phase, Verbosity, find, settings
    from hypothesis.errors import NoSuchExample, Unsatisfiable

    is_hunt = bool(search.dropped) or statement.recorded is Outcome.REFUTED
    factor = DEEP_FACTOR if search.deep else _HUNTING_FACTOR if is_hunt else 1
    wanted = statement.examples * factor
    chosen = settings(
        max_examples=wanted * _DRAWS_PER_CASE,
        phases=(Phase.generate, Phase.shrink),
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=Verbosity.quiet,
        suppress_health_check=list(HealthCheck),
    )
    trials, cases = _Trials(statement, wanted), statement.strategy(search)
    try:
        with _seed_alone():
            case = find(cases, trials.fails, settings=chosen, random=Random(seed))
    except (NoSuchExample, Unsatisfiable, _Enough):
        return trials.valid, None
    if (witness := replayed(statement, case.to_dict(), search)) is None:
        raise Inconclusive(f"A case failed, but not when it was saved and read back: {case}")
    return trials.valid, witness


def _seed_alone() -> AbstractContextManager[object]:
    """Make the cases depend on nothing but the seed.

    Hypothesis likes to draw the constants in the source of whichever modules are loaded, and
    caches them in the current folder. It has no setting against that.
    """
    from unittest.mock import patch

    method = "hypothesis.internal.conjecture.providers.HypothesisProvider._maybe_draw_constant"
    return patch(method, lambda *_, **__: None, create=True)


class _Enough(BaseException):
    """Ends the search. Hypothesis would take an `Exception` for a failure, and shrink it."""


class _Trials:
    """Checks each distinct case once, counts the valid ones, and bounds the work of shrinking."""

    def __init__(self, statement: Statement, wanted: int) -> None:
        self.valid = 0
        self._wanted = wanted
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
        if self.valid == self._wanted and not self._has_failed:
            raise _Enough
        return fails
