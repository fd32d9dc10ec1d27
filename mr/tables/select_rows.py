"""Brings a few records, or a small summary, out of a large table.

Top    Map     each split's first `limit` records, in the order of their first `sort_columns` columns
       Reduce  the first `limit` of those
Find   map-only: the records whose column `place` holds one of `wanted`
Tally  Map     ⟨the value in column `place`; 1⟩
       Combine and reduce: (value, records)
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.core import sorting
from mr.core.job import GraphJob, Records, Sums


class Top(GraphJob):
    name = "top"
    limit = 10

    def map_split(self, batches: Iterator[Batch]) -> Records:
        for best in self.reduce_bucket(batches):
            yield 0, *best

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        best: list[Batch] = []
        for batch in batches:
            if best and len(best[0][0]) == self.limit and not columns.is_text(batch[0]):
                batch = columns.take(batch, batch[0] <= best[0][0][-1])
            best = [
                columns.cut(sorting.sort(columns.concat([*best, batch]), self.sort_columns), 0, self.limit)
            ]
        return best


class Find(GraphJob):
    name = "find"
    place = 0
    wanted: Sequence[Any] = (0,)

    def map(self, *batch: Any) -> Records:
        (wanted,) = columns.from_rows([[value] for value in self.wanted])
        found = pc.is_in(columns.to_arrow(batch[self.place]), columns.to_arrow(wanted))
        yield columns.take(batch, columns.from_arrow(found))


class Tally(Sums):
    name = "tally"
    fan_out = 0.01  # it is meant for keys such as degrees and sizes, of which there are few
    place = 0

    def map(self, *batch: Array) -> Records:
        yield batch[self.place], np.ones_like(batch[self.place])


if __name__ == "__main__":
    Top.main(Find, Tally)
