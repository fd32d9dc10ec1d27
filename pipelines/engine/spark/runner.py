"""Runs each job as a DataFrame: mappers, Spark's shuffle by reducer, and reducers.

Reports ride the shuffle, and only the last stage's rows are collected. So a mapper that Spark runs again
is counted once, with the parts of one attempt. `gathering` checks that all reducers heard the same.
"""

import contextlib
import functools
import itertools
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from hdfs_tools import hadoop_config, storage
from hdfs_tools.errors import GraphmrError, UsageError
from pipelines.engine.failures import TaskFailed, known_cause, latest_failure
from pipelines.engine.hadoop import capacity, identity
from pipelines.engine.hadoop.containers import aws_region
from pipelines.engine.hadoop.installation import on_own_hdfs
from pipelines.engine.plan import Budget
from pipelines.engine.spark import actions, connection, executors, frames
from pipelines.engine.submission import Runner, Submission, reference
from pipelines.options import Options
from pipelines.result import warn

_DURING_A_JOB = {
    "spark.sql.adaptive.enabled": "false",  # the plan is ours, and planning again only costs time
    "spark.sql.execution.arrow.maxRecordsPerBatch": "16",  # a row can be a megabyte
    # A mapper's report names new parts at each attempt, for which Spark 4 would give the job up.
    "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
}
TASK_ROWS = 1 << 18  # less is done sooner than Spark starts another task
MOST_PROBES = 16
_CAUSES = {
    r"exceeding (physical|virtual) memory limits|beyond the '\w+' memory limit|OOMKilled|status -9": (
        "an executor was killed for memory; lower --memory. On YARN or Kubernetes you can raise "
        "spark.executor.memoryOverhead instead, and elsewhere run fewer tasks on a machine"
    ),
    r"PYTHON_VERSION_MISMATCH|Cannot run program \"[^\"]*python": (
        "the executors' Python is missing or is another version than the driver's; name theirs with --python"
    ),
    r"No space left on device": "a disk of the cluster is full",
}


