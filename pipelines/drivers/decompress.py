"""`graphmr decompress`."""

import os
from typing import Any, Unpack

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns, storage
from hdfs_tools.columns import Batch
from hdfs_tools.compressed.file import ISOLATED, Reader
from hdfs_tools.errors import UsageError
from hdfs_tools.ids import Vertex, integer_id, no_vertex, text_id
from hdfs_tools.inputs.files import opened
from mr.core import sorting
from pipelines.commands.calling import implements
from pipelines.commands.ordering import DECOMPRESS
from pipelines.core.graph import count_degrees
from pipelines.core.pipeline import Pipeline
from pipelines.options import OptionArgs, Path
from pipelines.result import Result


def _neighbours(graph: Reader, vertex: Vertex) -> Batch:
    """(the vertex, a neighbour) in order."""
    wanted = text_id(vertex) if graph.index.ids == "text" else integer_id(vertex)
    for stripe in range(-(-graph.index.vertices // graph.index.stripe) if wanted is not None else 0):
        (value,), ids = columns.from_rows([[wanted]]), graph.ids(stripe)
        same = columns.from_arrow(pc.equal(columns.to_arrow(ids), columns.to_arrow(value)[0]))
        for position in np.flatnonzero(same).tolist():
            found = [(piece,) for piece in graph.neighbours(stripe, position)]
            (targets,) = sorting.sort(columns.concat([(value[:0],), *found]))
            return columns.pick(value, np.zeros(len(targets), np.int64)), targets
    raise no_vertex(vertex)


def _check(vertex: Vertex | None, vertices_out: Path | None) -> None:
    if vertex is not None and vertices_out is not None:
        raise UsageError("give --vertex or --vertices-out, not both")


@implements(DECOMPRESS, _check)
def decompress(
    file: Path,
    *,
    vertex: Vertex | None = None,
    vertices_out: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Give back the graph in a file of `compress`. The table is source, target with source < target.

    `vertices_out` gets vertex, degree for every vertex, the isolated ones too. With `vertex`, no job
    runs: only that vertex's chunks are read, and the table and summary have its neighbours.
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        listed, uri = pipeline.outputs.claim(vertices_out), storage.absolute(file)
        with opened(uri, os.fspath(file)) as stream:
            graph = Reader(stream, os.fspath(file))
            edges = None if vertex is None else _neighbours(graph, vertex)
        index, pipeline.outputs.directed = graph.index, False
        whole = {"edges": index.edges, "bits_per_edge": 8 * graph.size / max(1, index.edges)}
        if edges is not None:
            kind = "text" if index.ids == "text" else "int"
            summary: dict[str, Any] = {"degree": len(edges[1]), "bytes_read": graph.bytes_read, **whole}
            if not pipeline.outputs.wanted:
                summary["neighbours"] = columns.to_arrow(edges[1]).to_pylist()
            return pipeline.result(
                summary, pipeline.outputs.export_held([edges], {"source": kind, "target": kind})
            )

        simple = pipeline.inputs.graph(file)
        isolated = sum(chunk.items for chunk in index.chunks if chunk.column == ISOLATED)
        if listed:
            pipeline.outputs.export(
                count_degrees(pipeline, simple).out, {"vertex": "id", "degree": "int"}, to=listed
            )
        elif isolated and pipeline.outputs.main:
            pipeline.warn(f"{isolated:,} vertices have no edge; --vertices-out writes them too")
        summary = {"vertices": index.vertices, **whole, "isolated_vertices": isolated}
        return pipeline.result(
            summary, pipeline.outputs.export(simple.edges, {"source": "id", "target": "id"}, by=2)
        )
