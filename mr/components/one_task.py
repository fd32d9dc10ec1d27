"""Labels a whole graph in one task, which is the quickest way while its vertices fit.

Input  edges (u, v), repeats and loops too; `vertices` and `lone`: (u)
Map    only, in one mapper: (vertex, component) in the order of the vertices, perhaps with the size

`Label` numbers the ids as they come, text too, and puts them in order once, at the end. `LabelCodes`
takes codes, which are positions already, so that it holds a quarter of that for each vertex, and no text.
`LabelLists` takes a graph as in `mr.graph.stage`.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import UsageError
from hdfs_tools.id_forms import IdForm
from mr.clean import EDGES_AND_VERTICES, Door
from mr.components.forest import FOREST, Forest
from mr.components.labels import SHOWN
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.graph import searches
from mr.graph.graph import Graph
from mr.graph.stage import OnGraph
from mr.kernels import union_find
from mr.tables.export import WritesTable

PIECE_ROWS = 1 << 17  # fewer are written sooner than a second file is opened


class LabelsAll(Door, WritesTable):
    any_order = True
    plain_line_kinds = EDGES_AND_VERTICES
    rows_wanted = True  # or else only the counts
    sizes = False  # add the component's size to each
    duplicates = False  # leave out the vertices that are labels
    second_side: int | str | None = None  # with that, leave out each side's smallest in a component instead

    def labelled(
        self, ids: Column, order: Array | None, *labels: Array, only: Callable[[Array], Array] | None = None
    ) -> Records:
        """Each of `labels` has a column's label for each position, as a position. Without `order`, positions
        are in the order of the ids, and without `ids`, they are those. `only` says which of some positions
        get a row."""
        count, rows = len(labels[0]), self.job_settings.batch_rows

        def positions(start: int, stop: int) -> Iterator[Array]:
            for first in range(start, stop, rows):
                last = min(first + rows, stop)
                yield np.arange(first, last) if order is None else order[first:last]

        def id_of(some: Array) -> Column:
            return some if ids is None else sorting.gather(ids, some)

        sided = self.duplicates and self.second_side is not None
        firsts = self._firsts_of_sides(labels[0], positions(0, count), id_of) if sided else None

        def piece(start: int, stop: int) -> Iterator[Batch]:
            for vertex in positions(start, stop):
                if self.duplicates:
                    vertex = vertex[vertex != labels[0][vertex] if firsts is None else ~firsts[vertex]]
                vertex = vertex[only(vertex)] if only else vertex
                found = [label[vertex] for label in labels]
                batch = (
                    id_of(vertex),
                    *map(id_of, found),
                    *(size[own] for size, own in zip(sizes, found, strict=False)),
                )
                yield tuple(map(columns.as_column, batch))

        self.count("vertices", count)
        sizes = [size for each in enumerate(labels) if (size := self._sized(*each, id_of)) is not None]

        if not self.rows_wanted or not count:
            return ()
        if self.table is None:
            return piece(0, count)
        for kind in self.table["columns"].values():
            if isinstance(kind, dict):  # this task has read every id, so it knows the types of their parts
                kind["types"] = IdForm(**kind).settled(self.attempt.report.counts).types
        threads = max(1, min(self.job_settings.threads, count // PIECE_ROWS))
        bounds = [count * number // threads for number in range(threads + 1)]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(self.write_table, map(piece, bounds, bounds[1:]), range(threads)))
        return ()

    def _firsts_of_sides(
        self, label: Array, in_order: Iterator[Array], id_of: Callable[[Array], Column]
    ) -> Array:
        """Whether each vertex is the smallest of its side in its component."""
        firsts, met = np.zeros(len(label), bool), np.zeros(2 * len(label), bool)
        for vertex in in_order:
            side = columns.from_arrow(
                pc.greater_equal(columns.to_arrow(id_of(vertex)), self.second_side).cast("int64")
            )
            groups, first = np.unique(2 * label[vertex].astype(np.int64) + side, return_index=True)
            firsts[vertex[first[~met[groups]]]] = True
            met[groups] = True
        self.count("duplicates", len(label) - int(np.count_nonzero(firsts)))
        return firsts

    def _sized(self, column: int, label: Array, id_of: Callable[[Array], Column]) -> Array | None:
        """Notes a column's components, its singletons and its largest. Returns the sizes if they are
        wanted."""
        size, rows, largest = union_find.sizes(label), self.job_settings.batch_rows, list[Batch]()
        for first in range(0, len(label), rows):
            least = -largest[0][0][-1] if largest and len(largest[0][0]) == SHOWN else 1
            some = first + np.flatnonzero(size[first : first + rows] >= least)
            candidates = columns.concat([*largest, (-size[some].astype(np.int64), id_of(some))])
            largest = [columns.cut(sorting.sort(candidates), 0, SHOWN)]
        shown = [columns.row(batch, row) for batch in largest for row in range(len(batch[0]))]
        self.note("columns", [column, int(np.count_nonzero(size)), int(np.count_nonzero(size == 1)), shown])
        return size if self.sizes else None


class Label(LabelsAll):
    name = "label"
    footprint = FOREST

    def map_split(self, batches: Iterator[Batch]) -> Records:
        forest = Forest(self.job_settings)
        for batch in self.whole_input(self.decoded(batches)):
            self.count("self_loops", forest.add(*batch))
            self.must_fit(len(forest.vertices), other=forest.vertices.text_bytes)
        forest.vertices.finish()
        ids, smallest = forest.vertices.ids, forest.roots()
        union_find.elect(smallest, order := sorting.order((ids,)))
        return self.labelled(ids, order, smallest)


class LabelCodes(LabelsAll):
    name = "label-codes"
    footprint = Footprint(vertex=10)  # a parent and a size, and a share for the chunk of codes in hand
    vertices = 0  # the codes are below this

    def map_split(self, batches: Iterator[Batch]) -> Records:
        if self.split_number and not any(self.whole_input(batches)):
            return ()
        indexing.require(self.vertices, "vertices")
        parent = np.arange(self.vertices, dtype=np.int32)
        for batch in self.whole_input(self.decoded(batches)):
            if not all(0 <= ends.min() <= ends.max() < self.vertices for ends in batch):
                raise UsageError(
                    f"LabelCodes takes codes from 0 to vertices - 1, which is {self.vertices - 1}"
                )
            if len(batch) > 1:
                self.count("self_loops", np.count_nonzero(batch[0] == batch[1]))
                union_find.link(parent, *(ends.astype(np.int32) for ends in batch))
        union_find.flatten(parent)
        return self.labelled(None, None, parent)


class LabelLists(OnGraph, LabelsAll):
    name = "label-lists"

    def run_on(self, graph: Graph) -> Records:
        return self.labelled(graph.codes, None, searches.components(graph))


if __name__ == "__main__":
    Label.main(LabelCodes, LabelLists)
