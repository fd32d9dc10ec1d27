from hdfs_tools.columns import Array, Batch
from mr.graph.lists import Lists

def count_members(start: Array, head: Array, rows: Array, sharers: Array) -> None: ...
def wedges(start: Array, head: Array, rows: Array, sharers: Array, most: int) -> Array: ...

class Block:
    def __init__(
        self,
        lists: Lists,
        sharers: Array,
        most: int,
        first: int,
        stop: int,
        begin: Array,
        measure: str,
        linked: str | None,
        top: int,
        least_common: int,
        least_score: float,
        unit: float,
    ) -> None: ...
    def best(self, rows: Array, room: int) -> tuple[int, Batch]: ...
