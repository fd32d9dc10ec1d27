"""Messages: one for each arc, or with a combiner, one for each recipient."""

from typing import Any, NamedTuple

import numpy as np

from hdfs_tools.columns import Array, Batch
from mr.blocks.awake import Send, WorkerLayout, chosen_arcs
from mr.core import sorting
from mr.core.groups import Groups
from mr.graph.edge_map import Accumulator, folds_exactly
from mr.kernels import carrying
from mr.kernels.carrying import PLUS, SHARE


class Inbox(NamedTuple):
    """A worker's messages, by recipient."""

    counts: Array  # for each of its vertices
    values: Array
    ordered: bool  # each recipient's are in order

    @classmethod
    def of(cls, recipients: Array, values: Array, vertices: int, combine: Any) -> "Inbox":
        recipients, values = merged(recipients, values, vertices, combine)
        return cls(np.bincount(recipients, minlength=vertices), values, True)

    @classmethod
    def empty(cls, vertices: int) -> "Inbox":
        return cls(np.zeros(vertices, bool), np.empty(0, np.int64), True)

    def recipients(self) -> Array:
        counts = self.counts
        return np.flatnonzero(counts) if counts.dtype == bool else np.repeat(np.arange(len(counts)), counts)


def merged(slots: Array, values: Array, size: int, combine: Any) -> Batch:
    """Messages by slot and value, whatever order they came in. With `combine`, one for each slot."""
    if (slots[1:] > slots[:-1]).all():
        return slots, values
    if folds_exactly(combine, values.dtype) and size <= 16 * len(slots):
        accumulator = Accumulator(combine, range(size), values.dtype)
        accumulator.add(slots, values)
        return accumulator.messages()
    groups = Groups(sorting.sort((slots, values)))
    if combine is None:
        return groups.columns
    return groups.keys[groups.starts], combine.reduceat(groups.values, groups.starts)


def one_by_one(layout: WorkerLayout, send: Send) -> Batch:
    """(slot, value) for each arc."""
    tail, slots, weight = chosen_arcs(layout, send.rows, send.skipped(layout), inside=False)
    values = send.values[tail]
    if send.carry == SHARE:
        whole = layout.share_divisors[send.rows][tail]
        shares = weight * np.where(whole < 0, carrying.SCALED_DOWN, 1) / np.where(whole, np.abs(whole), 1)
        return slots, (values * shares).astype(values.dtype)
    return slots, values + weight if send.carry == PLUS else values
