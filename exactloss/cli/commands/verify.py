"""Run the catalogue of published statements.

Exits 0 when every outcome is the recorded one, and 1 otherwise.

Examples:
  exactloss verify
  exactloss verify ross-cor-2.4 --drop divisibility
"""

from argparse import ArgumentParser, Namespace

from exactloss.cli import arguments as shared
from exactloss.io.report import Report
from exactloss.io.verify_report import verify_report
from exactloss.theorems.verification import verify

FORMATS = shared.TABLE_FORMATS


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help="ids, or patterns such as 'nain-*' (default all)"
    )
    parser.add_argument(
        "--drop", action="append", metavar="HYPOTHESIS", help="look for a failure without it"
    )
    parser.add_argument("--deep", action="store_true", help="more cases, and larger systems")
    parser.add_argument("--seed", default=0, metavar="N", help="of the drawn cases (default 0)")


def run(arguments: Namespace) -> Report:
    """Run the statements."""
    results = verify(
        *arguments.ids, drop=arguments.drop or (), deep=arguments.deep, seed=arguments.seed
    )
    return verify_report(results, arguments.format)
