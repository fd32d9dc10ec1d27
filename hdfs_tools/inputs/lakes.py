"""Tables that keep files which no longer count beside those that do. Each is known by a mark in a folder
above the file, or by the names in its path."""

import contextlib
import dataclasses
import functools
import json
import os
import re
from typing import TYPE_CHECKING
from urllib.parse import unquote

from hdfs_tools import own_folders, storage
from hdfs_tools.errors import InputError
from hdfs_tools.storage import Entry

if TYPE_CHECKING:
    from hdfs_tools.inputs.delta import DeltaVersion

DELTA_LOG, _STREAM_LOG = "_delta_log", "_spark_metadata"
HUDI_MARKS = (".hoodie", ".hoodie_partition_metadata")
_TABLE_FILES = (".parquet", ".orc", ".avro")
_OF_DELTA = re.compile(r".*=.*|_.*|..", re.S)  # its folders: keys, its own, or two random letters
_TRANSACTION = re.compile(r"-tid-(\d+)-")
# Only their catalogues say which files count. All do, if the table was never changed.
_BY_PATH = {
    "a transactional Hive table": re.compile(
        r"/(base_(0\d*|\d{1,3})|delta_(0\d*|\d{1,3})_\d+(_\d+)?)(_v\d+)?/"
    ),
    "a DuckLake table": re.compile(r"/ducklake-[0-9a-f-]{36}[^/]*$"),
    "an Apache Paimon table": re.compile(r"/bucket-\d+/(data|changelog)-[^/]+$"),
}


class Lakes:
    """It looks at a folder once. `warnings` has a sentence for each kind of doubt."""

    def __init__(self) -> None:
        self._has, self._versions = functools.cache(own_folders.has), dict[str, "DeltaVersion"]()
        self._streamed, self._uncommitted = functools.cache(_streamed), functools.cache(_uncommitted)
        self.warnings: dict[str, str] = {}

    def delta(self, name: str, root: str) -> "DeltaVersion":
        from hdfs_tools.inputs import delta

        if root not in self._versions:
            self._versions[root] = delta.current(root, name)
        return self._versions[root]

    def refuse_unread(self, name: str, folder: str, children: set[str]) -> None:
        """If a folder that has these children is the root of a table that graphmr does not read."""
        marks = {
            "Hudi": lambda: any(self._has(folder, mark) for mark in HUDI_MARKS),
            "Iceberg": lambda: (
                children & {"data", "metadata"} and _holds(folder, "metadata", r"\.metadata\.json")
            ),
            "Paimon": lambda: (
                children & {"snapshot", "schema", "manifest"}
                and _holds(folder, "snapshot", r"^snapshot-\d+$")
            ),
        }
        for kind in (kind for kind, is_marked in marks.items() if is_marked()):
            raise InputError(
                f"{name}: this is data of an Apache {kind} table, which graphmr does not read, and its files "
                "may hold deleted rows; export the table as Parquet"
            )

    def around(self, name: str, entry: Entry) -> "DeltaVersion | None":
        """The Delta table that a file or folder lies in, as when a glob reaches into one."""
        if not (
            entry.is_dir
            or entry.name.endswith(_TABLE_FILES)
            or re.search(f"/({DELTA_LOG}|metadata)/[^/]+$", entry.uri)
        ):
            return None
        for folder, child in _above(entry.uri):
            if self._has(folder, DELTA_LOG):
                version, below = self.delta(folder, folder), storage.join(folder, child, "")
                is_own = (child == entry.name and not entry.is_dir) or _OF_DELTA.fullmatch(child)
                return version if is_own or any(uri.startswith(below) for uri in version.files) else None
            self.refuse_unread(name, folder, {child})
        real = entry.uri if storage.scheme(entry.uri) else os.path.realpath(entry.uri)
        if real != entry.uri and self.around(name, dataclasses.replace(entry, uri=real)):
            doubt = f"{name} is a link into a Delta table, so it may hold deleted rows; give {real} instead"
            self.warnings.setdefault("link", doubt)
        return None

    def counts(self, name: str, file: Entry) -> bool:
        """Whether a file's rows are live, as far as can be told."""
        if file.name.endswith("._COPYING_"):
            raise InputError(
                f"{name}: Hadoop is still copying this file, or a copy broke off; wait for it, or delete it"
            )
        for kind in (kind for kind, path in _BY_PATH.items() if path.search(file.uri)):
            self.warnings.setdefault(
                kind,
                f"{name} looks like part of {kind}, whose files may hold deleted rows, or a row twice; "
                f"export the table as Parquet to be sure",
            )
        if (writer := self._disowned_by(file)) is not None:
            self.warnings.setdefault(
                writer, f"{name} is not among the files that {writer} has committed; all such were left out"
            )
        return writer is None

    def _disowned_by(self, file: Entry) -> str | None:
        if transaction := _TRANSACTION.search(file.name):
            dead = self._uncommitted(file.uri.rpartition("/")[0])
            return "Databricks" if file.name in dead or transaction[1] in dead else None
        for folder, _ in _above(file.uri):
            if file.name.startswith("part-") and self._has(folder, _STREAM_LOG):
                is_listed = file.name in self._streamed(folder)
                return None if is_listed else f"a Spark stream, by its {_STREAM_LOG},"
        return None


def _above(uri: str) -> list[tuple[str, str]]:
    """Each folder above, from the nearest, with its child on the way."""
    root, parts = uri.split("/")[: 3 if storage.scheme(uri) else 1], uri.split("/")
    return [
        ("/".join(parts[:depth]), parts[depth]) for depth in range(len(parts) - 1, max(1, len(root) - 1), -1)
    ]


def _listing(folder: str) -> list[Entry]:
    with contextlib.suppress(PermissionError):
        return storage.listing(folder)
    return []


def _holds(folder: str, child: str, pattern: str) -> bool:
    return any(re.search(pattern, each.name) for each in _listing(storage.join(folder, child)))


def _records(entry: Entry, first_line: int = 0) -> list[dict[str, list[str] | str]]:
    try:
        return [json.loads(line) for line in storage.read_bytes(entry.uri).splitlines()[first_line:] if line]
    except ValueError:
        raise InputError(
            f"{entry.uri}: this list of committed files cannot be read; export the table as Parquet"
        ) from None


def _streamed(folder: str) -> set[str]:
    """The names of the files in a stream's log. Each batch has a version, and then a line for each file."""
    batches = (
        each
        for each in storage.listing(storage.join(folder, _STREAM_LOG))
        if re.fullmatch(r"\d+(\.compact)?", each.name)
    )
    return {unquote(str(line["path"]).rpartition("/")[2]) for batch in batches for line in _records(batch, 1)}


def _uncommitted(folder: str) -> set[str]:
    """By Databricks' marks: the transactions that only started, and the files that a later one removed."""
    marks = {
        each.name: each for each in _listing(folder) if each.name.startswith(("_started_", "_committed_"))
    }
    started = {
        name.removeprefix("_started_")
        for name in marks
        if name.replace("_started_", "_committed_") not in marks
    }
    commits = (
        record for name, mark in marks.items() if name.startswith("_committed_") for record in _records(mark)
    )
    return started.union(*(record.get("removed", ()) for record in commits))
