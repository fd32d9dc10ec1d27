"""`graphmr blocks`."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from hdfs_tools.ids import Vertex
from mr.blocks.manager import Balancing
from mr.blocks.program import BlockProgram
from mr.blocks.programs import (
    PROGRAMS,
    RANK_UNIT,
    BreadthFirst,
    CoreNumbers,
    LabelPropagation,
    MinValue,
    PageRank,
    ShortestPaths,
)
from mr.blocks.running import totals_in
from mr.components.labels import Sizes
from mr.tables.top_rows import top_of
from pipelines.commands.blocks import BLOCKS
from pipelines.commands.calling import implements
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_strengths, warn_of_weights
from pipelines.core.outputs import IN_ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.sources import listed, named
from pipelines.drivers.blocks.checks import check_program, check_seed, parameters_of, program_named
from pipelines.drivers.blocks.run import Computed
from pipelines.drivers.blocks.streaming import Streaming
from pipelines.drivers.blocks.workers import OnWorkers
from pipelines.options import OptionArgs, Path, VertexList
from pipelines.plots import canvas
from pipelines.plots.supersteps import draw_supersteps
from pipelines.result import Result

UNSETTLED = 0.01  # the share of all rank that an iteration moves
MAY_OVERFLOW = 2.0**970  # a smaller distance leaves room for any weight


def _warn_if_unsettled(pipeline: Pipeline, outcome: Computed, epsilon: float | None) -> None:
    change = totals_in(outcome.last.counts).get("change", 0) / RANK_UNIT
    if change >= max(UNSETTLED, epsilon or 0):
        pipeline.warn(
            f"the ranks have not settled: the last iteration still changed them by {change:.2g} in all; "
            "`graphmr pagerank` goes on until they have, and so does --epsilon 1e-9 without --iterations"
        )


def _warn_of_overflow(pipeline: Pipeline, outcome: Computed) -> None:
    farthest = max((distance for _, distance in top_of(outcome.last.notes)), default=0)
    if farthest >= MAY_OVERFLOW and outcome.last.counts["reached"] < outcome.figures["vertices"]:
        pipeline.warn(
            f"distances reach {farthest:.3g}, and one above {sys.float_info.max:.3g} overflows, so a vertex "
            "at inf may still have a path; scale the weights down, or leave such edges out with --where"
        )


def _of_labels(pipeline: Pipeline, outcome: Computed) -> dict[str, int]:
    if changed := totals_in(outcome.last.counts).get("changed"):
        pipeline.warn(
            f"{changed:,} labels were still changing at the last iteration, and may never settle; "
            "`graphmr communities` finds better communities"
        )
    return {"communities": pipeline.run(Sizes, outcome.values)["sizes"].rows}


@implements(BLOCKS, check_program, check_seed)
def blocks(
    program: str | type[BlockProgram],
    graph: GraphInput,
    *,
    workers: int | None = None,
    source: Vertex | list[Vertex] | None = None,
    sources: VertexList = None,
    max_depth: int | None = None,
    iterations: int | None = None,
    damping: float | None = None,
    epsilon: float | None = None,
    weighted: bool = False,
    parameters: Mapping[str, Any] | Sequence[str] = (),
    directed: bool = False,
    start: GraphInput = None,
    rebalance: bool | str = True,
    alpha: float = Balancing.alpha,
    tolerance: float = Balancing.tolerance,
    compute_time: str = "counted",
    seed: int = 0,
    plot: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Run pagerank, bfs, sssp, k-core, label-propagation, min-value or a `BlockProgram` of one's own.
    The table is vertex, value.

    `parameters` set attributes of one's own program, to values that JSON can hold.

    With `workers`, vertices start on random workers, and with `start`, as a table from `partition` says.
    Blocks then move while that is likely to pay, or with `rebalance="paper"`, by the paper's rule.

    >>> import networkx as nx
    >>> blocks("bfs", nx.Graph([(0, 1), (1, 2), (7, 8)]), source=0).table["value"].to_pylist()
    [0, 1, 2, None, None]
    """
    chosen, rule = program_named(program), rebalance if rebalance == "paper" else bool(rebalance)
    balancing = Balancing(workers or 1, rule, alpha, tolerance, compute_time, seed)
    given = {"damping": damping, "epsilon": epsilon, "weighted": weighted or None, "max_depth": max_depth}
    attributes = {name: value for name, value in given.items() if value is not None}
    attributes |= parameters_of(chosen, parameters)
    with Pipeline(output=output, table=table, **options) as pipeline:
        picture = canvas.claim(pipeline.outputs, plot)
        if chosen.kind == "id" and chosen not in PROGRAMS.values():
            pipeline.ids.strangers = True
        undirected = chosen in (MinValue, CoreNumbers)
        if directed and undirected:
            name = next(name for name, each in PROGRAMS.items() if each is chosen)
            pipeline.warn(f"--directed has no effect on {name}, which follows edges both ways")
        files, one_way = open_weighted(
            pipeline, graph, None if undirected else directed, weighted or chosen.weighted
        )
        starts = named(source) + ([] if sources is None else listed(pipeline, sources, files))
        run = pipeline, files, one_way, chosen, attributes, starts, iterations, balancing
        routes, streaming = OnWorkers(*run, workers, start).routes(), {}
        if workers is None and start is None and rule != "paper":
            streaming = Streaming(*run).routes()
            routes = streaming | {"workers as jobs": routes["workers as jobs"]}
        outcome = pipeline.first_that_fits("supersteps", routes)
        streamed = pipeline.routes["supersteps"]["route"] in streaming
        if tolerance != Balancing.tolerance and (streamed or not rebalance):
            reason = "without --workers, --start or --rebalance paper" if rebalance else "with --no-rebalance"
            pipeline.warn(f"--tolerance has no effect {reason}")
        if weighted:
            warn_of_weights(pipeline, files, "the longest arcs are followed most")
        if issubclass(chosen, ShortestPaths):
            warn_of_strengths(pipeline, files)
            _warn_of_overflow(pipeline, outcome)
        if issubclass(chosen, PageRank):
            _warn_if_unsettled(pipeline, outcome, epsilon)
        summary = outcome.figures | {
            "workers": len(outcome.trace[0]["wtime"]),
            "messages": sum(step["messages"] for step in outcome.trace),
            "modelled_time": sum(max(step["wtime"]) for step in outcome.trace),
        }
        if issubclass(chosen, BreadthFirst | ShortestPaths):
            summary = {"reached": outcome.last.counts["reached"], "directed": one_way} | summary
        if chosen is LabelPropagation:
            summary = _of_labels(pipeline, outcome) | summary
        columns = {"vertex": "id", "value": chosen.kind}
        if chosen.kind != "id" or chosen in PROGRAMS.values():  # a user's own may give values that are no ids
            summary |= pipeline.outputs.top(outcome.last.notes, columns)
        if picture:
            draw_supersteps(outcome.trace, picture)
        return pipeline.result(
            summary, pipeline.outputs.export(outcome.values, columns, IN_ORDER if outcome.in_order else 1)
        )
