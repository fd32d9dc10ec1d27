"""Joins the active SparkSession, or starts one from the user's configuration."""

import atexit
import contextlib
import importlib
import importlib.util
import math
import os
import re
import signal
import sys
import tempfile
import threading
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from hdfs_tools.errors import UsageError
from pipelines.engine.failures import TaskFailed
from pipelines.engine.hadoop.containers import PYTHON_MB, SMALL_JVM
from pipelines.engine.hadoop.runner import interpreter
from pipelines.options import Options, byte_size
from pipelines.result import warn

JVM_OVERHEAD_MB = 384  # Spark's own least
LEAST_HEAP_MB = 1024  # and its default
_QUIET = {"spark.ui.showConsoleProgress": "false", "spark.log.level": "ERROR"}
# From the most telling line of a failed start to any.
_START_FAILURES = (
    r"Container .* beyond the .*",
    r"(?<=^: ).+",
    r"(?:(?<=Exception: )|(?<=Error: )).+",
    r".*(JAVA_HOME is not|not found).*",
    r".*",
)


def sessions() -> Any:
    """The class SparkSession, from the `spark` extra or else from SPARK_HOME."""
    if importlib.util.find_spec("pyspark") is None and (home := os.environ.get("SPARK_HOME")):
        sys.path += map(str, [Path(home, "python"), *Path(home).glob("python/lib/py4j-*.zip")])
    try:
        importlib.import_module("pandas")  # mapInArrow asks for it
        pyspark = importlib.import_module("pyspark")
    except ImportError:
        raise UsageError(
            'Spark needs the spark extra: pip install ".[spark]" in a clone of graphmr'
        ) from None
    if tuple(map(int, pyspark.__version__.split(".")[:2])) < (3, 5):
        raise UsageError(f"pyspark is {pyspark.__version__}: graphmr needs 3.5 or later")
    return importlib.import_module("pyspark.sql").SparkSession


def active() -> Any:
    """This thread's session, or else the process's, or None."""
    kind = sessions()
    try:
        return kind.active()
    except Exception:  # its class differs between releases
        return None


def context(spark: Any) -> Any:
    """The SparkContext, which a session of Spark Connect lacks."""
    return None if ".connect." in type(spark).__module__ else spark.sparkContext


def is_local(master: str) -> bool:
    return re.fullmatch(r"local(\[.*\])?", master) is not None


def start(options: Options) -> Any:
    """The session lasts as long as the process, for later calls and for results that are DataFrames."""
    builder, given = sessions().builder, dict(options.jobconf)
    known = {**_defaults(), **given}
    master = options.spark_master or os.environ.get("SPARK_REMOTE") or known.get("spark.remote")
    # spark-submit has its own arguments, which only the JVM knows.
    submitted = not {"PYSPARK_GATEWAY_PORT", "PYSPARK_SUBMIT_ARGS"}.isdisjoint(os.environ)
    master = master or given.get("spark.master", "")
    if not submitted:
        master = master or known.get("spark.master") or f"local[{options.cores or '*'}]"
    if master.startswith("sc://"):
        try:
            return builder.remote(master).getOrCreate()
        except ImportError as error:
            raise UsageError(
                f'Spark Connect lacks a package: pip install "pyspark[connect]" ({error})'
            ) from None
    ours = {} if submitted else {"spark.app.name": "graphmr", **_QUIET}
    sized = (
        executor_size(known, given, options.memory)
        if master.startswith(("yarn", "k8s")) and not submitted
        else {}
    )
    if master == "yarn":  # at Spark's defaults its application master exceeds YARN's virtual limit
        ours["spark.yarn.am.extraJavaOptions"] = SMALL_JVM
    named = {"spark.master": master, "spark.yarn.queue": options.queue}
    chosen = {key: value for key, value in named.items() if value}
    python = options.python and interpreter(options.python)[0]
    python = python or os.environ.get("PYSPARK_PYTHON") or known.get("spark.pyspark.python")
    python = python or (sys.executable if master.startswith("local") else "python3")
    settings = {key: value for key, value in ours.items() if key not in known} | sized | given | chosen
    with (
        _environment(PYSPARK_PYTHON=python, SPARK_REMOTE=None),
        _own_interrupts(),
        _log_kept("spark.log.level" not in known),
    ):
        spark = builder.config(map=settings).getOrCreate()
    atexit.register(spark.stop)
    return spark


