"""One step on EMR, from the upload of our sources to the end of the cluster."""

import contextlib
import hashlib
import re
import time
import uuid
from collections.abc import Callable, Collection, Sequence
from time import sleep
from typing import Any

from botocore.exceptions import ClientError

from emr import logs, preflight, request, sources
from emr.account import ONCE, Account, explained
from emr.cluster import LIVE_STEP, Cluster, Step, live_clusters
from emr.options import EmrOptions
from emr.submission import SingleRequest
from hdfs_tools import storage
from hdfs_tools.errors import GraphmrError, JobError, UsageError

POLL_SECONDS = 10  # a job takes longer, and the whole account shares EMR's request quota
BLIND_POLLS = 30  # failures in a row, each after a minute of retries, before the caller stops watching


class Run:
    """Making one changes nothing on AWS. `folder` is its own place on S3, which Python is given last."""

    @explained()
    def __init__(
        self, title: str, python_arguments: Sequence[str], options: EmrOptions, needs: Collection[str] = ()
    ) -> None:
        """`needs` names those of `sources.ON_REQUEST` that the nodes must have."""
        self._options, self._account = options, Account(options.region)
        self._client = self._account.client("emr")
        self._sources = sources.archive()
        self._wheels = sources.wheels_in(options.wheels) if options.wheels else []
        lines = sources.requirements(needs) + (["--no-index"] if self._wheels else [])
        self._requirements = "".join(f"{line}\n" for line in lines).encode()
        run_id = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:8]}"
        self.region = self._account.region
        self.folder = storage.join(options.s3_dir or self._account.own_bucket(create=False), run_id)
        digest = hashlib.sha256(self._sources + self._requirements).hexdigest()[:16]
        self._work = request.Work(title, self.folder, digest, [*python_arguments, self.folder])
        self.operation, self.request = request.build(self._work, options)
        self.cluster_id = options.cluster_id
        self.step_id: str | None = None
        self._submission: SingleRequest | None = None
        self.warnings: list[str] = []
        self.cores: int | None = None  # of the nodes that will run tasks, if `check` can learn it

    @explained()
    def check(self) -> None:
        """Find what would stop the run, before anything large is uploaded."""
        if self.cluster_id is None:
            self._check_launch()
        elif not (cluster := Cluster(self._client, self.cluster_id)).live:
            raise UsageError(f"cluster {cluster.id} is {cluster.state.lower()}; it takes no more steps")
        if self._options.s3_dir is None:
            self._account.own_bucket(create=True)
        elif storage.stat("/".join(self.folder.split("/")[:3])) is None:
            raise UsageError(f"--s3-dir {self._options.s3_dir}: the bucket does not exist")

    def _check_launch(self) -> None:
        readiness = preflight.examine(self._account, self._options)
        if readiness.problems:
            raise UsageError("\n  ".join(map("; ".join, readiness.problems)))
        self.warnings = readiness.warnings
        self.operation, self.request = request.build(self._work, readiness.options)
        if readiness.vcpus:  # a primary node runs tasks only if it is alone
            self.cores = readiness.vcpus * max(1, self._options.instance_count - 1)

    @explained()
    def submit(self) -> None:
        storage.write_bytes(storage.join(self.folder, sources.ARCHIVE), self._sources)
        storage.write_bytes(storage.join(self.folder, sources.REQUIREMENTS), self._requirements)
        storage.write_bytes(storage.join(self.folder, sources.SCRIPT), sources.node_script())
        if self._wheels:
            sources.pack_wheels(self._wheels, storage.join(self.folder, sources.WHEELS))
        once = self._account.client("emr", ONCE)
        if self._options.cluster_id:
            self._submission = SingleRequest(
                lambda: once.add_job_flow_steps(**self.request)["StepIds"][0],
                lambda: [step.id for step in self._own_steps()[1]],
            )
            self.step_id = self._submission.make()
        else:
            self._submission = SingleRequest(lambda: self._launch(once), self._own_clusters)
            self.cluster_id = self._submission.make()
        with contextlib.suppress(GraphmrError):  # `wait` and `stop` try again
            self._end_twins()

    def _launch(self, client: Any) -> str:
        """Not every region offers the idle timeout, and AWS has no call that says which do."""
        try:
            return str(client.run_job_flow(**self.request)["JobFlowId"])
        except ClientError as error:
            refused = error.response["ResponseMetadata"]["HTTPStatusCode"] == 400
            if not (
                refused
                and re.search(r"auto.?termination", str(error), re.I)
                and self.request.pop("AutoTerminationPolicy", None)
            ):
                raise
        self.warnings.append(
            f"EMR takes no idle timeout in {self.region}, so the cluster ends only with its step"
        )
        return self._launch(client)

    def _own_clusters(self) -> list[str]:
        return [each["cluster_id"] for each in live_clusters(self._client) if each["name"] == self._work.name]

    def _own_steps(self, step_id: str | None = None) -> tuple[Cluster, list[Step]]:
        assert self.cluster_id is not None
        cluster = Cluster(self._client, self.cluster_id)
        return cluster, [step for step in cluster.steps(step_id) if step.folder == self.folder]

    @explained()
    def _end_twins(self) -> None:
        """A request that was given up for lost, and sent again, may have taken effect after all."""
        if not (self._submission and self._submission.in_doubt):
            return
        if self._options.cluster_id:
            cluster, steps = self._own_steps()
            cluster.cancel([step for step in steps if step.id != self.step_id])
        elif twins := [each for each in self._own_clusters() if each != self.cluster_id]:
            self._client.terminate_job_flows(JobFlowIds=twins)

    @explained()
    def look(self) -> tuple[Cluster, Step | None]:
        cluster, steps = self._own_steps(self.step_id)
        return cluster, next(iter(steps), None)

    def wait(self, say: Callable[[str], None]) -> tuple[Cluster, Step | None]:
        """Pass on the step's progress until it, or the cluster, is over. An error says nothing of the run."""
        state, shown, blind = "", 0, 0
        while True:
            try:
                self._end_twins()
                (cluster, step), blind = self.look(), 0
            except JobError as error:
                if (blind := blind + 1) == BLIND_POLLS:
                    raise
                say(f"still waiting, although EMR does not answer: {error}")
                sleep(POLL_SECONDS)
                continue
            if cluster.live and cluster.state != state:
                state = cluster.state
                say(f"cluster {cluster.id} is {state.lower()}")
            with contextlib.suppress(OSError):  # progress is not worth a run
                for line in logs.progress(self.folder).splitlines()[shown:]:
                    shown += 1
                    say(line)
            if not cluster.live or (step and step.state not in LIVE_STEP):
                return cluster, step
            sleep(POLL_SECONDS)

    def stop(self, warn: Callable[[str], Any]) -> None:
        """End the cluster if it is this run's own, or else cancel the step. A failure goes to `warn`."""
        try:
            if self._submission:
                self._stop()
        except GraphmrError as error:
            warn(
                f"The run may still be going on ({error}). "
                f"Check with: graphmr emr status {self.cluster_id or ''} --region {self.region}"
            )

    @explained()
    def _stop(self) -> None:
        if self._options.cluster_id:
            cluster, steps = self._own_steps(self.step_id)
            cluster.cancel(steps if cluster.live else [])
        # EMR may have taken the request although its answer never came.
        elif own := [self.cluster_id] if self.cluster_id else self._own_clusters():
            self._client.terminate_job_flows(JobFlowIds=own)
        self._end_twins()
