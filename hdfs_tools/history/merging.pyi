from hdfs_tools.columns import Array

def merge(
    shared_count: Array,
    delta_count: Array,
    place: Array,
    span: Array,
    snapshot: int,
    sources: Array,
    shared: Array,
    delta: Array,
) -> tuple[Array, Array]: ...
