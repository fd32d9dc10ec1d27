"""`graphmr doctor`: what each runner lacks, and how to mend it."""

import importlib
import os
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Callable, Iterator
from typing import Any, cast

from hdfs_tools import hadoop_config, storage
from hdfs_tools.errors import GraphmrError, JobError, UsageError
from pipelines.commands.calling import implements
from pipelines.commands.setup import DOCTOR
from pipelines.options import RUNNERS, OptionArgs, Options
from pipelines.result import Result, warn

Problem = tuple[str, str]  # what is wrong, and the remedy
VERSION_SECONDS = 60


def _writable(folder: str, remedy: str) -> Iterator[Problem]:
    probe = storage.join(folder, f".graphmr-probe-{uuid.uuid4().hex}")
    try:
        storage.write_bytes(probe, b"?")
        storage.delete(probe)
    except OSError as error:
        yield f"cannot write in {folder}: {error.strerror or error}", remedy


def _one_machine() -> Iterator[Problem]:
    try:
        importlib.import_module("mr.core.job")
    except ImportError as error:
        yield f"the stages do not load: {error}", "install graphmr again, with a C compiler at hand"
    yield from _writable(tempfile.gettempdir(), "set TMPDIR to a folder with room")


def _java() -> Iterator[Problem]:
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        yield "there is no Java", "install it, and set JAVA_HOME"


def _spark(master: str | None) -> Iterator[Problem]:
    importlib.import_module("pipelines.engine.spark.connection").sessions()
    if not (master or os.environ.get("SPARK_REMOTE", "")).startswith("sc://"):
        yield from _java()


def _try_spark(options: Options) -> Iterator[Problem]:
    """Starting Spark takes seconds and a place in the cluster, so this is done only when it is named."""
    from pipelines.engine.data import Seeds
    from pipelines.engine.session import Session
    from pipelines.engine.spark.actions import when_idle

    def give_up(sentence: str) -> None:
        raise JobError(sentence)

    usual = when_idle.set(give_up)
    try:
        with Session(options) as session:
            session.run(importlib.import_module("mr.degree").Degree, Seeds([(1, 2)]))
    except GraphmrError as error:
        problem, _, remedy = str(error).rpartition("; ")
        yield (problem, remedy) if problem else (remedy, "--debug on a command shows Spark's own words")
    finally:
        when_idle.reset(usual)


def _hadoop() -> Iterator[Problem]:
    from pipelines.engine.hadoop.installation import Installation

    yield from _java()
    if hadoop_config.folder() is None:
        yield "there is no Hadoop configuration", "set HADOOP_CONF_DIR, or try make hadoop-up in a clone"
    importlib.import_module("hdfs_tools.storage.hdfs")
    hadoop = Installation(Options())
    version = subprocess.run(
        [*hadoop.command, "version"], capture_output=True, text=True, timeout=VERSION_SECONDS
    )
    if version.returncode:
        yield f"hadoop version fails: {version.stderr.strip()[-200:]}", "check JAVA_HOME and HADOOP_HOME"
    yield from _writable(
        hadoop.temporary, "start HDFS, or set hadoop_tmp_dir in mrjob.conf to a folder of yours"
    )
    if hadoop.on_yarn and not hadoop_config.program("yarn"):
        yield "there is no yarn command, so Ctrl-C cannot kill a job", "put it on the PATH"


def _problems(runner: str, given: Options, doubt: Callable[[str], None]) -> Iterator[Problem]:
    try:
        if runner == "emr":
            yield from importlib.import_module("emr.checks").problems(given.emr, doubt)
        elif runner == "spark":
            yield from _spark(given.spark_master)
        else:
            yield from _hadoop() if runner == "hadoop" else _one_machine()
    except (GraphmrError, OSError, ImportError, subprocess.TimeoutExpired) as error:
        problem, _, remedy = (
            str(error).partition(": ") if isinstance(error, UsageError) else (str(error), "", "")
        )
        yield problem, remedy


@implements(DOCTOR)
def doctor(*, runner: str | None = None, **options: Any) -> Result:
    """Check every runner. The summary has `ready`, and `problems` with a remedy for each.

    With `runner`, check that one alone, and raise UsageError unless it is ready. `options` are those of
    the run to check for, such as `subnet` and `instance_count` on EMR, or `spark_master`.
    """
    given, doubts = Options.of(cast(OptionArgs, {**options, "runner": "emr"})), list[str]()
    found = {name: list(_problems(name, given, doubts.append)) for name in ([runner] if runner else RUNNERS)}
    if runner == "spark" and not found[runner]:
        found[runner] += _try_spark(Options.of(cast(OptionArgs, {**options, "runner": runner})))
    for sentence in doubts:
        warn(sentence)
    if runner and found[runner]:
        raise UsageError("\n  ".join([f"-r {runner} is not ready:", *map(": ".join, found[runner])]))
    problems = [
        {"runner": name, "problem": what, "remedy": how} for name in found for what, how in found[name]
    ]
    ready = [name for name in found if not found[name]]
    return Result({"ready": ready, "problems": problems, "warnings": doubts})