class Spark(Runner):
    def __init__(self, options: Options) -> None:
        self._options, self.cores = options, options.cores or 1
        joined = connection.active()
        self._spark = joined or connection.start(options)
        self._context = connection.context(self._spark)
        self._local = bool(self._context) and connection.is_local(self._context.master)
        self._settings = dict(_DURING_A_JOB)
        self._reached: dict[str, bool] = {}
        for key, value in options.jobconf.items():
            if not self._context or self._spark.conf.isModifiable(key):
                self._settings[key] = value
            elif connection.setting(self._spark, key) != value:
                warn(f"-D {key} has no effect, as Spark was already running")
        if joined or not self._context:
            for name in ("python", "queue"):
                if getattr(options, name):
                    warn(f"--{name} has no effect, as Spark was already running")
        master = options.spark_master
        if joined and master:
            if self._context and master != self._context.master:
                warn(f"--spark-master has no effect, as Spark was already running on {self._context.master}")
            elif not self._context and not master.startswith(f"sc://{self._spark.client.host}"):
                warn("--spark-master has no effect, as a session of Spark Connect was already active")

    @functools.cached_property
    def _launcher(self) -> dict[str, Any]:
        variables = aws_region()
        if not self._local and hadoop_config.own_hdfs(site := hadoop_config.settings()):
            # Without Kerberos an executor runs as the NodeManager's user, but must write as ours.
            variables["HADOOP_USER_NAME"] = identity.user(site)
        with self._explained(None):
            return executors.launcher(self._spark, self._local, variables)

    def budget(self, root: str, remembered: Callable[[str, Callable[[], int]], int]) -> Budget:
        if obstacle := self._obstacle(root):
            raise _unusable(root, obstacle)
        with self._explained(None):
            self._slots = self._options.cores or remembered("slots", self._task_slots)
        return Budget(self._options.memory, self._slots, None, TASK_ROWS, None if self._local else 1)

    def _task_slots(self) -> int:
        """Those that run, or that Spark is sure to ask for and the cluster may have."""

        def setting(name: str, otherwise: int = 0) -> int:
            return int(connection.setting(self._spark, f"spark.{name}") or otherwise)

        if self._context:
            cores = self._context.defaultParallelism
        else:
            cores = self._spark.range(1 << 16).selectExpr("spark_partition_id() + 1").tail(1)[0][0]
        if not self._local:
            count = setting("executor.instances")
            cores = max(cores, count * setting("executor.cores", 1))
            if connection.setting(self._spark, "spark.dynamicAllocation.enabled") == "true":
                least, most = (
                    setting(f"dynamicAllocation.{name}Executors") * setting("executor.cores", 1)
                    for name in ("min", "max")
                )
                if self._context and self._context.master == "yarn":
                    least = capacity.task_slots(hadoop_config.settings(), 2 * self._options.memory >> 20)
                cores = max(cores, min(least, most or least))
        return max(1, cores // setting("task.cpus", 1))

    def scratch(self) -> str:
        site = {} if self._local else hadoop_config.settings()
        return on_own_hdfs("tmp/mrjob", site) or tempfile.gettempdir()

    def reaches(self, uri: str) -> bool:
        if self._local or not storage.is_local(uri):
            return True
        place = os.path.dirname(uri) + "/*" if os.path.isfile(uri) else uri
        if place not in self._reached:
            self._reached[place] = not self._obstacle(uri)
        return self._reached[place]

    def _obstacle(self, uri: str) -> str:
        """Why some executor cannot read this file, or cannot read and write in this folder."""
        if self._local:
            return ""
        entry = storage.stat(uri)
        if entry and not entry.is_dir:
            return self._probe(uri, entry.size, reply=None)
        mark = storage.join(uri, f".probe-{uuid.uuid4().hex}")
        try:
            storage.write_bytes(mark, b"")
            return self._probe(mark, 0, reply=mark)
        finally:
            for each in storage.listing(uri):
                if each.uri.startswith(mark):
                    storage.delete(each.uri)

    def _probe(self, uri: str, size: int, reply: str | None) -> str:
        request = {"reach": {"uri": uri, "size": size, "reply": reply}, "manifest": [b""] * MOST_PROBES}
        probes = min(MOST_PROBES, self._context.defaultParallelism if self._context else 4)
        frame = self._spark.range(0, probes, 1, probes).mapInArrow(self._function(request), "line binary")
        with self._explained(None):
            lines = self._collect("probe", frame, lambda share: None)
        return max(lines, key=len).decode().strip()

    def stand_in(self, path: str) -> str:
        if storage.is_local(self.scratch()):
            raise _unusable(path, self._obstacle(path))
        return super().stand_in(path)

    def threads(self, tasks: int) -> int:
        return max(1, self._slots // tasks) if self._local else 1

    def run(self, submission: Submission) -> None:
        request: dict[str, Any] = {"stage": reference(submission.stage), "arguments": submission.arguments()}
        if (code := submission.user_code()) and self._local:
            request["folders"] = list(map(os.path.dirname, code))
        elif code:
            request["code"] = executors.zipped(code)
        mappers, reducers = len(submission.manifest), submission.reducers
        mapper = request | {"phase": "mapper", "manifest": submission.manifest, "salts": salts(reducers)}
        schema = "line binary, bucket int, salt int" if reducers else "line binary"
        frame = self._spark.range(0, mappers, 1, mappers).mapInArrow(self._function(mapper), schema)
        if reducers:
            frame = frame.repartition(reducers, "salt").sortWithinPartitions("bucket").select("line")
            frame = frame.mapInArrow(self._function(request | {"phase": "reducer"}), "line binary")
        with self._explained(submission.folder):
            lines = self._collect(submission.name, frame, lambda _: submission.tick())
        storage.write_bytes(submission.path("out/part-00000"), b"".join(lines))

    def save(self, frame: Any, folder: str, progress: Callable[[float], None]) -> list[str]:
        """The files that the executors make of a DataFrame."""
        with self._explained(None):
            return actions.perform(self._spark, "input", lambda: frames.save(frame, folder), progress)

    def _function(self, request: dict[str, Any]) -> Any:
        return executors.arrow_function(self._launcher, request)

    def _collect(self, name: str, frame: Any, progress: Callable[[float], None]) -> list[bytes]:
        with connection.settings_changed(self._spark, self._settings, self._options.jobconf):
            return [bytes(row[0]) for row in actions.perform(self._spark, name, frame.collect, progress)]

    @contextlib.contextmanager
    def _explained(self, folder: str | None) -> Iterator[None]:
        try:
            yield
        except GraphmrError:
            raise
        except Exception as error:
            raise _diagnosis(str(error), folder) from None


def _unusable(folder: str, obstacle: str) -> UsageError:
    remedy = "give a --work-dir on HDFS, on S3 or on a mount that all machines share"
    if "Permission denied" in obstacle and storage.is_local(folder):
        remedy = (
            "they run as another user, so give a --work-dir on HDFS or S3, or one that you have opened to "
            "both users, as by `setfacl -m u:THEM:rwx,d:u:THEM:rwx,d:u:YOU:rwx DIR`"
        )
    return UsageError(f"Spark's executors cannot use {folder} ({obstacle}); {remedy}")


def _diagnosis(said: str, folder: str | None) -> TaskFailed:
    if cause := known_cause(_CAUSES, said):
        return TaskFailed(cause, said)
    if folder and (failure := latest_failure(folder)):
        return failure
    said = said.partition("JVM stacktrace:")[0]
    causes = re.findall(r"^(?:: )?\w[\w.]*(?:Error|Exception): (?!Traceback).+", said, re.M)
    cause = causes[-1].removeprefix(": ") if causes else said.strip().partition("\n")[0]
    return TaskFailed(f"Spark failed: {cause}", said)


def spark_hash(number: int) -> int:
    """Murmur3 of a 32-bit integer, by which Spark partitions."""

    def turned(word: int, bits: int) -> int:
        word &= 0xFFFFFFFF
        return word << bits & 0xFFFFFFFF | word >> 32 - bits

    code = (turned(42 ^ turned(number * 0xCC9E2D51, 15) * 0x1B873593, 13) * 5 + 0xE6546B64) & 0xFFFFFFFF ^ 4
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        code = (code ^ code >> shift) * factor & 0xFFFFFFFF
    return code - (code >> 31 << 32)


@functools.cache
def salts(reducers: int) -> list[int]:
    """For each reducer, a number that Spark sends to it. Their own would leave a third of them idle."""
    found: dict[int, int] = {}
    for salt in itertools.takewhile(lambda _: len(found) < reducers, itertools.count()):
        found.setdefault(spark_hash(salt) % reducers, salt)
    return [found[reducer] for reducer in range(reducers)]
