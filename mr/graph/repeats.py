"""What the weights of an edge's repeated rows come to, by `--repeated`.

A float sum depends on its order. So an edge's weights are sorted first, and a long run of them is added up
`RUN` at a time, which gives the same bits however it is cut into chunks.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError
from mr.core import sorting

MERGES = {"min": np.minimum, "max": np.maximum, "sum": np.add}
RUN = 4096


def merged(how: str, chunks: Iterable[Batch], tally: Counter[str] | None = None) -> Iterator[Batch]:
    """Each edge once, from sorted records (its ends…, weight). A weight may come as the int64 of its bits.
    The tally's `differing_repeats` is above 0 if some edge's rows have different weights."""
    held: Batch = ()
    for chunk in chunks:
        chunk = (*chunk[:-1], chunk[-1].view(float))
        *ends, weights = columns.concat([held, chunk]) if held else chunk
        starts = np.flatnonzero(new := sorting.changes(tuple(ends)))
        if tally is not None and len(starts) < len(new):
            tally["differing_repeats"] += bool((sorting.changes((weights,)) > new).any())
        rest = _shortened(how, weights[starts[-1] :])  # the last edge may go on in the next chunk
        held = (*(end[len(end) - len(rest) :].copy() for end in ends), rest)
        if len(starts) > 1:
            yield *columns.take(tuple(ends), starts[:-1]), _of_runs(how, weights[: starts[-1]], starts[:-1])
    if held:
        yield *columns.cut(held[:-1], 0, 1), _of_runs(how, held[-1], np.zeros(1, np.int64))


def _shortened(how: str, weights: Array) -> Array:
    """At most `RUN` weights that come to the same."""
    weights = weights.copy()
    while len(weights) > RUN:
        weights[RUN - 1] = _reduced(how, weights[:RUN], [0])[0]
        weights = weights[RUN - 1 :]
    return weights


def _of_runs(how: str, weights: Array, starts: Array) -> Array:
    found, sizes = _reduced(how, weights, starts), np.diff(starts, append=len(weights))
    for long in np.flatnonzero(sizes > RUN):
        found[long] = _reduced(how, _shortened(how, weights[starts[long] :][: sizes[long]]), [0])[0]
    return found


def _reduced(how: str, weights: Array, starts: Array | list[int]) -> Array:
    with np.errstate(over="ignore"):
        found: Array = MERGES[how].reduceat(weights, starts)
    if how == "sum" and np.isinf(found).any():
        raise InputError("the weights of one edge add up to more than a float holds")
    return found
