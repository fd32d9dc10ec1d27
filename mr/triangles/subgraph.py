"""The reduce function that GP, TTP and CTTP share: all triangles of one subgraph, in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hdfs_tools.columns import Array, Batch
from mr.core.footprint import Footprint
from mr.core.settings import JobSettings
from mr.kernels import forward
from mr.kernels.numbering import Numbering

# Peak memory: an edge is two positions, then a word and a list entry; a vertex is its numbering,
# degree, rank, two offsets, and the counts of each thread.
SUBGRAPH = Footprint(vertex=80, edge=20, numbers_edges=True)
STEP_EDGES = 1 << 22  # between two reports of progress: under a second
READING_SHARE = 0.3  # of the time that a subgraph takes


class Subgraph:
    def __init__(self, edges: Iterable[Batch], settings: JobSettings) -> None:
        self._settings = settings
        vertices = Numbering(settings.direct_ids)
        pieces = [(vertices.add(u), vertices.add(v)) for u, v in edges]
        degree = np.zeros(len(vertices), np.int32)
        for piece in pieces:
            for ends in piece:
                forward.add_degrees(degree, ends)
        order = np.argsort(-degree)
        rank = np.empty_like(degree)
        rank[order] = np.arange(len(order), dtype=np.int32)
        self.ids = vertices.ids[order]
        del vertices, order, degree

        self._edges = np.empty(sum(len(u) for u, _ in pieces), np.uint64)
        stop = len(self._edges)
        while pieces:
            u, v = pieces.pop()
            forward.orient(u, v, rank, self._edges[stop - len(u) : stop])
            stop -= len(u)
        self._edges.sort()

    def index(self, colour: Array, owned: Iterable[int]) -> None:
        """Give each of `ids` a colour bit, and keep the triangles whose set of colours is `owned`."""
        sets = set(owned)
        wanted = [sum(bit for bit in (1, 2, 4) if two | bit in sets) for two in range(8)]
        self._forward = forward.Forward(self._edges, colour.astype(np.uint8), np.array(wanted, np.uint8))

    def _counted(self, at: Sequence[Array | None], worked: Callable[[float], None]) -> int:
        """With a thread for each of `at`. A step takes every so-manyth vertex, so that all are alike."""
        threads, steps = len(at), 1 + len(self._edges) // STEP_EDGES

        def count(thread: int) -> int:
            total = 0
            for step in range(steps):
                total += self._forward.count(step * threads + thread, steps * threads, at[thread])
                if not thread:
                    worked((step + 1) / steps)
            return total

        with ThreadPoolExecutor(threads) as pool:
            return sum(pool.map(count, range(threads)))

    def count(self, worked: Callable[[float], None]) -> int:
        return self._counted([None] * self._settings.threads, worked)

    def count_at_vertices(self, worked: Callable[[float], None]) -> Array:
        threads = max(1, min(self._settings.threads, self._settings.memory // (32 * len(self.ids) + 1)))
        at = np.zeros((threads, len(self.ids)), np.int64)
        self._counted(list(at), worked)
        return at.sum(axis=0)

    def listing(self) -> Iterator[Batch]:
        for corners in self._forward.listing(self._settings.batch_rows):
            yield tuple(self.ids[corner] for corner in corners.T)
