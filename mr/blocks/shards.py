"""The workers of a block program as it is placed by default. Each is a shard: a run of consecutive vertices,
small enough for a program's arrays of them to fit a part of the task's memory.

Where a task cannot hold a value for every vertex, the heads are cut into windows, and it holds one window of
values at a time: the grid of PEGASUS and GridGraph.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hdfs_tools.columns import Array
from mr.graph.edge_map import ACCUMULATOR_BYTES
from mr.graph.graph import Graph
from mr.graph.lists import Lists, ranges_of
from mr.kernels import union_find

# Of a task's memory, a window of values takes a half, and a shard the rest but an eighth.
SHARD_SHARE = 3 / 8
SHARD_ARC_BYTES = 32  # while a program picks among them
SHARD_VERTEX_BYTES = 200  # its arrays, and those that a program makes
MOST_SHARD_ARCS = 1 << 22  # larger shards are no quicker


def windows_of(vertices: int, memory: int) -> list[range]:
    width = math.ceil(vertices / math.ceil(2 * vertices * ACCUMULATOR_BYTES / memory))
    return [range(first, min(vertices, first + width)) for first in range(0, vertices, width)]


def shard_spans(start: Array, memory: int, arc_bytes: float) -> list[tuple[int, int]]:
    """(first, stop) of each, among some lists' rows. `arc_bytes` is what the program takes for an arc."""
    most_arcs = min(MOST_SHARD_ARCS, int(memory / 4 / (SHARD_ARC_BYTES + arc_bytes)))
    return list(ranges_of(start, max(1, memory // 8 // SHARD_VERTEX_BYTES), max(1, most_arcs)))


class ShardFigures(NamedTuple):
    """What a driver is told of one."""

    first: int
    vertices: int
    blocks: int  # its connected pieces
    arcs: int
    cut: int  # arcs to other shards


@dataclass(frozen=True, eq=False)
class Shard:
    """`columns` has `ids`, `block`, `cut` and `degree`, and with weights `divisor`, for all rows of the
    graph. The graph is loaded only if its arcs are asked for."""

    first: int
    rows: slice
    columns: Mapping[str, Array]
    graph: Callable[[], Graph]

    def __len__(self) -> int:
        return int(self.rows.stop - self.rows.start)

    def __getitem__(self, name: str) -> Array:
        return self.columns[name][self.rows]

    @property
    def span(self) -> range:
        return range(self.first, self.first + len(self))

    @property
    def arcs(self) -> Lists:
        return self.graph().out.of_rows(self.rows)

    @property
    def share_divisors(self) -> Array:
        return self["divisor"] if "divisor" in self.columns else self["degree"].astype(float)

    @property
    def figures(self) -> ShardFigures:
        blocks = int(np.count_nonzero(self["block"] == np.arange(len(self))))
        return ShardFigures(self.first, len(self), blocks, int(self["degree"].sum()), int(self["cut"].sum()))


def column_kinds(weights: bool) -> dict[str, type]:
    kinds: dict[str, type] = {"ids": np.int64, "block": np.int32, "cut": np.int64, "degree": np.int64}
    return kinds | {"divisor": np.float64} if weights else kinds


def lay_out(graph: Graph, spans: list[tuple[int, int]]) -> Iterator[tuple[Array, ...]]:
    """The columns of each shard, in the order of `column_kinds`."""
    for first, stop in spans:
        arcs = graph.out.of_rows(slice(first, stop))
        block, cut = np.arange(stop - first, dtype=np.int32), np.zeros(stop - first, np.int64)
        union_find.link_lists(block, arcs.start, arcs.head, cut, graph.first + first)
        union_find.flatten(block)
        divisors = [] if arcs.weight is None else [arcs.share_divisors()]
        yield graph.ids_in(slice(first, stop)), block, cut, arcs.lengths, *divisors
