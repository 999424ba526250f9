"""The exceptions that the package raises, and the wording that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_LONGEST_QUOTE = 40


class ExactLossError(Exception):
    """The base of every error that exactloss raises on purpose."""


class InputError(ExactLossError, ValueError):
    """A model, number, claim or file is not valid. The message names the place and the cause."""


class LimitError(ExactLossError):
    """The job is past a documented limit. The message says what to use instead."""


class MethodError(ExactLossError):
    """The method does not cover this model or measure. The message names those that might."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any package error raised in the block."""
    try:
        yield
    except ExactLossError as error:
        error.args = (f"{place}: {error}",)
        raise


def quoted(value: object) -> str:
    """A user's value as a message shows it: on one line, and cut short if it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # Python refuses to print very long integers.
        return f"a very large {type(value).__name__}"
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."


def unknown(what: str, word: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt word, naming the nearest known one.

    >>> print(unknown("key", "laod", ["size", "load"]))
    unknown key 'laod'; did you mean 'load'?
    """
    choices = list(known)
    nearest = get_close_matches(word[:100].lower(), choices, n=1) if isinstance(word, str) else []
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"the choices are {', '.join(choices)}"
    return InputError(f"unknown {what} {quoted(word)}; {hint}")
