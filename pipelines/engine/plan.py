"""How many mappers, buckets and reducers a job gets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pipelines.engine.data import Files, Job, Output, Seeds

# A reducer takes half its memory's worth of records, one bucket at a time. A bucket sorts in memory
# even if it is twice the mean, and is small enough to sort fast.
REDUCER_SHARE = 2
BUCKET_SHARE = 16
BUCKET_BYTES = 8 << 20
# About 128 MB of text: the HDFS block that Hadoop is tuned to give one mapper.
SPLIT_ROWS = 8 << 20
# Under a minute of work, which is what a lost task costs.
LONG_SPLIT_ROWS = 1 << 29
# Less work than this is done sooner than another process starts.
PARALLEL_ROWS = 1 << 17
# The same for a container, which takes seconds to start.
CONTAINER_ROWS = 1 << 20
# Small enough that threads end together, and large enough that opening a file again costs little.
THREAD_ROWS = 1 << 20
# Sharing out work that fits one task makes about this many times as much of it.
SHUFFLE_COST = 4


@dataclass(frozen=True)
class Plan:
    """What a driver knows better than the estimate from the input's size."""

    name: str | None = None
    buckets: int | None = None  # exactly this many
    shuffled_bytes: float | None = None
    one_mapper: bool = False
    long_splits: bool = False  # a mapper shrinks its split, and the more so the longer it is


ONE_MAPPER = Plan(one_mapper=True)


@dataclass(frozen=True)
class Budget:
    memory: int
    cores: int
    fixed_reducers: int | None = None
    parallel_rows: int = PARALLEL_ROWS
    task_cores: int | None = None  # the most that one task can use, if not all

    def side_by_side(self, rows: float) -> int:
        """The tasks that so many rows keep busy."""
        return max(1, min(self.cores, int(rows // self.parallel_rows)))

    def lone_task_wastes(self, rows: float) -> bool:
        """Whether one task would leave so much of a cluster idle that a shuffle is quicker."""
        return self.side_by_side(rows) >= SHUFFLE_COST * (self.task_cores or self.cores)

    def tasks(self, needed: float, rows: float) -> int:
        """At least `needed`, in whole waves of the cores if there are rows enough for that."""
        tasks = max(1, math.ceil(needed))
        if tasks > self.cores:
            return self.cores * math.ceil(tasks / self.cores)
        return max(tasks, self.side_by_side(rows))

    def reducers(self, shuffled_bytes: float) -> int:
        needed = shuffled_bytes * REDUCER_SHARE / self.memory
        return self.fixed_reducers or self.tasks(needed, shuffled_bytes / 16)

    def buckets(self, shuffled_bytes: float) -> int:
        reducers = self.reducers(shuffled_bytes)
        each = shuffled_bytes / reducers / min(BUCKET_BYTES, self.memory / BUCKET_SHARE)
        return reducers * max(1, min(math.ceil(each), 2 * BUCKET_SHARE))

    def split_rows(self, rows: int, long: bool = False) -> int:
        # A little over, since the rows of users' files are estimates.
        most = (min(LONG_SPLIT_ROWS, self.memory // 4) if long else min(SPLIT_ROWS, self.memory // 16)) * 1.1
        return max(1, math.ceil(rows / self.tasks(rows / most, rows)))


def _pieces(name: str, data: Output | Files | Seeds, rows: int, mappers: int) -> Iterator[dict[str, Any]]:
    if isinstance(data, Output):
        yield from ({"input": name, "part": part.uri, "rows": part.rows} for part in data.parts)
    elif isinstance(data, Seeds):
        share = rows if data.each else rows * mappers / max(mappers, len(data.records))
        yield from ({"input": name, "seed": record, "rows": share} for record in data.records)
    else:
        yield from (
            {"input": name, "file": split, "rows": split["rows"]} for split in data.source.splits(rows)
        )


def splits(job: Job) -> list[list[dict[str, Any]]]:
    """What each mapper reads, in input order. Small pieces share a mapper. There is always one."""
    limit = job.split_rows or 2**62
    # The threads of a lone mapper can share its reading, if the stage lets them.
    piece_rows = limit if job.split_rows or not job.stage.any_order else THREAD_ROWS
    result: list[list[dict[str, Any]]] = [[]]
    rows = 0
    for name, data in job.inputs:
        for piece in _pieces(name, data, piece_rows, job.reducers or 1):
            # A piece goes to the mapper in whose share its middle falls.
            if result[-1] and rows + piece["rows"] / 2 > limit * len(result):
                result.append([])
            result[-1].append(piece)
            rows += piece["rows"]
    return result
