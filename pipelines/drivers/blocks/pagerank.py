"""`graphmr pagerank`."""

from typing import Unpack

from hdfs_tools.ids import Vertex
from mr.blocks.manager import Balancing
from mr.blocks.programs import DAMPING, SETTLED, PageRank
from pipelines.commands.blocks import PAGERANK
from pipelines.commands.calling import implements
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_weights
from pipelines.core.outputs import IN_ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.sources import listed_with_weights, named
from pipelines.drivers.blocks.checks import check_ranking
from pipelines.drivers.blocks.streaming import Streaming
from pipelines.options import OptionArgs, Path, VertexList
from pipelines.result import Result

COLUMNS = {"vertex": "id", "pagerank": "float"}


@implements(PAGERANK, check_ranking)
def pagerank(
    graph: GraphInput,
    *,
    directed: bool = False,
    weighted: bool = False,
    source: Vertex | list[Vertex] | None = None,
    sources: VertexList = None,
    damping: float = DAMPING,
    epsilon: float = SETTLED,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Rank the vertices, until the ranks have settled. The table is vertex, pagerank.

    With sources, every random jump leads to one of those. `sources` may have a second column, of their
    weights.

    >>> [round(rank, 3) for rank in pagerank([(1, 2), (2, 3)]).table["pagerank"].to_pylist()]
    [0.257, 0.486, 0.257]
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        files, one_way = open_weighted(pipeline, graph, directed, weighted)
        starts, weights = named(source), None
        if sources is not None:
            more, weights = listed_with_weights(pipeline, sources, files)
            starts, weights = starts + more, weights and [1.0] * len(starts) + weights
        attributes = {"damping": damping, "epsilon": epsilon, "weighted": weighted}
        run = Streaming(
            pipeline, files, one_way, PageRank, attributes, starts, None, Balancing(1), source_weights=weights
        )
        outcome = pipeline.first_that_fits("supersteps", run.routes())
        if weighted:
            warn_of_weights(pipeline, files, "the longest arcs are followed most")
        summary = {key: outcome.figures[key] for key in ("vertices", "edges")}
        summary |= {
            "iterations": max(0, len(outcome.trace) - 2),
            **pipeline.outputs.top(outcome.last.notes, COLUMNS),
        }
        return pipeline.result(summary, pipeline.outputs.export(outcome.values, COLUMNS, IN_ORDER))
