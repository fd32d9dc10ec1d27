"""The load-balanced output of section 3.6: the paper's `start_end[_split]` files.

RunSizes    (1) placed vertices → (role, round, size, vertices). Components of one round and size are
            a run of consecutive ranks.
plan        (2) in the driver: each run's range, and its number of splits or its merge keys (Table 1)
RangeFiles  (3) Map: ⟨(component, split) or merge key; (rank, v)⟩
            (4) Reduce: a file of ids, one a line, for each component or split

Departures: the plan is made for runs and not for components, of which there can be n/2. A split is a
range of ranks and not `id % splits`, so that reading the files in order gives the ranks of the table.
Hubs, the core and a round's single vertices are each treated as one component.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hdfs_tools import columns, storage, tables
from hdfs_tools.columns import Array
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums
from mr.core.parts import Part


class RankRun(NamedTuple):
    """Components of `size` vertices, from rank `start`."""

    start: int
    size: int
    components: int
    splits: int  # of each; 0 if they are merged
    group: int  # the last merge group that earlier runs opened
    room: int  # how many of these components still fit in that group


def plan(runs: Iterable[tuple[int, int, bool]], split_size: int) -> list[RankRun]:
    """Plan runs of (size, count, whether they may merge) that follow each other from rank 0."""
    planned, start, group, free = [], 0, 0, 0
    for size, count, merges in runs:
        if size >= split_size or not merges:
            planned.append(RankRun(start, size, count, math.ceil(size / split_size), 0, 0))
            free = 0
        else:
            planned.append(RankRun(start, size, count, 0, group, room := free // size))
            if count <= room:
                free -= count * size
            else:
                opened, last = divmod(count - room - 1, split_size // size)
                group, free = group + opened + 1, split_size - (last + 1) * size
        start += size * count
    return planned


def locate(runs: Sequence[Sequence[int]], split_size: int, rank: Array) -> tuple[Array, Array, Array, Array]:
    """For each rank: its component's first and last rank, Table 1's number of splits or negative merge
    key, and its split."""
    table = np.array(runs)
    start, size, _, splits, group, room = table[np.searchsorted(table[:, 0], rank, "right") - 1].T
    component, offset = np.divmod(rank - start, size)
    group = np.where(
        component < room, group, group + 1 + (component - room) // np.maximum(1, split_size // size)
    )
    return rank - offset, rank - offset + size - 1, np.where(splits > 0, splits, -group), offset // split_size


class RunSizes(Sums):
    name = "run-sizes"
    key_columns = 3
    fan_out = 0.01

    def map(self, v: Array, rank: Array, role: Array, round: Array, size: Array) -> Records:
        yield role, round, size, np.ones_like(v)


class RangeFiles(GraphJob):
    name = "range-files"
    sort_columns = 2
    whole_groups = True  # a key has at most `split_size` vertices
    runs: Sequence[Sequence[int]] = ((0, 1 << 40, 1, 1 << 26, 0, 0),)
    split_size = 10_000
    folder: str | None = None

    def map(self, v: Array, rank: Array, *rest: Any) -> Records:
        start, _, key, split = locate(self.runs, self.split_size, rank)
        name = rest[-1] if len(rest) > 3 else v  # a text id follows the placed vertex
        yield np.where(key < 0, key, start + split * self.split_size), rank, name

    def reduce(self, groups: Groups) -> Records:
        _, rank, ids = groups.columns
        start, end, splits, split = locate(self.runs, self.split_size, rank)
        firsts = np.flatnonzero(rank == start + split * self.split_size)
        for first, stop in zip(firsts, [*firsts[1:], len(rank)], strict=True):
            name = f"{start[first]}_{end[first]}" + (f"_{split[first]}" if splits[first] > 1 else "")
            if self.job_settings.alone:
                yield columns.text_column([name] * (stop - first)), ids[first:stop]
                continue
            part = Part(
                f"{self.job_settings.new_file(self.folder)}.{name}", self.bucket_number, int(stop - first)
            )
            storage.write_bytes(part.uri, bytes(tables.delimited((ids[first:stop],), "tsv")))
            self.attempt.add_file("files", part)


if __name__ == "__main__":
    RangeFiles.main(RunSizes)
