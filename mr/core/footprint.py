"""What a stage needs of one task's memory. Drivers choose routes by it, and tasks check it as they go."""

import math
from dataclasses import dataclass

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit


@dataclass(frozen=True)
class Footprint:
    """The bytes that a task holds for each vertex and each edge, at its peak.

    >>> Footprint(vertex=40).check(1 << 20, vertices=30_000)
    Traceback (most recent call last):
    hdfs_tools.errors.DoesNotFit: it needs 1.14M for 30,000 vertices, and --memory is 1M
    """

    vertex: float = 0
    edge: float = 0
    numbers_edges: bool = False  # in 32 bits, as every task does its vertices

    def of(self, vertices: float, edges: float = 0, other: float = 0) -> float:
        """`other` is bytes that follow neither count, such as the text of ids."""
        return vertices * self.vertex + edges * self.edge + other

    def tasks(self, memory: int, vertices: float, edges: float = 0, other: float = 0) -> int:
        """The fewest that can share so many."""
        by_index = indexing.tasks_for(max(vertices, edges * self.numbers_edges))
        return max(by_index, math.ceil(self.of(vertices, edges, other) / memory))

    def fits(self, memory: int, vertices: float, edges: float = 0, other: float = 0) -> bool:
        return self.tasks(memory, vertices, edges, other) == 1

    def most_edges(self, memory: int, vertices: float, other: float = 0) -> int:
        return int((memory - self.of(vertices, 0, other)) // self.edge)

    def check(self, memory: int, vertices: float, edges: float = 0, other: float = 0) -> None:
        """Raise `DoesNotFit`, with the reason, unless one task can hold so many."""
        if self.fits(memory, vertices, edges, other):
            return
        what = f"{vertices:,.0f} vertices" + f" and {edges:,.0f} edges" * bool(edges)
        if (needed := self.of(vertices, edges, other)) <= memory:
            raise DoesNotFit(f"one task cannot index {what}")
        raise DoesNotFit(f"it needs {_size(needed)} for {what}, and --memory is {_size(memory)}")


def _size(amount: float) -> str:
    power = min(4, max(1, int(math.log(amount, 1024))))
    return f"{round(amount / 1024**power, 2):g}{' KMGT'[power]}"
