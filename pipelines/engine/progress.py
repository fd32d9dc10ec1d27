"""Progress on standard error: a line for each job, and a bar on a terminal."""

import sys
from typing import Any

BAR_WIDTH = 30


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._terminal = shown and sys.stderr.isatty()

    def running(self, name: str, share: float) -> None:
        if self._terminal:
            bar = ("#" * round(BAR_WIDTH * share)).ljust(BAR_WIDTH, ".")
            print(f"\r\033[K{name:<18} [{bar}] {share:4.0%}", end="", file=sys.stderr, flush=True)

    def finished(self, job: dict[str, Any]) -> None:
        line = f"{job['name']:<18} " + ("resumed" if job["resumed"] else f"{job['seconds']:.2f} s")
        if job["reducers"]:
            reducers = f"{job['reducers']} reducer" + "s" * (job["reducers"] > 1)
            line += f", {job['shuffled_records']:,} records to {reducers}"
        self.say(line)

    def say(self, line: str) -> None:
        if self._shown:
            self.clear()
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
