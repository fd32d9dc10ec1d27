"""The task's side: the rows of one split, as columns."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hdfs_tools.inputs import formats
from hdfs_tools.inputs.layout import Column, Split

__all__ = ["Column", "read_split"]


def read_split(
    split: Split, *, text_ids: bool, batch_rows: int, tally: Counter[str]
) -> Iterator[tuple[Column, ...]]:
    """Yield batches of 1 to `batch_rows` rows, as given: loops and repeats are kept.

    A batch is (source, target) or (vertex), then what the scan wanted: float64 weights, or attributes as
    text. Ids are int64 NumPy arrays, and `TextIds` is raised at one that is not a plain integer; with
    `text_ids` they are pyarrow large_string arrays. The caller may keep them. Adds to `tally["rows"]`
    (edges only) and `tally["skipped_lines"]`. A bad line raises InputError.
    """
    for batch in formats.reader(split["format"]).read(split, text_ids, max(1, batch_rows), tally):
        rows = len(batch[0])
        if split["ids"] == 2:
            tally["rows"] += rows
        if text_ids:
            batch[: split["ids"]] = map(_as_text, batch[: split["ids"]])
        if split["unit_weights"]:
            batch.append(np.ones(rows))
        yield (*batch, *(_blank(rows) for _ in range(split["blank_attributes"])))


def _as_text(ids: Column) -> Column:
    """Formats that number their vertices give integers, even beside a file with text ids."""
    from hdfs_tools import columns  # only now, because integer ids need no pyarrow

    return columns.as_column(columns.to_arrow(ids))


def _blank(rows: int) -> Column:
    from hdfs_tools import columns

    return columns.text_from_buffers(np.zeros(rows + 1, np.int64), b"")
