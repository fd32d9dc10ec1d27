"""The paper's modified CSR (section III.5), as three Parquet files for each part of a group.

sources       source, intersection_count, delta_count. The counts' running sums are the row pointers.
intersection  target, attributes…
delta         target, attributes…, place, span. `place` points at the intersection's row that this one
              stands before. `span` is first × 2³² + last, the group's snapshots that hold the row: one
              column, because a read's time follows the number of values.
"""

import os
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hdfs_tools import columns, storage
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError
from hdfs_tools.history.manifest import StoredPart
from hdfs_tools.history.merging import merge

ZSTD_LEVEL = 6


def smaller_first(rows: Batch) -> Batch:
    """The one way in which the rows of an undirected graph point."""
    u, v, *rest = rows
    if not columns.is_text(u):
        return np.minimum(u, v), np.maximum(u, v), *rest
    turned = pc.greater(u, v)
    return pc.if_else(turned, v, u), pc.if_else(turned, u, v), *rest


def write_part(prefix: str, rows: Batch, snapshots: int, new_source: Array) -> StoredPart:
    """Write sorted (source, target, attributes…, first, last). The files' paths are still URIs."""
    source, *values, first, last = rows
    shared, starts = (first == 0) & (last == snapshots - 1), np.flatnonzero(new_source)
    names = ["target", *(f"attribute{number}" for number in range(1, len(values)))]
    shared_count = np.add.reduceat(shared, starts, dtype=np.int32)
    place = np.cumsum(shared, dtype=np.int32)
    tables = {
        "sources": {
            "source": columns.pick(source, starts),
            "intersection_count": shared_count,
            "delta_count": np.diff(starts, append=len(shared)).astype(np.int32) - shared_count,
        },
        "intersection": dict(zip(names, columns.take(tuple(values), shared), strict=True)),
        "delta": dict(
            zip(
                [*names, "place", "span"],
                columns.take((*values, place, first << 32 | last), ~shared),
                strict=True,
            )
        ),
    }
    files = {kind: _write(f"{prefix}.{kind}.parquet", table) for kind, table in tables.items()}
    return StoredPart(columns.row(rows, 0)[0], columns.row(rows, -1)[0], len(shared), files)


def _write(uri: str, named: Mapping[str, Any]) -> tuple[str, int, int]:
    arrays = [columns.to_arrow(column) for column in named.values()]
    fields = pa.schema(pa.field(name, array.type, False) for name, array in zip(named, arrays, strict=True))
    rising = [
        name for name in ("source", "target", "place") if name in named and not columns.is_text(named[name])
    ]
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays(arrays, schema=fields),
        sink,
        compression="zstd",
        compression_level=ZSTD_LEVEL,
        use_dictionary=[name for name in named if name not in rising],
        column_encoding=dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        write_statistics=False,
        store_schema=False,
    )
    data = sink.getvalue().to_pybytes()
    with storage.open_write(uri) as file:
        file.write(data)
        if storage.is_local(uri):  # the manifest that names it must not reach the disk first
            file.flush()
            os.fsync(file.fileno())
    return uri, len(data), zlib.crc32(data)


def locate(store: str, part: StoredPart) -> dict[str, Any]:
    """A part's files as `PartRows` takes them."""
    return {kind: [storage.join(store, path), *rest] for kind, (path, *rest) in part.files.items()}


def _checked(uri: str, size: int, checksum: int) -> bytes:
    try:
        data = storage.read_bytes(uri)
    except FileNotFoundError:
        raise InputError(f"{uri} is missing from the store") from None
    if len(data) != size or zlib.crc32(data) != checksum:
        raise InputError(f"{uri} is damaged: its size or checksum is not the manifest's")
    return data


def fault(uri: str, size: int, checksum: int) -> str | None:
    try:
        _checked(uri, size, checksum)
    except InputError as error:
        return str(error)
    return None


def _read(uri: str, size: int, checksum: int) -> list[Any]:
    table = pq.ParquetFile(pa.BufferReader(_checked(uri, size, checksum))).read(use_threads=False)
    return [_column(column) for column in table.columns]


def _column(column: pa.ChunkedArray) -> Any:
    if pa.types.is_string(column.type):  # together, the chunks may overflow 32-bit offsets
        column = columns.as_column(column)
    array = (
        column.chunk(0)
        if column.num_chunks == 1
        else pa.concat_arrays([pa.nulls(0, column.type), *column.chunks])
    )
    if array.type != pa.int32():
        return columns.from_arrow(array)
    return np.frombuffer(array.buffers()[1] or b"", np.int32, len(array))


class PartRows:
    """One part, read once and checked. With `text_ids`, integer ids come as text."""

    def __init__(self, files: Mapping[str, Any], text_ids: bool = False) -> None:
        self._sources, *self._counts = _read(*files["sources"])
        self._shared = tuple(_read(*files["intersection"]))
        *delta, self._place, self._span = _read(*files["delta"])
        self._delta, self._text_ids = tuple(delta), text_ids
        rows = [len(self._shared[0]), len(delta[0])]
        if [count.sum() for count in self._counts] != rows or any(count.min() < 0 for count in self._counts):
            raise InputError(f"{files['sources'][0]} is damaged: its counts are not its part's rows")

    def snapshot(self, number: int) -> Batch:
        """The sorted (source, target, attributes…) of the group's snapshot with this number."""
        shared_count, delta_count = self._counts
        walk = (shared_count, delta_count, self._place, self._span, number)
        if len(self._shared) == 1 and not columns.is_text(self._sources):
            return self._ids(merge(*walk, self._sources, self._shared[0], self._delta[0]))
        values = columns.concat([self._shared, self._delta])
        shared, delta = np.split(np.arange(len(values[0])), [len(self._shared[0])])
        source, row = merge(*walk, np.arange(len(self._sources)), shared, delta)
        return self._ids((columns.pick(self._sources, source), *columns.take(values, row)))

    def lifespans(self, snapshots: int) -> Batch:
        """Every stored row as (source, target, attributes…, first, last), in no order."""
        source = np.concatenate([np.repeat(np.arange(len(count)), count) for count in self._counts])
        always = np.zeros(len(self._shared[0]), np.int64)
        shared, delta = (
            (*self._shared, always, always + snapshots - 1),
            (*self._delta, *np.divmod(self._span, 1 << 32)),
        )
        return self._ids((columns.pick(self._sources, source), *columns.concat([shared, delta])))

    def _ids(self, batch: Batch) -> Batch:
        if not self._text_ids:
            return batch
        return *(columns.as_column(columns.to_arrow(ids)) for ids in batch[:2]), *batch[2:]
