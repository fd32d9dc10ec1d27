"""Local clustering: the share of a vertex's pairs of neighbours that are joined.

Input    (vertex, degree); `triangles`: (vertex, some of its triangles)
Map      ⟨vertex; (degree, 0)⟩ and ⟨vertex; (0, triangles)⟩
Combine  and reduce: (vertex, degree, triangles, clustering), which is 0 below degree 2
"""

import math

import numpy as np

from hdfs_tools.columns import Array
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums
from mr.tables.top_rows import note_top

# Coefficients are summed as integers of this unit, so that the order of the sum cannot change it.
UNIT = 1 << 52
_HALF = 26


def coefficients(degree: Array, triangles: Array) -> Array:
    pairs = degree * (degree - 1.0) / 2  # as integers, a hub's could overflow
    return np.asarray(triangles / np.maximum(pairs, 1))


class Clustering(Sums):
    name = "clustering"
    fan_out = 1.5

    def map(self, vertex: Array, degree: Array) -> Records:
        yield vertex, degree, np.zeros_like(vertex)

    def map_triangles(self, vertex: Array, triangles: Array) -> Records:
        yield vertex, np.zeros_like(vertex), triangles

    def reduce(self, groups: Groups) -> Records:
        vertex, degree, triangles = groups.totals()
        clustering = coefficients(degree, triangles)
        high, low = np.divmod(np.rint(clustering * UNIT).astype(np.int64), 1 << _HALF)
        self.count("clustering", (int(high.sum()) << _HALF) + int(low.sum()))
        degrees, vertices = (each.tolist() for each in np.unique(degree, return_counts=True))
        self.count("wedges", sum(n * math.comb(d, 2) for d, n in zip(degrees, vertices, strict=True)))
        note_top(self, triangles, (vertex, degree, triangles, clustering))
        yield vertex, degree, triangles, clustering


class HighestDegree(GraphJob):
    """Map-only: puts the negated degree first, so that sorting ranks the hubs."""

    name = "highest-degree"

    def map(self, vertex: Array, degree: Array, *rest: Array) -> Records:
        yield -degree, vertex, degree, *rest


if __name__ == "__main__":
    Clustering.main(HighestDegree)
