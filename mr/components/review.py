"""What each cluster is made of.

Input   pairs (u, v) or (u, v, weight), repeats and loops too; `labels`: (vertex, label, …)
Map     each vertex to the bucket of its label, and each pair to those of its ends. The labels of the ends
        follow a pair, or else are in `table`.
Reduce  makes lists of a bucket's pairs, which are paged if a giant cluster needs that. It gives
        (label, size, edges, density, bridges, leaving edges, any least, mean and greatest weight), and
        `edges`: (u, v, label, any weight, whether it is a bridge)
"""

from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import Pager
from mr.components.whole import Aside
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.core.shuffle import by_place
from mr.graph.build import SPARSE_IDS, Rows
from mr.graph.graph import Graph
from mr.graph.stage import HasRecipe
from mr.kernels import bridges
from mr.kernels.numbering import Numbering
from mr.kernels.wire import hash_to

LABELS = "labels"


class Review(HasRecipe):
    name = "review"
    footprint = Footprint(vertex=40)  # of a mapper that holds `table`
    plain_line_kinds: ClassVar = {MAIN: "int int int int", LABELS: "int int"}
    table: SideData = ()
    vertices = 0  # if the ids are codes: those are below this
    edges_wanted = False

    def map_split(self, batches: Iterator[Batch]) -> Records:
        buckets, known, bucket_of = self.job_settings.buckets, None, np.empty(0, np.int32)
        for batch in batches:
            if self.input_name == LABELS:
                shares = list(by_place(batch[:2], hash_to(batch[1], buckets), buckets))
            elif self.input_name == MAIN:
                if self.table and known is None:
                    known, bucket_of = self._buckets_by_vertex()
                first, second = (
                    [hash_to(each, buckets) for each in batch[-2:]]
                    if known is None
                    else [bucket_of[known.find(each)] for each in batch[:2]]
                )
                pairs, apart = batch[: 2 + self.weights], np.flatnonzero(first != second)
                shares = [
                    *by_place(pairs, first, buckets),
                    *by_place(columns.take(pairs, apart), second[apart], buckets),
                ]
            else:
                continue
            yield from ((bucket, *share) for bucket, share in shares)

    def _buckets_by_vertex(self) -> tuple[Numbering, Array]:
        known, found = Numbering(self.job_settings.direct_ids, self.job_settings.memory), []
        for vertex, label, *_ in self.read(self.table):
            known.add(vertex)
            found.append(hash_to(label, self.job_settings.buckets))
        return known, np.concatenate(found)

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        settings, members = self.job_settings, Aside()
        rows = Rows(self.recipe, settings, Counter(), self.vertices)
        for batch in batches:
            if self.input_name == LABELS:
                members.add(rows.positions.tokens(batch[0]), batch[1])
            else:
                rows.add(*batch)
            if not settings.alone:
                SPARSE_IDS.check(settings.memory, len(rows.positions.sparse))
        graph = Graph.of_rows(rows, Pager(settings.memory / 4))
        graph.values = Pager(settings.memory / 2)
        known, cluster = Numbering(0, settings.memory), graph.column(np.int32)
        cluster[:] = -1
        for tokens, label in members:
            cluster[rows.positions.of(tokens)] = known.add(label)
        labels = known.ids
        members.close()
        del rows
        bridge_to = graph.column(np.int32)
        bridges.find_bridges(*graph.both[:2], cluster, graph.column(np.int32, 4).reshape(-1, 4), bridge_to)
        if self.edges_wanted:
            self._write_edges(graph, labels, cluster, bridge_to)
        yield from self._groups(graph, labels, cluster, bridge_to)
        self.count("paged_bytes", graph.pager.mapped_bytes)

    def _write_edges(self, graph: Graph, labels: Array, cluster: Array, bridge_to: Array) -> None:
        _, head, weight = graph.both
        for u, where in graph.both.arcs(self.job_settings.batch_rows):
            arcs = u, head[where], *([] if weight is None else [weight[where]])
            u, v, *weights = columns.take(
                arcs, (u < arcs[1]) & (cluster[u] >= 0) & (cluster[u] == cluster[arcs[1]])
            )
            is_bridge = (bridge_to[u] == v + 1) | (bridge_to[v] == u + 1)
            self.write(
                "edges", graph.ids(u), graph.ids(v), labels[cluster[u]], *weights, is_bridge.astype(np.int64)
            )

    def _groups(self, graph: Graph, labels: Array, cluster: Array, bridge_to: Array) -> Iterator[Batch]:
        counts = graph.values.zeros(4 * len(labels), np.int64).reshape(4, -1)
        weights = graph.values.zeros(3 * len(labels), np.float64).reshape(3, -1)
        bridges.add_up(*graph.both, cluster, bridge_to, counts, weights)
        self.count("bridges", counts[2].sum())
        for label, size, edges, bridged, leaving, *measures in columns.slices(
            (labels, *counts, *weights), self.job_settings.batch_rows
        ):
            with np.errstate(invalid="ignore"):
                density, measures[1] = 2 * edges / (size * (size - 1.0)), measures[1] / edges
            yield (
                label,
                size,
                edges,
                density,
                bridged,
                leaving,
                *(np.where(edges, each, np.nan) for each in measures if self.weights),
            )


if __name__ == "__main__":
    Review.run()
