"""Ctrl-C and SIGTERM end a run cleanly, at whatever moment they come.

Python raises an interrupt wherever the main thread happens to be, and drops it if that is a finalizer, a
fork's handler or a library that catches everything. So the interrupt is remembered until it has arrived.
"""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

RESEND_SECONDS = 0.05  # for the finalizer that dropped an interrupt to end


class Terminated(KeyboardInterrupt):
    """SIGTERM, in a program that has no handler for it. It ends the process once the run has tidied up."""


class _Guard:
    def __init__(self) -> None:
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        self.handlers: dict[int, Any] = {
            number: handler for number, handler in handlers.items() if handler not in (None, signal.SIG_IGN)
        }
        self.unraisable_hook = sys.unraisablehook
        self.pending: BaseException | None = None
        self.signalled = self.fatal = 0  # the last signal, and one whose default action is still due
        self.holding = False
        self._process = os.getpid()

    def handle(self, number: int, frame: Any) -> None:
        if os.getpid() != self._process and not self.holding:  # a fork of the user's, which has no run
            release()
            return signal.raise_signal(number)
        impatient, self.signalled = self.pending is not None, number
        try:
            if self.handlers[number] == signal.SIG_DFL:
                self.fatal = number
                raise Terminated
            self.handlers[number](number, frame)
        except BaseException as interrupt:
            self.pending = interrupt
            if impatient or not self.holding:
                raise

    def dropped(self, unraisable: Any) -> None:
        if self.pending is None or unraisable.exc_value is not self.pending:
            self.unraisable_hook(unraisable)
        else:
            threading.Timer(RESEND_SECONDS, self._resend, [self.pending]).start()

    def _resend(self, interrupt: BaseException) -> None:
        main = threading.main_thread().ident or 0
        if self.pending is interrupt and sys._current_exceptions().get(main) in (None, (None, None, None)):
            signal.pthread_kill(main, self.signalled)


_guard: _Guard | None = None


def _active() -> _Guard | None:
    """Only the main thread gets signals."""
    return _guard if threading.current_thread() is threading.main_thread() else None


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """An interrupt within the block is what leaves it. The program's own handlers are used, and put back."""
    global _guard
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outermost, guard = _guard is None, _guard or _Guard()
    try:
        if outermost:
            _guard, sys.unraisablehook = guard, guard.dropped
            for number in guard.handlers:
                signal.signal(number, guard.handle)
        check()
        yield
        check()
    except BaseException as error:
        interrupt, guard.pending = guard.pending, None
        if interrupt is None or interrupt is error:
            raise
        raise interrupt from None  # a library made another error of it
    finally:
        if outermost:
            release()
            if guard.fatal:
                signal.raise_signal(guard.fatal)


def release() -> None:
    """Put the program's handlers back."""
    global _guard
    guard, _guard = _guard, None
    if guard:
        sys.unraisablehook = guard.unraisable_hook
        for number, handler in guard.handlers.items():
            if signal.getsignal(number) == guard.handle:
                signal.signal(number, handler)


def check() -> None:
    """Raise an interrupt that was held or dropped."""
    if (guard := _active()) and guard.pending is not None and guard.pending is not sys.exception():
        raise guard.pending


@contextlib.contextmanager
def held() -> Iterator[None]:
    """For a step that must not be left half done. A second interrupt does not wait."""
    if (guard := _active()) is None or guard.holding:
        yield
        return
    guard.holding = True
    try:
        yield
    finally:
        guard.holding = False
    check()
