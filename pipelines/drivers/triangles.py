"""`graphmr triangles` and `graphmr clustering`."""

import functools
from collections.abc import Iterator
from typing import Any, Unpack

import pyarrow as pa

from hdfs_tools.errors import InputError
from mr.core.feeding import MAIN
from mr.triangles.clustering import UNIT, Clustering
from pipelines.commands.calling import implements
from pipelines.commands.mining import CLUSTERING, TRIANGLES
from pipelines.core.graph import CleanGraph, count_degrees
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.triangle_plan import TriangleMethod
from pipelines.drivers.triangle_search import find_triangles
from pipelines.engine.data import Finished
from pipelines.engine.session import Session
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

CLUSTERING_COLUMNS = {"vertex": "id", "degree": "int", "triangles": "int", "clustering": "float"}


def find_clustering(
    session: Session, graph: CleanGraph, method: TriangleMethod, degrees: Finished
) -> tuple[Finished, dict[str, Any]]:
    """(vertex, degree, triangles, clustering), and the figures of the whole graph."""
    found = find_triangles(session, graph, method, "vertices", degrees)
    done = session.run(Clustering, {MAIN: degrees.out, "triangles": found.records})
    return done, {
        "vertices": done.out.rows,
        "edges": graph.edges.rows,
        "triangles": found.count,
        "average_clustering": done.counts["clustering"] / UNIT / max(1, done.out.rows),
        "transitivity": 3 * found.count / max(1, done.counts["wedges"]),
        **found.method,
    }


@implements(TRIANGLES, TriangleMethod)
def triangles(
    graph: GraphInput,
    *,
    algorithm: str = "auto",
    partitions: int | None = None,
    rounds: int | None = None,
    shuffle_budget: int | str | None = None,
    output: Path | None = None,
    table: bool | None = None,
    **options: Unpack[OptionArgs],
) -> Result:
    """Count or list the triangles. The table is a, b, c with a < b < c.

    A list can be far larger than its graph. So without `output` or `table=True` the triangles are
    only counted, and the first use of `Result.table` runs the jobs again to list them.

    >>> import networkx as nx
    >>> result = triangles(nx.wheel_graph(5))
    >>> result.summary["triangles"], result.table.slice(0, 1).to_pylist()
    (4, [{'a': 0, 'b': 1, 'c': 2}])
    """
    method = TriangleMethod(algorithm, partitions, rounds, shuffle_budget)
    return _triangles(graph, method, output, table, options)


def _triangles(
    graph: GraphInput, method: TriangleMethod, output: Path | None, table: bool | None, options: OptionArgs
) -> Result:
    with Pipeline(output=output, table=bool(table), **options) as pipeline:
        simple = pipeline.inputs.graph(graph)
        found = find_triangles(pipeline, simple, method, "list" if pipeline.outputs.wanted else "count")
        summary = {"triangles": found.count, "edges": simple.edges.rows, **found.method}
        load = pipeline.outputs.export(found.records, {"a": "id", "b": "id", "c": "id"}, by=3)
        again = None if isinstance(graph, Iterator) else graph
        later = functools.partial(_list_later, again, method, options, summary) if table is None else None
        return pipeline.result(summary, load or later)


def _list_later(
    graph: GraphInput, method: TriangleMethod, options: OptionArgs, counted: dict[str, Any]
) -> pa.Table:
    listed = None if graph is None else _triangles(graph, method, None, True, options)
    if listed is None or any(listed.summary[key] != counted[key] for key in ("edges", "triangles")):
        raise InputError("the input has changed since it was counted, or was a stream; give table=True")
    return listed.table


@implements(CLUSTERING, TriangleMethod)
def clustering(
    graph: GraphInput,
    *,
    algorithm: str = "auto",
    partitions: int | None = None,
    rounds: int | None = None,
    shuffle_budget: int | str | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Triangles and local clustering at each vertex. The table is vertex, degree, triangles, clustering.

    The average is over all vertices, with 0 below degree 2.

    >>> import networkx as nx
    >>> clustering(nx.Graph([(1, 2), (2, 3), (1, 3), (3, 4)])).summary["transitivity"]
    0.6
    """
    method = TriangleMethod(algorithm, partitions, rounds, shuffle_budget)
    with Pipeline(output=output, table=table, **options) as pipeline:
        simple = pipeline.inputs.graph(graph)
        done, summary = find_clustering(pipeline, simple, method, count_degrees(pipeline, simple))
        summary |= pipeline.outputs.top(done.notes, CLUSTERING_COLUMNS)
        return pipeline.result(summary, pipeline.outputs.export(done.out, CLUSTERING_COLUMNS))
