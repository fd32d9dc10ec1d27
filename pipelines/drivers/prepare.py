"""`graphmr prepare`."""

import dataclasses
import os
from typing import Any, Unpack

from hdfs_tools import storage
from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs.source import Source
from hdfs_tools.own_folders import GRAPH_MARK
from hdfs_tools.prepared.arrays import BOTH, IN, OUT, file_name
from hdfs_tools.prepared.manifest import GraphManifest, words_of
from hdfs_tools.table_files import fill_folder
from mr.core.feeding import MAIN
from pipelines.commands.calling import implements
from pipelines.commands.mining import PREPARE
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_repeats, weights_are_read
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared, Stored
from pipelines.engine.data import Files, Finished
from pipelines.options import OptionArgs, Path
from pipelines.result import PreparedGraph


def _check(output: Path | None, options: OptionArgs) -> None:
    if output is None and options.get("runner") == "emr":
        raise UsageError("with -r emr, prepare needs a folder to write: give -o")
    if output is not None and (output == "-" or Destination.named(output, False, "").form):
        raise UsageError(
            f"-o {os.fspath(output)}: a prepared graph is a folder; name it as in payments.graph"
        )


def _ways(source: Source, directed: bool, weights: bool) -> list[str]:
    """A sum of two sums may differ in its last bit from the sum of all their rows. So where weights are added
    up, a directed graph keeps its undirected lists too."""
    if not directed:
        return [BOTH]
    summed = weights and source.options.repeated == "sum" and not source.two_arcs_an_edge
    return [OUT, IN, BOTH] if summed else [OUT, IN]


def _how_it_was_read(
    pipeline: Pipeline, given: GraphInput, source: Source, flags: list[str]
) -> dict[str, Any]:
    """A graph that is prepared again still tells of its rows."""
    options = words_of(pipeline.options.read) | {flag[2:]: [flag] for flag in flags}
    for name in ("vertices", "exclude"):
        if (listed := getattr(pipeline.options, name)) is not None:
            options[name] = [
                f"--{name}",
                os.fspath(listed) if isinstance(listed, str | os.PathLike) else "FILE",
            ]
    paths = given if isinstance(given, list | tuple) else [given]
    named = paths and all(isinstance(each, str | os.PathLike) for each in paths)
    return {"inputs": list(map(os.fspath, paths)) if named else ["INPUT"], "options": options}


def _manifest(
    pipeline: Pipeline, source: Source, graph: Prepared, done: Finished, **known: Any
) -> GraphManifest:
    facts, earlier = pipeline.facts, source.prepared
    return GraphManifest(
        vertices=graph.vertices,
        edges=graph.edges,
        directed=facts["directed"],
        weighted=graph.recipe.weights,
        repeated=source.options.repeated if graph.recipe.weights else None,
        ids=pipeline.ids.kind,
        id_form=dataclasses.asdict(pipeline.ids.form or IdForm()),
        bipartite=pipeline.ids.bipartite,
        ways=list(graph.recipe.ways),
        rows=facts["rows"],
        self_loops=facts["self_loops"],
        merged_rows=facts["merged_rows"] + (earlier.repeated_rows if earlier else 0),
        repeats_differ=done.counts["differing_repeats"] > 0 or bool(earlier and earlier.repeats_differ),
        rows_are="edges" if source.symmetric else "arcs" if source.directed else "either",
        two_arcs_an_edge=source.two_arcs_an_edge,
        weight=source.weight,
        guessed_weight=next((file.layout.fields.guessed_weight for file in source.files), ""),
        files={str(part.label): part.size for part in pipeline.parts(done["arrays"])},
        blocks=Stored.of(done).blocks,
        **known,
    )


def _write(
    pipeline: Pipeline, files: dict[str, Files], graph: Prepared, to: Destination, **known: Any
) -> int:
    """Returns its size."""
    with to.drafting() as draft:
        done = graph.store(draft if pipeline.runner.reaches(draft) else None, with_text=True)
        manifest = _manifest(pipeline, files[MAIN].source, graph, done, **known)
        storage.write_bytes(written := storage.join(draft, "manifest"), text := manifest.to_bytes())
        parts = {file_name(part.label): part.uri for part in pipeline.parts(done["arrays"])}
        fill_folder(draft, parts | {GRAPH_MARK: written})
    return len(text) + sum(manifest.files.values())


@implements(PREPARE, _check)
def prepare(
    graph: GraphInput,
    *,
    directed: bool = False,
    weighted: bool = False,
    output: Path | None = None,
    **options: Unpack[OptionArgs],
) -> PreparedGraph:
    """Read the rows once, and store the graph in a folder that every function takes in their place.

    The result can be given as that graph. Without `output` the folder is temporary, and lasts until the
    process ends.

    >>> import graphmr
    >>> graph = prepare([("a", "b", 2), ("b", "a", 3), ("b", "c", 1)], directed=True, weighted=True)
    >>> graph.summary["edges"], graphmr.degrees(graph).summary["edges"]
    (3, 2)
    """
    with Pipeline(output=output, table=False, **options) as pipeline:
        paths = pipeline.inputs.paths(graph)
        files, one_way = open_weighted(pipeline, paths, directed, weighted)
        source, weights = files[MAIN].source, weights_are_read(files)
        flags = [flag for flag, given in (("--directed", directed), ("--weighted", weighted)) if given]
        known = _how_it_was_read(pipeline, graph, source, flags)
        known["rows_had_weights"] = weights or (not weighted and pipeline.inputs.may_have_weights(paths))
        prepared = Prepared(pipeline, files, _ways(source, one_way, weights), weights)
        to = pipeline.outputs.main or pipeline.outputs.temporary("graph")
        size = _write(pipeline, files, prepared, to, **known)
        if weighted:
            warn_of_repeats(pipeline, files)
        summary = {"vertices": prepared.vertices, "edges": prepared.edges, "bytes": size, "graph": to.uri}
        return PreparedGraph(pipeline.result(summary).summary)
