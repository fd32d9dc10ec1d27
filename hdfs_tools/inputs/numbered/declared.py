"""The vertices that a header declares, as if a file listed them."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hdfs_tools.columns import Column
from hdfs_tools.inputs.layout import Layout, Split


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    for start in range(0, layout.rows, rows_per_split):
        yield {"start": start + 1, "rows": min(rows_per_split, layout.rows - start)}


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    end = split["start"] + split["rows"]
    for start in range(split["start"], end, batch_rows):
        yield [np.arange(start, min(end, start + batch_rows), dtype=np.int64)]
