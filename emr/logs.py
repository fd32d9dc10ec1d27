"""What a step and its installation printed."""

import contextlib
import gzip

from emr.cluster import Cluster, Step
from hdfs_tools import storage
from hdfs_tools.errors import JobError

PROGRESS = "progress.log"  # in the run's folder; the step keeps it up to date
CAUSE_LINES = 12  # pip and Python both put the cause within a log's last lines


def progress(folder: str) -> str:
    return _text(storage.join(folder, PROGRESS))


def read(cluster: Cluster, step: Step) -> str:
    """The most telling log there is. EMR's copies come last: they are minutes behind a running step."""
    failed = _text(storage.join(step.folder, "install.log"))
    if failed or step.state in ("RUNNING", "COMPLETED") or not cluster.log_uri:
        return failed or progress(step.folder)
    root = storage.join(cluster.log_uri, cluster.id)
    with contextlib.suppress(PermissionError):  # a joined cluster's logs may be closed to this user
        for pattern in (f"steps/{step.id}/stderr.gz", "node/*/bootstrap-actions/*/stderr.gz"):
            for entry in storage.glob(storage.join(root, pattern)):
                if text := _text(entry.uri).strip():
                    return text
            if cluster.live:
                break  # its bootstrap went well
    return progress(step.folder)


def failure(cluster: Cluster, step: Step) -> JobError:
    """For a step that is over and left no answer."""
    reasons = "; ".join(filter(None, [step.reason, "" if cluster.live else cluster.reason]))
    state = cluster.state if step.state in ("PENDING", "RUNNING") else step.state
    error = JobError(f"step {step.id} on {cluster.id} ended without an answer: {reasons or state}")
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
