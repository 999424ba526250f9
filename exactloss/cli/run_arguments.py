"""The arguments of the commands that make long runs."""

from argparse import ArgumentParser, Namespace

from exactloss.runs.pools import keep_numpy_to_one_core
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
    """The settings that the arguments of `add_run` describe. Each job gets one core."""
    keep_numpy_to_one_core()
    return RunSettings(arguments.jobs, arguments.scheduler, arguments.journal)
