"""The command line: results go to standard output, and bad input exits 2 with one message."""

import os
import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from re import compile as pattern
from typing import Any, NoReturn

from exactloss.cli import commands
from exactloss.cli.destinations import check_destinations, implied_format
from exactloss.errors import ExactLossError, InputError
from exactloss.files import write_atomically
from exactloss.version import VERSION

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **settings
        )
        # So that "--loads -1,2" reaches the check that can say what is wrong with it.
        self._negative_number_matcher = pattern(r"-[0-9.]")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(_parser(words).parse_args(words))
    except ExactLossError as error:
        print(f"exactloss: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("exactloss: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE


def _run(arguments: Namespace) -> int:
    output = arguments.output
    check_destinations(arguments)
    arguments.format = arguments.format or implied_format(arguments)
    report = arguments.command.run(arguments)
    text = report.render(arguments.format)
    if output is None:
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
    else:
        write_atomically(output, text)
    return int(report.exit_code)


def _parser(words: Sequence[str]) -> ArgumentParser:
    """Only the command that is run is imported, which keeps the start quick."""
    parser = _Parser(prog="exactloss", description="Exact and certified answers for loss systems.")
    parser.add_argument("--version", action="version", version=f"exactloss {VERSION}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    names = [found.name for found in iter_modules(commands.__path__)]
    for name in words[:1] if words and words[0] in names else names:
        command = import_module(f"{commands.__name__}.{name}")
        text = command.__doc__ or name
        subparser = subparsers.add_parser(name, help=text.splitlines()[0], description=text)
        command.configure(subparser)
        subparser.add_argument(
            "--format", choices=command.FORMATS, help="table, unless the output's suffix says more"
        )
        subparser.add_argument("--output", metavar="FILE", help="write the result to this file")
        subparser.set_defaults(command=command)
    return parser
