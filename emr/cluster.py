"""A cluster, and graphmr's steps on it."""

from dataclasses import dataclass
from typing import Any

from emr import request
from emr.account import with_advice
from hdfs_tools.errors import JobError

LIVE_CLUSTER = ("STARTING", "BOOTSTRAPPING", "RUNNING", "WAITING")
LIVE_STEP = ("PENDING", "RUNNING", "CANCEL_PENDING")


@dataclass(frozen=True)
class Step:
    id: str
    state: str
    folder: str
    reason: str  # EMR's own words for a failure


class Cluster:
    """EMR's description of a cluster at one moment."""

    def __init__(self, client: Any, cluster_id: str) -> None:
        self._client, self.id = client, cluster_id
        described = client.describe_cluster(ClusterId=cluster_id)["Cluster"]
        self.state: str = described["Status"]["State"]
        self.reason: str = with_advice(described["Status"].get("StateChangeReason", {}).get("Message", ""))
        self.log_uri: str | None = described.get("LogUri")
        self.started_by_us = any(tag["Key"] == request.STARTED_TAG for tag in described.get("Tags", []))

    @property
    def live(self) -> bool:
        return self.state in LIVE_CLUSTER

    def steps(self, step_id: str | None = None) -> list[Step]:
        """graphmr's steps, newest first."""
        only = {"StepIds": [step_id]} if step_id else {}
        pages = self._client.get_paginator("list_steps").paginate(ClusterId=self.id, **only)
        return [
            Step(step["Id"], step["Status"]["State"], folder, _reason(step["Status"]))
            for page in pages
            for step in page["Steps"]
            if (folder := request.folder_of(step))
        ]

    def cancel(self, steps: list[Step]) -> list[str]:
        """Interrupt those of the steps that are not over, and give their ids."""
        ids = [step.id for step in steps if step.state in LIVE_STEP]
        if not ids:
            return ids
        answer = self._client.cancel_steps(
            ClusterId=self.id, StepIds=ids, StepCancellationOption="SEND_INTERRUPT"
        )
        for each in answer.get("CancelStepsInfoList", ()):
            if each.get("Status") == "FAILED":
                raise JobError(
                    f"EMR did not cancel step {each.get('StepId')}: {each.get('Reason', 'it gave no reason')}"
                )
        return ids


def _reason(status: dict[str, Any]) -> str:
    details = status.get("FailureDetails", {})
    return details.get("Message") or details.get("Reason") or ""


def live_clusters(client: Any) -> list[dict[str, str]]:
    """The clusters that graphmr started and that still cost money."""
    pages = client.get_paginator("list_clusters").paginate(ClusterStates=list(LIVE_CLUSTER))
    return [
        {"cluster_id": cluster["Id"], "state": cluster["Status"]["State"], "name": cluster["Name"]}
        for page in pages
        for cluster in page["Clusters"]
        if cluster["Name"].startswith(request.NAME_PREFIX)
    ]
