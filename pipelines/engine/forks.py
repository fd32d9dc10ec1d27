"""Runs tasks in forked processes, a few at a time."""

import contextlib
import gc
import multiprocessing
import os
import resource
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection, wait
from typing import Any

from pipelines import interrupts
from pipelines.engine.failures import TaskFailed, explain

TICK_SECONDS = 0.25
# A fork costs more than a small task, so a process takes another unless it has grown by this much.
SMALL_BYTES = 32 << 20
_FORK = multiprocessing.get_context("fork")


class Forks:
    """A task is a function that can be pickled. It is called with `inherited`, which need not be. That is
    users' code, which may leave anything behind, so each such task gets a new process."""

    def __init__(self, at_once: int, inherited: Any = None) -> None:
        self._at_once, self._inherited = at_once, inherited
        self._processes: dict[Any, Any] = {}  # by our end of their pipe

    def run_all(
        self,
        tasks: Iterable[Callable[[Any], None]],
        tick: Callable[[], None],
        finished: Callable[[int], None] | None = None,
    ) -> None:
        """Stops at the first failure. `tick` is called several times a second, and `finished` with the
        number of each task that ends."""
        waiting, running = enumerate(tasks), dict[Any, int]()
        try:
            while True:
                while len(running) < self._at_once and (following := next(waiting, None)):
                    pipe = (
                        next((each for each in self._processes if each not in running), None) or self._start()
                    )
                    running[pipe], task = following
                    with contextlib.suppress(BrokenPipeError):  # `_collect` says how it ended
                        pipe.send(task)
                if not running:
                    return
                for ready in wait(list(running), TICK_SECONDS):
                    self._collect(ready)
                    number = running.pop(ready)
                    if finished:
                        finished(number)
                tick()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """No process outlives this, or a driver that is killed."""
        with interrupts.held():
            for pipe in list(self._processes):
                self._end(pipe)

    def _start(self) -> Connection:
        """A pool's worker is a daemon, which may have no children lest they be orphaned. Ours end with it."""
        with interrupts.held(), _starting, warnings.catch_warnings():
            # Python warns of forking beside threads; a task uses none of the driver's.
            warnings.simplefilter("ignore", DeprecationWarning)
            (ours, theirs), driver = _FORK.Pipe(), multiprocessing.current_process()
            process = _FORK.Process(target=_serve, args=(theirs, self._inherited), daemon=True)
            was_daemon, driver.daemon = driver.daemon, False
            try:
                with theirs:
                    process.start()
            finally:
                driver.daemon = was_daemon
            self._processes[ours] = process
        return ours

    def _end(self, pipe: Any) -> int:
        process = self._processes[pipe]
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
        del self._processes[pipe]
        pipe.close()
        return int(process.exitcode)

    def _collect(self, pipe: Any) -> None:
        try:
            details, small = pipe.recv()
        except (EOFError, ConnectionError):
            status = self._end(pipe)
            hint = "; if memory ran out, lower --memory or --cores" if status == -signal.SIGKILL else ""
            raise TaskFailed(f"a task ended with status {status}{hint}") from None
        if details is not None:
            raise explain(details)
        if not small or self._inherited is not None:
            self._end(pipe)


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _end_with_parent() -> None:
    parent: Any = multiprocessing.parent_process()
    parent.join()
    os.killpg(0, signal.SIGKILL)


def _serve(pipe: Connection, inherited: Any) -> None:
    # A group of its own keeps Ctrl-C away, and lets the driver end a task with what it started.
    os.setpgid(0, 0)
    gc.freeze()  # a collection would touch, and so copy, every page of the driver's objects
    interrupts.release()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    multiprocessing.current_process().daemon = False  # a task may have children
    threading.Thread(target=_end_with_parent, daemon=True).start()
    limit = _peak_bytes() + SMALL_BYTES
    try:
        while True:
            details = None
            try:
                pipe.recv()(inherited)
            except TaskFailed as error:
                details = error.details
            except BaseException:
                details = traceback.format_exc()
            pipe.send((details, _peak_bytes() <= limit))
            gc.collect()  # a stage and its attempt refer to each other
    finally:
        os._exit(0)  # the driver's buffers and exit handlers are not a task's to run


def _unlock() -> None:
    global _starting
    _starting = threading.Lock()


_starting = threading.Lock()
os.register_at_fork(after_in_child=_unlock)
