"""`graphmr features`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Unpack

from hdfs_tools.errors import UsageError
from hdfs_tools.prepared.arrays import BOTH, IN, OUT
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.features import CHEAP, NAMES
from mr.features.feature import Feature, FeatureOptions, feature_named
from mr.features.stage import Edges, Features
from pipelines.commands.calling import implements
from pipelines.commands.mining import FEATURES
from pipelines.core.described import VertexColumns
from pipelines.core.graph import CleanGraph
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_costs, warn_of_repeats, weights_are_read
from pipelines.core.outputs import IN_ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.drivers.triangle_plan import TriangleMethod
from pipelines.drivers.triangle_search import find_triangles
from pipelines.engine.data import Data
from pipelines.options import OptionArgs, Path, one_of
from pipelines.result import Result


def _chosen(with_: str | Sequence[str] | None) -> dict[str, Feature]:
    names = CHEAP if with_ is None else [with_] if isinstance(with_, str) else with_
    names = [name.strip() for each in names for name in each.split(",")]
    if not names:
        raise UsageError("--with names no feature")
    for name in names:
        one_of("--with", name, NAMES)
    return {name: feature_named(name) for name in names}


def _triangles(pipeline: Pipeline, graph: Prepared) -> Data:
    edges = graph.on_stored(Edges, Footprint(), ways=[BOTH], weights=False).out
    return find_triangles(
        pipeline, CleanGraph(edges, Data(), graph.vertices), TriangleMethod(), "vertices"
    ).records


def _warn_of_options(
    pipeline: Pipeline, chosen: dict[str, Feature], asked: FeatureOptions, directed: bool
) -> None:
    features = chosen.values()
    unused = {
        "--directed": asked.directed and not any(each.reads == "arcs" for each in features),
        "--weighted": asked.weighted and not any(each.weights for each in features),
        "--samples": asked.samples != FeatureOptions.samples and not any(each.sampled for each in features),
        "--dimensions": asked.dimensions != FeatureOptions.dimensions and "embedding" not in chosen,
    }
    for flag in filter(unused.get, unused):
        pipeline.warn(f"{flag} has no effect on these features")
    if directed:
        return
    for name in sorted({"strong", "level"}.intersection(chosen)):
        pipeline.warn(
            f"{name} says little of a graph whose edges go both ways; --directed follows the rows' directions"
        )


@implements(FEATURES, _chosen)
def features(
    graph: GraphInput,
    *,
    with_: str | Sequence[str] | None = None,
    directed: bool = False,
    weighted: bool = False,
    samples: int = FeatureOptions.samples,
    seed: int = 0,
    dimensions: int = FeatureOptions.dimensions,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """A table with a row for each vertex: vertex, the other columns of `vertices`, and the features asked
    for.

    >>> features([("a", "b"), ("b", "c")], with_="degree,betweenness").table.to_pydict()
    {'vertex': ['a', 'b', 'c'], 'degree': [1, 2, 1], 'betweenness': [0.0, 1.0, 0.0]}
    """
    chosen = _chosen(with_)
    reads = {each.reads for each in chosen.values()}
    weighs = weighted and any(each.weights for each in chosen.values())
    with Pipeline(output=output, table=table, **options) as pipeline:
        files, one_way = open_weighted(pipeline, graph, directed if "arcs" in reads else None, weighs)
        _warn_of_options(
            pipeline, chosen, FeatureOptions(directed, weighted, samples, seed, dimensions), one_way
        )
        asked = FeatureOptions(one_way, weighs, samples, seed, dimensions)
        columns = {"vertex": "id"} | {
            name: kind for each in chosen.values() for name, kind in each.kinds(asked).items()
        }
        described = VertexColumns.of(pipeline, files, columns)
        ways = [BOTH] if not one_way else [OUT, IN, BOTH] if "edges" in reads else [OUT, IN]
        prepared = Prepared(pipeline, files, ways, weights_are_read(files))

        def coded() -> dict[str, Any]:
            return {"dictionary": pipeline.ids.dictionary, "unsigned": pipeline.ids.unsigned}

        given: dict[str, Any] = {"features": list(chosen), "asked": asdict(asked)}
        if any(each.triangles for each in chosen.values()):
            given["triangles"] = _triangles(pipeline, prepared)
        vertex_bytes = max(each.vertex_bytes for each in chosen.values())
        done = prepared.run("features", Features, Footprint(vertex_bytes), coded, **given)
        prepared.warn_unless_it_fits(vertex_bytes, "the vertices' values")
        if weighs:
            warn_of_repeats(pipeline, files)
            if any(each.weights for name, each in chosen.items() if name != "degree"):
                warn_of_costs(pipeline, files, "the farthest vertices count as the closest")
            if len(ways) == 3 and prepared.recipe.repeated == "sum" and files[MAIN].source.two_arcs_an_edge:
                pipeline.warn(
                    "the input gives a two-way edge as two arcs, so without directions it weighs their sum"
                )
        exact = samples >= prepared.vertices
        used = [
            {
                "feature": name,
                "directed": one_way and each.reads == "arcs",
                "weighted": prepared.recipe.weights and each.weights,
                "exact": exact or not each.sampled,
            }
            for name, each in chosen.items()
        ]
        summary: dict[str, Any] = {"vertices": prepared.vertices, "edges": prepared.edges, "features": used}
        if any(each.sampled for each in chosen.values()):
            summary |= {"samples": min(samples, prepared.vertices), "exact": exact}
        summary |= pipeline.outputs.top(
            done.notes, {n: k for n, k in columns.items() if not k.startswith("vector")}
        )
        return pipeline.result(summary, described.export(done.out, columns, IN_ORDER))
