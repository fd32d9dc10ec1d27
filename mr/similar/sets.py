"""Compares the vertices' sets of neighbours. Both stages take a graph as in `mr.graph.stage`, and are
map-only.

CountWedges  in one mapper: (a neighbour's degree, the wedges through such)
Similar      a mapper for each share of the vertices: (vertex, a key that rises as the score falls, other,
             score, common), in the order of the result

No wedge is ever a record. A mapper turns a block of the sets round, as large as fits, and accumulates each of
its vertices' rows against it (Gustavson, 1978). It keeps the best of each block, and then the best of those.

IntegerSide is map-only too: rows of text → (the other end, that again, the compared end as an integer, any
weight).
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from hdfs_tools import columns, id_forms, indexing
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import DoesNotFit
from mr.components.labels import SHOWN
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.groups import grouped
from mr.core.job import GraphJob, Records
from mr.graph.graph import Graph
from mr.graph.lists import Lists
from mr.graph.stage import OnGraph
from mr.kernels import overlaps
from mr.tables.top_rows import note_each

BLOCK_SHARE = 1 / 2  # of the memory
BLOCK_VERTEX_BYTES = 68  # its accumulators, and its place in the heap and in the result
MOST_BLOCK_ARCS = 1 << 30
SETS = Footprint(vertex=8)


class OnSets(OnGraph):
    sides = False  # a row's ends are of two kinds, so a self-loop is an edge like another
    max_degree: int | None = None
    sources: Sequence[int] | None = None

    def sets(self, graph: Graph) -> tuple[Lists, Array, int]:
        """And how many sets have each member, and the most that may."""
        sets, sharers = graph.out_with_loops() if self.sides else graph.out, graph.column(np.int32)
        graph.lists = {self.ways[0]: sets}
        for span in graph.spans():
            overlaps.count_members(sets.start, sets.head, np.arange(span.start, span.stop), sharers)
        return sets, sharers, graph.vertices if self.max_degree is None else self.max_degree

    def asked(self, graph: Graph) -> Iterator[Array]:
        """The positions that are to be compared, in order."""
        if self.sources is None:
            return (np.arange(span.start, span.stop) for span in graph.spans())
        return iter([graph.positions(np.unique(np.array(self.sources, np.int64)))])


class CountWedges(OnSets):
    """The note `hubs` has (−degree, neighbour) of the largest."""

    name = "wedges"

    def run_on(self, graph: Graph) -> Records:
        sets, sharers, most = self.sets(graph)
        askers = sharers if self.sources is None else graph.column(np.int32)
        for rows in self.asked(graph):
            rows = rows[sets.start[rows + 1] > sets.start[rows]] if self.sides else rows
            self.count("vertices", len(rows))
            if self.sources is not None:
                note_each(self, "sources", graph.ids(rows))
                overlaps.count_members(sets.start, sets.head, rows, askers)
        by_degree, hubs = Counter[int](), list[tuple[int, int]]()
        for span in graph.spans():
            self.count("hubs", np.count_nonzero(sharers[span] > most))
            rows = span.start + np.flatnonzero((askers[span] > 0) & (sharers[span] <= most))
            degrees, which = np.unique(degree := sharers[rows].astype(np.int64), return_inverse=True)
            wedges = np.bincount(which, askers[rows] * (degree - 1))
            by_degree.update(dict(zip(degrees.tolist(), wedges.tolist(), strict=True)))
            largest = np.argsort(-degree, kind="stable")[:SHOWN]
            hubs += zip((-degree[largest]).tolist(), graph.ids(rows[largest]).tolist(), strict=True)
            hubs = sorted(hubs)[:SHOWN]
        self.note("hubs", hubs)
        self.count("edges", len(sets.head) // (1 if self.sides else 2))
        if by_degree:
            yield columns.from_rows(sorted(by_degree.items()))


class Similar(OnSets):
    name = "similar"
    by = "jaccard"
    top: int | None = 10
    linked: str | None = None
    min_common = 1
    min_score = 0.0
    shares = 1

    def room(self, vertices: int) -> float:
        return max(0, super().room(vertices) - BLOCK_SHARE * self.job_settings.memory)

    def run_on(self, graph: Graph) -> Records:
        sets, sharers, most = self.sets(graph)
        room, arc_bytes = BLOCK_SHARE * self.job_settings.memory, 12 if self.weights else 4
        most_arcs = int(min(MOST_BLOCK_ARCS, 3 / 4 * room / arc_bytes))
        vertex_bytes = (BLOCK_VERTEX_BYTES if self.top is None else 20) + 8 * self.weights
        blocks = list(sets.ranges(int(room / 4 / vertex_bytes) + 1, most_arcs))
        self.keep_max("blocks", len(blocks))
        matches = self._matches(graph, sharers, most, blocks, self._share(graph, sharers, most))
        last = -1
        for vertex, other, score, common in self._best(matches) if len(blocks) > 1 else matches:
            self.count("matched", np.count_nonzero(np.diff(vertex, prepend=last)))
            last = vertex[-1]
            yield graph.ids(vertex), -score.view(np.int64), graph.ids(other), score, common

    def _share(self, graph: Graph, sharers: Array, most: int) -> Array:
        """This mapper's vertices: consecutive ones, with an equal part of the work."""

        def loads() -> Iterator[tuple[Array, Array]]:
            return (
                (rows, overlaps.wedges(*graph.out[:2], rows, sharers, most)) for rows in self.asked(graph)
            )

        def own() -> Iterator[Array]:
            total, done = sum(int(load.sum()) for _, load in loads()), 0
            for rows, load in loads():
                before, done = done + np.cumsum(load) - load, done + int(load.sum())
                yield rows[before // -(-total // self.shares) == self.split_number]

        return graph.pager.joined(self.asked(graph) if self.shares == 1 else own(), np.int64)

    def _matches(
        self, graph: Graph, sharers: Array, most: int, blocks: list[tuple[int, int]], rows: Array
    ) -> Iterator[Batch]:
        if not len(rows):
            return
        longest = max((int(graph.out.of_rows(span).lengths.max()) for span in graph.spans()), default=0)
        by, unit = "weighted" if self.weights else self.by, math.ldexp(1, longest.bit_length() - 62)
        limits = self.linked, self.top or graph.vertices, self.min_common, self.min_score, unit
        for number, (first, stop) in enumerate(blocks):
            indexing.require(int(graph.out.start[stop] - graph.out.start[first]), "neighbours")
            begin, done = graph.values.zeros(graph.vertices + 2, np.int32), 0
            block = overlaps.Block(graph.out, sharers, most, first, stop, begin, by, *limits)
            while done < len(rows):
                taken, found = block.best(rows[done:], self.job_settings.batch_rows)
                done += taken
                graph.worked((number + done / len(rows)) / len(blocks))
                if len(found[0]):
                    yield found
            del block, begin

    def _best(self, matches: Iterator[Batch]) -> Iterator[Batch]:
        """Of all blocks. No score is negative, so its bits are in its order."""
        keyed = ((vertex, -score.view(np.int64), other, common) for vertex, other, score, common in matches)
        budget = self.job_settings.sort_bytes // 2
        for groups in grouped(sorting.sorted_chunks(keyed, budget), 1, budget):
            among_best = groups.position() < (self.top or math.inf)
            vertex, key, other, common = columns.take(groups.columns, among_best)
            if len(vertex):
                yield vertex, other, (-key).view(float), common


class IntegerSide(GraphJob):
    name = "integer-side"
    plain_line_kinds = {"main": "text text"}  # noqa: RUF012
    end = 1

    def map(self, *row: Column) -> Records:
        if len(row) > 1:
            if (numbers := id_forms.whole_numbers(row[self.end], pa.int64())) is None:
                raise DoesNotFit("they are text")
            yield row[1 - self.end], row[1 - self.end], columns.from_arrow(numbers), *row[2:]


if __name__ == "__main__":
    Similar.main(CountWedges, IntegerSide)
