"""The folder of saved evidence: certificates, witnesses, an index and the errata."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from textwrap import fill
from typing import Any, NamedTuple

from exactloss.claims.verdict import Saved
from exactloss.errors import InputError
from exactloss.files import read_text, write_atomically
from exactloss.io.report import JSON_FORMAT
from exactloss.io.verify_report import brief_finding
from exactloss.theorems.catalogue import statement
from exactloss.theorems.requirements import Inconclusive
from exactloss.theorems.sampling import replayed
from exactloss.theorems.sources import SOURCES
from exactloss.theorems.statement import CORRECTED, Outcome, Statement
from exactloss.theorems.verification import Verification

INDEX, ERRATA = "README.md", "errata.md"

_MARK = "<!-- Written by `exactloss verify --save`. Edit the catalogue, not this page. -->"
_SAVED_FILE = re.compile(r"\]\(((?:certificates|witnesses)/[a-z0-9.-]+\.json)\)")
_MOST_CERTIFICATES = 3
_WIDTH = 100

_INDEX_OPENING = """\
# The catalogue

What the literature says, and what `exactloss verify` has shown. `exactloss verify ID` gives one
statement in full, with its hypotheses.

| Outcome | Meaning |
|---|---|
| proved | Certificates settle it for all loads on the systems in its scope, and on no others. |
| tested | No drawn case fails. This is evidence, not proof. |
| refuted | A witness shows that it fails as it reads in our copy. See the [errata](errata.md). |

`exactloss check certificates/*.json` rechecks the certificates without the prover. A statement
with many of them has one here, for its largest system; every run of `verify` makes and rechecks
them all. Each file in `witnesses/` holds a case outside the claim language, which the test suite
solves again."""

_ERRATA_OPENING = """\
# Errata

This package is built on the sources below, and nearly everything in them that we checked holds.
These are the places where a statement, read to the letter, does not. Most need one more condition
or one changed symbol, and each stands beside the nearest statement that survives our checks.

We worked from machine-read copies, some of them reports or lecture slides. A slip may belong to
our copy and not to the author, or be mended in a later edition. Plain scanning errors are not
listed. Every witness was found by the package, and its values are exact or certified. If we have
misread a statement, we will be glad to correct this page."""


class _Evidence(NamedTuple):
    files: Mapping[str, Mapping[str, Any]]
    finding: str


class _Document(Saved):
    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = document

    def to_dict(self) -> dict[str, Any]:
        return dict(self._document)


def check_folder(folder: Path) -> None:
    """Refuse a place where saving would fail, or would replace pages that it did not write."""
    if not folder.resolve().parent.is_dir() or (folder.exists() and not folder.is_dir()):
        raise InputError(f"{folder}: cannot be made a folder")
    for page in (folder / INDEX, folder / ERRATA):
        if page.exists() and not read_text(page).startswith(_MARK):
            raise InputError(f"{page}: was not written by verify; save to another folder")


def save_proofs(results: Sequence[Verification], folder: Path) -> None:
    """Bring the folder up to date. Only files that its old index names are ever removed."""
    check_folder(folder)
    evidence = {each.id: _evidence(each, folder) for each in results}
    pages = {INDEX: _index(results, evidence), ERRATA: _errata(results, evidence)}
    texts = {
        name: _Document(document).to_json()
        for each in evidence.values()
        for name, document in each.files.items()
    } | {name: f"{_MARK}\n\n{page}\n" for name, page in pages.items()}
    old = _SAVED_FILE.findall(read_text(folder / INDEX)) if (folder / INDEX).exists() else []
    try:
        for name in set(old) - texts.keys():
            (folder / name).unlink(missing_ok=True)
        for name, text in texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / name, text)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the folder: {error.strerror}") from None


def _evidence(result: Verification, folder: Path) -> _Evidence:
    if result.witness is not None and "case" in result.witness:
        name = f"witnesses/{result.id}.json"
        witness, finding = _kept(statement(result.id), folder / name) or (
            result.witness,
            result.finding,
        )
        return _Evidence(
            {name: {"format": JSON_FORMAT, "statement": result.id, **witness}}, finding
        )
    verdicts = result.certificates if result.witness is None else (result.witness,)
    if len(verdicts) > _MOST_CERTIFICATES:
        verdicts = verdicts[-1:]
    suffixes = [f"-{n}" for n in range(1, len(verdicts) + 1)] if len(verdicts) > 1 else [""]
    names = (f"certificates/{result.id}{suffix}.json" for suffix in suffixes)
    return _Evidence(dict(zip(names, verdicts, strict=False)), brief_finding(result))


def _kept(entry: Statement, path: Path) -> tuple[Mapping[str, Any], str] | None:
    """A saved case stays for as long as it fails, since each search may find another."""
    with suppress(InputError, Inconclusive, AttributeError, LookupError, TypeError, ValueError):
        if (witness := replayed(entry, json.loads(read_text(path)))) is not None:
            return witness.to_dict(), str(witness)
    return None


def _index(results: Sequence[Verification], evidence: Mapping[str, _Evidence]) -> str:
    lines, source = [_INDEX_OPENING], None
    for result in results:
        cited, place = _cited(statement(result.id))
        if cited != source:
            lines += ["", f"## {(source := cited)}", ""]
            lines += ["| Id | Place | Outcome | Scope | Evidence |", "|---|---|---|---|---|"]
        links = ", ".join(_link(name) for name in evidence[result.id].files)
        scope = "" if result.outcome is Outcome.REFUTED else _escaped(result.scope)
        lines.append(
            f"| `{result.id}` | {_escaped(place)} | {result.outcome} | {scope} | {links} |"
        )
    return "\n".join(lines)


def _errata(results: Sequence[Verification], evidence: Mapping[str, _Evidence]) -> str:
    outcomes = {each.id: each.outcome for each in results}
    blocks = [_ERRATA_OPENING]
    for id in (id for id, outcome in outcomes.items() if outcome is Outcome.REFUTED):
        entry, repaired = statement(id), statement(id + CORRECTED)
        (name,) = evidence[id].files
        shown = "proved on small systems" if outcomes[repaired.id] is Outcome.PROVED else "tested"
        blocks += [
            f"## {_escaped(entry.citation)}",
            _paragraph(f"As we read it (`{id}`).", _with_hypotheses(entry)),
            _paragraph("What fails.", entry.erratum),
            f"The {_link(name, 'witness')}:",
            f"```text\n{evidence[id].finding}\n```",
            _paragraph(
                f"What holds (`{repaired.id}`, {shown}).",
                _with_hypotheses(repaired),
            ),
        ]
    return "\n\n".join(blocks)


def _cited(entry: Statement) -> tuple[str, str]:
    """The source, and the place in it."""
    source = next(name for name in SOURCES if entry.citation.startswith(name))
    return source, entry.citation.removeprefix(source).lstrip(", ")


def _with_hypotheses(entry: Statement) -> str:
    assumed = " ".join(each.text for each in entry.hypotheses)
    return f"{entry.text} Assumed: {assumed}" if assumed else entry.text


def _paragraph(lead: str, text: str) -> str:
    return fill(f"**{lead}** {_escaped(text)}", _WIDTH, break_on_hyphens=False)


def _escaped(text: str) -> str:
    return re.sub(r"[*_|]|<(?=[A-Za-z/])|\](?=\()", r"\\\g<0>", text)


def _link(name: str, label: str = "") -> str:
    return f"[{label or ('case' if name.startswith('witnesses') else 'certificate')}]({name})"
