"""The atlas command on one worker and on two, and its memory as the family grows.

The times are by the clock and include starting the processes, so run this on an idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from measuring import Scoreboard, duration

HARD = ("B1 increasing in rho3", "--max-size", 9, "--max-capacity", 30, "--timeout", 60)
EASY = ("B3 >= B1", "--max-capacity", 26, "--jobs", 2)
SMALL, LARGE = 9, 26
"""Largest sizes. Both families have the costliest systems, so only their number differs."""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the largest process."""
    verdicts: int
    report: str


def run(journal, *arguments):
    output = journal.with_suffix(".txt")
    words = ["-m", "exactloss", "atlas", *arguments, "--journal", journal, "--output", output]
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)])
    _, status, usage = os.wait4(process.pid, 0)
    elapsed = time.perf_counter() - start
    if status:
        raise SystemExit("the atlas failed")
    with journal.open() as lines:
        verdicts = sum(1 for _ in lines) - 1
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(elapsed, megabytes, verdicts, output.read_text())


def saved(journal):
    _, *records = map(json.loads, journal.read_text().splitlines())
    return {record["index"]: record["result"] for record in records}


def memory(board, folder):
    small, large = (run(folder / f"b{b}", *EASY, "--max-size", b) for b in (SMALL, LARGE))
    if large.verdicts < 10 * small.verdicts:
        raise SystemExit("the large family is not ten times the small one")
    measured = " and ".join(
        f"{each.megabytes:.0f} MB for {each.verdicts:,} systems" for each in (small, large)
    )
    is_flat = large.megabytes <= 1.1 * small.megabytes
    board.judge("Peak memory of any process", measured, "within 10%", is_flat)
    board.note("Systems a second, two workers", f"{large.verdicts / large.seconds:,.0f}")
    again = run(folder / f"b{LARGE}", *EASY, "--max-size", LARGE)
    board.note(f"Resuming past {again.verdicts:,} saved verdicts", duration(again.seconds))


def speed(board, folder):
    """The runs alternate and their times are added, since a shared machine's speed drifts."""
    runs = [run(folder / f"turn{turn}", *HARD, "--jobs", 1 + turn % 2) for turn in range(6)]
    if len({each.report for each in runs}) > 1 or saved(folder / "turn0") != saved(
        folder / "turn1"
    ):
        raise SystemExit("the runs differ")
    one, two = ([each.seconds for each in runs[start::2]] for start in (0, 1))
    case = f"Two workers against one, {runs[0].verdicts:,} systems"
    board.speedup(case, fmean(one), fmean(two), 1.7)
    pairs = ", ".join(f"{slow / fast:.2f}" for slow, fast in zip(one, two, strict=True))
    board.note("The same, pair by pair", pairs)


def main():
    board = Scoreboard("Atlas")
    with tempfile.TemporaryDirectory() as folder:
        memory(board, Path(folder))  # First, since a child's peak starts from this process's.
        speed(board, Path(folder))
    board.finish()


if __name__ == "__main__":
    main()
