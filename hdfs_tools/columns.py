"""Records as columns. A column is a NumPy array of int64 or float64, or an Arrow array of text.

Conversions go through buffers, because pyarrow's own would import pandas into every task.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Column: TypeAlias = Any
Batch: TypeAlias = tuple[Column, ...]


def is_text(column: Column) -> bool:
    return not isinstance(column, np.ndarray)


def as_column(values: Column) -> Column:
    """Widen any array to one of the three kinds of column."""
    if is_text(values):
        return values if values.type == pa.large_string() else values.cast(pa.large_string())
    return np.ascontiguousarray(values, np.float64 if values.dtype.kind == "f" else np.int64)


def to_arrow(column: Column) -> pa.Array:
    if is_text(column):
        return column
    if column.dtype == bool:
        bits = np.packbits(column, bitorder="little")
        return pa.Array.from_buffers(pa.bool_(), len(column), [None, pa.py_buffer(bits)])
    data = pa.py_buffer(np.ascontiguousarray(column))
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), [None, data])


def from_arrow(array: pa.Array | pa.ChunkedArray) -> Column:
    """An Arrow array without nulls as a column; booleans stay booleans."""
    if isinstance(array, pa.ChunkedArray):
        if pa.types.is_string(array.type):  # together, the chunks may overflow 32-bit offsets
            array = as_column(array)
        array = array.combine_chunks() if array.num_chunks else pa.nulls(0, array.type)
    if pa.types.is_boolean(array.type):
        return from_arrow(array.cast(pa.int8())).astype(bool)
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        kind = "float64" if pa.types.is_floating(array.type) else "int64"
        array = array.cast(kind)
        return np.frombuffer(array.buffers()[1] or b"", kind, len(array), 8 * array.offset)
    return as_column(array)


def text_from_buffers(offsets: Array, data: Any) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_buffers(column: pa.Array) -> tuple[Array, memoryview]:
    """The offsets of a text column, from 0, and the bytes that they point into."""
    if not len(column):
        return np.zeros(1, np.int64), memoryview(b"")
    _, offsets, data = column.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
    own = memoryview(data or b"").cast("B")[offsets[0] : offsets[-1]]
    return offsets - offsets[0] if offsets[0] else offsets, own


def text_column(values: Sequence[str]) -> pa.Array:
    encoded = [value.encode() for value in values]
    return text_from_buffers(np.cumsum([0, *map(len, encoded)], dtype=np.int64), b"".join(encoded))


EMPTY = text_column([""])[0]


def null_as_empty(text: pa.Array) -> pa.Array:
    return text.fill_null(EMPTY) if text.null_count else text


def joined(*pieces: str | pa.Array, between: str = "") -> pa.Array:
    """Each row's texts as one, which is null where any piece is."""
    texts = (text_column([each])[0] if isinstance(each, str) else each for each in (*pieces, between))
    return pc.binary_join_element_wise(*texts)


def from_rows(rows: Sequence[Sequence[Any]]) -> Batch:
    """A few rows of Python values as columns."""
    return tuple(
        text_column(values) if isinstance(values[0], str) else as_column(np.array(values))
        for values in zip(*rows, strict=True)
    )


def row(batch: Batch, index: int) -> tuple[Any, ...]:
    """One record as Python values."""
    return tuple(column[index].as_py() if is_text(column) else column[index].item() for column in batch)


def pick(column: Column, which: Array) -> Column:
    """The values at some positions, or where a mask is true."""
    if not is_text(column):
        return column[which]
    return column.filter(to_arrow(which)) if which.dtype == bool else column.take(to_arrow(which))


def take(batch: Batch, which: Array) -> Batch:
    return tuple(pick(column, which) for column in batch)


def cut(batch: Batch, start: int, stop: int | None = None) -> Batch:
    return tuple(column[start:stop] for column in batch)


def slices(batch: Batch, rows: int) -> Iterator[Batch]:
    for start in range(0, len(batch[0]), rows):
        yield cut(batch, start, start + rows)


def concat(batches: Sequence[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    return tuple(
        pa.concat_arrays(pieces) if is_text(pieces[0]) else np.concatenate(pieces)
        for pieces in zip(*batches, strict=True)
    )


def size(batch: Batch) -> int:
    """Bytes in memory."""
    return sum(column.nbytes for column in batch)
