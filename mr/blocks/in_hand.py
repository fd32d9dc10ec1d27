"""The arcs of a worker's awake blocks, and what a program says along them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs.lists import Lists
from mr.core import sorting
from mr.kernels import carrying, lists
from mr.kernels.carrying import ALL, FOLDS, PLUS


class Holding(Protocol):
    """A worker's vertices and their arcs. A head is a slot, and the worker's own are those from `first` on.
    It has the arrays `ids`, `block`, `cut` and `degree`, with an item for each vertex."""

    @property
    def first(self) -> int: ...
    @property
    def share_divisors(self) -> Array: ...
    def __len__(self) -> int: ...
    def __getitem__(self, name: str) -> Array: ...
    def cells(self, rows: Array, inner: bool) -> Iterator[Lists]: ...


class Said(NamedTuple):
    """Values that some vertices send along all their arcs, or all their outer ones."""

    rows: Array
    values: Array
    audience: int  # OUTER or ALL
    carry: int  # PLAIN, SHARE or PLUS
    news: Array | None = None  # for each row, whether its neighbours must be told

    def skipped(self, layout: Holding) -> tuple[int, int]:
        """The first of the slots that do not hear it, and their number."""
        return layout.first, 0 if self.audience == ALL else len(layout)


def chosen_arcs(layout: Holding, rows: Array, first: int, count: int, inside: bool) -> Batch:
    """(the row's place, head, weight) of those whose heads are `inside` some slots, or else outside."""
    found = []
    for start, head, weights in layout.cells(rows, inside):
        tail, slots, weight = lists.select(start, head, rows, first, count, inside, weights)
        found.append((tail, slots, np.ones(len(tail)) if weight is None else weight))
    return sorting.sort(columns.concat(found), by=1) if len(found) > 1 else found[0]


class InHand:
    """A program's positions count the vertices that are `chosen`. `rows` has their places in the layout."""

    def __init__(self, layout: Holding, chosen: Array) -> None:
        self.layout, self._chosen = layout, chosen
        self.rows = np.flatnonzero(chosen)
        self.whole = len(self.rows) == len(chosen)
        self.said: list[Said] = []

    @cached_property
    def _place(self) -> Array:
        return np.cumsum(self._chosen, dtype=np.int32) - np.int32(1)

    def own(self, values: Array) -> Array:
        """A new array of the items of the chosen vertices."""
        return values.copy() if self.whole else values[self.rows]

    def positions(self, rows: Array) -> Array:
        return (rows if self.whole else self._place[rows]).astype(np.int64, copy=False)

    def inner(self) -> Batch:
        layout = self.layout
        tail, slots, weight = chosen_arcs(layout, self.rows, layout.first, len(layout), True)
        return tail, self.positions(slots - layout.first if layout.first else slots), weight

    @cached_property
    def outer(self) -> Batch:
        return chosen_arcs(self.layout, self.rows, self.layout.first, len(self.layout), False)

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
        (rows, values), (seen, changed), count = self._senders(vertices, values), self._marks, 0
        values = values.astype(into.dtype, casting="same_kind", copy=False)
        how = rows, values, FOLDS[combine], plus, into, self.layout.first, self._place, seen, changed
        for cell in self.layout.cells(rows, inner=True) if len(rows) else ():
            count = carrying.push(cell.start, cell.head, cell.weight, *how, count)
        seen[changed[:count]] = 0
        return changed[:count].copy()

    def say(self, vertices: Any, values: Any, audience: int, carry: int, news: Any = None) -> None:
        rows, values = self._senders(vertices, values)
        news = None if news is None else np.broadcast_to(news, rows.shape).astype(bool)
        if len(rows) and (audience == ALL or self.layout["cut"].any()):
            self.said.append(
                Said(rows, values.astype(float) if carry == PLUS else values, audience, carry, news)
            )
