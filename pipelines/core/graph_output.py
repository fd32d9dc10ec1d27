"""A table of edges as a GEXF or GraphML file. The driver streams it from a copy in Parquet."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from hdfs_tools import cells
from hdfs_tools.destination import Destination
from hdfs_tools.graph_files import Elements, GraphWriter
from mr.core import sorting
from mr.core.settings import JobSettings
from pipelines.engine.session import Session

ENDS = ("source", "target")
BATCH_ROWS = 1 << 13


def _elements(path: str, ids: Sequence[str]) -> Elements:
    others = [field for field in pq.read_schema(path) if field.name not in ids]

    def batches() -> Iterator[list[pa.Array]]:
        for batch in pq.ParquetFile(path).iter_batches(BATCH_ROWS, use_threads=False):
            yield [*(cells.shown(batch[name]) for name in ids), *(batch[field.name] for field in others)]

    return Elements(others, batches())


def write_graph(session: Session, to: Destination, edges: str, vertices: str | None, directed: bool) -> None:
    """From local Parquet files. Without one of `vertices`, they are the edges' ends."""
    if vertices is None:
        ends = ((ids,) for batch in _elements(edges, ENDS).batches for ids in batch[:2])
        budget = JobSettings(memory=session.options.memory).sort_bytes
        listed = Elements([], sorting.sorted_chunks(ends, budget, distinct=True))
    else:
        listed = _elements(vertices, ["vertex"])
    with to.writing() as file:
        writer = GraphWriter(file, str(to.graph_form))
        writer.write(listed, _elements(edges, ENDS), directed)
    if writer.spelled:
        session.warn(
            f"{to.uri}: in {writer.spelled:,} texts, a character that XML forbids is written as in _x0001_, "
            f"and the _ of such a spelling as _x005F_"
        )
    for name in writer.renamed:
        session.warn(
            f"{to.uri}: the column {name!r} has a _ after its name, which NetworkX could not read otherwise"
        )
