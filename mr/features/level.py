"""The longest chain of strong components that leads to a vertex's own, from 0.

Against the arcs, Tarjan's algorithm finishes a component only after all that lead to it.
"""

import numpy as np

from hdfs_tools.columns import Array
from mr.components.strong import tarjan
from mr.features.feature import Feature, Given


def compute(given: Given) -> list[Array]:
    graph, level = given.graph, given.graph.column(np.int32)
    tarjan(graph, graph.into or graph.out, np.ones(graph.vertices, np.uint8), graph.column(np.int32), level)
    return [level]


FEATURE = Feature({"level": "int"}, compute, "arcs", vertex_bytes=1)
