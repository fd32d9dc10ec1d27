"""The vertices that `--source` and `--sources` name."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from hdfs_tools import columns
from hdfs_tools.errors import InputError
from hdfs_tools.ids import Vertex, no_vertex
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.options import Want
from hdfs_tools.inputs.read import read_list
from hdfs_tools.inputs.weights import Notation
from mr.core.feeding import MAIN
from pipelines.core import reading
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Files


class MaybeComment(str):
    """A line such as #tea is a source if the graph has that vertex."""


def named(source: Vertex | list[Vertex] | None) -> list[Vertex]:
    """A tuple is one id of several parts."""
    return source if isinstance(source, list) else [] if source is None else [source]


def possible_codes(pipeline: Pipeline, sources: Sequence[Vertex]) -> list[int]:
    return [code for code in pipeline.ids.codes_of(sources) if code is not None]


def check_found(pipeline: Pipeline, sources: Sequence[Vertex], noted: Iterable[Any]) -> None:
    """`noted` has the codes of those that the graph has."""
    found = set(noted)
    for vertex, code in zip(sources, pipeline.ids.codes_of(sources), strict=True):
        if code not in found and not (found and isinstance(vertex, MaybeComment)):
            raise no_vertex(vertex, pipeline.ids.bipartite)


def listed(pipeline: Pipeline, given: Any, graph: dict[str, Files]) -> list[Vertex]:
    return _read(pipeline, given, graph, "sources")[0]


def listed_with_weights(
    pipeline: Pipeline, given: Any, graph: dict[str, Files]
) -> tuple[list[Vertex], list[float] | None]:
    """A column beside the ids has their weights, unless it holds no number."""
    vertices, others = _read(pipeline, given, graph, "rows")
    notations = {name: Notation.of(texts) for name, texts in others.items()}
    numeric = [
        name
        for name, texts in others.items()
        if not all(math.isnan(notations[name]._replace(signed=True).value(text)) for text in texts)
    ]
    if unused := [name for name in others if name not in numeric[:1]]:
        pipeline.warn(
            f"--sources: column {unused[0]!r} is not used; the weights are the first other column of numbers"
        )
    if not numeric:
        return vertices, None
    notation, texts = notations[numeric[0]], others[numeric[0]]
    weights = [
        0.0 if isinstance(vertex, MaybeComment) and not text else notation.value(text)
        for vertex, text in zip(vertices, texts, strict=True)
    ]
    for vertex, text, weight in zip(vertices, texts, weights, strict=True):
        if not math.isfinite(weight):
            raise InputError(f"--sources: for {vertex!r}, {notation.problem(text)}")
    if not any(weights):
        raise InputError("--sources: every weight is 0")
    return vertices, weights


def _read(
    pipeline: Pipeline, given: Any, graph: dict[str, Files], want: Want
) -> tuple[list[Vertex], dict[str, list[str]]]:
    known = KnownIds.of(
        frozenset[str]().union(*(files.source.some_ids for files in graph.values())), graph[MAIN].source.form
    )
    source, tally = pipeline.inputs.vertex_list(given, "sources", known, want), Counter[str]()
    batches = list(read_list(source, tally))
    if not batches:
        raise InputError("--sources lists no vertex")
    reading.account(pipeline, source.uris, tally, of_edges=False)
    found, *others = (column.to_pylist() for column in columns.concat(batches))
    vertices = [
        MaybeComment(each) if tally["rows_like_comments"] and each[0] in "#%" else each for each in found
    ]
    return vertices, dict(zip(source.attributes, others, strict=True))
