"""Running statements: `verify`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from exactloss.arithmetic.reading import Number, count, listed
from exactloss.claims.structure import Structure
from exactloss.claims.verdict import Verdict
from exactloss.runs.running import running
from exactloss.runs.settings import FileName, RunSettings
from exactloss.theorems.catalogue import select, statement
from exactloss.theorems.proving import Proving, prove_statement
from exactloss.theorems.sampling import sample
from exactloss.theorems.statement import Outcome, Search, Statement
from exactloss.version import VERSION


@dataclass(frozen=True)
class Verification:
    """What one run of one statement has shown. It is true if that is what the catalogue records.

    With a hypothesis dropped nothing is recorded, and any outcome but "undecided" is true.
    """

    id: str
    outcome: Outcome
    """A string: "proved", "tested", "refuted" or "undecided"."""
    recorded: Outcome = field(repr=False)
    scope: str = field(repr=False)
    cases: int
    """The claims that were decided for all loads, and the distinct cases that were drawn."""
    dropped: tuple[str, ...] = field(default=(), repr=False)
    witness: Mapping[str, Any] | None = field(default=None, repr=False, hash=False)
    """A verdict that `check` accepts, or else the `case` with its `violation`."""
    finding: str = field(default="", repr=False)
    """The witness in words, or why there is none."""
    certificates: tuple[Mapping[str, Any], ...] = field(default=(), repr=False, hash=False)
    """The verdicts on which a proof rests, each of which `check` has accepted."""

    def __bool__(self) -> bool:
        if self.dropped:
            return self.outcome is not Outcome.UNDECIDED
        return self.outcome is self.recorded


def verify(
    *ids: str,
    drop: str | Iterable[str] = (),
    deep: bool = False,
    seed: Number = 0,
    jobs: Number | None = None,
    scheduler: str | None = None,
    journal: FileName | None = None,
) -> tuple[Verification, ...]:
    """Run the statements with those ids, or patterns such as "nain-*"; by default all of them.

    `drop` names hypotheses to do without. A `deep` run takes larger systems and more cases.

    >>> (result,) = verify("ross-cor-2.4", drop="divisibility")
    >>> print(result.outcome, result.witness["capacity"], result.witness["sizes"])
    refuted 4 [1, 2, 3]
    """
    settings = RunSettings(jobs, scheduler, journal)
    dropped = (drop,) if isinstance(drop, str) else listed(drop, "drop")
    chosen = [each.id for each in select(ids, dropped)]
    job = {"drop": sorted(set(dropped)), "deep": bool(deep), "seed": count(seed, "seed")}
    identity = job | {"ids": chosen, "version": VERSION}
    with running(
        partial(_task, job), chosen, settings, kind="verify", job=identity, total=len(chosen)
    ) as results:
        return tuple(map(_restored, results))


def run(
    statement: Statement, drop: Iterable[str] = (), deep: bool = False, seed: int = 0
) -> Verification:
    """Run one statement, which need not be in the catalogue. Its claims come first."""
    search = statement.search(drop, deep)
    work = prove_statement(statement, search)
    result = Verification(
        statement.id,
        Outcome.REFUTED,
        statement.recorded,
        "",
        len(work.verdicts),
        tuple(sorted(search.dropped)),
    )
    if work.refutation is not None:
        return _refuted_by(work.refutation, work, result)
    drawn, witness = (0, None) if statement.check is None else sample(statement, search, seed)
    result = replace(result, cases=result.cases + drawn)
    if witness is not None:
        return replace(
            result, scope=statement.scope, witness=witness.to_dict(), finding=str(witness)
        )
    outcome, finding = _unrefuted(statement, search, work, drawn)
    parts = [f"all loads on {work.scope}"] * bool(work.systems)
    parts += [f"{'also tested on ' * len(parts)}{statement.scope}"] * bool(drawn)
    certificates = tuple(each.to_dict() for each in work.verdicts if outcome is Outcome.PROVED)
    return replace(
        result, outcome=outcome, scope="; ".join(parts), finding=finding, certificates=certificates
    )


def _refuted_by(verdict: Verdict, work: Proving, result: Verification) -> Verification:
    paragraphs = [str(verdict)]
    if verdict.witness is None:
        paragraphs.append("The statement says that this claim fails at some loads.")
    else:
        paragraphs.append(verdict.python)
    earlier = [link for link in work.systems if link != verdict.model]
    if earlier and not work.doubts:
        paragraphs.append(f"The statement is proved on the smaller links tried ({len(earlier)}).")
    return replace(
        result,
        scope=str(Structure.of(verdict.model)),
        cases=result.cases + 1,
        witness=verdict.to_dict(),
        finding="\n\n".join(paragraphs),
    )


def _unrefuted(
    statement: Statement, search: Search, work: Proving, drawn: int
) -> tuple[Outcome, str]:
    """The outcome when nothing failed, with what a reader should know about it."""
    if statement.check is not None and 2 * drawn < statement.examples:
        return Outcome.UNDECIDED, f"Only {drawn} of {statement.examples} cases were valid."
    if not drawn and not work.systems:
        return Outcome.UNDECIDED, "\n".join(work.doubts) or "No system meets the hypotheses."
    if search.dropped:
        names = " and ".join(sorted(search.dropped))
        none = f"No counterexample turned up without {names}. There may be one beyond this scope."
        return Outcome.TESTED, "\n".join([none, *work.doubts])
    if work.doubts:
        return Outcome.UNDECIDED, "\n".join(work.doubts)
    return Outcome.PROVED if work.systems else Outcome.TESTED, ""


def _task(job: Mapping[str, Any], id: str) -> dict[str, Any]:
    return vars(run(statement(id), **job))


def _restored(fields: dict[str, Any]) -> Verification:
    """A result that has passed through JSON."""
    fields.update({key: Outcome(fields[key]) for key in ("outcome", "recorded")})
    fields.update({key: tuple(fields[key]) for key in ("dropped", "certificates")})
    return Verification(**fields)
