"""Clean-up: makes the rows of an edge list a simple graph, as records for the papers' stages.

Input   (u, v) or (u, v, weight) as given; `vertices`: (u)
Map     ⟨(min, max); any weight⟩, or if `directed`, ⟨(u, v); …⟩. Hashing both ends spreads a hub's edges over
        all reducers.
Reduce  each distinct edge once, with what its rows' weights come to
Also    `lone`: (u) for self-loops and listed vertices, which may have no edge. It can hold repeats.

AlreadyClean is map-only, for the edges of a prepared graph. So is Picked: some of the columns.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.core import sorting
from mr.core.feeding import LONE, MAIN, VERTICES
from mr.core.job import GraphJob, Records, SideData
from mr.core.plain import EDGE, LineLayout
from mr.graph import repeats
from mr.ids.dictionary import NUMBER_BITS, NUMBER_MASK

EDGES_AND_VERTICES = {MAIN: "int int", VERTICES: "int", LONE: "int"}  # as plain lines


class Door(GraphJob):
    """A stage that can take a graph's rows as given, and sets aside the vertices that are not edges."""

    codes: SideData = ()  # if the rows hold references of `mr.ids.dictionary`

    def map_split(self, batches: Iterator[Batch]) -> Records:
        return super().map_split(self.decoded(batches))

    def decoded(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """With codes for any references. A batch has those of one chunk, and chunks come in long runs."""
        held, codes = None, np.empty(0, np.int64)
        for batch in batches:
            if self.codes:
                if (chunk := int(batch[0][0]) >> NUMBER_BITS) != held:
                    held, (codes,) = chunk, self.load(self.codes, chunk)
                ends = min(2, len(batch))
                batch = (*(codes[references & NUMBER_MASK] for references in batch[:ends]), *batch[ends:])
            yield batch

    def without_loops(self, u: Array, v: Array) -> tuple[Array, Array]:
        loops = u == v
        if not loops.any():
            return u, v
        self.count("self_loops", np.count_nonzero(loops))
        self.map_vertices(u[loops])
        return u[~loops], v[~loops]

    def map_vertices(self, u: Array) -> Records:
        self.write("lone", *sorting.sort((u,), distinct=True))
        return ()

    def note_ids(self, ids: Array) -> None:
        """The range of the ids bounds the number of vertices before any job has counted them."""
        if len(ids):
            self.keep_max("highest_id", int(ids.max()))
            self.keep_max("lowest_id_negated", -int(ids.min()))


class AlreadyClean(Door):
    name = "edges"
    weights = False  # where the rows have none, each is 1
    any_input = False

    def plain_layout_of(self, name: str) -> LineLayout | None:
        return EDGE if name == MAIN and not self.weights else super().plain_layout_of(name)

    def map(self, u: Array, v: Array, weight: Array | None = None) -> Records:
        return self.cleaned(self.records(u, v, weight))

    def records(self, u: Array, v: Array, weight: Array | None) -> Batch:
        weights = [(np.ones(len(u)) if weight is None else weight + 0.0)[u != v]] if self.weights else []
        return *self.without_loops(u, v), *weights

    def cleaned(self, edges: Batch) -> Records:
        for ends in edges[:2]:
            self.note_ids(ends)
        yield edges


class Clean(AlreadyClean):
    name = "clean"
    key_columns = 2
    directed = False
    repeated = "min"  # what the weights of repeated rows come to

    def map(self, u: Array, v: Array, weight: Array | None = None) -> Records:
        u, v, *weights = self.records(u, v, weight)
        ends = (u, v) if self.directed else (np.minimum(u, v), np.maximum(u, v))
        yield *ends, *(each.view(np.int64) for each in weights)  # as integers, they sort sooner

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        chunks = sorting.sorted_chunks(batches, self.job_settings.sort_bytes, distinct=not self.weights)
        for edges in repeats.merged(self.repeated, chunks) if self.weights else chunks:
            yield from self.cleaned(edges)


class Picked(Door):
    name = "picked"
    places: Sequence[int] = ()  # or all
    as_text = 0  # so many of the first

    def map(self, *batch: Array) -> Records:
        picked = [batch[place] for place in self.places] or batch
        texts = (columns.as_column(columns.to_arrow(each)) for each in picked[: self.as_text])
        yield *texts, *picked[self.as_text :]

    def map_vertices(self, u: Array) -> Records:
        return ()


if __name__ == "__main__":
    Clean.main(AlreadyClean, Picked)
