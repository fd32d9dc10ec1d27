"""When each row exists. Every intersection and delta follows from that (sections III.2 to III.4).

A row is (source, target, attributes…), and a lifespan is a row with the first and last of the
consecutive snapshots that hold it. The intersection of snapshots a to b is the rows whose lifespan
covers a to b, so one shuffle answers all of the paper's repeated comparisons.

Lifespans  Input   `at<n>`: the rows of snapshot n; `stored`: parts of the store's last group;
                   `timed`: (row, time)
           Map     ⟨row; (first, last)⟩, partitioned by source vertex
           Reduce  a row's spans, joined where they touch. `spans` gets (first, last, rows).
SpanCounts Reduce  (first, last, rows), summed
"""

import json
from collections.abc import Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.history.csr import PartRows, smaller_first
from mr.core import sorting
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums
from mr.core.shuffle import buckets_of


class Lifespans(GraphJob):
    """`key_columns` is the width of a row."""

    name = "lifespans"
    key_columns = 2
    distinct = True
    whole_groups = True  # a row has at most a few spans for each snapshot
    fan_out = 2
    vertices = False  # rows are (v, attributes…), and are kept as (v, v, attributes…)
    text_ids = False
    symmetric = False
    # For `timed`: each snapshot's time and, with a window, the time after which its rows begin.
    moments: Sequence[int] = (0,)
    openings: Sequence[int] = ()

    def map(self, *row: Column) -> Records:
        number = np.full(len(row[0]), int(self.input_name.removeprefix("at")))
        yield self._as_kept((*row[: self.vertices], *row, number, number))

    def map_stored(self, parts: Column) -> Records:
        for files, snapshots in map(json.loads, parts.to_pylist()):
            stored = self._as_kept(PartRows(files, self.text_ids).lifespans(snapshots))
            yield from columns.slices(stored, self.job_settings.batch_rows)

    def map_always(self, *row: Column) -> Records:
        first = np.zeros(len(row[0]), np.int64)
        yield *row[: self.vertices], *row, first, first + len(self.moments) - 1

    def map_timed(self, *timed: Column) -> Records:
        *row, time = timed
        first, last = np.searchsorted(self.moments, time), np.full_like(time, len(self.moments) - 1)
        if self.openings:
            last = np.searchsorted(self.openings, time) - 1
        self.count("rows_in_no_window", np.count_nonzero(first > last))
        yield self._as_kept(columns.take((*row, first, last), first <= last))

    def _as_kept(self, rows: Batch) -> Batch:
        return smaller_first(rows) if self.symmetric else rows

    def partition(self, batch: Batch) -> Array:
        return buckets_of(batch[:1], self.job_settings.buckets)

    def reduce(self, groups: Groups) -> Records:
        *row, first, last = groups.columns
        # Among a row's spans, a later start never has an earlier end.
        opens = np.append(True, first[1:] > last[:-1] + 1)
        opens[groups.starts] = True
        apart = np.append(True, first[1:] > last[:-1])
        apart[groups.starts] = True
        self.count("rows_kept_apart", np.count_nonzero(apart))
        first, last = first[opens], last[np.append(opens[1:], True)]
        self.write("spans", *Groups(sorting.sort((first, last, np.ones_like(first))), 2).totals())
        yield *columns.take(tuple(row), opens), first, last


class SpanCounts(Sums):
    name = "span-counts"
    key_columns = 2


if __name__ == "__main__":
    Lifespans.main(SpanCounts)
