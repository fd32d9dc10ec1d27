"""`graphmr partition`."""

import math
from typing import Any, Unpack

from mr.blocks.layout import PLACED
from mr.blocks.manager import Balancing, Manager, imbalance
from mr.blocks.multilevel import Attract, Clusters, Metis, Pack, SumArcs
from mr.blocks.placement import Cut
from mr.blocks.reassignment import GAMMA
from mr.blocks.superstep import Workers
from mr.core.feeding import MAIN
from mr.tables.select_rows import Tally
from pipelines.commands.blocks import PARTITION
from pipelines.commands.calling import implements
from pipelines.core.graph import CleanGraph
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.core.weighted import Weighted, read_weighted
from pipelines.drivers.blocks.checks import check_seed
from pipelines.drivers.blocks.supersteps import every_worker, random_start, run_supersteps
from pipelines.drivers.component_rounds import find_components
from pipelines.engine.data import Data
from pipelines.engine.plan import Plan
from pipelines.options import OptionArgs, Path
from pipelines.plots import canvas
from pipelines.plots.supersteps import draw_supersteps
from pipelines.result import Result

CLUSTERS_A_WORKER = 50  # at least about this many, so that whole clusters can fill a worker to within 5%
SHRINKING = 0.9  # a level that keeps more of its clusters than this is the last


def _by_metis(pipeline: Pipeline, graph: Weighted, balancing: Balancing) -> tuple[Data, int]:
    """(vertex, worker), and the levels by which the graph had to shrink first."""
    n, arcs, levels = graph.degrees.rows, graph.arcs, list[Data]()
    clusters = pipeline.run(Clusters, graph.degrees).out
    limit = max(2, n // (CLUSTERS_A_WORKER * balancing.workers))
    # If every worker must be exactly full, clusters cannot be packed into them, so nothing is merged.
    spare = balancing.capacity(n) > math.ceil(n / balancing.workers)
    while spare and not pipeline.fits(Metis, clusters.rows, arcs.rows):
        links = pipeline.run(
            Attract, lookup(pipeline, arcs, clusters, [1], append=True), seed=balancing.seed
        ).out
        trees = find_components(pipeline, CleanGraph(links, Data(), links.rows)).labels
        linked = lookup(
            pipeline, lookup(pipeline, clusters, trees, [0], append=True), links, [0], append=True
        )
        packed = pipeline.run(
            Pack, {MAIN: linked, "apart": lookup(pipeline, clusters, links, [0], absent=True)}, limit=limit
        )
        levels.append(packed.out)
        arcs = pipeline.run(SumArcs, lookup(pipeline, arcs, packed.out, [0, 1])).out
        before, clusters = clusters.rows, packed["clusters"]
        if clusters.rows > SHRINKING * before:
            break
    settings: dict[str, Any] = {
        "workers": balancing.workers,
        "capacity": balancing.capacity(n),
        "seed": balancing.seed,
    }
    placed = pipeline.run(Metis, {MAIN: arcs, "clusters": clusters}, Plan(one_mapper=True), **settings).out
    for level in reversed(levels):
        placed = lookup(pipeline, level, placed, [1])
    return placed, len(levels)


@implements(PARTITION, check_seed)
def partition(
    graph: GraphInput,
    *,
    workers: int,
    algorithm: str = "auto",
    seed: int = 0,
    plot: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Share the vertices evenly among workers, with few edges between them. The table is vertex, worker.

    >>> import networkx as nx
    >>> summary = partition(nx.barbell_graph(10, 0), workers=2).summary
    >>> summary["edge_cut"], summary["imbalance"]
    (1, 1.0)
    """
    balancing = Balancing(workers, rebalance=False, seed=seed)
    with Pipeline(output=output, table=table, **options) as pipeline:
        picture = canvas.claim(pipeline.outputs, plot)
        simple = read_weighted(pipeline, graph, None, weights=False)
        n, moving, refusals = simple.degrees.rows, True, 0
        summary: dict[str, Any] = {"vertices": n, "edges": simple.edges, "algorithm": algorithm}
        if algorithm == "reassign":
            placed = random_start(pipeline, simple, balancing)
        else:
            placed, summary["levels"] = _by_metis(pipeline, simple, balancing)
            # Splitting blocks mends the borders of clusters, if a worker fits a task.
            moving = (
                summary["levels"] > 0 and simple.arcs.rows * PLACED.edge <= workers * pipeline.options.memory
            )
            refusals = GAMMA
        if moving or picture:
            manager = Manager(balancing, n, from_the_start=moving)
            vertices = run_supersteps(pipeline, simple, placed, manager, {"program": None}, refusals)[
                "vertices"
            ]
            summary |= manager.summary()
            placed = pipeline.run(Workers, every_worker(balancing), vertices=vertices).out
            if picture:
                draw_supersteps(manager.trace, picture)
        else:
            sizes = [size for _, size in pipeline.rows(pipeline.run(Tally, placed, place=1).out)]
            summary["edge_cut"] = (
                pipeline.run(Cut, lookup(pipeline, simple.arcs, placed, [0, 1])).counts["cut_arcs"] // 2
            )
            summary["imbalance"] = imbalance(max(sizes, default=0), n, workers)
        return pipeline.result(summary, pipeline.outputs.export(placed, {"vertex": "id", "worker": "int"}))
