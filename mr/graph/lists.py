"""Adjacency lists."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from hdfs_tools.columns import Array
from mr.kernels import lists
from mr.kernels.carrying import SCALED_DOWN


def starts(lengths: Array) -> Array:
    np.cumsum(lengths, out=(start := np.zeros(len(lengths) + 1, np.int64))[1:])
    return start


class Lists(NamedTuple):
    """The arcs of row u are `start[u]` to `start[u + 1]`, in the order of their heads."""

    start: Array
    head: Array
    weight: Array | None = None  # or else each is 1

    @classmethod
    def empty(cls, rows: int) -> "Lists":
        return cls(np.zeros(rows + 1, np.int64), np.empty(0, np.int32))

    @property
    def lengths(self) -> Array:
        return np.diff(self.start)

    @property
    def size(self) -> int:
        return sum(each.nbytes for each in self if each is not None)

    def tails(self) -> Array:
        return np.repeat(np.arange(len(self.start) - 1), self.lengths)

    def weighted_degree(self) -> Array:
        return self.lengths.astype(float) if self.weight is None else lists.row_sums(self.start, self.weight)

    def share_divisors(self) -> Array:
        """The weighted degrees, to divide weights by. One that overflows is scaled down, and negated."""
        sums = self.weighted_degree()
        if self.weight is not None and len(rows := np.flatnonzero(np.isinf(sums))):
            start, _, weight = self.take(rows)
            sums[rows] = -lists.row_sums(start, cast(Array, weight) * SCALED_DOWN)
        return sums

    def take(self, rows: Array) -> "Lists":
        start = starts(self.start[rows + 1] - self.start[rows])

        def taken(values: Array) -> Array:
            lists.take_rows(self.start, values, rows, out := np.empty(start[-1], values.dtype))
            return out

        return Lists(start, taken(self.head), None if self.weight is None else taken(self.weight))

    def of_rows(self, rows: slice) -> "Lists":
        """Consecutive rows, whose `start` still points into all the arcs."""
        return self._replace(start=self.start[rows.start : rows.stop + 1])

    def cut(self, first: int, stop: int) -> "Lists":
        """Consecutive rows, with no copy of their arcs."""
        arcs = slice(self.start[first], self.start[stop])
        weight = None if self.weight is None else self.weight[arcs]
        return Lists(self.start[first : stop + 1] - arcs.start, self.head[arcs], weight)

    def where(self, kept: Array) -> "Lists":
        """Some of the arcs, by a mask."""
        return Lists(
            starts(kept)[self.start], self.head[kept], None if self.weight is None else self.weight[kept]
        )

    def arcs(self, most: int) -> Iterator[tuple[Array, slice]]:
        """The tails of at `most` so many arcs at a time, and where those arcs are. Even a hub's come in
        pieces."""
        for first, stop in self.ranges(most, most):
            begin, end = int(self.start[first]), int(self.start[stop])
            if end - begin <= most:
                yield (
                    np.repeat(np.arange(first, stop), np.diff(self.start[first : stop + 1])),
                    slice(begin, end),
                )
                continue
            for at in range(begin, end, most):
                yield np.full(min(most, end - at), first), slice(at, min(end, at + most))

    def edges(self, most: int) -> Iterator[tuple[Array, Array]]:
        """Of undirected lists: each (u, v) with u < v."""
        for u, where in self.arcs(most):
            upper = u < (v := self.head[where])
            yield u[upper], v[upper]

    def words(self) -> Array:
        return self.tails() << 32 | self.head

    def has(self, other: "Lists", at_once: int = 1 << 16) -> Array:
        """Whether each of the other's arcs is here too."""
        found = np.empty(len(other.head), bool)
        for first, stop in other.ranges(at_once, at_once):
            own, wanted = np.append(self.cut(first, stop).words(), -1), other.cut(first, stop).words()
            found[other.start[first] : other.start[stop]] = own[np.searchsorted(own[:-1], wanted)] == wanted
        return found

    def ranges(self, most_rows: int, most_arcs: int) -> Iterator[tuple[int, int]]:
        return ranges_of(self.start, most_rows, most_arcs)


def ranges_of(start: Array, most_rows: int, most_arcs: int) -> Iterator[tuple[int, int]]:
    """(first, stop) of runs of rows. A run exceeds `most_arcs` only if it is one row."""
    first, rows = 0, len(start) - 1
    while first < rows:
        near = start[first : first + most_rows + 1]
        stop = first + max(1, int(np.searchsorted(near, near[0] + most_arcs, "right")) - 1)
        yield first, stop
        first = stop
