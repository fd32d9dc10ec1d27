"""What the cluster says of a test's jobs, independently of graphmr."""

import contextlib
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from tests.trial_cluster.daemons import web

PATIENCE_SECONDS = 300  # only a broken run waits this long


def until(found, what):
    """The first true value that `found()` gives."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := found()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


def task_pid(folder, phase):
    """A Python task of the run whose work folder this is, or None. `phase` is --mapper or --reducer."""
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            words = path.read_text(errors="replace").split("\0")
            if phase in words and any(word.startswith(f"{folder}/") for word in words):
                return int(path.parent.name)
    return None


@dataclass(frozen=True)
class Applications:
    """Those that bear one tag, so that tests can share the cluster."""

    tag: str

    @property
    def setting(self):
        return f"mapreduce.job.tags={self.tag}"

    def all(self):
        listed = web("manager-web", f"ws/v1/cluster/apps?applicationTags={self.tag}")["apps"] or {}
        return sorted(listed.get("app", []), key=lambda application: application["id"])

    def outcomes(self):
        return [application["finalStatus"] for application in self.all()]

    def await_running(self, number):
        def started():
            return [each for each in self.all()[number:] if each["state"] not in ("NEW", "ACCEPTED")]

        until(lambda: any(each["runningContainers"] > 0 for each in started()), f"job {number} to run")

    def history(self, number):
        """The history server's record of a job that has ended."""
        job = self.all()[number]["id"].replace("application", "job")

        def record():
            with contextlib.suppress(OSError):
                return web("history-web", f"ws/v1/history/mapreduce/jobs/{job}")["job"]

        return until(record, f"the history of {job}")

    def kill_unfinished(self):
        if unfinished := [each["id"] for each in self.all() if each["finalStatus"] == "UNDEFINED"]:
            subprocess.run(["yarn", "application", "-kill", *unfinished], capture_output=True)
