"""Runs of the catalogue as reports."""

from collections import Counter
from collections.abc import Iterable, Sequence
from textwrap import fill, indent

from exactloss.io.report import Report, Table
from exactloss.theorems.catalogue import statement
from exactloss.theorems.statement import Outcome
from exactloss.theorems.verification import Verification, verify

_WIDTH = 100


def verify_report(results: Sequence[Verification], style: str) -> Report:
    """A table with the witnesses below it; a single statement is shown in full."""
    document = {"statements": [each.to_dict() for each in results]}
    failed = [each.id for each in results if not each.is_as_recorded]
    if len(results) == 1 and style == "table":
        return Report(document, _in_full(results[0]), bool(failed))
    rows = [(each.id, _outcome(each), each.cases, each.scope) for each in results]
    blocks: list[str | Table] = [Table(("statement", "outcome", "cases", "scope"), rows)]
    blocks += (f"{each.id}:\n{indent(_finding(each), '  ')}" for each in results if _finding(each))
    counts = Counter(each.outcome for each in results)
    tally = ", ".join(f"{counts[outcome]} {outcome}" for outcome in Outcome if counts[outcome])
    blocks.append(f"{tally}. Failed: {', '.join(failed)}." if failed else f"{tally}.")
    return Report(document, blocks, bool(failed))


def statement_counterexample_report(id: str, drop: Iterable[str] = ()) -> Report:
    """The search for a case that refutes a statement. It exits with 0 if there is one."""
    (result,) = verify(id, drop=drop)
    head = {"statement": id, "dropped": result.dropped}
    if result.witness is None:
        found = {"verdict": "undecided", "scope": result.scope, "cases": result.cases}
    else:
        found = {"verdict": "refuted"} | result.witness.to_dict()
    return Report(head | found, _in_full(result), result.witness is None)


def _in_full(result: Verification) -> list[str]:
    entry = statement(result.id)
    hypotheses = [
        fill(
            f"{each.name}{' (dropped)' * (each.name in result.dropped)}: {each.text}",
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
        )
        for each in entry.hypotheses
    ]
    blocks = [
        f"{entry.id}: {entry.citation}\n{fill(entry.text, _WIDTH)}",
        "\n".join(["Hypotheses:", *hypotheses]) if hypotheses else "",
        f"Outcome: {_outcome(result)}\nCases: {result.cases}\n"
        + fill(f"Scope: {result.scope}", _WIDTH, subsequent_indent="  "),
        _finding(result),
        fill(entry.erratum, _WIDTH) if result.witness and not result.dropped else "",
    ]
    return [block for block in blocks if block]


def _outcome(result: Verification) -> str:
    if result.dropped or result.is_as_recorded:
        return result.outcome.value
    return f"{result.outcome}, but recorded as {statement(result.id).recorded}"


def _finding(result: Verification) -> str:
    return result.note if result.witness is None else str(result.witness)
