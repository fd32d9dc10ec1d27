"""`graphmr suspects`, `content-quality` and `themes`: section V of the triangle paper."""

import dataclasses
from typing import Any, Unpack

import numpy as np

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.ids import Vertex, no_vertex
from mr.core.feeding import MAIN
from mr.degree import Degree
from mr.triangles.applications import LOG_UNIT, ByDegree, Neighbours, Quality, Shared, Suspects, UsersAndItems
from pipelines.commands.calling import implements
from pipelines.commands.mining import CONTENT_QUALITY, SUSPECTS, THEMES
from pipelines.core.graph import CleanGraph, count_degrees
from pipelines.core.inputs import GraphInput
from pipelines.core.outputs import ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.drivers.triangle_plan import TriangleMethod
from pipelines.drivers.triangles import find_clustering
from pipelines.engine.data import Files
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

_USER_WORDS = ("user", "subscriber")
_SUSPECT_COLUMNS = {
    "_order": ORDER,
    "vertex": "id",
    "score": "float",
    "degree": "int",
    "triangles": "int",
    "clustering": "float",
    "predicted_triangles": "float",
    "reason": "text",
}
_THEME_COLUMNS = {"_order": ORDER, "vertex": "id", "shared_triangles": "int", "reason": "text"}


def _brief(rows: list[dict[str, Any]], *keys: str) -> list[dict[str, Any]]:
    return [{key: row[key] for key in (*keys, "reason")} for row in rows]


def _power_law(by_degree: list[tuple[Any, ...]]) -> tuple[float, float]:
    """The least-squares line of log₂(1 + triangles) against log₂(degree), over vertices of degree 2 up."""
    rows = [row for row in by_degree if row[0] >= 2]
    if not rows:
        return 0.0, 0.0
    degree, vertices, _, logs = np.array(rows, float).T
    x, y = np.log2(degree), logs / LOG_UNIT / vertices
    slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(vertices)) if len(rows) > 1 else (0, y[0])
    return round(float(intercept), 9), round(float(slope), 9) + 0.0  # never -0.0


