"""Side-by-side timings and peak memory, and the table that every benchmark prints."""

import multiprocessing
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def seconds(job: Callable[[], object], budget: float = 1.0) -> float:
    """The least CPU time of a job, over as many runs as fit in the budget (at least one)."""
    best, spent = float("inf"), 0.0
    while spent < budget:
        start = time.process_time()
        job()
        elapsed = time.process_time() - start
        best, spent = min(best, elapsed), spent + elapsed
    return best


def in_fresh_process(job: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    """The CPU seconds of a job and the peak megabytes of a new interpreter that runs it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measured, job, *arguments).result()


def _measured(job: Callable[..., object], *arguments: Any) -> tuple[float, float]:
    start = time.process_time()
    job(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def duration(time_taken: float) -> str:
    """Seconds, in a unit that suits them."""
    return f"{time_taken:.3g} s" if time_taken >= 1 else f"{time_taken * 1e3:.3g} ms"


class Scoreboard:
    """Prints the rows of a Markdown table as they come, and remembers a missed target."""

    def __init__(self, title: str) -> None:
        self._missed = False
        print(f"{title} (Python {platform.python_version()}, {platform.machine()})\n")
        print("| Case | Measured | Target |\n|---|---|---|")

    def note(self, case: str, measured: str) -> None:
        """A figure with no target."""
        print(f"| {case} | {measured} | |", flush=True)

    def judge(self, case: str, measured: str, target: str, met: bool) -> None:
        """A figure with its target."""
        self._missed |= not met
        print(f"| {case} | {measured} | {target}{'' if met else ': MISSED'} |", flush=True)

    def speedup(self, case: str, theirs: float, ours: float, target: float) -> None:
        """How many times faster we are."""
        ratio = f"{theirs / ours:,.0f}" if theirs >= 10 * ours else f"{theirs / ours:.2f}"
        measured = f"{ratio} times faster: {duration(ours)} against {duration(theirs)}"
        self.judge(case, measured, f"{target:g} times", theirs >= target * ours)

    def finish(self) -> None:
        """Exit with status 1 if a target was missed."""
        sys.exit(int(self._missed))
