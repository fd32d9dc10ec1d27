from hdfs_tools.columns import Array, Batch

def degrees(start: Array, weight: Array, power: float, scale: float) -> tuple[Array, int]: ...
def deal(due: Array, seed: int, turns: int) -> Array: ...
def propose(
    start: Array,
    head: Array,
    weight: Array | None,
    power: float,
    scale: float,
    rows: Array,
    keys: int,
    label: Array,
    within: Array | None,
    volume: Array,
    degree: Array,
    per_link: int,
    per_volume: int,
    stirred: Array,
) -> Batch: ...
def move(
    movers: Array,
    targets: Array,
    changes: Array,
    label: Array,
    volume: Array,
    degree: Array,
    per_link: int,
    per_volume: int,
    stirred: Array,
) -> tuple[int, int]: ...
def merge(
    movers: Array,
    targets: Array,
    changes: Array,
    label: Array,
    volume: Array,
    degree: Array,
    per_link: int,
    per_volume: int,
    alone: Array,
) -> None: ...
def sum_by(label: Array, amount: Array, labels: int) -> Array: ...
def number_in_order(label: Array, labels: int) -> Array: ...
def members(start: Array, cluster: Array, clusters: int) -> Batch: ...
def collapse(
    start: Array,
    head: Array,
    weight: Array | None,
    power: float,
    scale: float,
    rows: Array,
    bounds: Array,
    first: int,
    cluster: Array,
    clusters: int,
    lengths: Array,
    heads: Array,
    weights: Array,
) -> int: ...
