"""Delivers a superstep's sends to the shards, without a message for each arc.

With a combiner, `edge_map` carries the values. Without one, the senders' arcs only wake the recipients, which
then pull their neighbours' values along their own.
"""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.threads import ahead
from mr.blocks.awake import Send
from mr.blocks.messages import Inbox
from mr.blocks.shards import Shard
from mr.core.sorting import SpillFile
from mr.graph.edge_map import Accumulator, edge_map
from mr.graph.lists import Lists, starts
from mr.kernels import carrying

WAKING_SHARE = 1 / 8  # once so many of the arcs carry a change, all vertices are woken
AHEAD_ARCS = 1 << 16  # fewer are pulled sooner than they are handed to a thread

Sends: TypeAlias = Sequence[tuple[Shard, Send]]


def combined(sends: Sends, combine: Any, window: range | None = None) -> Iterator[Accumulator]:
    """What reaches the vertices, for each type of value."""
    for dtype in sorted({send.values.dtype for _, send in sends}, key=str):
        own = [send.frontier(shard, shard.rows.start) for shard, send in sends if send.values.dtype == dtype]
        yield edge_map(sends[0][0].graph(), own, combine, window)


def woken(sends: Sends, window: range) -> Array:
    """Whether each vertex of a window may have a neighbour that has changed."""
    lists, frontier = sends[0][0].graph().out, []
    for shard, send in sends:
        changed = send if send.changed is None else send._replace(rows=send.rows[send.changed])
        frontier.append(changed.frontier(shard, shard.rows.start))
    if sum(each.arcs(lists) for each in frontier) > WAKING_SHARE * len(lists.head):
        return np.ones(len(window), bool)
    marks = np.zeros(len(window), np.uint8)
    for each in frontier:
        where = window.start, window.stop, each.skipped.start, len(each.skipped)
        carrying.mark(lists.start, lists.head, columns.as_column(each.rows), marks, *where)
    return marks.view(bool)


class Offered(NamedTuple):
    """What each vertex of a window has sent, for its neighbours to pull."""

    window: range
    values: Array
    audience: Array

    @classmethod
    def of(cls, sent: Iterable[tuple[Array, Array, int]], window: range) -> "Offered":
        """From (position, value, audience), which may reach past the window."""
        values, audience = np.zeros(len(window), np.int64), np.zeros(len(window), np.uint8)
        for positions, own, to in sent:
            if own.dtype != values.dtype and own.dtype.kind == "f":
                values = values.astype(float)
            first, stop = np.searchsorted(positions, [window.start, window.stop])
            places = positions[first:stop] - window.start
            values[places], audience[places] = own[first:stop], to
        return cls(window, values, audience)

    def pulled(self, shard: Shard, rows: Array) -> Inbox:
        into = shard.graph().into
        assert into is not None
        start, head, _ = into.of_rows(shard.rows)
        counts, out = np.zeros(len(shard), np.int64), np.empty(np.diff(start)[rows].sum() + 1, np.int64)
        where = self.window.start, self.window.stop, shard.first, len(shard)
        count = carrying.gather(
            start, head, rows, self.values.view(np.int64), self.audience, *where, counts, out
        )
        return Inbox(counts, out[:count].view(self.values.dtype), False)


