"""The files of a Delta table's current version.

`deltalake` reads a local copy of the log, so it needs no access of its own to HDFS or S3.
"""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from hdfs_tools import storage
from hdfs_tools.errors import InputError
from hdfs_tools.inputs import extras
from hdfs_tools.storage import Entry

# Features that leave a table's files plain Parquet. The first two do so only while they are not in use.
_FEATURES = {
    *("deletionVectors", "columnMapping"),
    *(
        "timestampNtz",
        "typeWidening",
        "typeWidening-preview",
        "v2Checkpoint",
        "vacuumProtocolCheck",
        "variantType",
    ),
}
COPIES = 16  # of the log's files at once, since each is a request or two on S3
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint\.(?:\d{10}\.(\d{10})\.|[0-9a-f-]{36}\.)?(?:parquet|json)")
_DIGITS = 20  # of the version that opens the name of a file in the log


@dataclass(frozen=True)
class DeltaVersion:
    files: dict[str, dict[str, str | None]]  # each URI, with its values of the partition columns
    columns: tuple[str, ...]  # the others; an old file lacks those that were added since
    log: tuple[Entry, ...]  # the files that say all this


def current(root: str, name: str) -> DeltaVersion:
    deltalake = extras.load("deltalake", "delta", f"{name}: a Delta table")
    log = tuple(_log(storage.join(root, "_delta_log")))
    with tempfile.TemporaryDirectory(prefix="graphmr-") as copy:
        with ThreadPoolExecutor(COPIES) as pool:
            list(
                pool.map(
                    lambda each: storage.copy(each.uri, os.path.join(copy, each.uri[len(root) + 1 :])), log
                )
            )
        try:
            table = deltalake.DeltaTable(copy)
            unread = _unread_feature(table)
            added = pa.table(table.get_add_actions(flatten=True))
        except Exception as error:  # its errors have no common base
            cause = str(error).replace(copy, name).strip().partition("\n")[0]
            raise InputError(f"{name}: the Delta table's log cannot be read ({cause})") from error
        keys, columns = table.metadata().partition_columns, [field.name for field in table.schema().fields]
    if unread:
        raise InputError(
            f"{name}: the Delta table uses {unread}, which graphmr does not read; export it as Parquet"
        )
    paths = added["path"].to_pylist() if len(added) else []
    values = {key: added[f"partition.{key}"].cast(pa.string()).to_pylist() for key in keys if paths}
    files = {_uri(root, path): {key: values[key][row] for key in keys} for row, path in enumerate(paths)}
    return DeltaVersion(dict(sorted(files.items())), tuple(each for each in columns if each not in keys), log)


def _log(folder: str) -> Iterator[Entry]:
    """The last whole checkpoint, and all that follows it."""
    entries = storage.listing(folder)
    # A checkpoint may have several files. Each one's name says how many, and all must be there.
    found = Counter(match.groups("1") for each in entries if (match := _CHECKPOINT.fullmatch(each.name)))
    first = max((version for (version, parts), count in found.items() if count >= int(parts)), default="")
    for entry in entries:
        if entry.name == "_sidecars":
            yield from storage.listing(entry.uri)
        elif (
            entry.name[:_DIGITS].isdigit()
            and entry.name[:_DIGITS] >= first
            and not entry.name.endswith(".crc")
        ):
            yield entry


def _unread_feature(table: Any) -> str | None:
    features = set(table.protocol().reader_features or ())
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        return "column mapping"
    if "deletionVectors" in features and _has_deletion_vectors(table):
        return "deletion vectors"
    return min(features - _FEATURES, default=None)


def _has_deletion_vectors(table: Any) -> bool:
    try:
        return table.deletion_vectors().read_all().num_rows > 0
    except Exception:  # a vector's own file is not in the copy
        return True


def _uri(root: str, path: str) -> str:
    path = unquote(path)
    if path.startswith("file:"):
        return "/" + path.removeprefix("file:").lstrip("/")
    return path if storage.scheme(path) else storage.join(root, path)
