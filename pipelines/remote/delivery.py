"""Bringing a run's outputs here, and clearing its folder."""

import contextlib
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from emr import sources
from hdfs_tools import storage
from hdfs_tools.destination import Destination, Printed, append
from pipelines.remote import answer
from pipelines.result import InMemory

_SPENT = ("inputs", "outputs", answer.CALL, answer.TABLE, *sources.UPLOADS)


def download(downloads: Mapping[str, Destination]) -> None:
    for uri, destination in downloads.items():
        if (made := storage.stat(uri)) and isinstance(destination, Printed):
            with destination.writing() as file:
                append(file, uri)
        elif made:
            with destination.drafting() as draft:
                _copy(made, draft)


def _copy(entry: storage.Entry, target: str) -> None:
    if not entry.is_dir:
        storage.copy(entry.uri, target)
        return
    for child in storage.listing(entry.uri):
        _copy(child, storage.join(target, child.name))


def sent_table(folder: str, reply: Mapping[str, Any]) -> InMemory | None:
    """The result's table, if the node has left it in the run's folder."""
    return InMemory(read_parquet(storage.join(folder, answer.TABLE))) if reply["table"] else None


def read_parquet(uri: str) -> pa.Table:
    with storage.open_read(uri) as file:
        return pq.ParquetFile(file).read(use_threads=False)


def tidy(folder: str) -> None:
    """The logs and the answer stay, for `graphmr emr`."""
    with contextlib.suppress(OSError):
        for entry in storage.listing(folder):
            if entry.name in _SPENT:
                storage.delete(entry.uri)
