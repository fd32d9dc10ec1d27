"""Runs `hadoop jar`, follows its log, and kills the job if the driver is interrupted."""

import collections
import contextlib
import os
import re
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hdfs_tools import hadoop_config, repeating

LOG_LINES = 2000  # kept for a diagnosis; a long job prints progress without end
YARN_SECONDS = 60
TICK_SECONDS = 0.25
# Only in Hadoop's own words: a path in the log could name someone else's job.
_JOB = re.compile(r"(?:tokens for job: job|Submitted application application|Running job: job)_(\d+_\d+)\b")


@dataclass
class Outcome:
    status: int
    log: str
    application: str | None


def yarn(*arguments: str) -> str:
    """What a `yarn` command prints, or nothing if it cannot be run."""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        command = [hadoop_config.program("yarn") or "yarn", *arguments]
        done = subprocess.run(command, capture_output=True, timeout=YARN_SECONDS, start_new_session=True)
        return done.stdout.decode(errors="replace")
    return ""


def kill(application: str) -> None:
    yarn("application", "-kill", application)


def _logging_to_us() -> dict[str, str]:
    """EMR's steps send the log to a file, by a client option. That beats HADOOP_ROOT_LOGGER, and the last
    wins."""
    options = f"{os.environ.get('HADOOP_CLIENT_OPTS', '')} -Dhadoop.root.logger=INFO,console"
    return os.environ | {"HADOOP_CLIENT_OPTS": options.strip()}


def submit(command: Sequence[str], started: Callable[[str], None], tick: Callable[[], None]) -> Outcome:
    log: collections.deque[str] = collections.deque(maxlen=LOG_LINES)
    application = None
    # In a session of its own, Ctrl-C cannot end the client before we have learnt which job is ours.
    with (
        repeating.every(TICK_SECONDS, tick),
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            env=_logging_to_us(),
            start_new_session=True,
        ) as process,
    ):
        assert process.stdout
        try:
            for line in process.stdout:
                log.append(line)
                if application is None and (match := _JOB.search(line)):
                    started(application := f"application_{match[1]}")
        except BaseException:
            process.terminate()
            if application is None and (match := _JOB.search(process.stdout.read())):
                application = f"application_{match[1]}"
            if application:
                kill(application)
            raise
    return Outcome(process.returncode, "".join(log), application)
