"""`graphmr communities`: the Leiden algorithm."""

from typing import Unpack

from hdfs_tools.errors import UsageError
from mr.communities.level import RESOLUTION_PARTS
from mr.communities.one_task import LEIDEN, AllLevels
from mr.components.labels import largest_of
from mr.core.feeding import MAIN
from mr.slashburn.orders import Order
from pipelines.commands.calling import implements
from pipelines.commands.mining import COMMUNITIES
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_weights, weights_are_read
from pipelines.core.outputs import IN_ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.tables import rank
from pipelines.drivers.review import AfterLabels, HeldLabels, Pairs
from pipelines.engine.data import Data
from pipelines.options import OptionArgs, Path
from pipelines.result import Result


def order_by_community(pipeline: Pipeline, graph: Prepared) -> Data:
    """(v, rank), with each community together, and within it each cluster of the levels below."""
    members = graph.run("communities", AllLevels, LEIDEN, ordering=True).out
    return pipeline.run(Order, rank(pipeline, members).out, vertex=-2, rank=-1).out


def _check(resolution: float, keep_labels: GraphInput, changed: bool) -> None:
    if changed and keep_labels is None:
        raise UsageError("--changed needs --keep-labels")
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
    keep_labels: GraphInput = None,
    changed: bool = False,
    groups_out: Path | None = None,
    edges_out: Path | None = None,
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
        after = AfterLabels.of(pipeline, "community", sizes, groups_out, edges_out, keep_labels, changed)
        files, _ = open_weighted(pipeline, graph, None, weighted)
        earlier = after.open_earlier(files[MAIN])
        prepared = Prepared(pipeline, files, weights=weights_are_read(files))
        done = prepared.run(
            "communities",
            AllLevels,
            LEIDEN,
            resolution=resolution,
            seed=seed,
            sizes=sizes and earlier is None,
        )
        prepared.warn_unless_it_fits(LEIDEN.vertex, "the vertices' labels")
        if weighted:
            warn_of_weights(pipeline, files, "the farthest vertices count as the closest")
        if faint := done.counts["faint_edges"]:
            pipeline.warn(
                f"{faint:,} edges weigh too little beside the others to be told apart, and count alike; "
                "--min-weight leaves them out, or give the weights' logarithms"
            )
        largest = largest_of(done.notes)
        labels = pipeline.ids.spelling.shown([label for label, _ in largest])
        summary = {
            "communities": done.counts["communities"],
            "modularity": done.notes["modularity"][0],
            "vertices": prepared.vertices,
            "edges": prepared.edges,
            "levels": done.counts["levels"],
            "largest_communities": [
                {"community": label, "size": size} for label, (_, size) in zip(labels, largest, strict=True)
            ],
        }
        pairs = Pairs(files[MAIN], prepared.recipe.weights, prepared.recipe.repeated)
        return after.result(summary, HeldLabels(done.out, IN_ORDER), pairs, earlier)
