"""The `Container` of each format."""

import contextlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any, BinaryIO

import pyarrow as pa

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import files
from hdfs_tools.inputs.arrow.container import Container
from hdfs_tools.inputs.arrow.json_lines import JsonLines
from hdfs_tools.inputs.arrow.parquet import ParquetGroups


class OrcStripes(Container):
    def __init__(self, file: BinaryIO) -> None:
        import pyarrow.orc

        self._file = pyarrow.orc.ORCFile(file)
        self.schema, rows, stripes = self._file.schema, self._file.nrows, self._file.nstripes
        self.groups = [-(-rows // stripes)] * stripes if rows else []

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        # By number, since ORC takes a dot in a name for a path. It numbers only the top level here.
        yield self._file.read_stripe(group, sorted(map(self.schema.names.index, names)))


class FeatherBatches(Container):
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._readers = file, dict[tuple[str, ...], Any]()
        whole = pa.ipc.open_file(file)
        self.schema, self._count = whole.schema, whole.num_record_batches

    @cached_property
    def groups(self) -> list[int]:  # type: ignore[override]
        first = self.schema.names[:1]
        sizes = (len(next(self.batches(group, first, 0))) for group in range(self._count))
        return [rows] * self._count if (rows := next(filter(None, sizes), 0)) else []

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        if (key := tuple(names)) not in self._readers:
            self._readers[key] = pa.ipc.open_file(self._file, options=_only(names, self.schema))
        yield self._readers[key].get_batch(group)


class ArrowStream(Container):
    """It has no index, so it is one group."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, reader = file, pa.ipc.open_stream(file)
        self.schema, rows = reader.schema, next(filter(None, map(len, reader)), 0)
        read = file.tell()
        self.groups = [rows * file.seek(0, 2) // read] if rows else []

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        self._file.seek(0)
        return iter(pa.ipc.open_stream(self._file, options=_only(names, self.schema)))


def _only(names: list[str], schema: pa.Schema) -> pa.ipc.IpcReadOptions:
    return pa.ipc.IpcReadOptions(included_fields=sorted(map(schema.names.index, names)), use_threads=False)


_BINARY = {"ORC": OrcStripes, "Feather": FeatherBatches, "Arrow stream": ArrowStream}


@contextlib.contextmanager
def opened(kind: str, uri: str, name: str, notes: Any) -> Iterator[Container]:
    title = kind[0].upper() + kind[1:]
    with files.opened(uri, name) as file:
        try:
            if kind == "parquet":
                yield ParquetGroups(file, notes)
            else:
                yield _BINARY[kind](file) if kind in _BINARY else JsonLines(file, name, notes)
        except pa.ArrowNotImplementedError as error:
            raise InputError(f"{name}: the {title} file cannot be read ({error})") from error
        except (pa.ArrowInvalid, OSError) as error:
            if getattr(error, "errno", None):  # the disk or the network failed, not the data
                raise
            raise InputError(f"{name}: the {title} file is truncated or damaged ({error})") from error
