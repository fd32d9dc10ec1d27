"""Opens a graph for a command that reads weights or follows directions, and warns of what it passes over."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from hdfs_tools.errors import UsageError
from hdfs_tools.inputs.choosing import names
from hdfs_tools.inputs.options import ReadOptions
from mr.core.feeding import MAIN
from pipelines.core.inputs import GraphInput
from pipelines.engine.data import Files

if TYPE_CHECKING:
    from pipelines.core.pipeline import Pipeline


def open_weighted(
    pipeline: "Pipeline",
    graph: GraphInput,
    directed: bool | None,
    weights: bool = True,
    read: ReadOptions | None = None,
) -> tuple[dict[str, Files], bool]:
    """The files, and whether they are directed. With `directed` None, even a format that has directions is
    read without them."""
    files = pipeline.inputs.files(
        graph, want="weighted" if weights else "edges", read=read, directed=directed
    )
    source = files[MAIN].source
    for file in source.files:
        if directed and file.format == "compressed graph":
            raise UsageError(f"{file.name}: a compressed graph has lost its directions, which this run needs")
    if directed and source.symmetric:
        pipeline.warn("the graph is read as undirected, as the input says that each edge goes both ways")
    directed = directed is not None and (directed or source.directed) and not source.symmetric
    if directed:
        for doubt in source.direction_doubts:
            pipeline.warn(doubt)
    pipeline.facts.update({"weight": source.weight} if weights else {}, directed=directed)
    return files, directed


def weights_are_read(files: dict[str, Files]) -> bool:
    """Whether an edge may weigh other than 1. Without a column of weights, a sum counts the rows."""
    source = files[MAIN].source
    found = any(file.layout.fields.weight is not None for file in source.files)
    return source.options.want == "weighted" and (found or source.options.repeated == "sum")


def _warn_of_column(
    pipeline: "Pipeline", files: dict[str, Files], named: Callable[[str], bool], doubt: str
) -> None:
    for file in files[MAIN].source.files:
        fields = file.layout.fields
        if named(fields.guessed_weight):
            pipeline.warn(
                f"{file.name}: column {fields.guessed_weight!r} {doubt}; {fields.confirming} confirms that, "
                "and --columns can name another"
            )
            return


def warn_of_costs(pipeline: "Pipeline", files: dict[str, Files], effect: str) -> None:
    """For a command that takes a weight for the strength of a tie."""
    doubt = f"is named as a distance or cost, but large values count as strong and close here, so {effect}"
    _warn_of_column(pipeline, files, names.is_cost, doubt)


def warn_of_strengths(pipeline: "Pipeline", files: dict[str, Files]) -> None:
    """For a command that takes a weight for a distance."""
    doubt = "is named as a strength, but large values count as far apart here"
    _warn_of_column(pipeline, files, names.is_closeness, doubt)


def warn_of_weights(pipeline: "Pipeline", files: dict[str, Files], effect: str) -> None:
    """For `--weighted`, once the rows have been read. `effect` is as for `warn_of_costs`."""
    warn_of_costs(pipeline, files, effect)
    warn_of_repeats(pipeline, files)


def warn_of_repeats(pipeline: "Pipeline", files: dict[str, Files]) -> None:
    if not weights_are_read(files):
        pipeline.warn(
            "--weighted has no effect, as no weights were found; name them with --columns S,T,W, "
            "or count the rows with --repeated sum"
        )
    elif (repeats := pipeline.facts["merged_rows"]) and not files[MAIN].source.options.repeated:
        pipeline.warn(
            f"{repeats:,} rows repeat an edge, which keeps its smallest weight and not their sum; "
            "--repeated sum adds them up, and --repeated min confirms that"
        )
