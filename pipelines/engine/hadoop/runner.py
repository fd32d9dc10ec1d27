"""Runs each job by Hadoop Streaming, with one JVM start on the client."""

import contextlib
import functools
import os
import re
import sys
import uuid
from collections.abc import Callable

from hdfs_tools import storage
from hdfs_tools.errors import JobError, UsageError
from hdfs_tools.storage.hdfs_names import qualified
from mr.core.attempt import read_report
from pipelines.engine.hadoop import client, launch
from pipelines.engine.hadoop.capacity import task_slots
from pipelines.engine.hadoop.containers import SMALL_PYTHON, aws_region, container_settings
from pipelines.engine.hadoop.diagnosis import diagnose
from pipelines.engine.hadoop.installation import Installation
from pipelines.engine.mrjob_private import streaming_command
from pipelines.engine.plan import CONTAINER_ROWS, Budget
from pipelines.engine.submission import Runner, Submission
from pipelines.options import Options
from pipelines.version import VERSION

CODE = "graphmr-code"  # the link under which the launcher and the user's stages are unpacked
# What the jobs rely on, whatever the cluster's defaults are.
_REQUIRED = {
    "mapreduce.input.lineinputformat.linespermap": "1",
    "mapreduce.output.fileoutputformat.compress": "false",
    "stream.non.zero.exit.is.failure": "true",
}


