"""`python -m pipelines.remote.node RUN_FOLDER`: the step on the primary node."""

import contextlib
import importlib
import io
import json
import os
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

import pyarrow.parquet as pq

from emr import busy
from emr.logs import PROGRESS
from hdfs_tools import storage
from hdfs_tools.errors import GraphmrWarning, UsageError
from pipelines.engine.hadoop.capacity import COMING_CORES
from pipelines.remote import answer
from pipelines.result import Result

ANSWER_ATTEMPTS, ANSWER_PAUSE_SECONDS = 10, 10  # without its answer, a finished run counts as lost


class _SharedLog(io.TextIOBase):
    """Standard error, copied to S3 at each flush: EMR's own copy is minutes behind."""

    def __init__(self, uri: str, own: TextIO) -> None:
        self._uri, self._own, self._text, self._sent = uri, own, "", 0

    def write(self, text: str) -> int:
        self._text += text
        return self._own.write(text)

    def flush(self) -> None:
        if self._sent < len(self._text):
            self._sent = len(self._text)
            with contextlib.suppress(OSError):  # progress is not worth a run
                storage.write_bytes(self._uri, self._text.encode(errors="replace"))


@busy.marked()
def serve(folder: str) -> int:
    """Make the call that waits in `folder`, and leave the answer there. Returns the exit status."""
    call = json.loads(storage.read_bytes(storage.join(folder, answer.CALL)))
    log = _SharedLog(storage.join(folder, PROGRESS), sys.stderr)
    reply: dict[str, Any]
    try:
        with (
            tempfile.TemporaryDirectory() as disk,
            contextlib.redirect_stderr(log),
            _cores(call.get("cores")),
        ):
            result = _make(call, disk)
            reply = {"summary": result.summary, "table": call["send_table"] and _send_table(result, folder)}
    except (Exception, KeyboardInterrupt) as error:
        reply = {"error": answer.describe(error)}
    reply = answer.renamed(reply, call["names"])
    if "error" in reply:
        print(reply["error"]["details"], file=log, flush=True)
    _leave(json.dumps(reply).encode(), storage.join(folder, answer.ANSWER))
    # Done here, since after --detach nobody else would.
    if "summary" in reply or not call["arguments"].get("work_dir"):
        with contextlib.suppress(OSError):
            storage.delete(call["inputs"])
    return int("error" in reply)


@contextlib.contextmanager
def _cores(count: int | None) -> Iterator[None]:
    if count:
        os.environ[COMING_CORES] = str(count)
    try:
        yield
    finally:
        if count:
            del os.environ[COMING_CORES]


def _leave(reply: bytes, uri: str) -> None:
    for _ in range(ANSWER_ATTEMPTS - 1):
        with contextlib.suppress(OSError):
            return storage.write_bytes(uri, reply)
        time.sleep(ANSWER_PAUSE_SECONDS)
    storage.write_bytes(uri, reply)


def _make(call: dict[str, Any], disk: str) -> Result:
    arguments, deliveries = call["arguments"], {}
    if call["bootstrapped"] and not arguments.get("python"):
        arguments["python"] = sys.executable
    elif arguments["runner"] == "spark" and not arguments.get("python"):
        # EMR's Spark would take its python3, which is 3.9.
        arguments["python"] = "python{}.{}".format(*sys.version_info)
    for name, file in call["on_disk"].items():
        uri = file.get("fetch") or file["deliver"]
        path = os.path.join(disk, name, uri.rpartition("/")[2])
        os.mkdir(os.path.dirname(path))
        arguments[name], call["names"][path] = path + file.get("suffix", ""), call["names"].get(uri, uri)
        if "fetch" in file:
            storage.copy(uri, path)
        else:
            deliveries[path] = uri
    result = getattr(importlib.import_module(call["module"]), call["function"])(**arguments)
    for path, uri in deliveries.items():
        storage.copy(path, uri)
    return result


def _send_table(result: Result, folder: str) -> bool:
    try:
        table = result.table
    except UsageError:  # the command makes none
        return False
    with storage.open_write(storage.join(folder, answer.TABLE)) as file:
        pq.write_table(table, file)
    return True


if __name__ == "__main__":
    # A cancelled step must unwind, which kills its YARN job.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.simplefilter("ignore", GraphmrWarning)  # the caller gives them, from the summary
    sys.exit(serve(sys.argv[1]))
