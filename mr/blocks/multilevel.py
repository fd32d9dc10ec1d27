"""The default partition: shrink the graph until it fits a task, and let METIS cut that.

A level has arcs (u, v, edges) both ways, and clusters (u, vertices, volume). A volume is a sum of degrees.

Attract   Map: ⟨u; (−edges / the volume of v, v)⟩. Reduce: (u, its strongest neighbour). Those links
          form trees, which the components jobs label.
Pack      Map: ⟨tree; (strongest neighbour, u, vertices, volume)⟩. Reduce: (u, its new cluster), cutting a
          tree into clusters of about `limit` vertices; `clusters` gets those
SumArcs   Map: ⟨(cluster, cluster); edges⟩. Combine and reduce: their sum, without loops
Metis     one mapper: arcs and `clusters` → (u, worker)
"""

import heapq
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import UsageError
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums
from mr.kernels.wire import hash_to

# METIS keeps every level of its own coarsening, in 64-bit integers.
UNEVEN = 40  # the thousandths by which METIS may overfill a part: just within a worker's capacity


def _require_narrow(count: int) -> None:
    if not indexing.fits(count):
        raise UsageError(
            "the graph is too large for this 32-bit build of METIS; "
            "install pymetis from PyPI, or give --algorithm reassign"
        )


class Clusters(GraphJob):
    """Map-only: (v, degree) → (v, 1, degree)."""

    name = "clusters"

    def map(self, v: Array, degree: Array) -> Records:
        yield v, np.ones_like(v), degree


class Attract(GraphJob):
    name = "attract"
    seed = 0

    def map(self, u: Array, v: Array, edges: Array, vertices: Array, volume: Array) -> Records:
        strength = np.rint(np.log2(edges / volume) * 256).astype(np.int64)
        yield u, -strength, hash_to(u ^ v, 256, np.full_like(u, self.seed)), v

    def reduce(self, groups: Groups) -> Records:
        yield columns.take((groups.keys, groups.columns[3]), groups.position() == 0)


class Pack(GraphJob):
    name = "pack"
    limit = 2

    def map(self, u: Array, vertices: Array, volume: Array, tree: Array, neighbour: Array) -> Records:
        yield tree, neighbour, u, vertices, volume

    def map_apart(self, u: Array, vertices: Array, volume: Array) -> Records:
        """Clusters without arcs can go anywhere, so they pack together, in the tree of any one of them."""
        yield np.full_like(u, u.min()), u, u, vertices, volume

    def reduce(self, groups: Groups) -> Records:
        tree, _, u, vertices, volume = groups.columns
        before = np.cumsum(vertices) - vertices
        # A tree that is cut for memory starts afresh, which only makes one of its clusters smaller.
        share = (before - np.maximum.accumulate(np.where(sorting.changes((tree,)), before, 0))) // self.limit
        # One that is full already stays alone, or clusters would grow at every level.
        full = vertices >= self.limit
        opens = sorting.changes((tree, share)) | full
        starts = np.flatnonzero(opens)
        self.write("clusters", u[starts], np.add.reduceat(vertices, starts), np.add.reduceat(volume, starts))
        yield u, u[starts][np.cumsum(opens) - 1]


class SumArcs(Sums):
    name = "sum-arcs"
    key_columns = 2

    def map(self, u: Array, v: Array, edges: Array) -> Records:
        yield columns.take((u, v, edges.astype(np.int64)), u != v)


class Metis(GraphJob):
    name = "metis"
    footprint = Footprint(vertex=200, edge=150)
    plain_line_kinds: ClassVar = {"main": "int int number", "clusters": "int int int"}
    workers = 2
    capacity = 1 << 62
    seed = 0

    def map_split(self, batches: Iterator[Batch]) -> Records:
        import pymetis

        arcs: list[Batch] = [(np.empty(0, np.int64),) * 3]
        clusters: list[Batch] = []
        for batch in self.whole_input(batches):
            (clusters if self.input_name == "clusters" else arcs).append(
                tuple(c.astype(np.int64) for c in batch)
            )
        if not clusters:
            return
        ids, vertices, _ = sorting.sort(columns.concat(clusters))
        u, v, edges = sorting.sort(columns.concat(arcs))
        del arcs
        worker = np.arange(len(ids)) % self.workers
        if 1 < self.workers < len(ids) and len(u):
            if pymetis.zero_copy_dtype().itemsize < 8:  # some builds index, and add up weights, in 32 bits
                _require_narrow(max(edges.sum(), vertices.sum()))
            graph = pymetis.CSRAdjacency(
                np.append(np.searchsorted(u, ids), len(u)), np.asarray(np.searchsorted(ids, v))
            )
            options = pymetis.Options(seed=self.seed % 2**31, ufactor=UNEVEN)
            cut = pymetis.part_graph(
                self.workers, graph, vweights=vertices, eweights=edges, recursive=False, options=options
            )
            worker = np.array(cut.vertex_part)
        yield (
            ids,
            self._within_capacity(worker, vertices, np.bincount(np.searchsorted(ids, u), edges, len(ids))),
        )

    def _within_capacity(self, worker: Array, vertices: Array, degree: Array) -> Array:
        """METIS does not promise its balance. The least connected clusters leave an overfull worker."""
        load = np.bincount(worker, vertices, self.workers)
        lightest = sorted((each, number) for number, each in enumerate(load.tolist()) if each < self.capacity)
        crowded = np.flatnonzero(load[worker] > self.capacity)
        for u in crowded[np.argsort(degree[crowded], kind="stable")].tolist():
            if lightest and load[worker[u]] > self.capacity >= lightest[0][0] + vertices[u]:
                load[worker[u]] -= vertices[u]
                _, worker[u] = heapq.heapreplace(lightest, (lightest[0][0] + vertices[u], lightest[0][1]))
        return worker


if __name__ == "__main__":
    Metis.main(Clusters, Attract, Pack, SumArcs)
