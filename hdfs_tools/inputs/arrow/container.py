"""A file as groups of Arrow batches. A task can start reading at any group."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools.columns import Array, from_arrow

ROW_BYTES = 64  # of text, on average. A batch of longer rows has fewer.
HEAD_BYTES = 4 << 20
_OF_ANY_LENGTH = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _numbers(column: pa.Array) -> Array:
    """With 0 for a null."""
    values: Array = from_arrow(column)
    return np.where(from_arrow(column.is_valid()), values, 0) if column.null_count else values


def lengths(column: pa.Array) -> Array | int:
    """The bytes of each value, once any dictionary is decoded. They are 0 where they cannot be many."""
    if pa.types.is_struct(column.type):
        return sum(map(lengths, column.flatten()))
    if pa.types.is_dictionary(column.type) and len(column.dictionary):
        return np.broadcast_to(lengths(column.dictionary), len(column.dictionary))[_numbers(column.indices)]
    if column.type in (pa.string_view(), pa.binary_view()):  # each view opens with its length
        views = np.frombuffer(column.buffers()[1], np.int32, 4 * len(column), 16 * column.offset)
        return views[::4].clip(0).astype(np.int64)
    return _numbers(pc.binary_length(column)) if column.type in _OF_ANY_LENGTH else 0


class Container:
    schema: pa.Schema
    groups: Sequence[int]  # the rows of each; there are none if the file has no rows
    counted = False  # those rows are exact, not estimates
    typed = True  # the schema holds for every row, not only for the first
    missing_id = "an id is null or empty"
    notes: Any = None  # JSON-able: what a task needs to open the file again

    @cached_property
    def tally(self) -> Counter[str]:
        """What reading has counted."""
        return Counter()

    def settle_types(self) -> None:
        """In the driver, if the types of all columns matter."""

    def bounds(self, group: int, name: str) -> pa.Array | None:
        """The least and the greatest value of a column in a group, if the file says."""
        return None

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """They may be empty, or longer than `rows`."""
        raise NotImplementedError

    def bounded(
        self, group: int, names: list[str], rows: int, text_bytes: int = 0
    ) -> Iterator[pa.RecordBatch]:
        """Batches of 1 to `rows` rows, whose text does not far exceed `text_bytes`."""
        for whole in self.batches(group, names, rows):
            for start in range(0, len(whole), rows):
                batch = whole.slice(start, rows)
                pieces = np.cumsum(sum(map(lengths, batch.columns))) // (text_bytes or ROW_BYTES * rows)
                bounds = (
                    [0, *np.flatnonzero(np.diff(pieces)) + 1, len(batch)] if pieces[-1] else [0, len(batch)]
                )
                yield from (batch[first:stop] for first, stop in itertools.pairwise(bounds))

    def head(self, names: list[str], rows: int) -> pa.RecordBatch:
        groups = range(len(self.groups))
        return next(batch for group in groups for batch in self.bounded(group, names, rows, HEAD_BYTES))

    def rows_before(self, group: int) -> int:
        """Unless they are `counted`, this reads them."""
        if self.counted:
            return sum(self.groups[:group])
        first = self.schema.names[:1]
        return sum(len(batch) for each in range(group) for batch in self.batches(each, first, 1 << 16))
