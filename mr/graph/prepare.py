"""Stores a graph's lists, as `mr.graph.build` makes them.

Prepare   Input   rows (u, v) or (u, v, weight) as given; `vertices`: (u, …)
          Map     only, in one mapper
SortArcs  Input   the same, of positions
          Map     ⟨a way, and the range of the tail; the arc as a word, and any weight⟩
          Reduce  the lists of that range
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.prepared.arrays import Chunk
from mr.core.job import Records, SideData
from mr.core.shuffle import by_place
from mr.graph.build import Range, WordLayout, arcs_of, weight_bits
from mr.graph.stage import HasRecipe, OnGraph
from mr.ids.naming import Dictionary


def _id_chunks(batches: Iterable[Column]) -> Iterator[Chunk]:
    for ids in batches:
        if columns.is_text(ids):
            offsets, text = columns.text_buffers(ids)
            yield from [("id length", np.diff(offsets)), ("id text", np.frombuffer(text, np.uint8))]
        else:
            yield "id", ids


class Prepare(OnGraph):
    name = "prepare"
    dictionary: SideData = ()  # the ids to store, if the rows have their codes

    def map_split(self, batches: Iterator[Batch]) -> Records:
        rows = self.take_in(batches)
        chunks = rows.chunks()
        if self.dictionary:
            named = _id_chunks(ids for ids, *_ in self.read(self.dictionary))
            chunks = itertools.chain(named, (chunk for chunk in chunks if chunk[0] != "id"))
        self.save(self._metered(chunks, rows.count * self.recipe.arcs_a_row()))
        return ()

    def _metered(self, chunks: Iterator[Chunk], arcs: int) -> Iterator[Chunk]:
        done = 0
        for name, chunk in chunks:
            yield name, chunk
            if name.endswith("head"):
                self.attempt.meter.worked((done := done + len(chunk)) / max(1, arcs))


class SortArcs(HasRecipe):
    """Each way has an equal share of the buckets."""

    name = "sort-arcs"
    vertices = 0
    dictionary: SideData = ()  # the ids to store

    @property
    def _ranges(self) -> int:
        return self.job_settings.buckets // len(self.ways)

    @property
    def _width(self) -> int:
        return max(1, -(-self.vertices // self._ranges))

    def map_split(self, batches: Iterator[Batch]) -> Records:
        if not self.split_number:  # so that even a range without arcs is stored
            self.input_name = "turn"
            yield from ((bucket, np.zeros(1, np.int64)) for bucket in range(self.job_settings.buckets))
        yield from super().map_split(batches)

    def map(self, u: Array, v: Array, weight: Array | None = None) -> Records:
        self.count("graph_rows", len(u))
        self.count("self_loops", np.count_nonzero(u == v))
        weights = (weight_bits(weight, len(u)),) if self.weights else ()
        for place, way in enumerate(self.ways):
            bits, spare = WordLayout.of(way, self.vertices)
            for tail, head, apart in arcs_of(way, u, v):
                words = tail << bits | head << spare | apart
                for number, arcs in by_place((words, *weights), tail // self._width, self._ranges):
                    yield place * self._ranges + number, *arcs

    def map_vertices(self, u: Array) -> Records:
        return ()

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        place, number = divmod(self.bucket_number, self._ranges)
        if span := range(self.vertices)[number * self._width :][: self._width]:
            arcs = (batch for batch in batches if self.input_name != "turn")
            own = Range(self.recipe, self.ways[place], span, self.vertices)
            chunks = own.lists(arcs, self.job_settings.sort_bytes, self.attempt.report.counts)
            self.save(itertools.chain(self._ids(span) if place == 0 else (), chunks))
        return ()

    def _ids(self, span: range) -> Iterator[Chunk]:
        dictionary, rows = Dictionary(self.dictionary, 0), self.job_settings.batch_rows
        codes = (np.array(span[first : first + rows]) for first in range(0, len(span), rows))
        return _id_chunks(map(dictionary.ids, codes)) if self.dictionary else iter(())
