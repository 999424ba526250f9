"""Runs of the catalogue as reports."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from textwrap import fill, indent
from typing import Any

from exactloss.io.report import Report, Table
from exactloss.theorems.catalogue import statement
from exactloss.theorems.statement import Outcome, Statement
from exactloss.theorems.verification import Verification, verify

_WIDTH = 100


def verify_report(results: Sequence[Verification], style: str) -> Report:
    """A table with the witnesses below it; a single statement is shown in full."""
    document = {"statements": [_listed(each) for each in results]}
    failed = [each.id for each in results if not each]
    if len(results) == 1 and style == "table":
        return Report(document, _in_full(results[0]), bool(failed))
    rows = [(each.id, _outcome(each), each.cases, each.scope) for each in results]
    blocks: list[str | Table] = [Table(("statement", "outcome", "cases", "scope"), rows)]
    blocks += (
        f"{each.id}:\n{indent(brief_finding(each), '  ')}" for each in results if each.finding
    )
    counts = Counter(each.outcome for each in results)
    tally = ", ".join(f"{counts[outcome]} {outcome}" for outcome in Outcome if counts[outcome])
    blocks.append(f"{tally}. Failed: {', '.join(failed)}." if failed else f"{tally}.")
    return Report(document, blocks, bool(failed))


def catalogue_report(statements: Sequence[Statement]) -> Report:
    """What the catalogue records, without running anything."""
    listing = [
        {
            "id": each.id,
            "recorded": each.recorded,
            "citation": each.citation,
            "text": each.text,
            "hypotheses": {name: text for name, text, _ in each.hypotheses},
        }
        for each in statements
    ]
    rows = [
        (each.id, each.recorded, ", ".join(each.hypothesis_names) or None, each.citation)
        for each in statements
    ]
    table = Table(("statement", "recorded", "hypotheses", "source"), rows)
    return Report({"statements": listing}, [table])


def statement_counterexample_report(id: str, drop: Iterable[str] = ()) -> Report:
    """The search for a case that refutes a statement. It exits with 0 if there is one."""
    (result,) = verify(id, drop=drop)
    head = {"statement": id, "dropped": result.dropped}
    if result.witness is None:
        found = {"verdict": "undecided", "scope": result.scope, "cases": result.cases}
    else:
        found = {"verdict": "refuted"} | dict(result.witness)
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
        result.finding,
        fill(entry.erratum, _WIDTH) if result.witness and not result.dropped else "",
    ]
    return [block for block in blocks if block]


def _outcome(result: Verification) -> str:
    if result.dropped or result:
        return result.outcome.value
    return f"{result.outcome}, but recorded as {result.recorded}"


def brief_finding(result: Verification) -> str:
    """The finding without the program that reproduces it."""
    return "\n".join(result.finding.split("\n\n")[:2])


def _listed(result: Verification) -> dict[str, Any]:
    """The certificates are left out, but the systems that they cover are named."""
    keys = ("capacity", "sizes")
    systems = groupby({key: each[key] for key in keys} for each in result.certificates)
    fields = {key: value for key, value in vars(result).items() if key != "certificates"}
    return fields | {"proved_on": [system for system, _ in systems]}
