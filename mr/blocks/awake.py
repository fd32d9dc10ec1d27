"""The arcs of a worker's awake blocks, and what a program sends along them."""

from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.graph.edge_map import Frontier
from mr.graph.lists import Lists
from mr.kernels import carrying, lists
from mr.kernels.carrying import ALL, FOLDS, PLUS, SHARE


class WorkerLayout(Protocol):
    """A worker's vertices and their arcs. A head is a slot, and the worker's own are those from `first` on.
    It has the arrays `ids`, `block`, `cut` and `degree`, with an item for each vertex."""

    @property
    def first(self) -> int: ...
    @property
    def arcs(self) -> Lists: ...
    @property
    def share_divisors(self) -> Array: ...
    def __len__(self) -> int: ...
    def __getitem__(self, name: str) -> Array: ...


class Send(NamedTuple):
    """Values that some of a worker's vertices send along all their arcs, or all their outer ones."""

    rows: Array
    values: Array
    audience: int  # OUTER or ALL
    carry: int  # PLAIN, SHARE or PLUS
    changed: Array | None = None  # for each row, whether its neighbours must be woken

    def skipped(self, layout: WorkerLayout) -> range:
        """The slots that get nothing."""
        return range(0) if self.audience == ALL else range(layout.first, layout.first + len(layout))

    def frontier(self, layout: WorkerLayout, first_row: int = 0) -> Frontier:
        """`first_row` is that of the worker, in the lists that will carry it."""
        divisors = layout.share_divisors[self.rows] if self.carry == SHARE else None
        rows = self.rows + first_row if first_row else self.rows
        return Frontier(rows, self.values, self.carry, divisors, self.skipped(layout))


def chosen_arcs(layout: WorkerLayout, rows: Array, slots: range, inside: bool) -> Batch:
    """(the row's place, head, weight) of those whose heads are `inside` some slots, or else outside."""
    start, head, weights = layout.arcs
    tail, heads, weight = lists.select(start, head, rows, slots.start, len(slots), inside, weights)
    return tail, heads, np.ones(len(tail)) if weight is None else weight


class AwakeVertices:
    """A program's positions count the vertices that are `chosen`. `rows` has their places in the layout."""

    def __init__(self, layout: WorkerLayout, chosen: Array) -> None:
        self.layout, self._chosen = layout, chosen
        self._slots = range(layout.first, layout.first + len(layout))
        self.rows = np.flatnonzero(chosen)
        self.whole = len(self.rows) == len(chosen)
        self.sends: list[Send] = []

    @cached_property
    def _place(self) -> Array:
        return np.cumsum(self._chosen, dtype=np.int32) - np.int32(1)

    def own(self, values: Array) -> Array:
        """A new array of the items of the chosen vertices."""
        return values.copy() if self.whole else values[self.rows]

    def positions(self, rows: Array) -> Array:
        return (rows if self.whole else self._place[rows]).astype(np.int64, copy=False)

    def inner(self) -> Batch:
        tail, slots, weight = chosen_arcs(self.layout, self.rows, self._slots, inside=True)
        return tail, self.positions(slots - self.layout.first), weight

    @cached_property
    def outer(self) -> Batch:
        return chosen_arcs(self.layout, self.rows, self._slots, inside=False)

    def _senders(self, vertices: Any, values: Any) -> tuple[Array, Array]:
        rows = self.rows if vertices is True else self.rows[vertices].reshape(-1)
        return rows, columns.as_column(np.broadcast_to(values, rows.shape).copy())

    @cached_property
    def _marks(self) -> tuple[Array, Array]:
        return np.zeros(len(self.rows), np.uint8), np.empty(len(self.rows) + 1, np.int64)

    def push(self, combine: Any, into: Array, vertices: Any, values: Any, plus: bool) -> Array:
        if combine not in FOLDS:
            raise ValueError("push takes np.add, np.minimum or np.maximum")
        if into.shape != self.rows.shape or into.dtype not in (np.int64, np.float64):
            raise ValueError("push needs an array of int64 or float64, with an item for each vertex")
        if plus and into.dtype != np.float64:
            raise ValueError("push adds weights only to an array of float64")
        rows, values = self._senders(vertices, values)
        if not len(rows):
            return rows.copy()
        values, (seen, changed) = values.astype(into.dtype, casting="same_kind", copy=False), self._marks
        (start, head, weight) = self.layout.arcs
        how = (FOLDS[combine], plus, into, self.layout.first, self._place)
        count = carrying.push(start, head, weight, rows, values, *how, seen, changed)
        seen[changed[:count]] = 0
        return changed[:count].copy()

    def send(self, vertices: Any, values: Any, audience: int, carry: int, changed: Any = None) -> None:
        rows, values = self._senders(vertices, values)
        changed = None if changed is None else np.broadcast_to(changed, rows.shape).astype(bool)
        if len(rows) and (audience == ALL or self.layout["cut"].any()):
            self.sends.append(
                Send(rows, values.astype(float) if carry == PLUS else values, audience, carry, changed)
            )
