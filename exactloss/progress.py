"""Progress bars for long jobs. They go to standard error, and only if that is a terminal."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

_SECONDS_BEFORE_SHOWING = 0.5


def progress(
    items: Iterable[Item], label: str, total: int | None = None, at_once: bool = False
) -> Iterable[Item]:
    """The same items, counted off as they are used.

    A delayed bar waits for an item too, so where the first may take long, show it `at_once`.
    """
    if not is_watched():
        return items
    from tqdm import tqdm

    delay = 0 if at_once else _SECONDS_BEFORE_SHOWING
    return tqdm(items, desc=label, total=total, delay=delay, leave=False)


def is_watched() -> bool:
    """Whether a progress bar would be shown."""
    return sys.stderr is not None and sys.stderr.isatty()
