"""Result tables as TSV, CSV or Parquet.

A table's columns are a dict from name to kind: int, float, text, unsigned (the codes of unsigned ids),
measure (a float whose NaN is null), vector[N] (so many float32s, which text files have as a column each), one
of `hdfs_tools.attributes` or `hdfs_tools.cells`, or for other ids the fields of their `IdForm`. The parts of
ids follow all other columns.
"""

import binascii
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hdfs_tools import attributes, cells, formulas, id_forms, indexing
from hdfs_tools.columns import (
    Array,
    Batch,
    Column,
    is_text,
    joined,
    null_as_empty,
    slices,
    text_buffers,
    text_column,
    text_from_buffers,
    to_arrow,
)
from hdfs_tools.errors import DoesNotFit
from hdfs_tools.id_forms import IdForm

Kinds: TypeAlias = Mapping[str, Any]

DELIMITERS = {"tsv": "\t", "csv": ","}
# Anything that a reader could take for a delimiter, a comment or padding is quoted.
_NEEDS_QUOTES = r'["\t\r\n,;|]|^[#%=+@\s\x{feff}]|\s$'
_COARSE = "microseconds of "  # and a kind of timestamp
_TEXT_ROWS = 1 << 16  # formatted at once: text takes several times the memory of its numbers


def _parts_last(groups: Iterable[Sequence[Any]]) -> list[Any]:
    groups = list(groups)
    return [*(group[0] for group in groups), *(part for group in groups for part in group[1:])]


def _dimensions(kind: Any) -> int:
    return int(kind[7:-1]) if isinstance(kind, str) and kind.startswith("vector[") else 0


def vectors_as_text(vectors: Array) -> Column:
    """A row for each, in which form they travel."""
    digits = binascii.hexlify(np.ascontiguousarray(vectors, "<f4").data)
    return text_from_buffers(np.arange(len(vectors) + 1) * (8 * vectors.shape[1]), digits)


def _vectors(column: Column, kind: str) -> Array:
    return np.frombuffer(binascii.unhexlify(text_buffers(column)[1]), "<f4").reshape(-1, _dimensions(kind))


def as_in_text(columns: Kinds) -> Kinds:
    """The kinds that a text file can be read back with."""

    def plain(kind: Any) -> Any:
        if (exact := cells.type_of(kind)) is None:
            return "float" if kind == "measure" else kind
        return "string" if cells.is_compound(exact) else attributes.kind_of(exact)

    return {name: plain(kind) for name, kind in flattened(columns).items()}


def in_microseconds(columns: Kinds) -> Kinds:
    """For Parquet, as Spark refuses nanoseconds. Writing a time that needs those then raises `DoesNotFit`."""

    def is_fine(kind: Any) -> bool:
        may_be = isinstance(kind, str) and (kind.startswith("timestamp") or cells.type_of(kind) is not None)
        return may_be and pa.types.is_timestamp(own := _arrow_type(kind)) and own.unit == "ns"

    return {name: _COARSE + kind if is_fine(kind) else kind for name, kind in columns.items()}


def flattened(columns: Kinds) -> Kinds:
    flat: dict[str, Any] = {}
    for name, kind in columns.items():
        flat |= {f"{name}_{place}": "float32" for place in range(_dimensions(kind))} or {name: kind}
    return flat


def _flat(batch: Batch, columns: Kinds) -> Iterator[Column]:
    for column, kind in zip(batch, columns.values(), strict=True):
        yield from _vectors(column, kind).T if _dimensions(kind) else [column]


def _arrow_type(kind: str) -> pa.DataType:
    if kind.startswith(_COARSE):
        return pa.timestamp("us", _arrow_type(kind.removeprefix(_COARSE)).tz)
    if (exact := cells.type_of(kind)) is not None:
        return exact
    if kind == "measure":
        return pa.float64()
    if _dimensions(kind):
        return pa.list_(pa.field("element", pa.float32()))
    return pa.uint64() if kind == "unsigned" else attributes.arrow_type(kind)


def schema(columns: Kinds, flat: bool = False) -> pa.Schema:
    return pa.schema(
        _parts_last(
            [pa.field(name, _arrow_type(kind))]
            if isinstance(kind, str)
            else id_forms.fields(name, IdForm(**kind), flat)
            for name, kind in (flattened(columns) if flat else columns).items()
        )
    )


def _is_number(kind: str) -> bool:
    if (exact := cells.type_of(kind)) is None:
        return kind == "measure" or attributes.is_number(kind)
    return bool(pa.types.is_integer(exact) or pa.types.is_floating(exact))


def numeric(columns: Kinds) -> list[str]:
    """The columns of integers and floats."""
    return [name for name, kind in flattened(columns).items() if isinstance(kind, str) and _is_number(kind)]


