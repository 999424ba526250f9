"""Where a long run's tasks are done, and where their results are kept."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from exactloss.arithmetic.reading import Number, count
from exactloss.errors import InputError, LimitError, quoted

FileName: TypeAlias = str | os.PathLike[str]

MAX_JOBS = 256


@dataclass(frozen=True, init=False)
class RunSettings:
    """The `jobs`, `scheduler` and `journal` that a user gave, checked."""

    jobs: int | None
    """Local processes. With None or 1, the tasks are done in this process."""
    scheduler: str | None
    """The address of a Dask scheduler."""
    journal: Path | None

    def __init__(
        self,
        jobs: Number | None = None,
        scheduler: str | None = None,
        journal: FileName | None = None,
    ) -> None:
        if jobs is not None and scheduler is not None:
            raise InputError("give jobs or scheduler, but not both: a cluster has its own workers")
        processes = None if jobs is None else count(jobs, "jobs", least=1)
        if processes and processes > MAX_JOBS:
            raise LimitError(f"jobs: past the limit of {MAX_JOBS}; use fewer, or a scheduler")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(f"scheduler: {quoted(scheduler)} is not an address")
        object.__setattr__(self, "jobs", processes)
        object.__setattr__(self, "scheduler", scheduler)
        object.__setattr__(self, "journal", None if journal is None else journal_path(journal))


def journal_path(name: object) -> Path:
    """The path of a journal, which need not exist yet."""
    if not isinstance(name, str | os.PathLike) or not str(name) or "\0" in str(name):
        raise InputError(f"{quoted(name)} is not the name of a file")
    if os.path.exists(name) and not os.path.isfile(name):
        raise InputError(f"{name}: a journal must be an ordinary file")
    return Path(name)
