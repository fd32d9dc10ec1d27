from hdfs_tools.columns import Array

def random_vectors(name: Array, scale: Array, seed: int, first: int, width: int) -> Array: ...
def average(
    start: Array,
    head: Array,
    weight: Array | None,
    divisor: Array,
    first: int,
    stop: int,
    vectors: Array,
    means: Array,
) -> None: ...
def add_squares(vectors: Array, sums: Array) -> None: ...