@implements(SUSPECTS)
def suspects(
    graph: GraphInput,
    *,
    kind: str = "spam",
    min_degree: int = 10,
    top: int = 10,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Rank vertices with far fewer triangles than their degree predicts (spam), or far more (link-farm).

    The table is vertex, score, degree, triangles, clustering, predicted_triangles, reason. A score of s
    is a factor of 2^s. The summary has the first `top` rows.

    >>> import networkx as nx
    >>> graph = nx.powerlaw_cluster_graph(500, 4, 0.9, seed=1)
    >>> graph.add_edges_from((1000, v) for v in range(100, 500, 10))
    >>> suspects(graph).summary["top"][0]["vertex"]
    1000
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        simple = pipeline.inputs.graph(graph)
        done, whole = find_clustering(pipeline, simple, TriangleMethod(), count_degrees(pipeline, simple))
        vertices = done.out
        intercept, slope = _power_law(pipeline.rows(pipeline.run(ByDegree, vertices).out))
        scored = pipeline.run(
            Suspects, vertices, kind=kind, min_degree=min_degree, intercept=intercept, slope=slope
        ).out
        summary = {key: whole[key] for key in ("vertices", "edges", "triangles")} | {
            "kind": kind,
            "triangles_grow_as_degree_to_the": slope,
            "min_degree": min_degree,
            "ranked": scored.rows,
            "top": _brief(pipeline.outputs.head(scored, _SUSPECT_COLUMNS, 2, top), "vertex", "score"),
        }
        return pipeline.result(summary, pipeline.outputs.export(scored, _SUSPECT_COLUMNS, by=2))


def _item_first(subscriptions: Files) -> bool:
    """Whether the header names the user second. `--columns` cannot say so, as it is for both inputs."""
    users = {
        tuple(str(name).lower().startswith(_USER_WORDS) for name in each.get("columns", ()))
        for each in subscriptions.source.detected
    }
    if (False, True) in users and len(users) > 1:
        raise InputError("only some files of the subscriptions name the user second; give them one header")
    return (False, True) in users


def _combined(pipeline: Pipeline, friends: GraphInput, subscriptions: GraphInput) -> CleanGraph:
    """The network of both. An item's vertex is its code and the number of ids."""
    read = pipeline.options.read
    if read.bipartite:
        raise UsageError("--bipartite is not for content-quality, which tells users from items itself")
    read = dataclasses.replace(read, bipartite=False)
    given = pipeline.inputs.files(friends, name="friends", read=read)
    items = pipeline.inputs.files(
        subscriptions,
        listed=False,
        name="subscriptions",
        read=dataclasses.replace(read.unfiltered, min_weight=None),
    )[MAIN]
    if items.source.symmetric:
        raise InputError(
            "the subscriptions are an undirected graph, which does not say which end is the item; "
            "give rows of user, item, or a directed graph"
        )
    rows, codes = pipeline.ids.numbered({**given, "subscriptions": items})
    item_first = _item_first(items) and not read.columns
    return CleanGraph.of(
        pipeline.run(UsersAndItems, rows, codes=codes, first_item=pipeline.ids.count, item_first=item_first)
    )


@implements(CONTENT_QUALITY)
def content_quality(
    friends: GraphInput,
    subscriptions: GraphInput,
    *,
    min_subscribers: int = 5,
    top: int = 10,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Rank items by their clustering in the network of friendships and (user, item) subscriptions.

    The table is item, subscribers, friend_pairs, clustering, reason. Items with fewer than
    `min_subscribers` come last. The summary has the `best` and the `most_promoted`.

    >>> import numpy as np
    >>> friends, likes = np.array([[1, 2]]), np.array([[1, 1], [2, 1], [1, 7], [3, 7]])
    >>> content_quality(friends, likes, min_subscribers=2).table.select(["item", "clustering"]).to_pylist()
    [{'item': 1, 'clustering': 1.0}, {'item': 7, 'clustering': 0.0}]
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        graph = _combined(pipeline, friends, subscriptions)
        vertices = find_clustering(pipeline, graph, TriangleMethod(), count_degrees(pipeline, graph))[0].out
        items = pipeline.run(
            Quality, vertices, min_subscribers=min_subscribers, first_item=pipeline.ids.count
        )
        columns = {"_order": ORDER, "_size": ORDER, "item": "id"}
        columns |= {"subscribers": "int", "friend_pairs": "int", "clustering": "float", "reason": "text"}
        summary = {
            "users": vertices.rows - items.out.rows,
            "items": items.out.rows,
            "best": _brief(pipeline.outputs.head(items.out, columns, 3, top), "item", "clustering"),
            "most_promoted": _brief(
                pipeline.outputs.head(items["worst first"], columns, 3, top), "item", "clustering"
            ),
        }
        return pipeline.result(summary, pipeline.outputs.export(items.out, columns, by=3))


@implements(THEMES)
def themes(
    graph: GraphInput,
    *,
    vertex: Vertex,
    top: int = 10,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Rank the vertices that share triangles with one. The table is vertex, shared_triangles, reason.

    >>> import pyarrow as pa
    >>> links = pa.table({"source": ["tango", "tango", "tango", "milonga"],
    ...                   "target": ["milonga", "vals", "weather", "vals"]})
    >>> themes(links, vertex="tango").table["vertex"].to_pylist()
    ['milonga', 'vals']
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        simple = pipeline.inputs.graph(graph)
        around = pipeline.run(
            Neighbours, {MAIN: simple.edges, "lone": simple.lone}, vertex=pipeline.ids.code_of(vertex)
        )
        if not around.out.rows and not around.counts["lone"]:
            raise no_vertex(vertex, pipeline.ids.bipartite)
        # Each edge between two neighbours closes one triangle with the vertex.
        closing = lookup(pipeline, simple.edges, around.out, [0, 1])
        shared = pipeline.run(Shared, pipeline.run(Degree, closing).out, neighbours=around.out.rows).out
        summary = {
            "degree": around.out.rows,
            "triangles": closing.rows,
            "ranked": shared.rows,
            "top": pipeline.outputs.head(shared, _THEME_COLUMNS, 2, top),
        }
        return pipeline.result(summary, pipeline.outputs.export(shared, _THEME_COLUMNS, by=2))
