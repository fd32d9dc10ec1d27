"""The base of every stage that works on a graph's lists.

Input  rows (u, v) or (u, v, weight) as given, and `vertices`: (u, …). Or no rows, and a `stored` graph.
Map    only, in one mapper: `run_on`, which a stage overrides
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

from hdfs_tools import storage
from hdfs_tools.columns import Batch
from hdfs_tools.paging import Pager
from hdfs_tools.prepared import arrays
from hdfs_tools.prepared.arrays import BOTH, Arrays, Chunk
from mr.clean import EDGES_AND_VERTICES, Door
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.core.parts import Part
from mr.graph.build import SPARSE_IDS, Recipe, Rows
from mr.graph.graph import Graph

LISTS_SHARE = 7 / 8  # of the memory, for the lists and the vertices' values. The rest is for batches.


class HasRecipe(Door):
    """Its parameters say which lists it takes, or makes."""

    ways: Sequence[str] = (BOTH,)
    weights = False
    repeated = "min"  # what the weights of repeated rows come to
    folder: str | None = None  # for the files that it saves, if not the job's

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.ways, self.weights, self.repeated)

    def save(self, chunks: Iterable[Chunk]) -> None:
        """As one file of the output `arrays`. The note `blocks` says where each array is."""
        part = Part(self.job_settings.new_file(self.folder), self.label)
        with storage.open_write(part.uri) as file:
            self.note("blocks", (part.label, arrays.write(file, part.label, chunks)))
        self.attempt.add_file("arrays", part)


class ReadsStored(HasRecipe):
    stored: dict[str, Any] | None = None  # see `Stored.settings`
    stored_files: SideData = ()

    @cached_property
    def arrays(self) -> Arrays:
        assert self.stored
        uris = {label: uri for uri, _, label in self.stored_files}
        return Arrays(self.stored["name"], self.stored["blocks"], uris)

    def load_graph(self, span: range, pager: Pager, ways: Sequence[str] | None = None) -> Graph:
        assert self.stored
        recipe = self.recipe if ways is None else replace(self.recipe, ways=ways)
        with_ids, threads = not self.stored["positions"], self.job_settings.threads
        return Graph.of_arrays(self.arrays, recipe, span, with_ids, pager, threads)


class OnGraph(ReadsStored):
    """The note `graph` has its vertices, and the arcs of its first way."""

    any_order = True
    plain_line_kinds: ClassVar = EDGES_AND_VERTICES
    needs: ClassVar[dict[str, Any]] = {}  # the `Footprint` of what it holds beside the lists
    most: ClassVar[dict[str, Any]] = {}  # and that of a vertex and a row by which it gives way
    reading_share: ClassVar = 0.3  # of the task's time

    def run_on(self, graph: Graph) -> Records:
        raise NotImplementedError

    def room(self, vertices: int) -> float:
        """For the lists."""
        return LISTS_SHARE * self.job_settings.memory - Footprint(**self.needs).of(vertices)

    def map_split(self, batches: Iterator[Batch]) -> Records:
        if self.stored:
            self.attempt.meter.reading, vertices = 0, self.stored["vertices"]
            graph = self.load_graph(range(vertices), Pager(self.room(vertices)))
        else:
            rows = self.take_in(batches)
            graph = Graph.of_rows(rows, Pager(self.room(len(rows.positions))), self.job_settings.threads)
            del rows
        self.note("graph", {"vertices": graph.vertices, "arcs": len(graph.lists[self.recipe.ways[0]].head)})
        graph.values, graph.worked = Pager(LISTS_SHARE * self.job_settings.memory), self.attempt.meter.worked
        yield from self.run_on(graph)
        self.count("paged_bytes", graph.pager.mapped_bytes)
        for kind, rounds in graph.rounds.items():
            self.count(f"rounds {kind}", rounds)

    def take_in(self, batches: Iterator[Batch]) -> Rows:
        settings, self.attempt.meter.reading = self.job_settings, self.reading_share
        rows, most = Rows(self.recipe, settings, self.attempt.report.counts), Footprint(**self.most)
        for batch in self.whole_input(self.decoded(batches)):
            rows.add(*batch[: 3 if self.input_name == MAIN else 1])
            if not settings.alone:
                SPARSE_IDS.check(settings.memory, len(rows.positions.sparse))
                most.check(settings.memory, len(rows.positions), rows.count)
        self.count("graph_rows", rows.count)
        return rows
