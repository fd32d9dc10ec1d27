"""A table's top rows as a note of the job that makes it, so that showing them takes no job of its own."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from mr.core.job import GraphJob

TOP_ROWS = 10


def note_each(job: GraphJob, name: str, values: Column) -> None:
    for value in columns.to_arrow(values).to_pylist():
        job.note(name, value)


def note_top(job: GraphJob, score: Array, batch: Batch) -> None:
    """The batch is in the order of its first column, which also settles ties."""
    rows = np.arange(len(score))
    if len(score) > TOP_ROWS:
        least = np.partition(score, -TOP_ROWS)[-TOP_ROWS]
        rows = np.append(rows[score > least], rows[score == least][:TOP_ROWS])
    noted = job.attempt.report.notes.setdefault("top", [[]])[0]
    more = [[-score[row].item(), *columns.row(batch, row)] for row in rows.tolist()]
    noted[:] = sorted(noted + more)[:TOP_ROWS]


def top_of(notes: Mapping[str, list[Any]]) -> list[list[Any]]:
    """In the driver, from the notes of all tasks."""
    return [row[1:] for row in sorted(itertools.chain(*notes.get("top", ())))[:TOP_ROWS]]
