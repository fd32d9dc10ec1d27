"""Progress on standard error: a line for each job, and while it runs, a bar or a line now and then."""

import functools
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from pipelines.summary import printable

BAR_SECONDS = 0.5  # before a bar appears, and between its moves
LOG_SECONDS = 30  # between lines, where a bar cannot be drawn
_BAR = "{desc:<18} {percentage:3.0f}% |{bar}| {elapsed} so far, {remaining} to go"
_LINE = "{desc:<18} {percentage:.0f}% after {elapsed}, {remaining} to go"


def in_notebook() -> bool:
    return any(kind.__module__.startswith("ipykernel") for kind in type(sys.stderr).__mro__)


@functools.cache
def _bar_class() -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread, since the driver forks

    Bar.set_lock(threading.RLock())
    return Bar


class Progress:
    """With `shown` None, there is a bar in a notebook and nothing else."""

    def __init__(self, shown: bool | None) -> None:
        self._lines = bool(shown)
        self._draws = (shown is not False and in_notebook()) or (self._lines and sys.stderr.isatty())
        self._bar: Any = None
        self._name, self._began, self._due, self._share = "", 0.0, 0.0, 0.0

    @property
    def seconds(self) -> float:
        """How often a running job's share is wanted, or 0 for never."""
        return BAR_SECONDS if self._draws else LOG_SECONDS * self._lines

    def begin(self, name: str) -> None:
        self.clear()
        self._name, self._began, self._share = name, time.time(), 0.0
        self._due = self._began + self.seconds

    def tick(self, share: Callable[[], float]) -> None:
        """Call this often while a job runs. It asks for the share that is done only when it shows it."""
        if not self.seconds or time.time() < self._due:
            return
        self._share = max(self._share, share())
        self._due, elapsed = time.time() + self.seconds, time.time() - self._began
        if not self._draws:
            self.say(_bar_class().format_meter(self._share, 1, elapsed, prefix=self._name, bar_format=_LINE))
            return
        if self._bar is None:
            self._bar = _bar_class()(total=1, desc=self._name, bar_format=_BAR, leave=False, smoothing=0)
            self._bar.start_t = self._began
        self._bar.n = self._share
        self._bar.refresh()

    def finished(self, job: dict[str, Any]) -> None:
        self.clear()
        line = f"{job['name']:<18} " + ("resumed" if job["resumed"] else f"{job['seconds']:.2f} s")
        if job["reducers"]:
            reducers = f"{job['reducers']} reducer" + "s" * (job["reducers"] > 1)
            line += f", {job['shuffled_records']:,} records to {reducers}"
        self.say(line)

    def say(self, line: str) -> None:
        if self._lines:
            self.clear()
            print(printable(line), file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
