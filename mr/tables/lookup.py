"""Looks a column of every record up in a table of (key, values…) with distinct keys.

The values replace the column, or with `append` follow the record. A record whose key the table
lacks is dropped; with `absent`, only those are kept, as they are; with `blanks`, it gets so many empty texts.
With `keeping`, the others stay as they are.

`MapLookup` is for a table that fits a task: it is map-only, and takes any number of columns.
`ShuffleLookup` sends both sides to the key's bucket. Only the table's share is held in memory, so a
key with very many records costs time and not memory.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.core.footprint import Footprint
from mr.core.job import GraphJob, Records, SideData
from mr.core.shuffle import buckets_of, by_place
from mr.core.sorting import SpillFile
from mr.kernels.numbering import Numbering, TextNumbering, numbering_for


class Lookup(GraphJob):
    name = "lookup"
    footprint = Footprint(vertex=32)  # the numbering of a key, beside the table
    places: Sequence[int] = (0,)
    append = False
    absent = False
    blanks = 0
    keeping = False

    def indexed(self, table: Iterable[Batch]) -> tuple[Numbering | TextNumbering, Batch]:
        """Its keys, and its values. Those are joined a column at a time, so the table is never held twice."""
        keys: Numbering | TextNumbering = Numbering()
        pieces = defaultdict(list)
        for key, *values in table:
            keys = keys if len(keys) else numbering_for(key, self.job_settings.direct_ids)
            keys.add(key)
            for place, column in enumerate(values):
                pieces[place].append((column,))
        for place in range(self.blanks):  # the last row
            pieces[place].append((columns.text_column([""]),))
        return keys, tuple(columns.concat(pieces.pop(place))[0] for place in list(pieces))

    def joined(
        self, keys: Numbering | TextNumbering, table: Batch, batches: Iterable[Batch]
    ) -> Iterator[Batch]:
        if not len(keys) and not self.blanks:
            yield from batches if self.absent else ()
            return
        for batch in batches:
            for place in self.places:
                found = keys.find(batch[place]) if len(keys) else np.full(len(batch[place]), -1)
                if self.blanks:
                    found[found < 0] = len(keys)
                if self.absent:
                    batch = columns.take(batch, found < 0)
                    continue
                if found.min(initial=0) < 0:
                    batch, found = columns.take(batch, found >= 0), found[found >= 0]
                if self.keeping:
                    continue
                values = columns.take(table, found)
                batch = (*batch, *values) if self.append else (*batch[:place], *values, *batch[place + 1 :])
            yield batch


class MapLookup(Lookup):
    table: SideData = ()

    def map_split(self, batches: Iterator[Batch]) -> Records:
        return self.joined(*self.indexed(self.read(self.table)), batches)


class ShuffleLookup(Lookup):
    def map(self, *batch: Array) -> Records:
        key = batch[0 if self.input_name == "table" else self.places[0]]
        for bucket, share in by_place(
            batch, buckets_of((key,), self.job_settings.buckets), self.job_settings.buckets
        ):
            yield bucket, *share

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        records = SpillFile()

        def table() -> Iterator[Batch]:
            for batch in batches:
                if self.input_name == "table":
                    yield batch
                else:
                    records.add(batch)

        return self.joined(*self.indexed(table()), records)


if __name__ == "__main__":
    ShuffleLookup.main(MapLookup)
