"""In Spark's Python worker: passes rows to a task as lines, and its lines back as rows.

This file is sent as text and run by whatever Python the executors have, so it imports nothing of graphmr.
"""

import contextlib
import importlib.util
import io
import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

BATCH_BYTES = 1 << 20
_BOOT = """import site, sys
sys.path[0:1] = sys.argv[2:]
if sys.flags.no_site:
    site.addsitedir(sys.argv[2])  # setuptools provides distutils through a .pth file
from pipelines.engine.spark.forkserver import serve
serve(int(sys.argv[1]))
"""
_servers: "dict[str, socket.socket]" = {}


def unpacked(archive: str) -> str:
    from pyspark import SparkFiles

    return os.path.abspath(SparkFiles.get(archive))


def provide_arrow(launch: "dict[str, Any]") -> None:
    """Spark itself needs pyarrow in the worker. One that is there already is left alone."""
    if importlib.util.find_spec("pyarrow") is None:
        sys.path += [unpacked(launch["archive"])] if launch["archive"] else launch["folders"]


def _server(launch: "dict[str, Any]") -> socket.socket:
    ours, theirs = socket.socketpair()
    python = [launch["python"] or sys.executable, *(["-S"] if launch["archive"] else [])]
    folders = [unpacked(launch["archive"])] if launch["archive"] else launch["folders"]
    environment = {**launch["variables"], **os.environ}
    if user := launch["variables"].get("HADOOP_USER_NAME"):
        # A worker may have its own, but the files must be the driver's.
        environment["HADOOP_USER_NAME"] = user
    if launch["archive"]:
        environment.pop("PYTHONPATH", None)  # the node's own packages must not mix with ours
    with theirs:
        subprocess.Popen(
            [*python, "-c", _BOOT, str(theirs.fileno()), *folders],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # the worker's may be its line to the JVM
            pass_fds=[theirs.fileno()],
            env=environment,
        )
    return ours


def _task(launch: "dict[str, Any]", request: "dict[str, Any]", lines: Iterable[Any]) -> Iterator[bytes]:
    name = json.dumps(launch)
    server = _servers.pop(name, None) or _server(launch)
    (their_input, our_input), (our_output, their_output) = os.pipe(), os.pipe()
    failures: list[BaseException] = []

    def feed() -> None:
        try:
            with contextlib.suppress(BrokenPipeError), open(our_input, "wb") as stdin:
                try:
                    stdin.writelines(lines)
                except BrokenPipeError:
                    raise
                except BaseException:
                    server.shutdown(socket.SHUT_RDWR)  # before the task can take its input for complete
                    raise
        except BaseException as error:
            failures.append(error)

    with contextlib.ExitStack() as stack:
        output = stack.enter_context(open(our_output, "rb", 1 << 18))
        errors = stack.enter_context(tempfile.TemporaryFile())
        folders = request.get("folders", [])
        if code := request.get("code"):
            folders = [stack.enter_context(tempfile.TemporaryDirectory())]
            zipfile.ZipFile(io.BytesIO(code)).extractall(folders[0])
        message = json.dumps({**request, "code": None, "folders": folders}).encode()
        with contextlib.ExitStack() as unless_finished:
            unless_finished.callback(server.close)
            try:
                socket.send_fds(server, [message], [their_input, their_output, errors.fileno()])
            finally:
                os.close(their_input)
                os.close(their_output)
            feeder = threading.Thread(target=feed, daemon=True)
            feeder.start()
            yield from output
            feeder.join()
            if failures:
                raise failures[0]
            if (status := server.recv(16)) != b"0":
                errors.seek(0)
                said = errors.read().decode(errors="replace")
                raise RuntimeError(said or f"a task ended with status {status.decode() or 'unknown'}")
            unless_finished.pop_all()
    _servers[name] = server


def run(launch: "dict[str, Any]", request: "dict[str, Any]", batches: Iterator[Any]) -> Iterator[Any]:
    """A mapper's rows number its splits, and a reducer's hold lines. With `salts`, it feeds a shuffle."""
    import pyarrow as pa

    manifest, salts = request.pop("manifest", None), request.pop("salts", None)
    tasks: Iterable[Iterable[Any]]
    if manifest:
        tasks = [[manifest[number]] for batch in batches for number in batch.column(0).to_pylist()]
    else:
        tasks = [(line.as_buffer() for batch in batches for line in batch.column(0))]

    def rows(lines: "list[bytes]") -> Any:
        columns = {"line": pa.array(lines, pa.binary())}
        if salts:
            buckets = [int(line[:8]) for line in lines]
            columns["bucket"] = pa.array(buckets, pa.int32())
            columns["salt"] = pa.array([salts[bucket % len(salts)] for bucket in buckets], pa.int32())
        return pa.RecordBatch.from_pydict(columns)

    held, size = [], 0
    for lines in tasks:
        for line in _task(launch, request, lines):
            held.append(line)
            if (size := size + len(line)) >= BATCH_BYTES:
                yield rows(held)
                held, size = [], 0
    if held:
        yield rows(held)
