"""Tasks for the tests of long runs, in a module that workers can import.

As a script, it makes one run: python -m tests.support.tasks FOLDER JOBS
"""

import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

from exactloss.errors import InputError
from exactloss.runs.running import running
from exactloss.runs.settings import RunSettings

ITEMS = 40
TRAPPED = 7
SQUARES = [[n, n * n] for n in range(ITEMS)]


def square(folder, n):
    """Logs each call. What happens at one item depends on the files in the folder."""
    with (folder / "calls").open("a") as calls:
        calls.write(f"{n} {os.getpid()}\n")
    if n == TRAPPED:
        if (folder / "fail").exists():
            raise InputError("seven is refused")
        if (folder / "die").exists():
            (folder / "die").unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        while (folder / "stall").exists():
            time.sleep(0.01)
    return n, n * n


def calls(folder):
    """The (item, process) of each call so far."""
    path = folder / "calls"
    lines = path.read_text().splitlines() if path.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def squares(folder, **where):
    settings = RunSettings(journal=folder / "journal", **where)
    task = partial(square, folder)
    with running(task, range(ITEMS), settings, kind="squares", job={"items": ITEMS}) as results:
        return list(results)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    try:
        squares(Path(sys.argv[1]), jobs=sys.argv[2])
    except KeyboardInterrupt:
        sys.exit(130)
