"""`graphmr communities`: the Leiden algorithm."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

from hdfs_tools.errors import UsageError
from mr.arcs.sizes import ShardSizes
from mr.arcs.store import ARC, EDGE
from mr.communities.level import RESOLUTION_PARTS
from mr.communities.one_task import AllLevels, Members, RemainingLevels
from mr.communities.phases import ITERATIONS, Aggregate, Move, Refine, trials
from mr.components.labels import largest_of
from mr.core.feeding import MAIN, VERTICES
from mr.slashburn.orders import Order
from pipelines.commands.calling import implements
from pipelines.commands.mining import COMMUNITIES
from pipelines.core.ids import Positioned
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_weights, weights_are_read
from pipelines.core.pipeline import Pipeline
from pipelines.core.stored_arcs import ALONE, ONE_MAPPER, StoredArcs, on_rows, store_arcs, write_shards
from pipelines.core.tables import lookup, rank
from pipelines.drivers.slashburn import order_by_id
from pipelines.engine.data import Data, Finished, Seeds
from pipelines.options import OptionArgs, Path
from pipelines.result import Result


class Grouped(NamedTuple):
    members: Finished
    modularity: float
    vertices: int
    edges: int
    faint_edges: int  # too light beside the others to be weighed

    @classmethod
    def in_one_task(cls, done: Finished) -> "Grouped":
        return cls(
            done,
            done.notes["modularity"][0],
            done.counts["vertices"],
            done.counts["edges"],
            done.maxima["faint_edges"],
        )


@dataclass
class StreamedLeiden:
    """Algorithm A.2 of the paper, on arcs that rest as shards. `settings` are for every stage."""

    pipeline: Pipeline
    settings: dict[str, Any]
    faint_edges: int = 0

    def run(self, graph: Positioned, **shape: Any) -> Grouped:
        """`shape` is for the job that names the members."""
        pipeline = self.pipeline
        first = store_arcs(pipeline, graph, self._sizes(graph.vertices), EDGE, self.settings["weights"])
        if not pipeline.fits(Move, graph.vertices):
            needed = Move.footprint.of(graph.vertices) // 2**20 + 1
            pipeline.warn(f"the vertices' labels take about {needed:.0f}M, so one task exceeds --memory")
        modularity, levels = max(
            (self._trial(first, trial) for trial in trials(first.arcs)), key=lambda each: each[0]
        )
        members = pipeline.run(Members, ALONE, ONE_MAPPER, **levels, **first.settings, **shape)
        return Grouped(members, modularity, graph.vertices, first.edges, self.faint_edges)

    def _trial(self, first: StoredArcs, trial: int) -> tuple[float, dict[str, Any]]:
        """The modularity, and the levels as `Members` takes them."""
        levels: dict[str, Any] = {}
        for iteration in range(ITERATIONS):
            start = (
                self.pipeline.run(Members, ALONE, ONE_MAPPER, as_start=True, **levels, **first.settings).out
                if levels
                else Data()
            )
            clusters, lengths, modularity = self._climb(
                first, start, {**self.settings, "trial": trial, "iteration": iteration}
            )
            levels = {"clusters": clusters, "lengths": lengths}
        return modularity, levels

    def _climb(
        self, arcs: StoredArcs, state: Data, settings: dict[str, Any]
    ) -> tuple[Data, list[int], float]:
        """The clusters of each level, the number of its vertices, and the modularity at the top."""
        pipeline, clusters, lengths = self.pipeline, Data(), list[int]()
        while True:
            vertices, here = arcs.grid.vertices, {**settings, **arcs.settings, "level": len(lengths)}
            if pipeline.fits(RemainingLevels, vertices, arcs.arcs):
                rest = pipeline.run(RemainingLevels, ALONE, ONE_MAPPER, state=state, **here)
                self.faint_edges = rest.maxima.get("faint_edges", self.faint_edges)
                return (
                    clusters + rest["clusters"],
                    lengths + rest.notes["lengths"][0],
                    rest.notes["modularity"][0],
                )
            moved = pipeline.run(
                Move, ALONE, ONE_MAPPER, state=state, spare_bytes=arcs.spare(pipeline, Move), **here
            )
            self.faint_edges = moved.maxima.get("faint_edges", self.faint_edges)
            refined = pipeline.run(Refine, ALONE, ONE_MAPPER, state=moved.out, **here)
            if "modularity" in refined.notes:  # no clusters merged
                return clusters, lengths, refined.notes["modularity"][0]
            clusters, lengths, state = clusters + refined["clusters"], [*lengths, vertices], refined.out
            shares = Seeds(list(itertools.pairwise(arcs.shares(pipeline, 1))))
            merging = {**arcs.settings, "clusters": refined["clusters"], "scale": refined.maxima["scale"]}
            arcs, _ = write_shards(
                pipeline, Aggregate, shares, 16 * arcs.arcs, self._sizes(state.rows), ARC, **merging
            )

    def _sizes(self, vertices: int) -> ShardSizes:
        return ShardSizes.of(self.pipeline.options.memory, vertices, value_bytes=0)


def order_by_community(pipeline: Pipeline, edges: Data, degrees: Data) -> Data:
    """(v, rank), with each community together, and within it each cluster of the levels below."""

    def in_one_task() -> Finished:
        AllLevels.needs(False).check(pipeline.options.memory, degrees.rows, edges.rows)
        return pipeline.run(AllLevels, {MAIN: edges, VERTICES: degrees}, ONE_MAPPER, ordering=True)

    def streamed() -> Finished:
        ids = order_by_id(pipeline, degrees)
        graph = Positioned(lookup(pipeline, edges, ids, [0, 1]), Data(), ids, degrees.rows)
        return StreamedLeiden(pipeline, {"weights": False}).run(graph, ordering=True).members

    members = pipeline.first_that_fits("communities", {"one task": in_one_task, "streamed": streamed}).out
    return pipeline.run(Order, rank(pipeline, members).out, vertex=-2, rank=-1).out


def _check(resolution: float) -> None:
    if not 1 / RESOLUTION_PARTS <= resolution <= RESOLUTION_PARTS:
        raise UsageError(
            f"--resolution must be between 1/{RESOLUTION_PARTS} and {RESOLUTION_PARTS}, not {resolution}"
        )


@implements(COMMUNITIES, _check)
def communities(
    graph: GraphInput,
    *,
    weighted: bool = False,
    resolution: float = 1.0,
    seed: int = 0,
    sizes: bool = False,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Find communities by the Leiden algorithm. The table is vertex, community; a label is the smallest id.

    >>> import networkx as nx
    >>> result = communities(nx.barbell_graph(4, 0))
    >>> result.table["community"].to_pylist(), round(result.summary["modularity"], 3)
    ([0, 0, 0, 0, 4, 4, 4, 4], 0.423)
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        if sizes and not pipeline.outputs.wanted:
            pipeline.warn("--sizes has no effect without -o")
        files, _ = open_weighted(pipeline, graph, None, weighted)
        settings: dict[str, Any] = {
            "resolution": resolution,
            "seed": seed,
            "weights": weights_are_read(files),
        }
        needs = AllLevels.needs(settings["weights"])
        routes = {
            "one task": lambda: Grouped.in_one_task(
                on_rows(pipeline, AllLevels, files, needs, sizes=sizes, **settings)
            ),
            "streamed": lambda: StreamedLeiden(pipeline, settings).run(
                pipeline.ids.positioned(files), sizes=sizes
            ),
        }
        done, modularity, vertices, edges, faint = pipeline.first_that_fits("communities", routes)
        if weighted:
            warn_of_weights(pipeline, files, "the farthest vertices count as the closest")
        if faint:
            pipeline.warn(
                f"{faint:,} edges weigh too little beside the others to be told apart, and count alike; "
                "--min-weight leaves them out, or give the weights' logarithms"
            )
        largest = largest_of(done.notes)
        labels = pipeline.ids.spelling.shown([label for label, _ in largest])
        summary = {
            "communities": done.counts["communities"],
            "modularity": modularity,
            "vertices": vertices,
            "edges": edges,
            "levels": done.counts["levels"],
            "largest_communities": [
                {"community": label, "size": size} for label, (_, size) in zip(labels, largest, strict=True)
            ],
        }
        columns = {"vertex": "id", "community": "id", **({"size": "int"} if sizes else {})}
        return pipeline.result(summary, pipeline.outputs.export(done.out, columns))
