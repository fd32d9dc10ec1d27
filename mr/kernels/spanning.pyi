from hdfs_tools.columns import Array

MEMBER_FIELDS: int

def join_apart(table: Array, slots: Array, u: Array, v: Array) -> Array: ...
def join_small(
    parent: Array, size: Array, closed_at: Array, most: int, key: Array, u: Array, v: Array
) -> Array: ...
