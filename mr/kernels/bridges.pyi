from hdfs_tools.columns import Array

def find_bridges(start: Array, head: Array, cluster: Array, state: Array, bridge_to: Array) -> None: ...
def add_up(
    start: Array,
    head: Array,
    weight: Array | None,
    cluster: Array,
    bridge_to: Array,
    counts: Array,
    weights: Array,
) -> None: ...
