from collections.abc import Callable
from typing import Any

from hdfs_tools.columns import Array
from mr.graph.lists import Lists

def by_tail(tail: Array, start: Array, order: Array) -> None: ...

class Search:
    cycles: int
    cuts: int
    lengths: Array
    def __init__(
        self,
        out: Lists,
        into: Lists,
        part: Array,
        least: int,
        most: int,
        limit: int,
        rows: int,
        zeros: Callable[[int, Any], Array],
        found: Callable[[Array, Array, Array, Array], None],
    ) -> None: ...
    def flush(self) -> None: ...
    def from_vertices(self, first: int, stop: int, loops: Array) -> None: ...
    def from_arcs(self, tails: Array, arcs: Array, within: int) -> None: ...
