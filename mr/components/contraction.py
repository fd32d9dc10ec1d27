"""The default components: union-find in every task, with the partition-aware links of PACC and UniCon.

Every stage takes and gives edges (v, parent) with v > parent, keeps them connected as they were, and
never adds one. h(v) is v's partition, and reducer i holds partition i.

Sketch    map-only: a split's rows → its two-level stars, and `lone`. It takes text ids too.
Contract  ⟨h(v); (v, parent)⟩ → the partition's two-level stars. It does SmallStar's work, and more.
Shortcut  LargeStar, except that a vertex keeps the children of its own partition while its parent is
          in another. `unsettled` counts the edges that moved and the second parents; at 0, every
          component is one two-level star.
Finish    ⟨h(v); (v, parent)⟩ → (vertex, component). It needs two-level stars, or a single partition.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.clean import EDGES_AND_VERTICES, Door
from mr.components.forest import FOREST, STARS, Forest, Stars
from mr.components.labels import NotesSizes
from mr.components.large_star import LargeStar
from mr.core import distinct
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records
from mr.kernels.wire import hash_to


def shrunk(edges: Iterator[Batch], partitions: int, job: GraphJob) -> Iterator[Stars]:
    """Forests of a stream of edges and vertices. One that fills the memory is followed by a new one."""
    settings, footprint = job.job_settings, STARS if partitions > 1 else FOREST
    for first in edges:
        forest = Forest(settings)
        for batch in itertools.chain([first], edges):
            job.count("self_loops", forest.add(*batch))
            if not forest.fits(footprint):
                break
        yield Stars(forest, settings.batch_rows)


class Sketch(Door):
    name = "sketch"
    plain_line_kinds = EDGES_AND_VERTICES
    partitions = 1

    def map_split(self, batches: Iterator[Batch]) -> Records:
        hashes: list[int] = []
        for stars in shrunk(self.decoded(batches), self.partitions, self):
            hashes = distinct.smallest_hashes(stars.ids, hashes)
            self.count("sketched", len(stars.ids))
            self.count("sketched_bytes", columns.size((stars.ids,)))
            self.write("lone", stars.lone())
            yield from stars.edges(self.partitions)
            del stars  # before the next forest grows
        self.note("hashes", hashes)


class Contract(GraphJob):
    name = "contract"

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        partitions = self.job_settings.buckets
        for stars in shrunk(batches, partitions, self):
            yield from stars.edges(partitions)
            del stars  # before the next forest grows


class Shortcut(LargeStar):
    name = "shortcut"
    partitions = 1

    def reduce(self, groups: Groups) -> Records:
        u, v, smallest = groups.keys, groups.values, groups.min()
        m, larger, home = np.minimum(u, smallest), v > u, hash_to(u, self.partitions)
        stays = (hash_to(v, self.partitions) == home) & (hash_to(m, self.partitions) != home)
        m = np.where(stays, u, m)
        self.count("unsettled", np.count_nonzero(np.where(larger, m != u, v != smallest)))
        self.count("vertices", np.count_nonzero(v == smallest))
        yield v[larger], m[larger]


class Finish(NotesSizes):
    name = "finish"
    footprint = STARS

    def map(self, v: Array, parent: Array) -> Records:
        yield v, parent
        if self.job_settings.buckets > 1:  # a root's own partition may hold none of its children
            yield from self.map_lone(np.unique(parent))

    def map_lone(self, u: Array) -> Records:
        yield u, u

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        forest = Forest(self.job_settings)
        for v, parent in batches:
            forest.add(v, parent)
        vertex, component = forest.labels()
        if self.job_settings.buckets == 1:
            self.note_sizes(*np.unique(component, return_counts=True))
        own = hash_to(vertex, self.job_settings.buckets) == self.bucket_number
        yield vertex[own], component[own]


if __name__ == "__main__":
    Sketch.main(Contract, Shortcut, Finish)
