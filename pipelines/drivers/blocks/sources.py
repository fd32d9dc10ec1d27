"""The vertices that `--source` and `--sources` name."""

from collections import Counter
from typing import Any

from hdfs_tools.errors import InputError
from hdfs_tools.ids import Vertex
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.read import read_split
from pipelines.core import reading
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Files

BATCH_ROWS = 1 << 16


class MaybeComment(str):
    """A line such as #tea is a source if the graph has that vertex."""


def named(source: Vertex | list[Vertex] | None) -> list[Vertex]:
    """A tuple is one id of several parts."""
    return source if isinstance(source, list) else [] if source is None else [source]


def listed(pipeline: Pipeline, given: Any, graph: dict[str, Files]) -> list[Vertex]:
    known = KnownIds.of(frozenset[str]().union(*(files.source.some_ids for files in graph.values())))
    source, tally = pipeline.inputs.vertex_list(given, "sources", known, "sources"), Counter[str]()
    batches = (
        batch
        for split in source.splits(1 << 62)
        for batch in read_split(split, text_ids=True, batch_rows=BATCH_ROWS, tally=tally)
    )
    if not (found := [vertex for (ids,) in batches for vertex in ids.to_pylist()]):
        raise InputError("--sources lists no vertex")
    reading.account(pipeline, source.uris, tally, of_edges=False)
    return [MaybeComment(each) if tally["rows_like_comments"] and each[0] in "#%" else each for each in found]
