"""Result tables as TSV, CSV or Parquet."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hdfs_tools.columns import (
    ARROW_TYPES,
    Batch,
    Column,
    is_text,
    slices,
    text_buffers,
    text_column,
    to_arrow,
)

DELIMITERS = {"tsv": "\t", "csv": ","}
# Anything that a reader could take for a delimiter, a comment or padding is quoted.
_NEEDS_QUOTES = r'["\t\r\n,;|]|^[#%=+@\s]|\s$'
_TEXT_ROWS = 1 << 16  # formatted at once: text takes several times the memory of its numbers


def schema(columns: dict[str, str]) -> pa.Schema:
    """The Arrow schema for column names and their kinds: int, float or text."""
    return pa.schema(
        {name: pa.string() if kind == "text" else ARROW_TYPES[kind] for name, kind in columns.items()}
    )


def delimited(batch: Batch, form: str) -> memoryview:
    """Rows as lines of text."""
    quote, nothing, delimiter, newline = text_column(['"', "", DELIMITERS[form], "\n"])
    fields = []
    for column in batch:
        if is_text(column):
            quoted = pc.binary_join_element_wise(
                quote, pc.replace_substring(column, '"', '""'), quote, nothing
            )
            fields.append(pc.if_else(pc.match_substring_regex(column, _NEEDS_QUOTES), quoted, column))
        else:
            fields.append(to_arrow(column).cast(pa.large_string()))
    fields[-1] = pc.binary_join_element_wise(fields[-1], newline, nothing)
    return text_buffers(pc.binary_join_element_wise(*fields, delimiter))[1]


def header(names: Sequence[str], form: str) -> memoryview:
    return delimited(tuple(text_column([name]) for name in names), form)


def _record_batch(batch: Batch, fields: pa.Schema) -> pa.RecordBatch:
    return pa.record_batch(list(map(_as_type, batch, fields.types)), schema=fields)


def _as_type(column: Column, kind: pa.DataType) -> pa.Array:
    """Numbers that travelled as text are numbers again, and null where they were empty."""
    if is_text(column) and not pa.types.is_string(kind):
        column = pc.if_else(pc.equal(column, text_column([""])[0]), pa.nulls(1, column.type)[0], column)
    return to_arrow(column).cast(kind)


def arrow_table(columns: dict[str, str], batches: Iterable[Batch]) -> pa.Table:
    fields = schema(columns)
    return pa.Table.from_batches([_record_batch(batch, fields) for batch in batches], fields)


def parquet_writer(file: BinaryIO, fields: pa.Schema) -> pq.ParquetWriter:
    text = [field.name for field in fields if pa.types.is_string(field.type)]
    return pq.ParquetWriter(file, fields, compression="zstd", use_dictionary=text)


def write_rows(file: BinaryIO, form: str, columns: dict[str, str], batches: Iterable[Batch]) -> int:
    """Write a Parquet file, or lines of text without a header. Returns the number of rows."""
    rows = 0
    if form == "parquet":
        fields = schema(columns)
        with parquet_writer(file, fields) as writer:
            for batch in batches:
                writer.write_batch(_record_batch(batch, fields))
                rows += len(batch[0])
        return rows
    for batch in batches:
        for piece in slices(batch, _TEXT_ROWS):
            file.write(delimited(piece, form))
        rows += len(batch[0])
    return rows