class Hadoop(Runner):
    def __init__(self, options: Options) -> None:
        self._hadoop, self._memory = Installation(options), options.memory
        self.cores, self._given_cores = options.cores or 1, options.cores
        self._containers = container_settings(self._memory, self._hadoop.site, self._hadoop.jobconf)
        conf = self._hadoop.conf
        self._python = (
            interpreter(options.python) if options.python else conf["task_python_bin"] or conf["python_bin"]
        )
        self._packed = self._hadoop.on_yarn and not self._python
        self._python = self._python or ["python3" if self._hadoop.on_yarn else sys.executable]

    def budget(self, root: str, remembered: Callable[[str, Callable[[], int]], int]) -> Budget:
        given = self._hadoop.jobconf.get("mapreduce.job.reduces", "")
        reducers = (int(given) or None) if given.isdigit() else None
        if self._given_cores or not self._hadoop.on_yarn:
            return Budget(self._memory, self.cores, reducers, task_cores=1)
        container = int(self._containers["mapreduce.reduce.memory.mb"])
        slots = remembered("slots", lambda: task_slots(self._hadoop.site, container))
        return Budget(self._memory, slots, reducers, CONTAINER_ROWS, task_cores=1)

    def scratch(self) -> str:
        return self._hadoop.temporary

    def reaches(self, uri: str) -> bool:
        return not storage.is_local(uri) or storage.is_local(self.scratch())

    def run(self, submission: Submission) -> None:
        self._run(submission)
        problem = _node_problem(submission)
        if problem and problem.endswith(launch.NOT_INSTALLED) and self._hadoop.on_yarn and not self._packed:
            # It is a bare interpreter and not an environment, so it needs our packages after all.
            self._packed = True
            storage.delete(submission.path("out"))
            self.run(submission)
        elif problem:
            raise JobError(
                f"{problem}. Run graphmr with the nodes' Python version, or name a matching interpreter "
                "or an environment with graphmr by --python."
            )

    def abandon(self, folder: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            if application := storage.read_bytes(storage.join(folder, "application")):
                client.kill(application.decode())

    def _run(self, submission: Submission) -> None:
        # Hadoop may have no connector for S3, and its commit needs a rename.
        direct = not storage.is_s3(submission.folder)
        exchange = (
            submission.folder if direct else storage.join(self.scratch(), f"graphmr-{uuid.uuid4().hex}")
        )
        try:
            storage.write_bytes(storage.join(exchange, "manifest"), b"".join(submission.manifest))
            outcome = client.submit(
                self._command(submission, exchange),
                lambda application: storage.write_bytes(submission.path("application"), application.encode()),
                submission.tick,
            )
            if outcome.status:
                raise diagnose(outcome, submission.folder)
            if not direct:
                for entry in storage.glob(storage.join(exchange, "out", "part-*")):
                    storage.copy(entry.uri, submission.path(f"out/{entry.name}"))
        finally:
            if not direct:
                storage.delete(exchange)

    def _command(self, submission: Submission, exchange: str) -> list[str]:
        hadoop = self._hadoop
        if re.search(r"[,*?\[\]{}'\"\\]", submission.folder):
            raise UsageError(
                f"Hadoop cannot take a folder with a comma, quote or wildcard: {submission.folder}"
            )
        python, archives = self._launcher(submission)
        jobconf = {
            "mapreduce.job.name": f"graphmr {submission.name}",
            **hadoop.jobconf,
            **self._containers,
            "mapreduce.job.hdfs-servers": self._name_nodes(submission),
            **_REQUIRED,
            "mapreduce.job.reduces": str(submission.reducers),
        }
        # Without Kerberos a task runs as the NodeManager's user, but must write as ours.
        cmdenv = {"HADOOP_USER_NAME": hadoop.user, **SMALL_PYTHON, **aws_region()}
        exchange = f"file://{exchange}" if storage.is_local(exchange) else qualified(exchange, hadoop.site)
        return streaming_command(
            submission,
            archives,
            conf_paths=hadoop.conf_paths,
            hadoop_bin=hadoop.command,
            hadoop_streaming_jar=hadoop.jar,
            task_python_bin=python,
            jobconf=jobconf,
            cmdenv=cmdenv | hadoop.conf["cmdenv"],
            input_paths=[storage.join(exchange, "manifest")],
            output_dir=storage.join(exchange, "out"),
            hadoop_input_format="org.apache.hadoop.mapred.lib.NLineInputFormat",
        )

    def _name_nodes(self, submission: Submission) -> str:
        """Those whose tokens the tasks need. Hadoop itself sees only the manifest."""
        site = self._hadoop.site
        given = (site | self._hadoop.jobconf).get("mapreduce.job.hdfs-servers")
        roots = {qualified(root, site) for root in submission.remote if not storage.is_s3(root)}
        return ",".join([given or "${fs.defaultFS}", *sorted(roots)])

    def _launcher(self, submission: Submission) -> tuple[list[str], list[str]]:
        """The words that start a task, and the archives that they need."""
        expected = f"{launch.this_python()}/{VERSION}".replace(" ", "+")
        if not self._hadoop.on_yarn:
            folders = map(os.path.dirname, submission.user_code())
            return [*self._python, launch.__file__, expected, *folders, "--"], []
        archives = {CODE: self._archive(tuple(submission.user_code()))}
        if self._packed:
            archives[launch.ENVIRONMENT] = self._archive(None)
        alone = ["-S"] if self._packed else []  # the node's own packages must not mix with ours
        words = [*self._python, *alone, f"{CODE}/launch.py", expected, *archives, "--"]
        return words, [f"{qualified(uri, self._hadoop.site)}#{link}" for link, uri in archives.items()]

    @functools.cache  # noqa: B019 - a runner is small, and a process makes few
    def _archive(self, user_code: tuple[str, ...] | None) -> str:
        from pipelines.engine.hadoop import shipping  # it needs the hadoop extra, which HDFS has checked

        members = shipping.environment() if user_code is None else shipping.code(user_code)
        return shipping.cached(members, storage.join(self.scratch(), "graphmr-cache"))


def interpreter(python: str) -> list[str]:
    """The nodes' files cannot be seen from here, so an environment is told from a program by its name."""
    named = re.fullmatch(r"(python|pypy)[\d.]*", os.path.basename(python)) or os.path.isfile(python)
    return [python if named and not os.path.isdir(python) else os.path.join(python, "bin", "python")]


def _node_problem(submission: Submission) -> str | None:
    """What `launch` reported, if it could not start a task."""
    refusals = (
        refusal
        for line in submission.output()
        if b"NodeError" in line
        for refusal in read_report(line).refusals
    )
    return next((message for _, kind, message in refusals if kind == "NodeError"), None)
