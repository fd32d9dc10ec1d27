"""Supersteps on stored shards. The arcs stay where they are, and only the vertices' values move.

Loop     Map only, in one mapper, which holds a value for every vertex: supersteps until the last, which
         gives (vertex, value), or until its time is up
OneStep  Input   (s) for each share of the shards; `letters`: (position, value)
         Map     streams the share's arcs past what it said, a window at a time: ⟨the recipient's share;
                 (position, value)⟩, or without a combiner, only ⟨…; position⟩
         Reduce  the share's superstep
Both can go on from `vertices`, `said` and `letters`, which either leaves. The note `steps` has the workers'
efforts in each superstep.
"""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs.shards import ReadsShards, Shard
from mr.blocks import post as posting
from mr.blocks.in_hand import Said
from mr.blocks.messages import folds_exactly
from mr.blocks.post import Post, Speech
from mr.blocks.running import TOTAL, RunsProgram, results
from mr.blocks.share import Share
from mr.blocks.worker import Moment, Worker, first_vertices
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.kernels.carrying import FOLDS

THREAD_BYTES = 9  # for each vertex: every thread folds values into an array of its own


class OnShards(ReadsShards, RunsProgram):
    vertices: SideData = ()
    said: SideData = ()  # (position, value, audience, carry, news or -1); a batch is from one shard
    letters: SideData = ()

    def share_of(self, first: int, shards: Sequence[Shard], label: int) -> Share:
        """`first` is the number of its first shard."""
        assert self.running
        if self.superstep:
            stored = _cut(self.read(self.vertices, label), list(map(len, shards)))
        else:
            stored = (first_vertices(self.running, shard["ids"]) for shard in shards)
        workers = []
        for number, (shard, vertices) in enumerate(zip(shards, stored, strict=True), first):
            workers.append(Worker(number, vertices, shard))
            if not self.superstep:
                self.note_sources(vertices[0])
            shard.put_down()
        return Share(self.running, shards, workers, self.ids_of)

    def speech(self, shards: Sequence[Shard], label: int) -> Speech:
        firsts, speech = [shard.first for shard in shards], []
        for positions, values, audience, carry, news in self.read(self.said, label):
            shard = shards[np.searchsorted(firsts, positions[0], "right") - 1]
            rows, told = (positions - shard.first).astype(np.int32), None if news[0] < 0 else news > 0
            speech.append((shard, Said(rows, values, int(audience[0]), int(carry[0]), told)))
        return [
            (shard, _joined([said for _, said in run]))
            for (shard, *_), run in itertools.groupby(speech, _kind)
        ]

    def leave(self, share: Share, letters: Iterator[Batch]) -> None:
        """For the next job."""
        for batch in letters:
            self.write("letters", *batch)
        for shard, worker in zip(share.shards, share.workers, strict=True):
            self.write("vertices", *worker.vertices)
            self.note_highest(worker.vertices)
            shard.put_down()
        for shard, (rows, values, *how, news) in share.speech:
            same = (np.broadcast_to(each, len(rows)) for each in (*how, -1 if news is None else news))
            self.write("said", rows + np.int64(shard.first), values, *same)
        self.count("awake", share.awake)

    def report(self, share: Share, steps: list[list[tuple[float, ...]]]) -> None:
        self.note("steps", steps)
        for name, amount in share.totals.items():
            self.count(TOTAL + name, amount)


def _kind(spoken: tuple[Shard, Said]) -> tuple[Any, ...]:
    shard, said = spoken
    return shard, said.audience, said.carry, said.values.dtype, said.news is None


def _joined(pieces: list[Said]) -> Said:
    rows, values, *news = columns.concat(
        [(each.rows, each.values, *[each.news] * (each.news is not None)) for each in pieces]
    )
    return pieces[0]._replace(rows=rows, values=values, news=next(iter(news), None))


def _cut(batches: Iterator[Batch], sizes: list[int]) -> Iterator[Batch]:
    """Each worker's vertices, none of whose batches holds another's."""
    for size in sizes:
        held: list[Batch] = []
        while sum(len(batch[0]) for batch in held) < size:
            held.append(next(batches))
        yield columns.concat(held)


