"""How a graph is cut so that a task can stream it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

# Of a task's memory, a window of values takes a half, a shard's arcs a quarter, and its vertices an eighth.
VALUE_BYTES = 9  # a number, and a flag
SHARD_ARC_BYTES = 32  # as it is stored, with its weight, and while it is cut from the others
SHARD_VERTEX_BYTES = 200  # its arrays, and those that a program makes
CELL_BYTES = 24  # for each vertex and window
MOST_SHARD_ARCS = 1 << 22  # larger shards are no quicker
IN_HAND = 3 / 8  # of the memory, for those two


class ArcGrid(NamedTuple):
    vertices: int
    window: int  # vertices

    @property
    def windows(self) -> int:
        return max(1, -(-self.vertices // self.window))

    def span(self, window: int) -> range:
        return range(window * self.window, min(self.vertices, (window + 1) * self.window))


@dataclass(frozen=True)
class ShardSizes:
    grid: ArcGrid
    most_vertices: int
    most_arcs: int

    @classmethod
    def of(
        cls, memory: int, vertices: int, arc_bytes: float = 0, value_bytes: int = VALUE_BYTES
    ) -> "ShardSizes":
        """`arc_bytes` is what the loop takes for each arc in hand."""
        windows = max(1, math.ceil(2 * vertices * value_bytes / memory))
        most_vertices = memory // 8 // (SHARD_VERTEX_BYTES + CELL_BYTES * windows)
        most_arcs = min(MOST_SHARD_ARCS, int(memory / 4 / (SHARD_ARC_BYTES + arc_bytes)))
        return cls(
            ArcGrid(vertices, max(1, math.ceil(vertices / windows))), max(1, most_vertices), max(1, most_arcs)
        )
