"""A real Dask scheduler and workers, each a process that listens on loopback only."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.commands import ROOT

LOOPBACK = "127.0.0.1"
# Dask serves its health pages even with no dashboard, by default on every interface.
PRIVATE = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list


def eventually(condition, seconds=60):
    """The first true value of the condition."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def python(*arguments, **settings):
    """An interpreter that can import the tests, and is killed at the end of the block."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, env=environment, text=True, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def cluster(workers=2):
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def dask(*arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return stack.enter_context(python("-m", "dask", *arguments, *PRIVATE, **quiet))

        card = folder / "scheduler.json"
        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", card)
        address = eventually(lambda: _address(card))
        single = ["--no-nanny", "--nthreads", 1, "--local-directory", folder]
        started = [dask("worker", address, *single) for _ in range(workers)]
        eventually(lambda: _workers_at(address) == workers)
        yield Cluster(address, scheduler, started)


def _address(card):
    with contextlib.suppress(FileNotFoundError, json.JSONDecodeError):
        return json.loads(card.read_text())["address"]


def _workers_at(address):
    from distributed import Client

    time.sleep(0.2)
    with Client(address, set_as_default=False) as client:
        return len(client.nthreads())
