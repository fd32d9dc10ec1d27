"""FastRP (Chen, Sultan, Tian, Chen and Skiena, 2019): each vertex gets a sparse random vector, and then the
mean of its neighbours' vectors, several times over. The embedding adds up some of those means, each scaled to
length 1.

The dimensions are independent until that scaling, so they are worked through in slices.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hdfs_tools import columns, tables
from hdfs_tools.columns import Array, Column
from hdfs_tools.paging import Growing
from mr.features.feature import Feature, Given
from mr.graph.edge_map import THREAD_ARCS
from mr.kernels import projection
from mr.kernels.wire import hash_text

ALPHA = {2: 1.0, 3: 1.0}  # the weight of the mean after so many steps
BETA = (
    -0.5
)  # a random vector is scaled by this power of its vertex's degree, so that hubs do not drown the rest
FEWEST_AT_ONCE = 4  # dimensions


class _Vectors:
    def __init__(self, given: Given) -> None:
        self._graph, self._options = graph, options = given.graph, given.options
        hashes = np.concatenate(
            [hash_text(*columns.text_buffers(given.names(span))) for span in graph.spans()]
        )
        self._divisor = graph.both.share_divisors()
        scale = (np.maximum(graph.both.lengths, 1) ** BETA).astype(np.float32)
        width = int(
            max(FEWEST_AT_ONCE, min(options.dimensions, graph.values.spare / 2 / (8 * graph.vertices)))
        )
        self._slices = {step: list[Array]() for step in ALPHA}
        self._squares = {step: np.zeros(graph.vertices) for step in ALPHA}
        kept = {step: Growing(graph.pager, np.float32, graph.vertices * options.dimensions) for step in ALPHA}
        widths = []
        for first in range(0, options.dimensions, width):
            widths.append(min(width, options.dimensions - first))
            vectors = projection.random_vectors(hashes, scale, options.seed % 2**64, first, widths[-1])
            for step in range(1, max(ALPHA) + 1):
                vectors = self._means(vectors)
                if step in ALPHA:
                    projection.add_squares(vectors, self._squares[step])
                    kept[step].add(vectors.ravel())
            graph.worked(first / options.dimensions)
        for step, growing in kept.items():
            pieces = np.split(growing.whole(), graph.vertices * np.cumsum(widths)[:-1])
            self._slices[step] = [piece.reshape(graph.vertices, -1) for piece in pieces]

    def _means(self, vectors: Array) -> Array:
        arcs, means = self._graph.both, np.zeros_like(vectors)

        def average(rows: tuple[int, int]) -> None:
            projection.average(
                arcs.start, arcs.head, arcs.weight, self._divisor, rows[0], rows[1], vectors, means
            )

        with ThreadPoolExecutor(self._graph.threads) as pool:
            list(pool.map(average, arcs.ranges(len(vectors), THREAD_ARCS // 8)))
        return means

    def __getitem__(self, span: slice) -> Column:
        total = np.zeros((span.stop - span.start, self._options.dimensions))
        for step, weight in ALPHA.items():
            length = np.sqrt(self._squares[step][span])
            means = np.hstack([each[span] for each in self._slices[step]])
            total += means * (weight / np.where(length, length, 1))[:, None]
        return tables.vectors_as_text(total)


FEATURE = Feature(
    lambda options: {"embedding": f"vector[{options.dimensions}]"},
    lambda given: [_Vectors(given)],
    "edges",
    weights=True,
    vertex_bytes=36 + 8 * FEWEST_AT_ONCE,
)
