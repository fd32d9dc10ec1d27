"""`graphmr compress`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

from hdfs_tools import storage
from hdfs_tools.compressed import file as container
from hdfs_tools.compressed.file import IDS, Chunk, Index
from hdfs_tools.errors import UsageError
from mr.compress.encode import Encode, EncodeVertices
from mr.core.feeding import MAIN, VERTICES
from mr.slashburn.orders import HighestFirst, Order
from pipelines.commands.calling import implements
from pipelines.commands.ordering import COMPRESS
from pipelines.core.graph import CleanGraph
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.tables import lookup, rank
from pipelines.drivers.communities import order_by_community
from pipelines.drivers.slashburn import order_by_id
from pipelines.drivers.slashburn_rounds import SlashBurnMethod, round_degrees, slash_and_burn
from pipelines.engine.data import Data, Finished
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

ORDERS = ("input", "degree", "slashburn", "communities")
# With S stripes, one vertex's edges lie in about 2/S of the file. More stripes mean smaller tiles, in
# which the coder learns less, and more id maps to decode for the same edges.
TILE_EDGES = 1 << 14
MOST_STRIPES = 64
STRIPE_VERTICES = 1 << 20  # a decoding task holds the ids of two stripes


@dataclass(frozen=True)
class _Encoded:
    index: Index
    jobs: tuple[Finished, ...]

    def bytes_of(self, id_map: bool) -> int:
        return sum(chunk.size for chunk in self.index.chunks if (chunk.column == IDS) == id_map)

    @property
    def size(self) -> int:
        return self.bytes_of(True) + self.bytes_of(False)


def _order(
    pipeline: Pipeline,
    name: str,
    graph: CleanGraph,
    degrees: Finished,
    method: SlashBurnMethod,
    lists: Prepared,
) -> Data:
    if name == "input":
        return order_by_id(pipeline, degrees.out)
    if name == "degree":
        return pipeline.run(
            Order, rank(pipeline, pipeline.run(HighestFirst, degrees.out).out).out, vertex=1, rank=2
        ).out
    if name == "communities":
        return order_by_community(pipeline, lists)
    return pipeline.run(Order, slash_and_burn(pipeline, graph, degrees, method, lists).placed).out


def _encode(
    pipeline: Pipeline, edges: Data, degrees: Data, order: Data, name: str, relabel: bool
) -> _Encoded:
    n = degrees.rows
    stripes = min(MOST_STRIPES, max(1, math.isqrt(2 * edges.rows // TILE_EDGES)))
    stripe = min(STRIPE_VERTICES, max(1, math.ceil(n / stripes)))
    ids = "ranks" if relabel else pipeline.ids.kind
    vertices = lookup(pipeline, degrees, order, [0], append=True)
    if not relabel:
        vertices = pipeline.ids.spelling.with_text(vertices)
    jobs = (
        pipeline.run(EncodeVertices, vertices, stripe=stripe, ids=ids),
        pipeline.run(Encode, lookup(pipeline, edges, order, [0, 1]), stripe=stripe),
    )
    chunks = sorted(Chunk(*chunk) for job in jobs for chunk, _, _ in job.notes.get("chunks", ()))
    return _Encoded(Index(n, edges.rows, stripe, name, ids, chunks), jobs)


def _chunk_bytes(pipeline: Pipeline, encoded: _Encoded) -> Iterator[bytes]:
    places: dict[Chunk, tuple[str, int]] = {}
    for job in encoded.jobs:
        files = {part.label: part.uri for part in pipeline.parts(job["files"])}
        places |= {
            Chunk(*chunk): (files[label], offset) for chunk, label, offset in job.notes.get("chunks", ())
        }
    for chunk in encoded.index.chunks:
        with storage.open_read(places[chunk][0]) as file:
            file.seek(places[chunk][1])
            yield file.read(chunk.size)


@implements(COMPRESS, SlashBurnMethod)
def compress(
    graph: GraphInput,
    *,
    output: Path,
    order: str = "auto",
    relabel: bool = False,
    k: int | None = None,
    hub_ratio: float | None = None,
    **options: Unpack[OptionArgs],
) -> Result:
    """Write a graph as one small file that every command can read. There is no table.

    `auto` encodes the graph in every order and keeps the smallest. With `relabel` the ids are not
    stored, and become the ranks 0 to n − 1.

    >>> import networkx as nx, pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "club.gmr")
    >>> compress(nx.karate_club_graph(), output=file).summary["edges"]
    78
    >>> from graphmr import decompress
    >>> decompress(file, vertex=9).table["target"].to_pylist()
    [2, 33]
    """
    method = SlashBurnMethod(k, hub_ratio)
    with Pipeline(output=output, **options) as pipeline:
        if pipeline.outputs.main is None:
            raise UsageError("compress needs a file to write: give -o")
        if order not in ("auto", "slashburn") and (k, hub_ratio) != (None, None):
            pipeline.warn(f"-k and --hub-ratio have no effect with --order {order}")
        if not relabel:
            pipeline.ids.will_be_stored()
        simple = pipeline.inputs.graph(graph)
        degrees = round_degrees(pipeline, simple)
        lists = Prepared(pipeline, {MAIN: simple.edges, VERTICES: degrees.out})
        if order == "auto":  # two of its orders need them
            lists.stored()
        tried = {
            name: _encode(
                pipeline,
                simple.edges,
                degrees.out,
                _order(pipeline, name, simple, degrees, method, lists),
                name,
                relabel,
            )
            for name in (ORDERS if order == "auto" else [order])
        }
        best = min(tried.values(), key=lambda encoded: encoded.size)
        with pipeline.outputs.main.writing() as file:
            size = container.write(file, best.index, _chunk_bytes(pipeline, best))
        edges = max(1, simple.edges.rows)
        return pipeline.result(
            {
                "vertices": degrees.out.rows,
                "edges": simple.edges.rows,
                "order": best.index.order,
                "bytes": size,
                "bits_per_edge": 8 * size / edges,
                "structure_bits_per_edge": 8 * best.bytes_of(False) / edges,
                "id_map_bits_per_edge": 8 * best.bytes_of(True) / edges,
                "orders": [
                    {
                        "order": name,
                        "structure_bytes": each.bytes_of(False),
                        "id_map_bytes": each.bytes_of(True),
                    }
                    for name, each in tried.items()
                ],
            }
        )