def executor_size(known: Mapping[str, str], given: Mapping[str, str], memory: int) -> dict[str, str]:
    """Room for Python beside the heap. A cluster's own default heap may be as large as a node allows, as
    EMR's is. Our jobs need little heap, so the room is taken out of that, and an executor runs as many tasks
    as fit."""
    if {"spark.executor.memoryOverhead", "spark.executor.memoryOverheadFactor"} & known.keys():
        return {}
    task_mb = math.ceil(memory / 2**20) + 2 * PYTHON_MB  # Spark's worker has Arrow loaded too
    cpus, sized = int(known.get("spark.task.cpus", 1)), {}
    tasks = max(1, int(known.get("spark.executor.cores", 1)) // cpus)
    if (heap := known.get("spark.executor.memory")) and "spark.executor.memory" not in given:
        room = byte_size(f"{heap}m" if heap.isdigit() else heap, "spark.executor.memory") >> 20
        if "spark.executor.cores" not in given:
            tasks = max(1, min(tasks, (room - LEAST_HEAP_MB) // task_mb))
            sized["spark.executor.cores"] = str(tasks * cpus)
        sized["spark.executor.memory"] = f"{max(min(room, LEAST_HEAP_MB), room - tasks * task_mb)}m"
    return sized | {"spark.executor.memoryOverhead": f"{JVM_OVERHEAD_MB + tasks * task_mb}m"}


def setting(spark: Any, key: str) -> str | None:
    """Serverless Databricks refuses to show most."""
    try:
        return cast("str | None", spark.conf.get(key, None))
    except Exception:  # its class differs between releases
        return None


def _defaults() -> dict[str, str]:
    """spark-defaults.conf, which decides some of what has to be set before Spark starts."""
    home = os.environ.get("SPARK_HOME") or os.path.dirname(sys.modules["pyspark"].__file__ or "")
    path = Path(os.environ.get("SPARK_CONF_DIR") or Path(home, "conf"), "spark-defaults.conf")
    text = path.read_text(errors="replace") if path.exists() else ""
    return dict(re.findall(r"^[ \t]*(spark\.[^\s=:]+)[ \t=:]+(.*?)\s*$", text, re.M))


@contextlib.contextmanager
def _environment(**variables: str | None) -> Iterator[None]:
    def change(to: Mapping[str, str | None]) -> None:
        for name, value in to.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})

    before = {name: os.environ.get(name) for name in variables}
    change(variables)
    try:
        yield
    finally:
        change(before)


@contextlib.contextmanager
def _own_interrupts() -> Iterator[None]:
    """pyspark's handler calls the JVM from wherever Ctrl-C strikes, which may be within another call."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)


@contextlib.contextmanager
def _log_kept(wanted: bool) -> Iterator[None]:
    """The JVM keeps the standard error that it starts with. Its log is shown only if it cannot start."""
    with tempfile.TemporaryFile() as log:
        own = os.dup(2)
        os.dup2(log.fileno() if wanted else own, 2)
        try:
            yield
        except Exception as error:
            log.seek(0)
            details = f"{error}\n{log.read().decode(errors='replace')}"
            cause = next(filter(None, (re.search(sign, details, re.M) for sign in _START_FAILURES)))[0]
            raise TaskFailed(f"Spark did not start: {cause}", details) from None
        finally:
            os.dup2(own, 2)
            os.close(own)


_changing = threading.RLock()
_changed: dict[tuple[int, str], tuple[int, str | None]] = {}  # how many jobs need a setting, and what it was


@contextlib.contextmanager
def settings_changed(spark: Any, settings: Mapping[str, str], users: Container[str] = ()) -> Iterator[None]:
    """Calls may overlap, from several threads. The last to end puts a setting back."""

    def put_back(key: str) -> None:
        with _changing:
            jobs, was = _changed.pop((id(spark), key))
            if jobs > 1:
                _changed[id(spark), key] = jobs - 1, was
            elif was is None:
                spark.conf.unset(key)
            else:
                spark.conf.set(key, was)

    with contextlib.ExitStack() as stack:
        with _changing:
            for key, value in settings.items():
                jobs, was = _changed.get((id(spark), key)) or (0, setting(spark, key))
                try:
                    spark.conf.set(key, value)
                except Exception:  # as on serverless Databricks. None of ours changes an answer.
                    if key in users:
                        warn(f"-D {key} has no effect, as this Spark does not allow it")
                    continue
                _changed[id(spark), key] = jobs + 1, was
                stack.callback(put_back, key)
        yield
