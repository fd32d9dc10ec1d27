"""What the user is told when a task fails."""

import errno
import re
from collections.abc import Mapping

from hdfs_tools import storage
from hdfs_tools.errors import JobError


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


def known_cause(causes: Mapping[str, str], log: str) -> str | None:
    """The sentence for the first pattern that a cluster's log holds, with what matched in place of `{0}`."""
    for pattern, sentence in causes.items():
        if match := re.search(pattern, log):
            return sentence.format(match[0])
    return None


def latest_failure(folder: str) -> TaskFailed | None:
    """From the tracebacks that a cluster's tasks have left in a job's folder."""
    errors = [entry for entry in storage.listing(storage.join(folder, "errors")) if entry.size]
    latest = max(errors, key=lambda entry: entry.modified, default=None)
    return explain(storage.read_bytes(latest.uri).decode()) if latest else None
