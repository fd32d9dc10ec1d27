"""Harmonic centrality: the sum of 1 / hops from the other vertices."""

from collections.abc import Iterator

import numpy as np

from hdfs_tools.columns import Array
from mr.features.feature import Feature, Given
from mr.features.sources import Sources
from mr.kernels.walks import Walk

VERTEX_BYTES = 40  # three words of bits, two frontiers, and a sum


def compute(given: Given) -> list[Array]:
    sources, (start, head, _) = Sources(given), given.graph.out

    def walk(groups: Iterator[Array]) -> Array:
        walker, sums = Walk(start, head), np.zeros(given.graph.vertices, np.int64)
        for group in groups:
            walker.add_inverse_hops(group, int(sources.unit), sums)
        return sums

    return [sources.scaled(sources.walked(walk, VERTEX_BYTES) / sources.unit)]


FEATURE = Feature({"harmonic": "float"}, compute, "arcs", sampled=True, vertex_bytes=VERTEX_BYTES)
