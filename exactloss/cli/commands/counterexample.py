"""Find the smallest system on which a claim fails.

Examples: exactloss counterexample "B1 increasing in rho3"
          exactloss counterexample ross-cor-2.4 --drop divisibility

Systems are taken in order of capacity, number of classes, then sizes. Exit 0 if one fails, and 1
if none is found. The JSON is the file that check reads.
"""

from argparse import ArgumentParser, Namespace
from typing import Any

from exactloss.claims import families
from exactloss.claims.search import DEFAULT_TIMEOUT, counterexample
from exactloss.cli import claim_arguments as shared
from exactloss.cli.arguments import TEXT_FORMATS, comma_list
from exactloss.errors import InputError
from exactloss.io.model_file import load_model
from exactloss.io.report import Report
from exactloss.theorems.catalogue import is_id

FORMATS = TEXT_FORMATS


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("claim", metavar="CLAIM", help="a claim, or the id of a statement")
    parser.add_argument(
        "--drop", action="append", metavar="HYPOTHESIS", help="of the statement; may be repeated"
    )
    group = parser.add_argument_group("the systems to search")
    group.add_argument(
        "model", nargs="?", metavar="MODEL", help="a model file, at every capacity up to its own"
    )
    group.add_argument("--classes", metavar="K,...", help="default: the fewest possible, up to 3")
    group.add_argument("--max-size", metavar="B", help=f"default {families.MAX_SIZE}")
    group.add_argument(
        "--max-capacity",
        metavar="C",
        help=f"default {families.MAX_CAPACITY}, or {families.MAX_LINK_CAPACITY} with --links",
    )
    group.add_argument("--where", metavar="CONDITION", help="divisible or not-divisible")
    group.add_argument("--equal-sizes", action="store_true", help="let classes share a size")
    group.add_argument("--links", metavar="N", help="search networks of N links, named a, b, ...")
    shared.add_counts(group)
    shared.add_ranges(parser)
    parser.add_argument(
        "--timeout", metavar="SECONDS", help=f"for each system (default {DEFAULT_TIMEOUT})"
    )


def run(arguments: Namespace) -> Report:
    """Search."""
    options = _options(arguments)
    if arguments.drop or is_id(arguments.claim):
        from exactloss.io.verify_report import statement_counterexample_report

        if not is_id(arguments.claim):
            raise InputError("--drop: only a catalogued statement has hypotheses; give its id")
        if options:
            raise InputError("a catalogued statement has its own systems, and takes only --drop")
        return statement_counterexample_report(arguments.claim, arguments.drop or [])
    search = counterexample(arguments.claim, **options)
    python = None if search.found is None else search.found.python
    return shared.saved_report(search, python, 0 if search else 1)


def _options(arguments: Namespace) -> dict[str, Any]:
    plain = ("max_size", "max_capacity", "where", "links", "timeout")
    options = {key: getattr(arguments, key) for key in plain} | shared.read_counts(arguments)
    options |= {
        "among": None if arguments.model is None else load_model(arguments.model),
        "classes": comma_list(arguments.classes),
        "equal_sizes": arguments.equal_sizes or None,
        "ranges": shared.read_settings(arguments.ranges, "--range") or None,
    }
    return {key: value for key, value in options.items() if value is not None}
