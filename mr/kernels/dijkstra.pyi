from collections.abc import Iterator

from hdfs_tools.columns import Array

class Search:
    def __init__(self, start: Array, head: Array, weight: Array) -> None: ...
    def trees(
        self, sources: Array, limit: float, most: int, rows: int
    ) -> Iterator[tuple[Array, Array, Array, Array]]: ...
