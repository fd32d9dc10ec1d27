"""Stores a graph's arcs once, as the shards of `mr.arcs.shards`.

Input   rows (u, v) or (u, v, weight) of positions, repeats and loops too
Map     ⟨the range of u; (u, v) as one word, and the weight⟩, and the same for (v, u) if that is wanted
Reduce  sorts a range, keeps each arc once, and cuts it into shards. `files` has
        them, and the note `shards` says where.
"""

from collections.abc import Iterator
from typing import BinaryIO, ClassVar

import numpy as np

from hdfs_tools import columns, storage
from hdfs_tools.columns import Array, Batch
from mr.arcs import repeats, shards
from mr.arcs.lists import Lists, starts
from mr.arcs.sizes import ArcGrid
from mr.clean import Door
from mr.core import sorting
from mr.core.feeding import MAIN, VERTICES
from mr.core.job import GraphJob, Records, SideData
from mr.core.parts import Part
from mr.ids.naming import Dictionary

# What a row (u, v) stands for.
EDGE = "edge"
ARC = "arc"
BOTH_WAYS = "both ways"  # an arc, and one that leads back beside any other
AND_AGAINST = "and against"  # an arc, which is also listed at its head


class WritesShards(GraphJob):
    def write_shards(self, made: Iterator[tuple[int, dict[str, Array]]]) -> None:
        """From each one's first position and its arrays."""
        part, offset = Part(self.job_settings.new_file(), self.label), 0
        file: BinaryIO
        with storage.open_write(part.uri) as file:
            for first, arrays in made:
                places, offset = shards.write(file, offset, arrays)
                self.note("shards", shards.note_of(first, arrays)._replace(file=part.label, arrays=places))
        self.attempt.add_file("files", part)


class StoreArcs(Door, WritesShards):
    name = "store-arcs"
    plain_line_kinds: ClassVar = {MAIN: "int int", VERTICES: "int"}
    vertices = 1 << 10  # the positions are below this
    window = 1 << 31
    most_arcs = 1 << 20  # of a shard
    row_is = EDGE
    weights = False
    repeated = "min"  # what the weights of repeated rows come to
    ids: SideData = ()  # in order, if they are not the positions themselves

    @property
    def _head_bits(self) -> int:
        """A head, and below it a bit for the arcs that only lead back."""
        return self.vertices.bit_length() + 1

    @property
    def _width(self) -> int:
        return max(1, -(-self.vertices // self.job_settings.buckets))

    def _record(self, tail: Array, head: Array, back: bool, weight: Batch) -> Batch:
        word = tail << self._head_bits - 1
        word |= head
        word <<= 1
        return word | 1 if back else word, *weight

    def map_split(self, batches: Iterator[Batch]) -> Records:
        if not self.split_number:  # a loop for each range, so that even one without arcs is stored
            firsts = np.arange(0, self.vertices, self._width)
            yield self._record(firsts, firsts, False, (np.zeros_like(firsts),) * self.weights)
        yield from super().map_split(batches)

    def map(self, u: Array, v: Array, weight: Array | None = None) -> Records:
        self.count("self_loops", np.count_nonzero(u == v))
        # As integers, weights sort in the same order and much sooner. Adding 0 makes -0 into 0.
        bits = ((np.ones(len(u)) if weight is None else weight + 0.0).view(np.int64),) if self.weights else ()
        yield self._record(u, v, False, bits)
        if self.row_is != ARC:
            yield self._record(v, u, self.row_is != EDGE, bits)

    def map_vertices(self, u: Array) -> Records:
        return ()

    def partition(self, batch: Batch) -> Array:
        return batch[0] // (self._width << self._head_bits)

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        if not self.job_settings.alone:
            self.write_shards(self._shards(self._distinct(batches)))
            return
        for tail, low, *weight in self._distinct(batches):
            yield tail, low >> 1, *weight

    def _distinct(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """(tail, the head with its bit, any weight), in order."""
        if self.weights:
            chunks = repeats.merged(self.repeated, self.in_order(batches))
        else:  # single words take few copies to sort
            chunks = sorting.sorted_chunks(batches, 2 * self.job_settings.sort_bytes, distinct=True)
        for chunk in chunks:
            for word, *bits in columns.slices(
                chunk, max(1, min(self.job_settings.batch_rows, self.most_arcs // 4))
            ):
                tail, low = word >> self._head_bits, word & (1 << self._head_bits) - 1
                piece = tail, low.astype(np.uint32), *bits
                yield columns.take(piece, ~loops) if (loops := tail == low >> 1).any() else piece

    def _shards(self, pieces: Iterator[Batch]) -> Iterator[tuple[int, dict[str, Array]]]:
        first = done = self.bucket_number * self._width
        stop = min(self.vertices, first + self._width)
        ids = np.arange(first, stop)
        ids = Dictionary(self.ids, 0).ids(ids) if self.ids else ids
        lengths = np.zeros(stop - first, np.int64)
        held: list[Batch] = [(np.empty(0, np.uint32), *[np.empty(0)] * self.weights)]

        def shard(end: int) -> tuple[int, dict[str, Array]]:
            start, arcs = starts(lengths[done - first : end - first]), columns.concat(held)
            held[:] = [tuple(column[start[-1] :].copy() for column in arcs)]
            return done, self._arrays(
                done, ids[done - first : end - first], Lists(start, *columns.cut(arcs, 0, start[-1]))
            )

        for tail, *rest in pieces:
            if not len(tail):
                continue
            if sum(len(batch[0]) for batch in held) + len(tail) > self.most_arcs and tail[0] > done:
                yield shard(int(tail[0]))
                done = int(tail[0])
            lengths[tail[0] - first : tail[-1] - first + 1] += np.bincount(tail - tail[0])
            held.append(tuple(rest))
        yield shard(stop)

    def _arrays(self, first: int, ids: Array, flagged: Lists) -> dict[str, Array]:
        arcs, against = flagged._replace(head=(flagged.head >> 1).view(np.int32)), None
        if self.row_is == AND_AGAINST:
            back = (flagged.head & 1).astype(bool)
            arcs, against = arcs.where(~back), arcs.where(back)._replace(weight=None)
        return shards.arrays_of(first, ids, arcs, against, ArcGrid(self.vertices, self.window))


if __name__ == "__main__":
    StoreArcs.run()
