"""Makes files of inputs that tasks cannot open: standard input, pipes, and objects in memory."""

import contextlib
import hashlib
import os
import re
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from typing import Any

from hdfs_tools import storage
from hdfs_tools.errors import InputError, UsageError

STANDARD_INPUT = "standard input"
_DESCRIPTOR = re.compile(r"/dev/fd/\d+|/proc/self/fd/\d+")  # in a task, these would be the task's own
_ENDINGS = "csv|tsv|txt|parquet|orc|feather|jsonl|xlsx(#.+)?|gz|bz2|xz|zst"
_LIKE_A_FILE = re.compile(rf"(hdfs|viewfs|s3[an]?|file)://.*|[^:]*\.({_ENDINGS})", re.I)
_ROW_GROUP_ROWS = 1 << 17  # Parquet is cut between row groups, and this many keep a core busy


class Spool:
    """Writes into `folder`, which the caller removes. `names` says what each file was, for messages.

    A file is named after its content, so a run that resumes knows the same input again.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._drained: set[str] = set()
        self.names: dict[str, str] = {}

    def graph(self, graph: Any, name: str = "the graph", has_vertices: bool = False) -> list[str]:
        """Paths for `scanning.scan`. A graph in memory becomes Parquet: its edges, and any vertices.

        An empty list is no edges if the graph `has_vertices`. Otherwise it is no input, as from a vain glob.
        """
        if (paths := _paths(graph)) is not None and (paths or not has_vertices):
            return [self._path(path) for path in paths]
        from hdfs_tools.inputs import memory

        return [self.table(table, name) for table in memory.graph_tables(graph, name)]

    def vertices(self, vertices: Any, name: str = "the vertices") -> list[str]:
        """Paths for `scanning.scan_vertices`."""
        if vertices is None:
            return []
        if (paths := _paths(vertices)) is not None and not _are_ids(vertices, name):
            return [self._path(path) for path in paths]
        from hdfs_tools.inputs import memory

        return [self.table(memory.vertex_table(vertices, name), name)]

    def _path(self, path: str) -> str:
        name = STANDARD_INPUT if path in ("-", "/dev/stdin") else path
        if name == path and not _is_pipe(path):
            return path
        if name in self._drained:
            raise UsageError(f"{name} is given twice, but can be read only once")
        self._drained.add(name)
        return self.keep(_stream(None if name != path else path), name)

    def table(self, table: Any, name: str) -> str:
        import pyarrow as pa
        import pyarrow.parquet as pq

        sink = pa.BufferOutputStream()
        try:
            pq.write_table(table, sink, row_group_size=_ROW_GROUP_ROWS, use_dictionary=False)
        except pa.ArrowException as error:
            raise InputError(f"{name}: a column cannot be saved for the jobs ({error})") from error
        return self.keep([sink.getvalue()], name)

    def keep(self, blocks: Iterable[bytes], name: str) -> str:
        draft, digest = storage.join(self._folder, f"draft-{uuid.uuid4().hex}"), hashlib.sha256(name.encode())
        try:
            with storage.open_write(draft) as file:
                for block in blocks:
                    digest.update(block)
                    file.write(memoryview(block).cast("B"))
            uri = storage.join(self._folder, digest.hexdigest()[:32])
            if not storage.stat(uri):
                storage.rename(draft, uri)
        finally:
            storage.delete(draft)
        self.names[uri] = name
        return uri


def _paths(value: Any) -> list[str] | None:
    values = value if isinstance(value, list | tuple) else [value]
    return (
        list(map(os.fspath, values)) if all(isinstance(each, str | os.PathLike) for each in values) else None
    )


def _are_ids(value: Any, name: str) -> bool:
    """A list of strings may be either paths or ids."""
    if not isinstance(value, list | tuple) or not all(isinstance(each, str) for each in value):
        return False
    files = {bool(_LIKE_A_FILE.fullmatch(each)) or os.path.exists(each) for each in value}
    if len(files) > 1:
        raise UsageError(
            f"{name}: some of these strings look like files and some do not; "
            "give files as pathlib.Path, or ids as a set or an array"
        )
    return files == {False}


def _is_pipe(path: str) -> bool:
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or bool(_DESCRIPTOR.fullmatch(path))


def _stream(path: str | None) -> Iterator[bytes]:
    """The bytes of a pipe, or of standard input."""
    if path is None and sys.stdin is None:
        raise InputError(f"{STANDARD_INPUT} is closed")
    try:
        with contextlib.ExitStack() as stack:
            stream: Any = (
                stack.enter_context(open(path, "rb")) if path else getattr(sys.stdin, "buffer", sys.stdin)
            )
            while block := stream.read(storage.COPY_BYTES):
                yield block.encode() if isinstance(block, str) else block
    except OSError as error:
        raise InputError(f"{path or STANDARD_INPUT}: {error.strerror or error}") from error
