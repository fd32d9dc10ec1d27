"""One step on EMR, from the upload of our sources to the end of the cluster."""

import hashlib
import time
import uuid
from collections.abc import Callable, Sequence
from time import sleep
from typing import Any

from emr import logs, request, sources
from emr.account import Account, explained
from emr.cluster import LIVE_STEP, Cluster, Step, live_clusters
from emr.options import EmrOptions
from hdfs_tools import storage
from hdfs_tools.errors import GraphmrError, JobError, UsageError

POLL_SECONDS = 10  # a job takes longer, and the whole account shares EMR's request quota


class Run:
    """Making one changes nothing on AWS. `folder` is its own place on S3, which Python is given last."""

    @explained()
    def __init__(self, title: str, python_arguments: Sequence[str], options: EmrOptions) -> None:
        self._options, self._account = options, Account(options.region)
        self._client = self._account.client("emr")
        self._sources = sources.archive()
        run_id = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:8]}"
        self.region = self._account.region
        self.folder = storage.join(options.s3_dir or self._account.own_bucket(create=False), run_id)
        digest = hashlib.sha256(self._sources).hexdigest()[:16]
        self._work = request.Work(title, self.folder, digest, [*python_arguments, self.folder])
        self.operation, self.request = request.build(self._work, options)
        self.cluster_id = options.cluster_id
        self._step_id: str | None = None
        self._asked = False

    @explained()
    def check(self) -> None:
        """Find what would stop the run, before anything large is uploaded."""
        if self.cluster_id is None:
            for problem, remedy in self._account.missing_roles(self._options):
                raise UsageError(f"{problem}; {remedy}")
        elif not (cluster := Cluster(self._client, self.cluster_id)).live:
            raise UsageError(f"cluster {cluster.id} is {cluster.state.lower()}; it takes no more steps")
        if self._options.s3_dir is None:
            self._account.own_bucket(create=True)
        elif storage.stat("/".join(self.folder.split("/")[:3])) is None:
            raise UsageError(f"--s3-dir {self._options.s3_dir}: the bucket does not exist")

    @explained()
    def submit(self) -> None:
        storage.write_bytes(storage.join(self.folder, "sources.tar.gz"), self._sources)
        storage.write_bytes(storage.join(self.folder, "node.sh"), sources.node_script())
        self._asked = True
        if self._options.cluster_id:
            self._step_id = self._client.add_job_flow_steps(**self.request)["StepIds"][0]
        else:
            self.cluster_id = self._client.run_job_flow(**self.request)["JobFlowId"]

    @explained()
    def look(self) -> tuple[Cluster, Step | None]:
        assert self.cluster_id is not None
        cluster = Cluster(self._client, self.cluster_id)
        own = (step for step in cluster.steps(self._step_id) if step.folder == self.folder)
        return cluster, next(own, None)

    def wait(self, say: Callable[[str], None]) -> tuple[Cluster, Step]:
        """Pass on the step's progress until it, or the cluster, is over."""
        state, shown = "", 0
        while True:
            cluster, step = self.look()
            if cluster.live and cluster.state != state:
                state = cluster.state
                say(f"cluster {cluster.id} is {state.lower()}")
            for line in logs.progress(self.folder).splitlines()[shown:]:
                shown += 1
                say(line)
            if step and not (cluster.live and step.state in LIVE_STEP):
                return cluster, step
            if not cluster.live:
                raise JobError(f"cluster {cluster.id} ended before it took the step: {cluster.reason}")
            sleep(POLL_SECONDS)

    def stop(self, warn: Callable[[str], Any]) -> None:
        """End the cluster if it is this run's own, or else cancel the step. A failure goes to `warn`."""
        try:
            if self._asked:
                self._stop()
        except GraphmrError as error:
            warn(
                f"The run may still be going on ({error}). "
                f"Check with: graphmr emr status {self.cluster_id or ''} --region {self.region}"
            )

    @explained()
    def _stop(self) -> None:
        if self._options.cluster_id:
            cluster, step = self.look()
            cluster.cancel([step] if step and cluster.live else [])
        elif self.cluster_id:
            self._client.terminate_job_flows(JobFlowIds=[self.cluster_id])
        else:  # EMR may have taken the request although its answer never came
            for found in live_clusters(self._client):
                if found["name"] == self._work.name:
                    self._client.terminate_job_flows(JobFlowIds=[found["cluster_id"]])
