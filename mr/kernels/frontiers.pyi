from hdfs_tools.columns import Array

def push_levels(
    start: Array,
    head: Array,
    level: Array,
    queue: Array,
    first: int,
    stop: int,
    last_level: int,
    most_arcs: int,
    thin: int,
) -> tuple[int, int, int]: ...
def pull_level(start: Array, head: Array, level: Array, queue: Array, stop: int, current: int) -> int: ...
def smallest_parents(start: Array, head: Array, level: Array, most_arcs: int, parent: Array) -> None: ...
def arcs_of(start: Array, rows: Array) -> int: ...
def lowest_bucket(degree: Array, left: Array, peeled: int, queue: Array) -> tuple[int, int, int]: ...
def peel(
    start: Array, head: Array, degree: Array, queue: Array, first: int, stop: int, k: int, thin: int
) -> tuple[int, int]: ...
def relax(start: Array, head: Array, weight: Array | None, distance: Array, lowered: Array) -> bool: ...
def settle(
    start: Array,
    head: Array,
    weight: Array | None,
    distance: Array,
    lowered: Array,
    heap: Array,
    place: Array,
) -> None: ...
