"""What a step and its installation printed."""

import contextlib
import gzip
from collections.abc import Iterator

from emr.cluster import Cluster, Step
from hdfs_tools import storage
from hdfs_tools.errors import JobError

PROGRESS = "progress.log"  # in the run's folder; the step keeps it up to date
CAUSE_LINES = 12  # pip and Python both put the cause within a log's last lines


def progress(folder: str) -> str:
    return _text(storage.join(folder, PROGRESS))


def read(cluster: Cluster, step: Step) -> str:
    """The most telling log there is, after that of Hadoop's client, which EMR keeps apart as syslog."""
    if failed := _text(storage.join(step.folder, "install.log")):
        return failed
    hadoop = "".join(_copies(cluster, f"steps/{step.id}/syslog*.gz"))
    # EMR's copies are minutes behind a running step.
    patterns = [] if step.state in ("RUNNING", "COMPLETED") else [f"steps/{step.id}/stderr.gz"]
    if patterns and not cluster.live:
        patterns.append("node/*/bootstrap-actions/*/stderr.gz")
    own = (text for pattern in patterns for text in _copies(cluster, pattern))
    return hadoop + (next(own, "") or progress(step.folder))


def _copies(cluster: Cluster, pattern: str) -> Iterator[str]:
    if not cluster.log_uri:
        return
    with contextlib.suppress(PermissionError):  # a joined cluster's logs may be closed to this user
        for entry in storage.glob(storage.join(cluster.log_uri, cluster.id, pattern)):
            if text := _text(entry.uri).strip():
                yield f"{text}\n"


def failure(cluster: Cluster, step: Step | None) -> JobError:
    """For a step that is over and left no answer."""
    if step is None:
        return JobError(f"cluster {cluster.id} ended before it took the step: {cluster.reason}")
    reasons = "; ".join(filter(None, [step.reason, "" if cluster.live else cluster.reason]))
    state = cluster.state if step.state in ("PENDING", "RUNNING") else step.state
    error = JobError(f"step {step.id} on {cluster.id} ended without an answer: {reasons or state}")
    with contextlib.suppress(OSError):
        if cause := read(cluster, step).strip().splitlines()[-CAUSE_LINES:]:
            error.add_note("\n".join(["Its log ends:", *(f"  {line}" for line in cause)]))
    error.add_note(f"`graphmr emr logs {cluster.id}` shows the log; EMR may take five minutes to copy it.")
    return error


def _text(uri: str) -> str:
    try:
        data = storage.read_bytes(uri)
    except FileNotFoundError:
        return ""
    return (gzip.decompress(data) if uri.endswith(".gz") else data).decode(errors="replace")
