"""Parquet, cut between row groups.

Nothing here makes an Arrow value from a Python one or calls `to_numpy`, since both import pandas.
"""

import contextlib
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import columns, files
from hdfs_tools.inputs.layout import Column, Layout, Split
from hdfs_tools.inputs.options import ReadOptions, TextIds
from hdfs_tools.inputs.sample import Sample

_BUFFER_BYTES = 1 << 20  # about one page; without a buffer Arrow reads a whole column chunk at once
_SAMPLE_ROWS = 1000  # text ids nearly always show at once
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary())


def inspect(sample: Sample, options: ReadOptions) -> Layout:
    with _opened(sample.uri, sample.name) as file:
        schema, metadata = file.schema_arrow, file.metadata
        if len(schema) < 2:
            raise InputError(f"{sample.name}: an edge needs two columns, but there is only {schema.names}")
        positions = columns.choose(sample.name, schema.names, len(schema), options.columns)
        names = [schema.names[position] for position in positions]
        groups = tuple(metadata.row_group(group).num_rows for group in range(metadata.num_row_groups))
        text_ids = False
        if metadata.num_rows:
            for position in positions[:2]:
                _check(sample.name, schema, position)
            if not all(pa.types.is_signed_integer(schema.types[position]) for position in positions[:2]):
                text_ids = _shows_text(file, names[:2])
    return Layout({"columns": names}, {"columns": names}, metadata.num_rows, text_ids, groups)


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    start = rows = 0
    for group, group_rows in enumerate(layout.row_groups):
        if rows and rows + group_rows > rows_per_split:
            yield {"start": start, "end": group, "rows": rows}
            start, rows = group, 0
        rows += group_rows
    if rows:
        yield {"start": start, "end": len(layout.row_groups), "rows": rows}


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    names = split["dialect"]["columns"][:2]
    with _opened(split["uri"], split["name"]) as file:
        row = sum(file.metadata.row_group(group).num_rows for group in range(split["start"]))
        for group in range(split["start"], split["end"]):
            for batch in file.iter_batches(batch_rows, [group], names, use_threads=False):
                ids = [_plain(batch.column(name)) for name in names]
                missing = np.logical_or.reduce([_missing(column) for column in ids])
                if missing.any():
                    if not split["skip_bad_lines"]:
                        raise InputError(
                            f"{split['name']}: row {row + int(missing.argmax()) + 1}: an id is null or "
                            "empty; --skip-bad-lines leaves such rows out"
                        )
                    tally["skipped_lines"] += int(missing.sum())
                    bits = pa.py_buffer(np.packbits(~missing, bitorder="little"))
                    keep = pa.Array.from_buffers(pa.bool_(), len(missing), [None, bits])
                    ids = [column.filter(keep) for column in ids]
                row += len(batch)
                if len(ids[0]):
                    yield [
                        column.cast(pa.large_string()) if text_ids else _integers(column) for column in ids
                    ]


@contextlib.contextmanager
def _opened(uri: str, name: str) -> Iterator[pq.ParquetFile]:
    with files.opened(uri, name) as file:
        try:
            yield pq.ParquetFile(
                file, buffer_size=_BUFFER_BYTES, pre_buffer=False, page_checksum_verification=True
            )
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError) as error:
            if getattr(error, "errno", None):  # the disk or the network failed, not the data
                raise
            raise InputError(f"{name}: the Parquet file is truncated or damaged ({error})") from error


def _check(name: str, schema: pa.Schema, position: int) -> None:
    field = schema.field(position)
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if schema.names.count(field.name) > 1:
        raise InputError(f"{name}: two columns are named {field.name!r}")
    if not (
        pa.types.is_integer(kind) or kind in _TEXT_TYPES or (pa.types.is_decimal(kind) and not kind.scale)
    ):
        raise InputError(
            f"{name}: column {field.name!r} holds {kind}, but ids are integers or text; "
            "cast it, or choose others with --columns S,T"
        )


def _shows_text(file: pq.ParquetFile, names: list[str]) -> bool:
    batch = next(file.iter_batches(_SAMPLE_ROWS, columns=names, use_threads=False))
    try:
        for column in map(_plain, batch.columns):
            if not _missing(column).any():
                _integers(column)
    except TextIds:
        return True
    return False


def _plain(column: pa.Array) -> pa.Array:
    """Integers of any width, or large_string."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_integer(column.type):
        return column
    text = column.cast(pa.large_string())
    text.validate(full=True)  # Parquet readers trust the writer's UTF-8
    return text


def _missing(column: pa.Array) -> Column:
    """A NumPy mask of the nulls and empty strings."""
    first, last = column.offset, column.offset + len(column)
    missing = np.zeros(len(column), bool)
    if column.null_count:
        missing |= (
            np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")[first:last] == 0
        )
    if column.type == pa.large_string():
        offsets = np.frombuffer(column.buffers()[1], np.int64, last + 1)[first:]
        missing |= offsets[1:] == offsets[:-1]
    return missing


def _integers(column: pa.Array) -> Column:
    try:
        numbers = column if column.type == pa.int64() else column.cast(pa.int64())
    except pa.ArrowInvalid:
        raise TextIds from None
    if column.type == pa.large_string() and not numbers.cast(column.type).equals(column):
        raise TextIds  # such as 01
    values = np.frombuffer(numbers.buffers()[1], np.int64, len(numbers), 8 * numbers.offset)
    return values.copy()  # writable, as from text
