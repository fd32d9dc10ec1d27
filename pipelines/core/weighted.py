"""The door for commands that need weights or directions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import UsageError
from hdfs_tools.inputs.options import ReadOptions
from mr.clean import Clean
from mr.core.feeding import MAIN
from mr.paths.arcs import COST_UNIT, CleanArcs
from pipelines.core.graph import Graph, count_degrees
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Data, Files


@dataclass(frozen=True)
class Weighted:
    arcs: Data  # (u, v, weight); both ways unless directed
    degrees: Data  # (vertex, neighbours)
    directed: bool
    typical_weight: float  # the geometric mean of those above 0
    max_degree: int = 0

    @property
    def edges(self) -> int:
        return self.arcs.rows // (1 if self.directed else 2)


def open_weighted(
    pipeline: Pipeline,
    graph: GraphInput,
    directed: bool | None,
    weights: bool = True,
    read: ReadOptions | None = None,
) -> tuple[dict[str, Files], bool]:
    """The files, and whether they are directed. With `directed` None, even a format that has directions is
    read without them."""
    files = pipeline.inputs.files(graph, want="weighted" if weights else "edges", read=read)
    source = files[MAIN].source
    for file in source.files if directed else ():
        if file.format == "compressed graph":
            raise UsageError(
                f"{file.name}: a compressed graph has lost its directions, so it cannot be --directed"
            )
    for file in source.files if directed is not None and not weights else ():
        if file.layout.fields.unread_reverse_cost:
            pipeline.warn(
                f"{file.name}: this reads no costs, so one-way and closed roads count like any other"
            )
            break
    if directed and source.symmetric:
        pipeline.warn("--directed has no effect, as the input says that each edge goes both ways")
    directed = directed is not None and (directed or source.directed) and not source.symmetric
    for doubt in source.direction_doubts if directed else ():
        pipeline.warn(doubt)
    pipeline.facts.update({"weight": source.weight} if weights else {}, directed=directed)
    return files, directed


def weights_are_read(files: dict[str, Files]) -> bool:
    """Whether an edge may weigh other than 1. Without a column of weights, a sum counts the rows."""
    source = files[MAIN].source
    found = any(file.layout.fields.weight is not None for file in source.files)
    return source.options.want == "weighted" and (found or source.options.repeated == "sum")


def warn_of_weights(pipeline: Pipeline, files: dict[str, Files]) -> None:
    """For `--weighted`, once the rows have been read."""
    if not weights_are_read(files):
        pipeline.warn(
            "--weighted has no effect, as no weights were found; name them with --columns S,T,W, "
            "or count the rows with --repeated sum"
        )
    elif (repeats := pipeline.facts["merged_rows"]) and not pipeline.options.read.repeated:
        pipeline.warn(
            f"{repeats:,} rows repeat an edge, which keeps its smallest weight and not their sum; "
            "--repeated sum adds them up, and --repeated min confirms that"
        )


def read_weighted(
    pipeline: Pipeline, graph: GraphInput, directed: bool | None, weights: bool = True
) -> Weighted:
    return clean_weighted(pipeline, *open_weighted(pipeline, graph, directed, weights))


def clean_weighted(
    pipeline: Pipeline, files: dict[str, Files], directed: bool, coded: Callable[[], dict[str, Any]] = dict
) -> Weighted:
    """`coded` is as for `Ids.run_on_codes`."""
    repeated = files[MAIN].source.options.repeated or "min"
    done = pipeline.ids.run_on_codes(CleanArcs, files, None, coded, directed=directed, repeated=repeated)
    edges = pipeline.run(Clean, done["pairs"]).out if directed else done["pairs"]
    merged = (done.counts["shuffled_records"] - done.out.rows) // (1 if directed else 2)
    pipeline.facts.update(self_loops=done.counts["self_loops"], merged_rows=merged)
    typical = 2 ** (done.counts["log_weights"] / COST_UNIT / max(1, done.counts["paid_arcs"]))
    degrees = count_degrees(pipeline, Graph(edges, done["lone"], 0))
    return Weighted(done.out, degrees.out, directed, typical, degrees.maxima.get("max_degree", 0))
