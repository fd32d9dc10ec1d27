"""The file of `graphmr compress` as an input, cut between chunks."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Iterator

from hdfs_tools import columns
from hdfs_tools.columns import Column
from hdfs_tools.compressed.file import ISOLATED, Chunk, Index, Reader
from hdfs_tools.inputs import files
from hdfs_tools.inputs.arrow.format import cut
from hdfs_tools.inputs.layout import Fields, Layout, Split
from hdfs_tools.inputs.options import ReadOptions, TextIds
from hdfs_tools.inputs.sample import Sample

__all__ = ["cut", "inspect", "read"]

_CACHED_ROWS = 16  # a task keeps the ids of this many batches' worth of vertices


def _chunks(index: Index, vertices: bool) -> list[Chunk]:
    return [chunk for chunk in index.chunks if (chunk.column == ISOLATED if vertices else chunk.column >= 0)]


def inspect(sample: Sample, options: ReadOptions) -> Layout:
    with files.opened(sample.uri, sample.name) as file:
        index = Reader(file, sample.name).index

    def layout(vertices: bool) -> Layout:
        sizes = tuple(chunk.items for chunk in _chunks(index, vertices))
        fields = Fields([0] if vertices else [0, 1])
        return Layout(
            {"vertices": vertices}, {"order": index.order}, sum(sizes), index.ids == "text", sizes, fields
        )

    return dataclasses.replace(layout(False), symmetric=True, vertices=layout(True))


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    with files.opened(split["uri"], split["name"]) as file:
        graph, vertices = Reader(file, split["name"]), split["dialect"]["vertices"]
        if graph.index.ids == "text" and not text_ids:
            raise TextIds
        ids = functools.lru_cache(max(2, _CACHED_ROWS * batch_rows // graph.index.stripe))(graph.ids)
        for chunk in _chunks(graph.index, vertices)[split["start"] : split["end"]]:
            positions = (graph.isolated(chunk),) if vertices else graph.cells(chunk)
            for piece in columns.slices(positions, batch_rows):
                yield [columns.pick(ids(stripe), at) for stripe, at in zip(chunk[:2], piece, strict=False)]
