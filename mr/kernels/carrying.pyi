import numpy as np

from hdfs_tools.columns import Array

PLAIN: int
SHARE: int
PLUS: int
SILENT: int
OUTER: int
ALL: int
SCALED_DOWN: float
FOLDS: dict[np.ufunc | None, int]

def scatter(
    start: Array,
    head: Array,
    weight: Array | None,
    rows: Array,
    values: Array,
    fold: int,
    into: Array,
    low: int,
    high: int,
    first: int,
    skipped: int,
    carry: int = ...,
    whole: Array | None = ...,
) -> None: ...
def mark(
    start: Array,
    head: Array,
    rows: Array,
    reached: Array,
    low: int = ...,
    high: int = ...,
    first: int = ...,
    skipped: int = ...,
) -> None: ...
def pull(
    start: Array, head: Array, first: int, stop: int, offered: Array, fold: int, into: Array
) -> None: ...
def push(
    start: Array,
    head: Array,
    weight: Array | None,
    rows: Array,
    values: Array,
    fold: int,
    plus: bool,
    into: Array,
    first: int,
    place: Array,
    seen: Array,
    changed: Array,
) -> int: ...
def gather(
    start: Array,
    head: Array,
    rows: Array,
    values: Array,
    audience: Array,
    low: int,
    high: int,
    first: int,
    own: int,
    count: Array,
    out: Array,
) -> int: ...
def commonest(start: Array, values: Array, out: Array) -> None: ...
def lower_to_h_index(start: Array, values: Array, bound: Array) -> None: ...
