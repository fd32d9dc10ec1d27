"""`graphmr emr status`, `logs`, `fetch` and `terminate`."""

import json
from typing import Any

from emr import logs
from emr.account import Account, explained
from emr.cluster import LIVE_STEP, Cluster, Step, live_clusters
from hdfs_tools import storage
from hdfs_tools.destination import Destination
from hdfs_tools.errors import JobError, UsageError
from pipelines.commands.calling import implements
from pipelines.commands.setup import FETCH, LOGS, STATUS, TERMINATE
from pipelines.options import Path
from pipelines.remote import answer, delivery
from pipelines.result import Result, warn


@implements(STATUS)
@explained()
def emr_status(
    cluster_id: str | None = None, *, step_id: str | None = None, region: str | None = None
) -> Result:
    """A cluster's newest run, with its summary or error once it is over. Without an id, the live clusters."""
    client = Account(region).client("emr")
    if cluster_id is None:
        return Result({"clusters": live_clusters(client) or None})
    cluster = Cluster(client, cluster_id)
    step = _step(cluster, step_id)
    status: dict[str, Any] = {
        "cluster_id": cluster.id,
        "cluster_state": cluster.state,
        "step_id": step.id,
        "step_state": step.state,
        "folder": step.folder,
    }
    reply = answer.read(step.folder) or {}
    if "error" in reply:
        status["error"] = str(answer.rebuild(reply["error"]))
    elif not reply and (reason := step.reason or ("" if cluster.live else cluster.reason)):
        status["error"] = reason
    return Result({**status, **reply.get("summary", {})})


@implements(LOGS)
@explained()
def emr_logs(cluster_id: str, *, step_id: str | None = None, region: str | None = None) -> Result:
    """What a cluster's newest run has printed so far."""
    cluster = Cluster(Account(region).client("emr"), cluster_id)
    step = _step(cluster, step_id)
    return Result({"step_id": step.id, "log": logs.read(cluster, step)})


@implements(FETCH)
@explained()
def emr_fetch(
    cluster_id: str,
    *,
    step_id: str | None = None,
    region: str | None = None,
    into: Path | None = None,
    overwrite: bool = False,
) -> Result:
    """Finish a run that lost its caller: download its local outputs, and give its summary or raise its error.

    The outputs go where the run was to put them, or under their own names into the folder `into`.
    """
    cluster = Cluster(Account(region).client("emr"), cluster_id)
    step = _step(cluster, step_id)
    reply = answer.read(step.folder)
    if reply is None and cluster.live and step.state in LIVE_STEP:
        raise JobError(f"step {step.id} is still {step.state.lower()}; fetch it when it is over")
    if reply is None:
        raise logs.failure(cluster, step)
    if "error" in reply:
        raise answer.rebuild(reply["error"])
    downloads = _downloads(step, into, overwrite)
    delivery.download(downloads)
    load = delivery.sent_table(step.folder, reply)
    delivery.tidy(step.folder)
    for sentence in reply["summary"].get("warnings", []):
        warn(sentence)
    summary = {**reply["summary"], "fetched": [each.uri for each in downloads.values()]}
    return Result(summary, load)


def _downloads(step: Step, into: Path | None, overwrite: bool) -> dict[str, Destination]:
    try:
        call = json.loads(storage.read_bytes(storage.join(step.folder, answer.CALL)))
    except FileNotFoundError:
        raise UsageError(
            f"step {step.id} has been fetched already; `graphmr emr status` shows its summary"
        ) from None
    downloads: dict[str, Destination] = {}
    for uri, path in call.get("downloads", {}).items():
        if into is not None or path is None:
            path = storage.join(storage.absolute(into or "."), uri.rpartition("/")[2])
        destination = Destination.named(path, overwrite, step.folder)
        destination.check()
        destination.check_apart(downloads.values())
        downloads[uri] = destination
    return downloads


@implements(TERMINATE)
@explained()
def emr_terminate(cluster_id: str, *, step_id: str | None = None, region: str | None = None) -> Result:
    """End a cluster that graphmr started. On any other, or with `step_id`, only cancel graphmr's steps."""
    client = Account(region).client("emr")
    cluster = Cluster(client, cluster_id)
    if cluster.started_by_us and step_id is None:
        client.terminate_job_flows(JobFlowIds=[cluster.id])
        return Result({"cluster_id": cluster.id, "terminated": True})
    cancelled = cluster.cancel([_step(cluster, step_id)] if step_id else cluster.steps())
    return Result({"cluster_id": cluster.id, "terminated": False, "cancelled_steps": cancelled})


def _step(cluster: Cluster, step_id: str | None) -> Step:
    for step in cluster.steps(step_id):
        return step
    raise UsageError(f"cluster {cluster.id} has no graphmr step {step_id or ''}".rstrip())
