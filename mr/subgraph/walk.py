"""A walk gives (vertex, depth, parent), where a source is its own parent. The note `hubs` has (−neighbours,
vertex) of the largest from which it did not go on.

ScanStep     one step, by a scan of the rows, whose ids are as they are read
             Map     ⟨u; v⟩ for each arc from the frontier; in the first step, also ⟨u; u⟩ for each source
             Reduce  in one task: the vertices that are new
Walk         every step, on a graph's lists, as in `mr.graph.stage`
ReachedRows  map-only: those, at some `places` → (vertex, depth, the parent as text, or none for a source)
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Array, Batch, Column
from mr.components.labels import SHOWN
from mr.core import sorting
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, SideData
from mr.graph import searches
from mr.graph.graph import Graph
from mr.graph.stage import OnGraph
from mr.kernels import frontiers
from mr.kernels.numbering import Numbering, TextNumbering, numbering_for
from mr.tables.top_rows import note_each

WALK = Footprint(vertex=12)


class Walking(GraphJob):
    sources: Sequence[Any] = ()  # the note `sources` has those that the graph has
    max_depth: int | None = None
    max_degree: int | None = None

    def note_hubs(self, vertices: Column, neighbours: Array) -> None:
        self.count("hubs", len(neighbours))
        largest = columns.cut(sorting.sort((-neighbours, vertices)), 0, SHOWN)
        for row in range(len(largest[0])):
            self.note("hubs", columns.row(largest, row))


class ScanStep(Walking):
    name = "step"
    any_order = True
    footprint = Footprint(vertex=48, edge=64)  # and 4 times the ids' text
    depth = 1
    follow = "both"
    reached: SideData = ()  # in the steps before

    def _known(self, like: Column, least_depth: int) -> Numbering | TextNumbering:
        known = numbering_for(like, self.job_settings.direct_ids)
        if self.depth == 1 and self.sources:
            known.add(columns.from_rows([(each,) for each in self.sources])[0])
        for vertices, depth, _ in self.read(self.reached):
            known.add(columns.pick(vertices, depth >= least_depth))
        return known

    def map_split(self, batches: Iterator[Batch]) -> Records:
        frontier, sent = None, 0
        for batch in batches:
            frontier = self._known(batch[0], self.depth - 1) if frontier is None else frontier
            ends = batch[:2] if self.input_name == MAIN else batch[:1]
            for end, ids in enumerate(ends):
                leaves = len(ends) == 2 and self.follow != ("in", "out")[end] and self.max_depth != 0
                if not (leaves or self.depth == 1):
                    continue
                rows = np.flatnonzero(frontier.find(ids) >= 0)
                if not len(rows):
                    continue
                u = columns.pick(ids, rows)
                if self.depth == 1:
                    yield 0, *sorting.sort((u,), distinct=True) * 2
                if leaves:
                    arcs = sorting.sort((u, columns.pick(ends[1 - end], rows)), distinct=True)
                    self.must_fit(0, sent := sent + len(arcs[0]))
                    yield 0, *arcs

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        held, before = list[Batch](), sum(rows for _, rows, _ in self.reached)
        for chunk in sorting.sorted_chunks(batches, self.job_settings.sort_bytes, distinct=True):
            held.append(chunk)
            text = sum(map(columns.size, held)) if columns.is_text(chunk[0]) else 0
            self.must_fit(before, sum(len(u) for u, _ in held), 4 * text)
        u, v = columns.concat(held)
        is_loop = np.asarray(columns.from_arrow(pc.equal(columns.to_arrow(u), columns.to_arrow(v))))
        if self.depth == 1:
            sources = columns.pick(u, is_loop)
            note_each(self, "sources", sources)
            yield sources, np.zeros(len(sources), np.int64), sources
        u, v = columns.take((u, v), ~is_loop)
        if self.max_degree is not None and self.depth > 1 and len(u):
            lists = Groups((u, v))
            is_hub = lists.sizes > self.max_degree
            self.note_hubs(columns.pick(u, lists.starts[is_hub]), lists.sizes[is_hub])
            u, v = columns.take((u, v), np.repeat(~is_hub, lists.sizes))
        if len(u):
            v, u = sorting.sort(columns.take((v, u), self._known(v, 0).find(v) < 0))
            v, u = columns.take((v, u), sorting.changes((v,))) if len(v) else (v, u)
            self.keep_max("depth", self.depth if len(v) else 0)
            yield v, np.full(len(v), self.depth), u


class Walk(OnGraph, Walking):
    name = "walk"

    def run_on(self, graph: Graph) -> Records:
        sources = graph.positions(np.unique(np.array(self.sources, np.int64)))
        note_each(self, "sources", graph.ids(sources))
        deepest = searches.DEEPEST if self.max_depth is None else self.max_depth
        most_arcs = len(graph.out.head) if self.max_degree is None else self.max_degree
        level, parent = searches.levels(graph, sources, deepest, most_arcs), graph.column(np.int32)
        frontiers.smallest_parents(graph.out.start, graph.out.head, level, most_arcs, parent)
        for span in graph.spans():
            rows = span.start + np.flatnonzero(level[span])
            depth, neighbours = level[rows] - 1, graph.out.start[rows + 1] - graph.out.start[rows]
            is_hub = (neighbours > most_arcs) & (depth > 0) & (depth < deepest)
            self.note_hubs(graph.ids(rows[is_hub]), neighbours[is_hub])
            self.keep_max("depth", depth.max(initial=0))
            yield graph.ids(rows), depth, graph.ids(np.where(depth, parent[rows] - 1, rows))


class ReachedRows(GraphJob):
    name = "reached"
    places: Sequence[int] = (0, 1, 2)
    unsigned = False

    def map(self, *batch: Column) -> Records:
        vertex, depth, parent = (batch[place] for place in self.places)
        yield vertex, depth, id_forms.ids_or_none(parent, depth > 0, self.unsigned)


if __name__ == "__main__":
    ScanStep.main(Walk, ReachedRows)