class Looping(OnShards):
    seconds: float | None = None  # after which the job ends, so that a failure loses no more
    # With one array of state: that and its flag, what is said, and what is heard.
    footprint = Footprint(vertex=30)

    def loop(self, shards: Sequence[Shard], spare_bytes: float) -> Records:
        assert self.running
        share, began, steps = self.share_of(0, shards, 0), time.monotonic(), []
        if not self.superstep and self.lacks_a_source:
            return
        share.speech, letters = list(self.speech(shards, 0)), self._sorted(self.read(self.letters))
        vertices, totals = sum(map(len, shards)), dict(self.totals)
        threads = max(
            1, min(self.job_settings.threads, 1 + int(spare_bytes / THREAD_BYTES / max(1, vertices)))
        )
        for superstep in itertools.count(self.superstep):
            post = self._post(share, letters, threads)
            letters = self._sorted(share.compute(post, Moment(superstep, vertices, totals)))
            del post
            totals = share.totals
            steps.append(share.efforts)
            self.attempt.meter.worked(superstep / max(superstep + 1, self.iterations or 2 * superstep))
            if finished := not (share.awake or share.speech or letters):
                break
            if time.monotonic() - began > (math.inf if self.seconds is None else self.seconds):
                break
        self.report(share, steps)
        if not finished:
            self.leave(share, letters or iter(()))
            return
        self.count("finished", 1)
        for shard, worker in zip(shards, share.workers, strict=True):
            self.note_highest(worker.vertices)
            yield results(self.running, worker.vertices)
            shard.put_down()

    def _sorted(self, letters: Iterator[Batch]) -> Iterator[Batch] | None:
        """Takes all of them in before it returns, on disk if need be."""
        chunks = sorting.sorted_chunks(letters, self.job_settings.sort_bytes // 4, by=1)
        return itertools.chain([first], chunks) if (first := next(chunks, None)) else None

    def _post(self, share: Share, letters: Iterator[Batch] | None, threads: int) -> Post:
        post, speech = Post(share.shards, share.combine, self.job_settings.threads), share.speech
        post.letters, share.speech = letters or iter(()), []
        if speech and share.combine in FOLDS:
            post.folded = list(posting.fold(speech, share.shards[0].grid, 0, share.combine, threads))
        elif speech:
            arcs = sum(shard.note.arcs for shard in share.shards)
            everyone = np.ones(len(post.span), bool)  # as whoever gets a letter must hear the rest too
            post.marked = everyone if letters else posting.marks(speech, share.shards[0].grid, 0, arcs)
            spoken = ((said.rows + shard.first, said.values, said.audience) for shard, said in speech)
            voices = posting.voices(spoken, post.span)
            post.voices = lambda _: voices
        return post


class Loop(Looping):
    name = "streamed-supersteps"
    plain_line_kinds: ClassVar = {"main": "int"}
    spare_bytes = 0.0  # of the task's memory, for more threads and then for keeping the shards

    def map(self, _: Array) -> Records:
        self.attempt.meter.reading = 0
        for_threads = THREAD_BYTES * self.grid[0] * (self.job_settings.threads - 1)
        return self.loop(self.open_shards(again=True, room=self.spare_bytes - for_threads), self.spare_bytes)


class OneStep(OnShards):
    name = "streamed-superstep"
    shares: Sequence[int] = (0, 1)  # bounds, among the shards

    @cached_property
    def _firsts(self) -> Array:
        return np.array([self.shards[first][0] for first in self.shares[:-1]])

    def _shards(self, share: int) -> list[Shard]:
        return self.open_shards(self.shares[share], self.shares[share + 1])

    def partition(self, batch: Batch) -> Array:
        return np.asarray(np.searchsorted(self._firsts, batch[0], "right") - 1)

    def map(self, shares: Array) -> Records:
        assert self.running
        combine, rows = type(self.running).combine, self.job_settings.batch_rows
        for share in shares.tolist():
            self.input_name = "turn"  # even with no mail
            yield (self._firsts[share : share + 1],)
            shards = self._shards(share)
            speech, grid, arcs = (
                self.speech(shards, share),
                shards[0].grid,
                sum(each.note.arcs for each in shards),
            )
            for window in range(grid.windows if speech else 0):
                if combine not in FOLDS:
                    self.input_name, reached = "marks", posting.marks(speech, grid, window, arcs)
                    for start in range(0, len(reached), rows):
                        yield (np.flatnonzero(reached[start : start + rows]) + grid.span(window)[start],)
                    continue
                for folded in posting.fold(speech, grid, window, combine, threads=1):
                    self.input_name = "folded" if folds_exactly(combine, folded.values.dtype) else "letters"
                    yield from (
                        folded.messages(start, start + rows) for start in range(0, len(folded.span), rows)
                    )

    def map_letters(self, positions: Array, values: Array) -> Records:
        yield positions, values

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        shards = self._shards(self.bucket_number)
        share = self.share_of(self.shares[self.bucket_number], shards, self.bucket_number)
        post = Post(shards, share.combine)

        def letters() -> Iterator[Batch]:
            for batch in batches:
                if self.input_name == "folded":
                    post.add_folded(*batch)
                elif self.input_name != "turn" and self.said and share.combine not in FOLDS:
                    post.mark(batch[0])
                if self.input_name == "letters":
                    yield batch

        chunks = sorting.sorted_chunks(letters(), self.job_settings.sort_bytes // 4, by=1)
        post.letters = itertools.chain(list(itertools.islice(chunks, 1)), chunks)
        post.voices = lambda window: posting.voices(self._spoken(span := shards[0].grid.span(window)), span)
        self.leave(share, share.compute(post, Moment(self.superstep, self.grid[0], self.totals)))
        self.report(share, [share.efforts])
        return ()

    def _spoken(self, span: range) -> Iterator[tuple[Array, Array, int]]:
        first, last = self.partition((np.array([span[0], span[-1]]),))
        for share in range(first, last + 1):
            for positions, values, audience, *_ in self.read(self.said, share):
                yield positions, values, int(audience[0])


if __name__ == "__main__":
    Loop.main(OneStep)
