"""Progress bars for long jobs. They go to standard error, and only if that is a terminal."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

_SECONDS_BEFORE_SHOWING = 0.5


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """The same items, counted off as they are used."""
    if not is_watched():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, delay=_SECONDS_BEFORE_SHOWING, leave=False)


def is_watched() -> bool:
    """Whether a progress bar would be shown."""
    return sys.stderr is not None and sys.stderr.isatty()
