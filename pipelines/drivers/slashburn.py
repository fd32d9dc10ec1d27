"""`graphmr slashburn`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Unpack

from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from hdfs_tools.table_files import fill_folder
from mr.slashburn import spoke_output
from mr.slashburn.matrix import BIT, BlockCost, Grid, SmallerFirst
from mr.slashburn.orders import NameRoles, Order
from mr.slashburn.remaining import ROUNDS, RemainingRounds
from mr.slashburn.round import SPOKE
from pipelines.commands.calling import implements
from pipelines.commands.ordering import SLASHBURN
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.tables import lookup, rank
from pipelines.drivers.slashburn_rounds import Ordering, SlashBurnMethod, round_degrees, slash_and_burn
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.session import Session
from pipelines.options import OptionArgs, Path
from pipelines.plots import canvas
from pipelines.plots.matrix import CELLS, draw_matrices
from pipelines.result import Result

SPLIT_SIZE = 10_000


def order_by_id(session: Session, degrees: Data) -> Data:
    """(v, rank) in the order of the ids, which is what the input's order means."""
    return session.run(Order, rank(session, degrees).out, rank=2).out


def _cost(session: Session, matrix: Data, n: int, b: int) -> dict[str, Any]:
    counts = session.run(BlockCost, matrix, block_size=b).counts
    bits = counts["blocks"] * 2 * math.log2(max(1, n / b)) + counts["block_bits"] / BIT
    return {"blocks": counts["blocks"], "bits_per_edge": bits / max(1, 2 * matrix.rows)}


def _write_ranges(pipeline: Pipeline, placed: Data, split_size: int, to: Destination) -> None:
    counted = pipeline.rows(pipeline.run(spoke_output.RunSizes, placed).out)
    counted.sort(key=lambda row: (row[0], -row[1], -row[2]) if row[0] == SPOKE else row)
    runs = [(size, total // size, True) if size > 1 else (total, 1, False) for _, _, size, total in counted]
    named = pipeline.ids.spelling.with_text(placed)
    with to.drafting() as draft:
        folder = draft if pipeline.runner.reaches(draft) else None
        written = pipeline.run(
            spoke_output.RangeFiles,
            named,
            runs=spoke_output.plan(runs, split_size),
            split_size=split_size,
            folder=folder,
        )
        fill_folder(
            draft, {part.uri.rpartition(".")[2]: part.uri for part in pipeline.parts(written["files"])}
        )


class _Ordered(NamedTuple):
    ordering: Ordering
    vertices: int
    edges: int
    matrix: Callable[[str], Data]  # the edges between ranks, in the order of that name


def _ordered(pipeline: Pipeline, files: dict[str, Files], method: SlashBurnMethod) -> _Ordered:
    def as_jobs() -> _Ordered:
        simple = pipeline.inputs.clean(files)
        degrees = round_degrees(pipeline, simple)
        ordering = slash_and_burn(pipeline, simple, degrees, method)

        def matrix(name: str) -> Data:
            order = (
                order_by_id(pipeline, degrees.out)
                if name == "input"
                else pipeline.run(Order, ordering.placed).out
            )
            return lookup(pipeline, simple.edges, order, [0, 1])

        return _Ordered(ordering, degrees.out.rows, simple.edges.rows, matrix)

    if method.algorithm != "auto":
        return as_jobs()
    graph = Prepared(pipeline, files)

    def in_one_task(run: Callable[..., Finished]) -> _Ordered:
        done = run(RemainingRounds, ROUNDS, k=method.k, hub_ratio=method.ratio, matrices=True)
        ordering = Ordering(done.out, method.hubs(graph.vertices), done.maxima.get("rounds", 0))
        return _Ordered(ordering, graph.vertices, graph.edges, done.__getitem__)

    routes = {
        "one task": lambda: in_one_task(graph.in_memory),
        "streamed": lambda: in_one_task(graph.streamed),
        "rounds as jobs": as_jobs,
    }
    return pipeline.first_that_fits("slashburn", routes)


@implements(SLASHBURN, SlashBurnMethod)
def slashburn(
    graph: GraphInput,
    *,
    k: int | None = None,
    hub_ratio: float | None = None,
    algorithm: str = "auto",
    layout: str = "table",
    split_size: int = SPLIT_SIZE,
    block_size: int = 64,
    edges_out: Path | None = None,
    plot: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Order the vertices to concentrate the adjacency matrix. The table is vertex, rank, role, round.

    With `layout="ranges"`, `output` is a folder of the paper's `start_end[_split]` files, and there is
    no table.

    >>> import networkx as nx
    >>> table = slashburn(nx.path_graph(4), k=1).table
    >>> table["rank"].to_pylist(), table["role"].to_pylist()
    ([3, 0, 1, 2], ['spoke', 'hub', 'hub', 'spoke'])
    """
    method = SlashBurnMethod(k, hub_ratio, algorithm)
    with Pipeline(output=output, table=table, **options) as pipeline:
        if layout == "ranges" and (pipeline.outputs.main is None or pipeline.outputs.main.form):
            raise UsageError("--layout ranges writes a folder: name one with -o")
        if layout != "ranges" and split_size != SPLIT_SIZE:
            pipeline.warn("--split-size has no effect without --layout ranges")
        relabelled, picture = pipeline.outputs.claim(edges_out), canvas.claim(pipeline.outputs, plot)

        ordering, n, edges, matrix_in = _ordered(pipeline, pipeline.inputs.files(graph), method)
        summary: dict[str, Any] = {
            "vertices": n,
            "edges": edges,
            "k": ordering.k,
            "rounds": ordering.rounds,
        }
        summary |= {"wing_width_ratio": ordering.k * ordering.rounds / max(1, n), "block_size": block_size}

        grids, cell = {}, max(1, math.ceil(n / CELLS))
        for name in ("input", "slashburn"):
            matrix = matrix_in(name)
            summary[f"{name}_order"] = _cost(pipeline, matrix, n, block_size)
            if picture:
                grids[name] = pipeline.rows(pipeline.run(Grid, matrix, block_size=cell).out)
        if relabelled:
            pipeline.outputs.directed = False
            pipeline.outputs.export(
                pipeline.run(SmallerFirst, matrix).out, {"source": "int", "target": "int"}, 2, relabelled
            )
        if picture:
            draw_matrices(grids, cell, summary, picture)

        load = None
        if layout == "ranges" and pipeline.outputs.main:
            _write_ranges(pipeline, ordering.placed, split_size, pipeline.outputs.main)
        elif pipeline.outputs.wanted:
            columns = {"vertex": "id", "rank": "int", "role": "text", "round": "int"}
            load = pipeline.outputs.export(pipeline.run(NameRoles, ordering.placed).out, columns)
        return pipeline.result(summary, load)
