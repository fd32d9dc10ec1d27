"""The task's side: the rows of one split, as columns."""

from collections import Counter
from collections.abc import Iterator

from hdfs_tools.inputs import formats
from hdfs_tools.inputs.layout import Column, Split

__all__ = ["Column", "read_split"]


def read_split(
    split: Split, *, text_ids: bool, batch_rows: int, tally: Counter[str]
) -> Iterator[tuple[Column, Column]]:
    """Yield (source, target) with 1 to `batch_rows` rows, as given: loops and repeats are kept.

    Columns are int64 NumPy arrays, and `TextIds` is raised at an id that is not a plain integer; with
    `text_ids` they are pyarrow large_string arrays. The caller may keep them. Adds to
    `tally["rows"]` and `tally["skipped_lines"]`. A bad line raises InputError.
    """
    for source, target in formats.reader(split["format"]).read(split, text_ids, max(1, batch_rows), tally):
        tally["rows"] += len(source)
        yield source, target
