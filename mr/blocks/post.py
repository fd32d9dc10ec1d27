"""Delivers what the workers of shards have said, by streaming their arcs past the values.

With a combiner, the senders' arcs carry each value into one for its recipient. Without, they only mark the
recipients, which then read their neighbours' values along their own arcs. Neither takes a message for an arc,
and neither reads the arcs of vertices that have nothing to say or to hear.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs.lists import Lists, starts
from mr.arcs.shards import Shard, one_ahead
from mr.arcs.sizes import ArcGrid
from mr.blocks.in_hand import Said
from mr.blocks.messages import Folded, Mail, folds_exactly
from mr.core.sorting import SpillFile
from mr.kernels import carrying
from mr.kernels.carrying import PLAIN

THREAD_ARCS = 1 << 20  # of a piece of work, and the fewest that repay a second thread
MARKED_SHARE = 1 / 8  # once so many of the arcs carry news, all vertices are taken to have some

Speech: TypeAlias = Sequence[tuple[Shard, Said]]
# For a window: each vertex's value, and its audience.
Voices: TypeAlias = Callable[[int], tuple[Array, Array]]


def fold(speech: Speech, grid: ArcGrid, window: int, combine: Any, threads: int) -> Iterator[Folded]:
    """What reaches the vertices of a window, for each type of value."""
    for dtype in sorted({said.values.dtype for _, said in speech}, key=str):
        own = [(shard, said) for shard, said in speech if said.values.dtype == dtype]
        arcs = sum(shard.note.arcs * len(said.rows) // len(shard) for shard, said in own)
        count = max(1, min(threads, arcs // THREAD_ARCS)) if folds_exactly(combine, dtype) else 1
        pieces = iter([piece for each in own for piece in (_pieces(*each) if count > 1 else [each])])

        def work(_: int, dtype: Any = dtype, pieces: Iterator[tuple[Shard, Said]] = pieces) -> Folded:
            folded = Folded(combine, grid.span(window), dtype)
            for shard, said in pieces:
                folded.scatter(shard, shard.cell(window, said.rows, weights=said.carry != PLAIN), said)
                shard.put_down()
            return folded

        with ThreadPoolExecutor(count) as pool:
            folded, *others = pool.map(work, range(count)) if count > 1 else [work(0)]
        while others:
            folded.absorb(others.pop())
        yield folded


def _pieces(shard: Shard, said: Said) -> Iterator[tuple[Shard, Said]]:
    """For threads to share. Only a shard that is kept can be larger than a piece by much."""
    rows = max(1, len(shard) * 4 * THREAD_ARCS // max(1, shard.note.arcs))
    for some, values in columns.slices((said.rows, said.values), rows):
        yield shard, said._replace(rows=some, values=values, news=None)


def marks(speech: Speech, grid: ArcGrid, window: int, arcs: int) -> Array:
    """The vertices of a window that may have news, if the speakers have so many `arcs` in all."""
    span = grid.span(window)
    news = [(shard, said, said.rows if said.news is None else said.rows[said.news]) for shard, said in speech]
    news = [each for each in news if len(each[2])]
    if sum(shard.note.arcs * len(rows) / len(shard) for shard, _, rows in news) > MARKED_SHARE * arcs:
        return np.ones(len(span), bool)
    reached = np.zeros(len(span), np.uint8)
    for shard, said, rows in news:
        start, head, _ = shard.cell(window, rows, weights=False)
        carrying.mark(start, head, columns.as_column(rows), reached, span.start, *said.skipped(shard))
        shard.put_down()
    return reached.view(bool)


def voices(said: Iterable[tuple[Array, Array, Any]], span: range) -> tuple[Array, Array]:
    """From (position, value, audience), which may reach past the span."""
    values, audience = np.zeros(len(span), np.int64), np.zeros(len(span), np.uint8)
    for positions, own, heard_by in said:
        if own.dtype != values.dtype and own.dtype.kind == "f":
            values = values.astype(float)
        places = positions - span.start
        inside = (
            slice(None)
            if 0 <= places.min() <= places.max() < len(span)
            else (places >= 0) & (places < len(span))
        )
        values[places[inside]], audience[places[inside]] = own[inside], heard_by
    return values, audience


class Post:
    """The mail of consecutive shards, which must be asked for in order."""

    def __init__(self, shards: Sequence[Shard], combine: Any, threads: int = 1) -> None:
        self._shards, self._combine, self._threads = shards, combine, threads
        self.span = range(shards[0].first, shards[-1].first + len(shards[-1])) if shards else range(0)
        self.folded: list[Folded] = []
        self.letters: Iterator[Batch] = iter(())  # (position, value), by position
        self.marked: Array | None = None  # those that are to read their neighbours' `voices`
        self.voices: Voices | None = None

    def add_folded(self, positions: Array, values: Array) -> None:
        if not (alike := [each for each in self.folded if each.values.dtype == values.dtype]):
            self.folded += (alike := [Folded(self._combine, self.span, values.dtype)])
        alike[0].add(positions, values)

    def mark(self, positions: Array) -> None:
        self.marked = np.zeros(len(self.span), bool) if self.marked is None else self.marked
        self.marked[positions - self.span.start] = True

    def mails(self) -> Iterator[Mail | None]:
        for shard, letters, heard in zip(self._shards, self._letters(), self._heard(), strict=True):
            start = shard.first - self.span.start
            mails = [heard] if heard else []
            for folded in self.folded:
                if (reached := folded.reached(start, start + len(shard))).any():
                    mails.append(Mail(reached, folded.values[start : start + len(shard)][reached], True))
            if not letters and len(mails) <= 1 and not (heard and self._combine):
                yield next(iter(mails), None)
                continue
            batches = [(to - shard.first, values) for to, values in letters]
            recipients, values = columns.concat(
                batches + [(mail.recipients(), mail.values) for mail in mails]
            )
            yield Mail.of(recipients, values, len(shard), self._combine)

    def _letters(self) -> Iterator[list[Batch]]:
        held = next(self.letters, None)
        for shard in self._shards:
            stop, own = shard.first + len(shard), []
            while held and held[0][0] < stop:
                end = int(np.searchsorted(held[0], stop))
                own.append(columns.cut(held, 0, end))
                held = columns.cut(held, end) if end < len(held[0]) else next(self.letters, None)
            yield own

    def _heard(self) -> Iterator[Mail | None]:
        if self.voices is None or self.marked is None or not self._shards:
            return itertools.repeat(None, len(self._shards))
        if (windows := self._shards[0].grid.windows) == 1:
            return self._heard_in(0, *self.voices(0))
        # Each window is loaded once, and what it holds for each shard waits on disk.
        spills = [SpillFile() for _ in range(windows)]
        for window, spill in enumerate(spills):
            for shard, mail in zip(self._shards, self._heard_in(window, *self.voices(window)), strict=True):
                spill.add((mail.counts if mail else np.zeros(len(shard), np.int64),))
                spill.add((np.append(mail.values, 0) if mail else np.zeros(1, np.int64),))  # never empty
                shard.put_down()
        return map(_joined, *(zip(batches, batches, strict=True) for batches in map(iter, spills)))

    def _heard_in(self, window: int, values: Array, audience: Array) -> Iterator[Mail | None]:
        def heard(shard: Shard) -> Mail | None:
            assert self.marked is not None
            if not len(rows := np.flatnonzero(self.marked[shard.first - self.span.start :][: len(shard)])):
                return None
            start, head, _ = shard.cell(window, rows, "in", weights=False)
            counts, out = np.zeros(len(shard), np.int64), np.empty(np.diff(start)[rows].sum() + 1, np.int64)
            where = shard.grid.span(window).start, shard.first, len(shard)
            count = carrying.gather(start, head, rows, values.view(np.int64), audience, *where, counts, out)
            return Mail(counts, out[:count].view(values.dtype), False) if count else None

        return one_ahead(heard, self._shards, self._threads)


def _joined(*windows: tuple[Batch, Batch]) -> Mail | None:
    counts = np.concatenate([counts for (counts,), _ in windows])
    if not counts.any():
        return None
    values = np.concatenate([values[:-1] for _, (values,) in windows if len(values) > 1])
    by_vertex = Lists(starts(counts), values).regrouped(len(windows))
    return Mail(counts.reshape(len(windows), -1).sum(axis=0), by_vertex.head, False)