class Delivery:
    """All that has come for some consecutive shards."""

    def __init__(self, shards: Sequence[Shard], firsts: Array, combine: Any, threads: int = 1) -> None:
        self._shards, self._firsts, self._combine, self._threads = shards, firsts, combine, threads
        self.span = range(shards[0].first, shards[-1].span.stop) if shards else range(0)
        self.accumulators: list[Accumulator] = []
        self.messages: Iterator[Batch] = iter(())  # (position, value), by position
        self.woken: Array | None = None  # the vertices that are to pull what is `offered`
        self.offered: Sequence[Callable[[], Offered]] = ()  # for each window

    def accumulate(self, positions: Array, values: Array) -> None:
        if not any(each.values.dtype == values.dtype for each in self.accumulators):
            self.accumulators.append(Accumulator(self._combine, self.span, values.dtype))
        next(each for each in self.accumulators if each.values.dtype == values.dtype).add(positions, values)

    def wake(self, positions: Array) -> None:
        self.woken = np.zeros(len(self.span), bool) if self.woken is None else self.woken
        self.woken[positions - self.span.start] = True

    def inboxes(self, awake: Iterable[int]) -> Iterator[tuple[int, Inbox]]:
        """Of the shards that have something, or are `awake`, by their number and in order."""
        streams: list[Iterable[tuple[int, Any]]] = [
            ((number, None) for number in awake),
            self._messages(),
            self._pulled(),
            *map(self._accumulated, self.accumulators),
        ]
        for number, own in itertools.groupby(
            heapq.merge(*streams, key=lambda each: each[0]), lambda each: each[0]
        ):
            yield (
                number,
                self._joined([part for _, part in own if part is not None], len(self._shards[number])),
            )

    def _joined(self, parts: list[Inbox | Batch], vertices: int) -> Inbox:
        if not parts:
            return Inbox.empty(vertices)
        if len(parts) == 1 and isinstance(parts[0], Inbox) and (parts[0].ordered or not self._combine):
            return parts[0]
        batches = [(part.recipients(), part.values) if isinstance(part, Inbox) else part for part in parts]
        recipients, values = columns.concat(batches)
        return Inbox.of(recipients, values, vertices, self._combine)

    def _messages(self) -> Iterator[tuple[int, Batch]]:
        for positions, values in self.messages:
            start = 0
            while start < len(positions):
                number = int(np.searchsorted(self._firsts, positions[start], "right")) - 1
                span = self._shards[number].span
                stop = int(np.searchsorted(positions, span.stop))
                yield number, (positions[start:stop] - span.start, values[start:stop])
                start = stop

    def _accumulated(self, accumulator: Accumulator) -> Iterator[tuple[int, Inbox]]:
        for number, shard in enumerate(self._shards):
            if (reached := accumulator.reached(shard.rows.start, shard.rows.stop)).any():
                yield number, Inbox(reached, accumulator.values[shard.rows][reached], True)

    def _pulled(self) -> Iterator[tuple[int, Inbox]]:
        if (woken := self.woken) is None:
            return
        numbers = [number for number, shard in enumerate(self._shards) if woken[shard.rows].any()]
        if len(self.offered) == 1:
            inboxes = self._pulled_from(self.offered[0](), numbers)
        else:  # each window is loaded once, and what it holds for each shard waits on disk
            spills = [self._spilled(self._pulled_from(offered(), numbers)) for offered in self.offered]
            inboxes = map(_of_windows, *spills)
        yield from (
            (number, inbox) for number, inbox in zip(numbers, inboxes, strict=True) if len(inbox.values)
        )

    def _pulled_from(self, offered: Offered, numbers: list[int]) -> Iterator[Inbox]:
        def pulled(shard: Shard) -> Inbox:
            assert self.woken is not None
            return offered.pulled(shard, np.flatnonzero(self.woken[shard.rows]))

        shards = [self._shards[number] for number in numbers]
        large = len(shards) > 1 and len(shards[0].graph().out.head) > AHEAD_ARCS * len(self._shards)
        return ahead(pulled, shards, min(2, self._threads) if large else 1)

    def _spilled(self, inboxes: Iterator[Inbox]) -> Iterator[Inbox]:
        spill = SpillFile()
        for counts, values, _ in inboxes:
            spill.add((counts,))
            spill.add((np.append(values, 0),))  # never empty
        batches = iter(spill)
        return (
            Inbox(counts, values[:-1], False) for (counts,), (values,) in zip(batches, batches, strict=True)
        )


def _of_windows(*windows: Inbox) -> Inbox:
    counts = np.stack([each.counts for each in windows])
    values = np.concatenate([each.values for each in windows if len(each.values)] or [windows[0].values])
    by_vertex = Lists(starts(counts.ravel()), values).take(
        np.arange(counts.size).reshape(counts.shape).T.ravel()
    )
    return Inbox(counts.sum(axis=0), by_vertex.head, False)
