"""What the executors have, and how our code gets to them."""

import atexit
import importlib.util
import io
import os
import sys
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow

import mr
from hdfs_tools import storage
from hdfs_tools.errors import JobError
from pipelines import interrupts
from pipelines.engine.data import digest
from pipelines.engine.hadoop import launch
from pipelines.engine.hadoop.containers import SMALL_PYTHON
from pipelines.engine.spark import actions, connection, relay
from pipelines.version import VERSION

# Run by a plain Python function, since a bare interpreter has no Arrow yet.
_SURVEY = """
import os, platform, subprocess, sys
check = "import mr.core.job, pipelines.version as it; print(it.VERSION)"
said = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, cwd="/").stdout
found = "\\n".join([f"{sys.executable} on node {platform.node()}", this_python(), said.strip()])
"""
_equipped: "weakref.WeakKeyDictionary[Any, str | None]" = weakref.WeakKeyDictionary()


def launcher(spark: Any, local: bool, variables: dict[str, str]) -> dict[str, Any]:
    """What `relay` needs to start graphmr. On this machine, that is the driver's own Python."""
    if local:
        folders = [os.path.dirname(*package.__path__) for package in (mr, pyarrow)]
        return {"python": sys.executable, "archive": None, "folders": folders, "variables": variables}
    if spark not in _equipped:
        _equipped[spark] = _equip(spark)
    return {"python": None, "archive": _equipped[spark], "folders": [], "variables": SMALL_PYTHON | variables}


def _equip(spark: Any) -> str | None:
    """Ships graphmr unless this release is installed, and returns the archive's name."""
    source = f"__name__ = 'launch'\n{Path(launch.__file__).read_text()}{_SURVEY}"

    def survey(_: int) -> str:
        exec(source, names := dict[str, Any]())
        return str(names["found"])

    udf = importlib.import_module("pyspark.sql.functions").udf(survey, "string", useArrow=False)
    frame = spark.range(0, 1, 1, 1).select(udf("id"))
    rows = actions.perform(spark, "survey", frame.collect, lambda _: interrupts.check())
    where, python, release = rows[0][0].split("\n")
    if release == VERSION:
        return None
    if python != launch.this_python():
        raise JobError(
            f"{where}: it is {python}, which does not match the {launch.this_python()} that packs graphmr. "
            "Install this release of graphmr there, or name another interpreter by --python."
        )
    from pipelines.engine.hadoop import shipping

    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "graphmr", "archives")
        archive = shipping.cached(shipping.environment(), str(cache))
    except (OSError, RuntimeError):  # a YARN container has no home to write in
        atexit.register(storage.delete, scratch := tempfile.mkdtemp(prefix="graphmr-"))
        archive = shipping.cached(shipping.environment(), scratch)
    name = f"graphmr-{Path(archive).name.partition('.')[0]}"
    if context := connection.context(spark):
        context.addArchive(f"{Path(archive).as_uri()}#{name}")
    else:
        spark.addArtifacts(f"{archive}#{name}", archive=True)
    return name


def zipped(user_code: list[str]) -> bytes:
    """The user's own stages travel with each job, so that a later call may have changed them."""
    from pipelines.engine.hadoop import shipping

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for member in shipping.code(user_code):
            if member.digest:
                archive.write(member.path, member.name)
    return packed.getvalue()


class _OnArrival:
    """Runs code as a worker unpickles it, which is before Spark looks for pyarrow there."""

    def __init__(self, code: str) -> None:
        self._code = code

    def __reduce__(self) -> tuple[Any, ...]:
        return exec, (self._code, {})


def arrow_function(how: dict[str, Any], request: dict[str, Any]) -> Callable[[Iterator[Any]], Iterator[Any]]:
    """For `mapInArrow`. It refers to no module of ours, and a worker loads `relay` once."""
    source = Path(relay.__file__).read_text()
    name = f"graphmr_relay_{digest(source)}"
    loader = _OnArrival(
        f"import sys, types\nif {name!r} not in sys.modules:\n"
        f"    module = types.ModuleType({name!r})\n    exec({source!r}, vars(module))\n"
        f"    sys.modules[{name!r}] = module\nsys.modules[{name!r}].provide_arrow({how!r})"
    )

    def task(batches, loaded=loader):  # type: ignore[no-untyped-def]
        return __import__(name).run(how, dict(request), batches)

    return task
