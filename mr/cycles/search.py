"""Finds cycles. No path is ever a record: a task searches lists, with `mr.kernels.rings`.

Cycles       Input   a graph, as in `mr.graph.stage`
             Map     only. Each mapper takes every so-manyth run of vertices, and gives `steps`: (cycle, step,
                     source, target)
TimedCycles  Input   (u, v, time, the row's number); `vertices`: (u)
             Map     each row to its slice of time, and to the earlier slices whose cycles it could end
             Reduce  the cycles whose first row is in the slice, as `steps`: (cycle, step, the row's number)

A run or a slice is a unit. A cycle is known by its unit and its number there, until `NumberCycles` adds the
cycles of the units before. Both stages give (vertex, its cycles), which `CycleCounts` adds up. `WideVertices`
gives (vertex).
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

import numpy as np

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import Growing, Pager
from hdfs_tools.prepared.arrays import IN, OUT
from mr.clean import Door
from mr.components.strong import strong_components
from mr.core import sorting
from mr.core.feeding import MAIN, VERTICES
from mr.core.footprint import Footprint
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, SideData, Sums
from mr.core.shuffle import by_place
from mr.graph.build import SPARSE_IDS, Positions
from mr.graph.graph import Graph
from mr.graph.lists import Lists
from mr.graph.stage import OnGraph
from mr.kernels import rings
from mr.tables.top_rows import note_top

UNIT_BITS = 40  # of a cycle, below its unit
RUNS = 32  # for each mapper. The first vertices take longest, as a cycle has none below its start.
LENGTH = "cycles of length "  # and that, among the counts
UNBOUNDED = 1 << 62
SEARCH = Footprint(vertex=28)


class Searches(GraphJob):
    min_length = 1
    max_length = 3
    max_cycles = UNBOUNDED  # a task stops once it has found more
    hubs: SideData = ()  # to leave out
    steps_wanted = True
    every_vertex = False  # also those in no cycle

    def search(
        self,
        graph: Graph,
        units: Sequence[tuple[int, Callable[[rings.Search], None]]],
        shown: Callable[[Array, Array], Batch],
    ) -> Iterator[Batch]:
        """`shown` gives the last columns of the steps, from their tails and arcs."""
        assert graph.into
        part, cycles_of, offset = strong_components(graph), graph.column(np.int64), 0
        part += 1
        for (hubs,) in self.read(self.hubs):
            part[graph.positions(hubs)] = 0

        def found(cycle: Array, step: Array, tail: Array, arc: Array) -> None:
            np.add.at(cycles_of, tail, 1)
            if self.steps_wanted:
                self.write("steps", cycle + offset, step, *shown(tail, arc))

        limits = (
            self.min_length,
            self.max_length,
            min(self.max_cycles, 1 << 62) - self.attempt.report.counts["cycles"],
            self.job_settings.batch_rows,
        )
        search = rings.Search(graph.out, graph.into, part, *limits, graph.values.zeros, found)
        for done, (unit, run) in enumerate(units):
            offset = (unit << UNIT_BITS) - (before := search.cycles)
            run(search)
            search.flush()
            self.note("units", (unit, search.cycles - before))
            graph.worked((done + 1) / len(units))
        self.count("cycles", search.cycles)
        self.count("cuts", search.cuts)
        for length in np.flatnonzero(search.lengths):
            self.count(f"{LENGTH}{length}", search.lengths[length])
        for span in graph.spans(self.job_settings.batch_rows):
            yield columns.take(
                (graph.ids_in(span), cycles_of[span]), (cycles_of[span] > 0) | self.every_vertex
            )


class Cycles(OnGraph, Searches):
    name = "cycles"
    ways = (OUT, IN)
    shares = 1

    def run_on(self, graph: Graph) -> Records:
        def shown(tail: Array, arc: Array) -> Batch:
            head = tail.copy()
            head[arc >= 0] = graph.out.head[arc[arc >= 0]]
            return graph.ids(tail), graph.ids(head)

        def run(first: int, stop: int) -> Callable[[rings.Search], None]:
            return lambda search: search.from_vertices(first, stop, graph.loops)

        bounds = np.linspace(0, graph.vertices, RUNS * self.shares + 1).astype(int).tolist()
        units = list(enumerate(itertools.starmap(run, itertools.pairwise(bounds))))
        return self.search(graph, units[self.split_number :: self.shares], shown) if graph.vertices else ()


class TimedCycles(Door, Searches):
    name = "timed-cycles"
    plain_line_kinds: ClassVar = {MAIN: "int int int int", VERTICES: "int"}
    bounds: Sequence[int] = ()  # the time at which each slice but the first begins
    within = UNBOUNDED
    vertices = 0  # if the ids are codes: those are below this

    def map(self, u: Array, v: Array, time: Array, row: Array) -> Records:
        rows, own = (time, u, v, row), np.searchsorted(self.bounds, time, "right")
        earliest = np.searchsorted(self.bounds, time - self.within, "right")
        while len(own):
            yield from ((number, *share) for number, share in by_place(rows, own, len(self.bounds) + 1))
            *others, own, earliest = columns.take((*rows, own - 1, earliest), own > earliest)
            rows = tuple(others)

    def map_vertices(self, u: Array, *_: Array) -> Records:
        self.write("lone", u, np.zeros_like(u))
        return ()

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        settings, number = self.job_settings, self.bucket_number
        pager, positions = Pager(settings.memory), Positions(settings.memory, self.vertices)
        made = [Growing(pager, kind) for kind in (np.int64, np.uint32, np.uint32, np.int64)]
        for time, u, v, row in sorting.sorted_chunks(batches, settings.sort_bytes):
            for growing, column in zip(
                made, (time, positions.tokens(u), positions.tokens(v), row), strict=True
            ):
                growing.add(column)
            if not settings.alone:
                SPARSE_IDS.check(settings.memory, len(positions.sparse))
        indexing.require(count := made[0].length, "rows of one slice of time")
        ids = pager.joined(positions.settle(settings.batch_rows), np.int64)
        u, v = (pager.joined(map(positions.of, each.chunks()), np.int32, count) for each in made[1:3])
        time, row = made[0].whole(), made[3].whole()
        spans = [slice(first, first + settings.batch_rows) for first in range(0, count, settings.batch_rows)]

        def lists(tail: Array, head: Array) -> tuple[Lists, Array]:
            """With times for weights, and the row of each arc."""
            rings.by_tail(
                tail, start := pager.zeros(len(ids) + 2, np.int64), order := pager.zeros(count, np.int32)
            )
            return Lists(
                start[:-1],
                *(
                    pager.joined((each[order[span]] for span in spans), each.dtype, count)
                    for each in (head, time)
                ),
            ), order

        into, (out, order) = lists(v, u)[0], lists(u, v)
        own = count if number == len(self.bounds) else np.searchsorted(time, self.bounds[number])
        arc_of = pager.zeros(count, np.int32)
        for span in spans:
            arc_of[order[span]] = np.arange(*span.indices(count), dtype=np.int32)
        del v, positions

        def run(search: rings.Search) -> None:
            for tails, arcs in columns.slices((u[:own], arc_of[:own]), settings.batch_rows):
                search.from_arcs(tails, arcs.astype(np.int64), self.within)

        graph = Graph(len(ids), {OUT: out, IN: into}, pager, codes=ids, values=Pager(settings.memory / 2))
        yield from self.search(graph, [(number, run)], lambda _, arc: (row[order[arc]],))


class WideVertices(OnGraph):
    name = "hubs"
    max_degree = 0

    def run_on(self, graph: Graph) -> Records:
        return (
            (graph.ids_in(span)[graph.both.of_rows(span).lengths > self.max_degree],)
            for span in graph.spans()
        )


class NumberCycles(GraphJob):
    name = "number-cycles"
    before: Sequence[int] = (0,)  # the cycles of the units before each

    def map(self, cycle: Array, *rest: Array) -> Records:
        yield np.array(self.before)[cycle >> UNIT_BITS] + (cycle & (1 << UNIT_BITS) - 1), *rest


class CycleCounts(Sums):
    name = "cycle-counts"

    def reduce(self, groups: Groups) -> Records:
        totals = groups.totals()
        in_cycles = columns.take(totals, totals[1] > 0)
        self.count("vertices", len(in_cycles[0]))
        note_top(self, in_cycles[1], in_cycles)
        yield totals


if __name__ == "__main__":
    Cycles.main(TimedCycles, WideVertices, NumberCycles, CycleCounts)
