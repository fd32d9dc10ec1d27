from hdfs_tools.columns import Array, Batch

SPARSE: int

def mark_dense(ids: Array, marks: Array, tokens: Array) -> tuple[int, int]: ...
def count_marks(marks: Array, before: int, marked: int) -> int: ...
def positions(tokens: Array, marks: Array, of_sparse: Array) -> Array: ...
def count_ranges(tail: Array, range_of: Array, shift: int, count: Array) -> None: ...
def deal(
    tail: Array,
    head: Array,
    apart: bool,
    weight: Array | None,
    bits: int,
    spare: int,
    range_of: Array,
    shift: int,
    cursor: Array,
    words: Array,
    weights: Array,
) -> None: ...
def read_off(
    words: Array, high: int, before: int, bits: int, spare: int, first: int, length: Array
) -> Batch: ...
