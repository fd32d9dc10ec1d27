from hdfs_tools.columns import Array

def tarjan(
    start: Array,
    head: Array,
    left: Array,
    label: Array,
    low: Array,
    stack: Array,
    path: Array,
    height: Array | None,
) -> None: ...
def any_marked(start: Array, head: Array, rows: Array, marks: Array, out: Array) -> None: ...
