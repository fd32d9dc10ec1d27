"""A file as groups of Arrow batches. A task can start reading at any group."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa


class Container:
    schema: pa.Schema
    groups: Sequence[int]  # the rows of each; there are none if the file has no rows
    counted = False  # those rows are exact, not estimates
    typed = True  # the schema holds for every row, not only for the first
    missing_id = "an id is null or empty"
    notes: Any = None  # JSON-able: what a task needs to open the file again

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """They may be empty, or longer than `rows`."""
        raise NotImplementedError

    def head(self, names: list[str], rows: int) -> pa.RecordBatch:
        batches = (batch for group in range(len(self.groups)) for batch in self.batches(group, names, rows))
        return next(filter(len, batches))[:rows]

    def rows_before(self, group: int) -> int:
        """Unless they are `counted`, this reads them."""
        if self.counted:
            return sum(self.groups[:group])
        first = self.schema.names[:1]
        return sum(len(batch) for each in range(group) for batch in self.batches(each, first, 1 << 16))
