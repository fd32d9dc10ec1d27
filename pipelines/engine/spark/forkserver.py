"""Runs the tasks of one Spark worker, each in a process of its own, as Streaming would.

Spark reuses its Python workers, also for the user's own code, so a task must not change one. Starting a
new Python would cost more than a small task, so this process imports once, and forks.
"""

import importlib
import json
import os
import pkgutil
import socket
import sys
import threading
import traceback
from typing import Any

from pipelines import processor
from pipelines.engine.hadoop import launch

REQUEST_BYTES = 1 << 16


def serve(descriptor: int) -> None:
    """A request comes with the task's three standard streams, and is answered with its exit status."""
    processor.prepare()
    launch.keep_our_names()
    for module in ("mr.core.job", "pyarrow.parquet"):
        importlib.import_module(module)
    with socket.socket(fileno=descriptor) as worker:
        while True:
            message, streams, _, _ = socket.recv_fds(worker, REQUEST_BYTES, 3)
            if not message:
                return
            request = json.loads(message)
            if request.get("stage", "").startswith("mr."):
                pkgutil.resolve_name(request["stage"])
            if not (child := os.fork()):
                _run(request, streams, worker)
            for stream in streams:
                os.close(stream)
            worker.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def _run(request: dict[str, Any], streams: list[int], worker: socket.socket) -> None:
    def end_with_worker() -> None:
        worker.recv(1)
        os._exit(1)

    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    threading.Thread(target=end_with_worker, daemon=True).start()
    sys.path[:0] = request["folders"]
    try:
        with open(0, "rb", 1 << 18) as stdin, open(1, "wb") as stdout:
            if "stage" in request:
                job = pkgutil.resolve_name(request["stage"])(request["arguments"])
                job.sandbox(stdin=stdin, stdout=stdout, stderr=sys.stderr.buffer)
                getattr(job, f"run_{request['phase']}")()
            else:
                stdout.write(_obstacle(**request["reach"]).encode() + b"\n")
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)
    os._exit(0)


def _obstacle(uri: str, size: int, reply: str | None) -> str:
    """Why this executor cannot read the file that the driver sees, or write the reply."""
    from hdfs_tools import storage
    from hdfs_tools.errors import GraphmrError

    try:
        with storage.open_read(uri) as file:
            if file.seek(0, os.SEEK_END) != size:
                return f"{socket.gethostname()} has another file of that name"
        if reply:
            storage.write_bytes(f"{reply}-{os.getpid()}", b"")
    except (OSError, GraphmrError) as error:
        return f"{socket.gethostname()}: {getattr(error, 'strerror', None) or error}".replace("\n", " ")
    return ""
