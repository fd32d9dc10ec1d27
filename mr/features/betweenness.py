"""Betweenness by hops (Brandes, 2001): of the shortest paths between each two others, the share through a
vertex."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from hdfs_tools.columns import Array
from hdfs_tools.errors import InputError
from mr.features.feature import Feature, Given
from mr.features.sources import Sources
from mr.kernels.walks import Walk

VERTEX_BYTES = 48  # as for a harmonic centrality, with a sum in two words
LEVEL_BYTES = 12  # a vertex in a level, which on a thin graph is another for each source


def compute(given: Given) -> list[Array]:
    graph, sources = given.graph, Sources(given)

    def walk(kind: Any, groups: Iterator[Array]) -> Array:
        walker, sums, paths = Walk(*graph.out[:2]), np.zeros((graph.vertices, 2), np.int64), None
        for group in groups:
            paths = np.empty((graph.vertices, len(group)), kind) if paths is None else paths
            if not walker.add_dependencies(group, paths, sources.unit, sums):
                raise OverflowError
        return sums

    # The paths across a grid of 500 × 500 are too many for a float64.
    for kind in np.float64, np.longdouble:
        try:
            sums = sources.walked(functools.partial(walk, kind), VERTEX_BYTES, LEVEL_BYTES + kind().itemsize)
        except OverflowError:
            continue
        both_ways = 1 if given.options.directed else 2
        return [sources.scaled((sums[:, 0] + sums[:, 1] / sources.unit) / both_ways)]
    raise InputError(
        "two vertices have more shortest paths between them than a float can count; leave out betweenness"
    )


FEATURE = Feature({"betweenness": "float"}, compute, "arcs", sampled=True, vertex_bytes=VERTEX_BYTES + 20)
