"""Adjacency lists in memory, and how a task makes them of a graph's rows."""

import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, cast

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs import repeats
from mr.core import sorting
from mr.kernels import lists
from mr.kernels.carrying import SCALED_DOWN

THREAD_WORDS = 1 << 18  # fewer are sorted sooner than a thread starts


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

    def regrouped(self, groups: int) -> "Lists":
        """The rows as a table of `groups` lines, read by columns."""
        return self.take(np.arange(len(self.start) - 1).reshape(groups, -1).T.ravel()) if groups > 1 else self

    def turned_round(self, then_own: bool = False, threads: int = 1) -> "Lists":
        """The arcs that lead to each row, and with `then_own`, after them those that leave it."""
        rows = len(self.start) - 1
        middle = [int(np.searchsorted(self.start, len(self.head) // 2))] * (threads > 1)
        halves = [(first, self.cut(first, stop)) for first, stop in itertools.pairwise([0, *middle, rows])]
        with ThreadPoolExecutor(len(halves)) as pool:
            arriving = list(pool.map(lambda half: lists.count_heads(half[1].head, rows), halves))
            start = starts(sum(arriving, self.lengths * then_own))
            head = np.empty(start[-1], np.int32)
            weight = None if self.weight is None else np.empty(start[-1])
            cursors = list(itertools.accumulate(arriving, initial=start[:-1].copy()))
            turning = [
                pool.submit(lists.turn_round, first, *half, cursor, head, weight)
                for (first, half), cursor in zip(halves, cursors, strict=False)
            ]
            for values, out in ((self.head, head), (self.weight, weight)) if then_own else ():
                if values is not None and out is not None:
                    lists.put_rows(self.start, values, cursors[-1], out)
            for each in turning:
                each.result()
        return Lists(start, head, weight)

    def words(self) -> Array:
        return self.tails() << 32 | self.head

    def has(self, other: "Lists", at_once: int = 1 << 16) -> Array:
        """Whether each of the other's arcs is here too."""
        found = np.empty(len(other.head), bool)
        for first, stop in other.ranges(at_once, at_once):
            own, wanted = np.append(self.cut(first, stop).words(), -1), other.cut(first, stop).words()
            found[other.start[first] : other.start[stop]] = own[np.searchsorted(own[:-1], wanted)] == wanted
        return found

    def both_ways(self) -> "Lists":
        """Each arc also leads back. Two vertices with an arc each way then have two each way."""
        both = self.turned_round(then_own=True)
        words = both.words()
        if both.weight is None:
            words.sort()
            return Lists(both.start, words.astype(np.int32))
        order = sorting.order((words[::-1],))  # a vertex's own arc first
        return Lists(both.start, both.head[::-1][order], both.weight[::-1][order])

    def ranges(self, most_rows: int, most_arcs: int) -> Iterator[tuple[int, int]]:
        """(first, stop) of runs of rows. A run exceeds `most_arcs` only if it is one row."""
        first, rows = 0, len(self.start) - 1
        while first < rows:
            fitting = int(np.searchsorted(self.start, self.start[first] + most_arcs, "right")) - 1
            yield first, (first := min(first + most_rows, max(first + 1, fitting)))


def of_rows(rows: list[Batch], rank: Array, directed: bool, repeated: str, threads: int) -> Lists:
    """From (u, v) or (u, v, weight), where `rank` gives each end's position. Loops are left out. Repeated
    rows are one edge. Empties `rows`, to spare memory."""
    words, weight = _words(rows, rank, directed, threads)
    least = None
    if len(weight):
        order = sorting.order((words, weight.view(np.int64)) if repeated == "sum" else (words,))
        words, weight = words[order], weight[order]
        loops = int(np.searchsorted(words, 0))
        merged = repeats.merged(repeated, columns.slices((words[loops:], weight[loops:]), THREAD_WORDS))
        least = np.concatenate([np.empty(0), *(each for _, each in merged)])
    else:
        _sort(words, threads)
    arcs = Lists(*lists.from_words(words, len(rank)), least)
    del words, weight
    return arcs if directed else arcs.turned_round(then_own=True, threads=threads)


def _words(rows: list[Batch], rank: Array, directed: bool, threads: int) -> Batch:
    bounds, weighted = (
        starts(np.array([len(batch[0]) for batch in rows])),
        any(len(batch) > 2 for batch in rows),
    )
    words, weight = np.empty(bounds[-1], np.int64), np.empty(bounds[-1] * weighted)

    def take_in(number: int) -> None:
        (u, v, *weights), span, rows[number] = rows[number], slice(*bounds[number : number + 2]), ()
        lists.arc_words(u, v, rank, directed, words[span])
        if weighted:
            weight[span] = weights[0] if weights else 1

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(take_in, range(len(rows))))
    return words, weight


def _sort(words: Array, threads: int) -> None:
    if threads == 1 or len(words) < 2 * THREAD_WORDS:
        return words.sort()
    words.partition(middle := len(words) * (threads // 2) // threads)
    halves: Sequence[Array] = words[:middle], words[middle:]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_sort, halves, (threads // 2, threads - threads // 2)))
