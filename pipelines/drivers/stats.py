"""`graphmr stats`: a first look at a graph."""

import os
from typing import Unpack

from mr.tables.select_rows import Tally
from mr.triangles.applications import ByDegree
from mr.triangles.clustering import HighestDegree
from pipelines.commands.calling import implements
from pipelines.commands.mining import STATS
from pipelines.core.graph import count_degrees
from pipelines.core.inputs import GraphInput
from pipelines.core.outputs import ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.component_rounds import find_components
from pipelines.drivers.triangle_plan import TriangleMethod
from pipelines.drivers.triangles import CLUSTERING_COLUMNS, find_clustering
from pipelines.options import OptionArgs, Path
from pipelines.plots import canvas
from pipelines.plots.report import Findings, page
from pipelines.result import Result

TOP_VERTICES = 15


@implements(STATS)
def stats(
    graph: GraphInput, *, report: Path | None = None, table: bool = False, **options: Unpack[OptionArgs]
) -> Result:
    """Degrees, components and clustering, cleaning the input once. There is no table.

    `report` names an HTML page to write, which needs the `plot` extra.

    >>> import networkx as nx
    >>> summary = stats(nx.karate_club_graph()).summary
    >>> summary["vertices"], summary["max_degree"], summary["components"], summary["triangles"]
    (34, 17, 1, 45)
    """
    with Pipeline(table=False, **options) as pipeline:
        if table:
            pipeline.warn("table=True has no effect, as stats makes no table")
        if to := pipeline.outputs.claim(report):
            canvas.require("--report")
        simple = pipeline.inputs.graph(graph)
        degrees = count_degrees(pipeline, simple)
        parts = find_components(pipeline, simple)
        clustered, clustering = find_clustering(pipeline, simple, TriangleMethod(), degrees)
        vertices = clustered.out
        summary = {
            "vertices": vertices.rows,
            "edges": simple.edges.rows,
            "max_degree": degrees.maxima.get("max_degree", 0),
            **parts.summary(),
            **{key: clustering[key] for key in ("triangles", "average_clustering", "transitivity")},
        }
        if to:
            findings = Findings(
                _title(graph),
                by_degree=pipeline.rows(pipeline.run(ByDegree, vertices).out),
                component_sizes=pipeline.rows(pipeline.run(Tally, parts.sizes, place=1).out),
                top=pipeline.outputs.head(
                    pipeline.run(HighestDegree, vertices).out,
                    {"_order": ORDER, **CLUSTERING_COLUMNS},
                    2,
                    TOP_VERTICES,
                ),
            )
            with to.writing() as file:
                file.write(page(pipeline.result(summary).summary, findings).encode(errors="replace"))
        return pipeline.result(summary)


def _title(graph: GraphInput) -> str:
    first = graph[0] if isinstance(graph, list | tuple) else graph
    return os.path.basename(os.path.normpath(first)) if isinstance(first, str | os.PathLike) else "graph"
