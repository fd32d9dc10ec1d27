"""A vertex's neighbours, and the sum of the weights of its edges."""

from hdfs_tools.columns import Array
from mr.features.feature import Feature, FeatureOptions, Given


def columns(options: FeatureOptions) -> dict[str, str]:
    ways = ("in_", "out_") if options.directed else ("",)
    return {f"{way}degree": "int" for way in ways} | {
        f"{way}weight": "float" for way in ways if options.weighted
    }


def compute(given: Given) -> list[Array]:
    graph = given.graph
    ways = [graph.into or graph.out, graph.out] if given.options.directed else [graph.out]
    return [each.lengths for each in ways] + [
        each.weighted_degree() for each in ways if given.options.weighted
    ]


FEATURE = Feature(columns, compute, "arcs", weights=True, vertex_bytes=32)
