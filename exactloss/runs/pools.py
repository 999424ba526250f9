"""The three places where tasks are done, behind the interface of `concurrent.futures`."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

from exactloss.errors import ExactLossError, InputError, quoted
from exactloss.runs.settings import RunSettings

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0

_SECONDS_BETWEEN_COUNTS = 1.0


class Pool(NamedTuple):
    """An executor, and how to keep it busy."""

    executor: Executor
    slots: Callable[[], int]
    """How many tasks should be in flight now: one running and one waiting for each worker."""
    batch_seconds: float
    """How long a worker should go on before it reports, so that reporting costs little."""


class LostWorkers(ExactLossError):
    """The tasks were sound, but what should have done them failed."""


def opened(settings: RunSettings) -> AbstractContextManager[Pool]:
    """The pool that the settings describe. Leaving the block abandons its unfinished tasks."""
    if settings.scheduler is not None:
        return _cluster(settings.scheduler)
    if settings.jobs and settings.jobs > 1:
        return _processes(settings.jobs)
    return nullcontext(Pool(_InThisProcess(), lambda: 1, batch_seconds=0))


class _InThisProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def _processes(jobs: int) -> Iterator[Pool]:
    # A forked worker would inherit the locks that other threads hold, and the journal's.
    executor = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield Pool(executor, lambda: 2 * jobs, batch_seconds=0.1)
    finally:
        # No public call stops a busy worker before Python 3.14. With the last writing end closed,
        # the executor stops waiting for the rest of a result that a killed worker had begun.
        internals: Any = executor
        for process in list(internals._processes.values()):
            process.kill()
        internals._result_queue._writer.close()
        executor.shutdown()


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "scheduler: Dask is not installed; run pip install 'exactloss[cluster]'"
        ) from None
    with _quiet("distributed"), _connected(distributed, address) as client:
        yield Pool(client.get_executor(pure=False), _Census(client).slots, batch_seconds=0.3)


def _connected(distributed: Any, address: str) -> Any:
    try:
        _, location = distributed.comm.parse_address(address)
        host, _ = distributed.comm.parse_host_port(location)
        if not host:
            raise ValueError("no host")
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"scheduler: {quoted(address)} is not an address such as tcp://HOST:8786 ({error})"
        ) from None
    except (OSError, RuntimeError):
        raise InputError(
            f"scheduler: no Dask scheduler answered at {quoted(address)} "
            f"within {SECONDS_TO_CONNECT:g} s"
        ) from None


@contextmanager
def _quiet(library: str) -> Iterator[None]:
    """Dask logs tracebacks for the failures that a run reports in one message."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


class _Census:
    """Follows a cluster's size, which changes as workers join and die."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._counted = float("-inf")
        self._last_staffed = time.monotonic()

    def slots(self) -> int:
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            self._count()
        return 2 * max(self._threads, 1)

    def _count(self) -> None:
        try:
            threads = self._client.sync(
                self._client.scheduler.ncores, callback_timeout=SECONDS_WITHOUT_WORKERS
            )
        except (OSError, RuntimeError, AttributeError):  # A closed client's scheduler is None.
            raise LostWorkers("the scheduler stopped answering") from None
        self._counted = time.monotonic()
        if self._threads or threads:
            self._last_staffed = self._counted
        self._threads = sum(threads.values())
        if self._counted > self._last_staffed + SECONDS_WITHOUT_WORKERS:
            raise LostWorkers(f"the scheduler has had no workers for {SECONDS_WITHOUT_WORKERS:g} s")
