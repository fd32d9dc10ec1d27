"""Runs functions in forked processes, a few at a time."""

import contextlib
import errno
import gc
import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection, wait
from typing import Any

from hdfs_tools import storage
from hdfs_tools.errors import JobError
from pipelines import interrupts

TICK_SECONDS = 0.25
_FORK = multiprocessing.get_context("fork")


class TaskFailed(JobError):
    """`details` is the task's traceback."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


def explain(details: str) -> TaskFailed:
    """The error for the user, from a task's traceback or standard error."""
    cause = next(reversed(details.strip().splitlines()), "no message")
    if f"[Errno {errno.ENOSPC}]" in cause or f"[Errno {errno.EDQUOT}]" in cause or "QuotaExceeded" in cause:
        return TaskFailed(f"the disk is full ({cause}); free space, or put --work-dir elsewhere", details)
    if "MemoryError" in cause:
        return TaskFailed(f"a task ran out of memory ({cause}); lower --memory or --cores", details)
    return TaskFailed(f"a task failed: {cause.removeprefix('hdfs_tools.errors.JobError: ')}", details)


def latest_failure(folder: str) -> TaskFailed | None:
    """From the tracebacks that a cluster's tasks have left in a job's folder."""
    errors = [entry for entry in storage.listing(storage.join(folder, "errors")) if entry.size]
    latest = max(errors, key=lambda entry: entry.modified, default=None)
    return explain(storage.read_bytes(latest.uri).decode()) if latest else None


def _end_with_parent() -> None:
    parent: Any = multiprocessing.parent_process()
    parent.join()
    os.killpg(0, signal.SIGKILL)


def _child(function: Callable[[], None], failure: Connection) -> None:
    # A group of its own keeps Ctrl-C away, and lets the driver end the task with what it started.
    os.setpgid(0, 0)
    gc.freeze()  # a collection would touch, and so copy, every page of the driver's objects
    interrupts.release()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        function()
        failure.send(None)
    except TaskFailed as error:
        failure.send(error.details)
    except BaseException:
        failure.send(traceback.format_exc())
    os._exit(0)  # the driver's buffers and exit handlers are not the task's to run


def _start(process: Any) -> None:
    """A pool's worker is a daemon, which may have no children lest they be orphaned. Ours end with it."""
    with interrupts.held(), _starting, warnings.catch_warnings():
        # Python warns of forking beside threads; a task uses none of the driver's.
        warnings.simplefilter("ignore", DeprecationWarning)
        driver = multiprocessing.current_process()
        was_daemon, driver.daemon = driver.daemon, False
        try:
            process.start()
        finally:
            driver.daemon = was_daemon


def _unlock() -> None:
    global _starting
    _starting = threading.Lock()


_starting = threading.Lock()
os.register_at_fork(after_in_child=_unlock)


def run_all(
    functions: Iterable[Callable[[], None]],
    at_once: int,
    tick: Callable[[], None],
    finished: Callable[[int], None] | None = None,
) -> None:
    """Stops at the first failure. No process outlives the call, or a driver that is killed.

    `tick` is called several times a second, and `finished` with the number of each function that ends.
    """
    waiting = enumerate(functions)
    running: dict[Any, Any] = {}
    numbers: dict[Any, int] = {}
    try:
        while True:
            while len(running) < at_once and (following := next(waiting, None)):
                answer, failure = _FORK.Pipe(duplex=False)
                numbers[answer], function = following
                running[answer] = _FORK.Process(target=_child, args=(function, failure), daemon=False)
                with failure:
                    _start(running[answer])
            if not running:
                return
            for ready in wait(list(running), TICK_SECONDS):
                _collect(ready, running.pop(ready))
                if finished:
                    finished(numbers.pop(ready))
            tick()
    finally:
        with interrupts.held():
            for process in filter(lambda process: process.pid, running.values()):
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()
                process.join()


def _collect(answer: Any, process: Any) -> None:
    try:
        with answer:
            details = answer.recv()
    except EOFError:
        process.join()
        hint = "; if memory ran out, lower --memory or --cores" if process.exitcode == -signal.SIGKILL else ""
        raise TaskFailed(f"a task ended with status {process.exitcode}{hint}") from None
    process.join()
    if details is not None:
        raise explain(details)
