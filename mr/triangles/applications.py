"""The four applications of the triangle paper, section V.

ByDegree      (vertex, degree, triangles, clustering) → (degree, vertices, triangles, Σ log₂(1 + triangles))
Suspects      map-only: scores each vertex against the triangles that its degree predicts
UsersAndItems `mr.clean` for friends and subscriptions. Items' codes follow users', so user 7 is not item 7
Quality       map-only: (vertex, degree, triangles, clustering) → a row for each item
Neighbours    map-only: edges → (n, n) for each neighbour n of one vertex
Shared        map-only: (n, its degree among those neighbours) → the triangles that it shares

A ranked row starts with the columns that order it, and ends with its reason.
"""

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from mr.clean import Clean
from mr.core.job import GraphJob, Records, Sums

LOG_UNIT = 1 << 20  # logarithms are summed as integers, so that the order of the sum cannot change it


class ByDegree(Sums):
    name = "by-degree"
    fan_out = 0.01  # a graph has at most 2√|E| different degrees

    def map(self, vertex: Array, degree: Array, triangles: Array, clustering: Array) -> Records:
        yield (
            degree,
            np.ones_like(degree),
            triangles,
            np.rint(np.log2(1 + triangles) * LOG_UNIT).astype(np.int64),
        )


class Suspects(GraphJob):
    """A spammer's neighbours are strangers to each other, and a link farm's pages all link each other."""

    name = "suspects"
    kind = "spam"
    min_degree = 2
    intercept, slope = 0.0, 1.0  # of log₂(1 + triangles) against log₂(degree)

    def map(self, *batch: Array) -> Records:
        vertex, degree, triangles, clustering = columns.take(batch, batch[1] >= self.min_degree)
        predicted = np.maximum(0, self.intercept + self.slope * np.log2(degree))
        excess = np.log2(1 + triangles) - predicted
        # Rounded, so that a tie is one on every processor, whatever its logarithm's last bit is.
        score = np.round(-excess if self.kind == "spam" else excess, 6)
        rows = columns.take(
            (vertex, score, degree, triangles, clustering, np.round(2**predicted - 1, 1)), score > 0
        )
        word = "only" if self.kind == "spam" else "as many as"
        reasons = [
            f"{d:,} neighbours with {word} {t:,} triangles (clustering {c:.3f}), against {e:,.0f} predicted"
            for d, t, c, e in zip(*(column.tolist() for column in rows[2:]), strict=True)
        ]
        yield -rows[1], *rows, columns.text_column(reasons)


class UsersAndItems(Clean):
    name = "users-and-items"
    first_item = 0  # above every user
    item_first = False  # in a row of the subscriptions

    def map_subscriptions(self, *ends: Array) -> Records:
        user, item = ends[::-1] if self.item_first else ends
        return self.map(user, self.first_item + item)


class Quality(GraphJob):
    """Friends pass good content on, so its subscribers know each other. A promotion reaches strangers."""

    name = "quality"
    min_subscribers = 2
    first_item = 0

    def map(self, *batch: Column) -> Records:
        vertex, subscribers, pairs, clustering = columns.take(batch, batch[0] >= self.first_item)
        judged = subscribers >= self.min_subscribers
        reasons = [
            f"{friends:,} of the {n * (n - 1) // 2:,} pairs of its {n:,} subscribers are friends"
            if n >= self.min_subscribers
            else f"too few subscribers to judge: {n:,}"
            for n, friends in zip(subscribers.tolist(), pairs.tolist(), strict=True)
        ]
        row = (vertex - self.first_item, subscribers, pairs, clustering, columns.text_column(reasons))
        self.write("worst first", *columns.take((clustering, -subscribers, *row), judged))
        yield np.where(judged, -clustering, 1.0), -subscribers, *row


class Neighbours(GraphJob):
    name = "neighbours"
    needs_clean_edges = True
    vertex = 0

    def map(self, u: Array, v: Array) -> Records:
        neighbours = np.concatenate([v[u == self.vertex], u[v == self.vertex]])
        yield neighbours, neighbours

    def map_lone(self, u: Array) -> Records:
        self.count("lone", np.count_nonzero(u == self.vertex))
        return ()


class Shared(GraphJob):
    name = "shared-triangles"
    neighbours = 1

    def map(self, vertex: Array, shared: Array) -> Records:
        others = self.neighbours - 1
        reasons = [f"it is linked to {n:,} of the other {others:,} neighbours" for n in shared.tolist()]
        yield -shared, vertex, shared, columns.text_column(reasons)


if __name__ == "__main__":
    ByDegree.main(Suspects, UsersAndItems, Quality, Neighbours, Shared)