def delimited(batch: Batch, form: str) -> memoryview:
    """Rows as lines of text."""
    fields = []
    for column in batch:
        if not is_text(column):
            column = to_arrow(column).cast(pa.large_string())
        elif pc.any(special := pc.match_substring_regex(column, _NEEDS_QUOTES)).as_py():
            doubled = pc.replace_substring(column, '"', '""')
            column = pc.if_else(special, joined('"', doubled, '"'), column)
        fields.append(column)
    fields[-1] = joined(fields[-1], "\n")
    return text_buffers(joined(*fields, between=DELIMITERS[form]))[1]


def header(columns: Kinds, form: str) -> memoryview:
    return delimited(tuple(text_column([name]) for name in schema(columns, flat=True).names), form)


def _spelled(column: Column, kind: Any) -> list[Column]:
    if (exact := cells.type_of(kind)) is not None:
        return [cells.shown(cells.from_text(column, exact))]
    if kind in ("measure", "bool") and not is_text(column):
        return [null_as_empty(_typed(column, kind)[0].cast(pa.large_string()))]
    if kind == "unsigned" and not is_text(column):
        return [id_forms.unsigned_ids(column).cast(pa.large_string())]
    parts = 0 if isinstance(kind, str) else len(kind["names"])
    return [column, *(id_forms.split(column, parts) if parts else ())]


def _typed(column: Column, kind: Any) -> list[pa.Array]:
    """Values that travelled as text have their type again, and null where they were empty."""
    if not isinstance(kind, str):
        return id_forms.from_text(column, IdForm(**kind))
    if kind.startswith(_COARSE):
        try:
            return [_typed(column, kind.removeprefix(_COARSE))[0].cast(_arrow_type(kind))]
        except pa.ArrowInvalid:
            raise DoesNotFit("a time needs nanoseconds") from None
    if (exact := cells.type_of(kind)) is not None:
        return [cells.from_text(column, exact)]
    if kind == "measure":
        return [pc.if_else(pc.is_nan(floats := to_arrow(column)), pa.nulls(1, pa.float64())[0], floats)]
    if width := _dimensions(kind):
        offsets = to_arrow(np.arange(len(column) + 1, dtype=np.int32) * np.int32(width))
        return [
            pa.ListArray.from_arrays(offsets, to_arrow(_vectors(column, kind).ravel()), _arrow_type(kind))
        ]
    if is_text(column):
        return [attributes.from_text(column, "uint64" if kind == "unsigned" else kind)]
    return [id_forms.unsigned_ids(column) if kind == "unsigned" else to_arrow(column).cast(_arrow_type(kind))]


def _for_narrow_offsets(batch: Batch) -> Iterator[Batch]:
    """The rows in pieces whose text fits Arrow's `string`. A slice keeps its offsets, so each is copied."""
    if all(indexing.fits(column.get_total_buffer_size()) for column in filter(is_text, batch)):
        yield batch
        return
    for half in slices(batch, len(batch[0]) // 2 or 1):
        piece = tuple(pa.concat_arrays([column]) if is_text(column) else column for column in half)
        yield from _for_narrow_offsets(piece) if len(piece[0]) > 1 else [piece]


def _record_batches(batches: Iterable[Batch], columns: Kinds, fields: pa.Schema) -> Iterator[pa.RecordBatch]:
    for batch in itertools.chain.from_iterable(map(_for_narrow_offsets, batches)):
        yield pa.record_batch(_parts_last(map(_typed, batch, columns.values())), schema=fields)


def arrow_table(columns: Kinds, batches: Iterable[Batch]) -> pa.Table:
    fields = schema(columns)
    return pa.Table.from_batches(_record_batches(batches, columns, fields), fields)


def write_rows(
    file: BinaryIO, form: str, columns: Kinds, batches: Iterable[Batch], found: list[str] | None = None
) -> int:
    """Write a Parquet file, or lines of text without a header. Returns the number of rows.

    If the lines hold what a spreadsheet would run as a formula, `found` gets an example.
    """
    rows = 0
    if form == "parquet":
        fields = schema(columns)
        words = [name for name, kind in columns.items() if kind == "text"]  # unlike ids, these repeat
        with pq.ParquetWriter(
            file, fields, compression="zstd", use_dictionary=words, write_page_index=False
        ) as writer:
            for records in _record_batches(batches, columns, fields):
                writer.write_batch(records)
                rows += len(records)
        return rows
    numbers, kinds = numeric(columns), flattened(columns).values()
    worded = [name not in numbers for name in schema(columns, flat=True).names]
    for batch in batches:
        for piece in slices(batch, _TEXT_ROWS):
            spelled = _parts_last(map(_spelled, _flat(piece, columns), kinds)) if columns else piece
            file.write(delimited(tuple(spelled), form))
            if found is not None:
                texts = filter(is_text, itertools.compress(spelled, worded))
                found[:] = sorted([*found, *formulas.examples(texts)])[:1]
        rows += len(batch[0])
    return rows
