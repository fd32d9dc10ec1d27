from hdfs_tools.columns import Array

def edges(
    start: int, stop: int, scale: int, seed: int, a: float, b: float, c: float
) -> tuple[Array, Array]: ...
