"""How graphmr knows the folders that it made: by a file in them, and never by their names."""

import contextlib
import re

from hdfs_tools import storage
from hdfs_tools.errors import UsageError

WORK_MARK, WORK_LOCK = ".made-by-graphmr", "graphmr-work.lock"
STORE_MARK = "manifest-000001.json"
GRAPH_MARK = "graphmr-graph.json"
_STORED_FORMATS = {STORE_MARK: "history store", GRAPH_MARK: "prepared graph"}
# What a job of ours, of Hadoop's or of Spark's leaves in its output: parts, SlashBurn's ranges, checksums.
_OF_A_JOB = re.compile(r"_SUCCESS|graphmr-graph\.json|part-.*\d.*|\d+_\d+(_\d+)?|\..*\.crc|\.DS_Store")


def has(folder: str, name: str) -> bool:
    with contextlib.suppress(PermissionError):  # the right to use a file is none to look around it
        return storage.stat(storage.join(folder, name)) is not None
    return False


def refuse_inside_stored(uri: str) -> None:
    """A file that is added to a stored format can break it, or be swept away by its next writer."""
    folder = storage.real(uri)
    while (folder := folder.rpartition("/")[0]) and not folder.endswith("/"):
        for mark, kind in _STORED_FORMATS.items():
            if has(folder, mark):
                raise UsageError(f"{uri} is inside the {kind} {folder}; write it elsewhere")


def added_to_output(entry: storage.Entry) -> str | None:
    """Of something in a job's output folder: the first name in it that no job would have written."""
    if not entry.is_dir:
        return None if _OF_A_JOB.fullmatch(entry.name) else entry.name
    if "=" not in entry.name:  # as Spark names a partition
        return entry.name
    return next(filter(None, map(added_to_output, storage.listing(entry.uri))), None)
