"""How many rows an index would have, before it is built.

CoreSizes  Input   arcs (u, v, weight, degree of u, degree of v)
           Map     ⟨0; (−the smaller degree, u, v)⟩
           Reduce  joins the arcs from the highest degree down. Each k gives (k, rows): a component of s
                   vertices has s(s − 1) paths, or at most that if arcs have a direction.
Reach      one mapper: arcs → searches from a sample of sources, and (distance, rows) for some distances
"""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch
from mr.components.forest import FOREST, Forest
from mr.core.groups import grouped
from mr.core.job import GraphJob, Records
from mr.graph.graph import Graph
from mr.paths.network import WholeNetwork, search

SAMPLED_SOURCES = 400
SLACK = 20  # a sampled search stops at this many times a vertex's share of the rows
STEPS = 2000  # distances to report, evenly spread over the sampled paths


class CoreSizes(GraphJob):
    name = "core-sizes"
    distinct = True
    arcs = 0  # in the whole graph
    most_rows = 0
    k: int | None = None  # go down to this, and not only to the first that has too many rows

    def map(self, u: Array, v: Array, weight: Array, degree_u: Array, degree_v: Array) -> Records:
        degree = np.minimum(degree_u, degree_v)
        yield 0, *columns.take((-degree, u, v), (degree >= (self.k or 0)) & (u != v))

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        forest, inside, level = Forest(self.job_settings), 0, None

        def size_now() -> tuple[int | None, int]:
            sizes = np.unique(forest.labels()[1], return_counts=True)[1]
            return level, int((sizes * (sizes - 1)).sum()) + self.arcs - inside

        for groups in grouped(self.in_order(batches), 1, self.job_settings.sort_bytes):
            rows = self.job_settings.batch_rows
            for degree, u, v in (some for piece in groups.pieces() for some in columns.slices(piece, rows)):
                full = not forest.fits(FOREST)
                if level not in (None, -degree[0]):
                    yield columns.from_rows([sized := size_now()])
                    if sized[1] > self.most_rows and (self.k is None or full):
                        return
                forest.add(u, v)
                inside, level = inside + len(u), int(-degree[0])
                if self.k is None and not indexing.fits(len(forest.vertices)):  # so choose a higher level
                    yield columns.from_rows([(level, self.most_rows + 1)])
                    return
        if level is not None:
            yield columns.from_rows([size_now()])


class Reach(WholeNetwork):
    name = "reach"
    most_rows = 0
    seed = 0
    limit = math.inf
    directed = True

    def run_on(self, graph: Graph) -> Records:
        self.check_costs(graph)
        if not (n := graph.vertices):
            return
        sources = np.random.default_rng(self.seed).permutation(n)[:SAMPLED_SOURCES].astype(np.int32)
        most = SLACK * self.most_rows // n + 1
        found = search(graph.out).trees(sources, self.limit, most, self.job_settings.batch_rows)
        costs = np.sort(np.concatenate([np.empty(0), *(cost for *_, cost in found)]))
        limits = (
            np.unique([0, *costs[:: -(len(costs) // STEPS + 1)]])
            if math.isinf(self.limit)
            else np.array([self.limit])
        )
        paths = np.searchsorted(costs, limits, "right") * n / len(sources)
        weights = np.sort(cast(Array, graph.out.weight))
        longer = len(weights) - np.searchsorted(weights, limits, "right")
        yield limits.astype(float), np.rint(paths + longer).astype(np.int64)


if __name__ == "__main__":
    CoreSizes.main(Reach)
