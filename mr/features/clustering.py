"""The share of a vertex's pairs of neighbours that are joined."""

from hdfs_tools.columns import Array
from mr.features.feature import Feature, Given
from mr.triangles.clustering import coefficients


def compute(given: Given) -> list[Array]:
    return [coefficients(given.graph.both.lengths, given.triangles)]


FEATURE = Feature({"clustering": "float"}, compute, "edges", triangles=True, vertex_bytes=32)
