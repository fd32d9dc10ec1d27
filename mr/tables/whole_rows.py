"""Picks rows of the input, with all their columns.

Input  (u, v, Arrow columns…), with the ids as they are read
Map    only: (the row's number, u, v, each cell as text…), for the rows whose ends are both `among` some ids

The numbers are in the order of the input, though they follow the splits. The counts say what the values of
each column without a type look like.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from hdfs_tools import cells, columns
from hdfs_tools.columns import Array, Batch, Column
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.kernels.numbering import Numbering, TextNumbering, numbering_for
from mr.tables.described import CountsTypes

ROW_BITS = 36  # of a row's number, below those of its split


class PickRows(CountsTypes):
    name = "rows"
    footprint = Footprint(vertex=36)
    any_input = False
    among: SideData | None = None  # (id, …)
    by_number = False  # those are rows' numbers instead
    kinds: Sequence[str | None] = ()  # of the columns, as in `WholeRows`

    def map_split(self, batches: Iterator[Batch]) -> Records:
        known: Numbering | TextNumbering | None = None
        for ids, *_ in self.read(self.among or ()):
            known = numbering_for(ids, self.job_settings.direct_ids) if known is None else known
            known.add(ids)
        done = self.split_number << ROW_BITS
        for u, v, *others in (batch for batch in batches if self.input_name == MAIN):
            for place in (place for place, kind in enumerate(self.kinds) if kind is None):
                self.count_types(place, cells.shown(columns.to_arrow(others[place])))
            rows = np.arange(len(u) * (self.among is None or known is not None))
            if known is not None and self.by_number:
                rows = np.flatnonzero(known.find(done + rows) >= 0)
            elif known is not None:
                rows = np.flatnonzero(known.find(u) >= 0)
                rows = rows[known.find(columns.pick(v, rows)) >= 0]
            if len(rows):
                texts = (
                    self._as_text(place, column, rows)
                    for place, column in enumerate(others[: len(self.kinds)])
                )
                yield done + rows, *columns.take((u, v), rows), *texts
            done += len(u)

    def _as_text(self, place: int, column: Column, rows: Array) -> Column:
        column = columns.pick(columns.to_arrow(column), rows)
        if (kind := cells.type_of(self.kinds[place])) is None:
            return cells.shown(column)
        plain = kind.value_type if pa.types.is_dictionary(kind) else kind
        return cells.to_text(pa.nulls(len(rows), plain) if column.type == pa.null() else column.cast(plain))


if __name__ == "__main__":
    PickRows.run()
