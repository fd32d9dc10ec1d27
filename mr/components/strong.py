"""Strongly connected components. Each stage is map-only, in one mapper, and gives (vertex, component).

StrongInMemory  from rows (u, v) as given: Tarjan's algorithm
StrongStreamed  from shards, as Multistep does (Slota, Rajamanickam and Madduri, 2014). It trims the vertices
                that have no arc in or none out, and takes the component of a hub by a search forwards and one
                backwards. Once the rest fits, or searches stop paying, Tarjan's algorithm finishes.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

import numpy as np

from hdfs_tools.columns import Array, Batch
from mr.arcs.lists import Lists
from mr.arcs.shards import ReadsShards
from mr.arcs.whole import ReadsGraph
from mr.components.whole import AllVertices
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.kernels import carrying, strong

MOST_PASSES = 50  # of a search. One that is deeper is given up, and Tarjan's algorithm does better.
WORTH_ANOTHER = 0.9  # a search that leaves more than this share of the arcs is the last
ARC_BYTES = 4


class Strong(AllVertices):
    def finish(self, arcs: Lists, left: Array, label: Array) -> None:
        room = (self.zeros(shape, np.int32) for shape in (len(left), len(left), (len(left), 3)))
        strong.tarjan(arcs.start, arcs.head, left, label, *room)


class StrongInMemory(ReadsGraph, Strong):
    name = "strong"
    footprint = Footprint(vertex=80, edge=20)
    directed = True

    def map_split(self, batches: Iterator[Batch]) -> Records:
        ids, arcs, _ = self.graph(batches, self.footprint)
        self.finish(arcs, np.ones(len(ids), np.uint8), label := self.singletons(len(ids)))
        self.attempt.report.counts["vertices"] = 0  # they are counted again below
        return self.labelled(ids, np.arange(len(ids)), label)


class StrongStreamed(ReadsShards, Strong):
    name = "strong-streamed"
    plain_line_kinds: ClassVar = {"main": "int"}

    def map_split(self, batches: Iterator[Batch]) -> Records:
        for _ in batches:
            self.attempt.meter.reading, self.vertices = 0, (count := self.grid[0])
            self._shards = self.open_shards(again=True)
            left, label, before = self.zeros(count, np.uint8), self.singletons(count), np.inf
            self._marks, left[:] = [self.zeros(count, np.uint8) for _ in range(3)], 1
            arcs, hub = self._trim(left)
            while ARC_BYTES * arcs > self.job_settings.memory / 4 and arcs < WORTH_ANOTHER * before:
                self._take_component(hub, left, label)
                before, (arcs, hub) = arcs, self._trim(left)
            self.finish(self._rest(left), left, label)
            yield from self.labelled(None, None, label)

    def _cells(self, chosen: Callable[[slice], Array]) -> Iterator[tuple[slice, Array, Lists]]:
        """For each shard that has some chosen vertices: its span, their rows, and its arcs."""
        for shard in self._shards:
            span = slice(shard.first, shard.first + len(shard))
            if len(rows := np.flatnonzero(chosen(span))):
                yield span, rows, shard.cell(0, rows)
                shard.put_down()

    def _cleared(self) -> Sequence[Array]:
        for marks in self._marks:
            marks[:] = 0
        return self._marks

    def _trim(self, left: Array) -> tuple[int, int]:
        """Returns the most arcs that can be left, and the vertex that has most of them."""
        has_in, has_out, _ = self._cleared()
        for span, rows, (start, head, _) in self._cells(left.__getitem__):
            carrying.mark(start, head, rows, has_in, 0, 0, 0)
            strong.any_marked(start, head, rows, left, has_out[span])
        left &= has_in
        left &= has_out
        arcs, hub = 0, (0, 0)
        for shard in self._shards:
            degree = shard["degree"] * left[shard.first : shard.first + len(shard)]
            arcs, hub = (
                arcs + int(degree.sum()),
                max(hub, (int(degree.max()), shard.first + int(degree.argmax()))),
            )
            shard.put_down()
        return arcs, hub[1]

    def _take_component(self, hub: int, left: Array, label: Array) -> None:
        reached, done, reaching = self._cleared()
        reached[hub] = reaching[hub] = 1

        def forwards() -> bool:
            busy = False
            for span, rows, (start, head, _) in self._cells(
                lambda span: reached[span] & left[span] > done[span]
            ):
                busy, done[span][rows] = True, 1
                carrying.mark(start, head, rows, reached, 0, 0, 0)
            return busy

        def backwards() -> bool:
            before = np.count_nonzero(reaching)
            for span, rows, (start, head, _) in self._cells(lambda span: done[span] > reaching[span]):
                strong.any_marked(start, head, rows, reaching, reaching[span])
            return bool(np.count_nonzero(reaching) > before)

        if all(any(not sweep() for _ in range(MOST_PASSES)) for sweep in (forwards, backwards)):
            np.copyto(label, reaching.argmax(), "unsafe", reaching.view(bool))
            left -= reaching

    def _rest(self, left: Array) -> Lists:
        """The arcs among the vertices that are left."""

        def kept() -> Iterator[tuple[Array, Lists]]:
            for span, rows, cell in self._cells(left.__getitem__):
                own = cell.take(rows)
                yield span.start + rows, own.where(left[own.head].view(bool))

        start = self.zeros(len(left) + 1, np.int64)
        for positions, own in kept():
            start[positions + 1] = own.lengths
        head = self.zeros(int(np.cumsum(start, out=start)[-1]), np.int32)
        for positions, own in kept():
            head[start[positions[0]] : start[positions[-1] + 1]] = own.head
        return Lists(start, head)


if __name__ == "__main__":
    StrongInMemory.main(StrongStreamed)
