"""The arguments of the commands that make long runs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from exactloss.errors import InputError
from exactloss.runs.settings import RunSettings


def add_run(parser: ArgumentParser) -> None:
    """--jobs, --scheduler and --journal."""
    group = parser.add_argument_group("for long runs")
    group.add_argument("--jobs", metavar="N", help="work in N local processes (default 1)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    group.add_argument(
        "--journal",
        metavar="FILE",
        help="append results to this file as they come, and resume from it if it exists",
    )


def read_run(arguments: Namespace) -> RunSettings:
    """The settings that the arguments of `add_run` describe."""
    settings = RunSettings(arguments.jobs, arguments.scheduler, arguments.journal)
    if settings.journal:
        protect_journal(settings.journal, arguments)
    return settings


def protect_journal(journal: Path, arguments: Namespace) -> None:
    """Refuse to write a result over the journal."""
    for flag in ("output", "plot"):
        other = getattr(arguments, flag, None)
        if other and Path(other).resolve() == journal.resolve():
            raise InputError(f"--{flag} would overwrite the journal; give them different files")
