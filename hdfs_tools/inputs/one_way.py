"""Roads that are open one way or both. In pgRouting a row has a cost for each way, and a negative one means
no arc. In OpenStreetMap and GIS tables, a flag says which."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import InputError
from hdfs_tools.inputs import skipping
from hdfs_tools.inputs.find_line import where
from hdfs_tools.inputs.layout import Split
from hdfs_tools.inputs.road_columns import ALONG, BACK, CLOSED
from hdfs_tools.inputs.weights import Notation

_WAYS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "ft"), ALONG),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "b", ""), ALONG | BACK),
    **dict.fromkeys(("-1", "-1.0", "reverse", "tf"), BACK),
}


def open_ways(batch: Batch, split: Split, tally: Counter[str]) -> Iterable[Batch]:
    """(source, target) and any weight for each way that is open, and (vertex) for the ends of closed roads.
    A format has read the reverse cost or the flag as an attribute."""
    if split["reverse_cost"]:
        return _by_costs(batch, split, tally)
    return _by_flags(batch, split, tally) if split["one_way"] else [batch]


def _by_costs(batch: Batch, split: Split, tally: Counter[str]) -> Iterator[Batch]:
    """A road that is wanted once takes the cheaper of its ways."""
    u, v, cost, text = batch
    notation = Notation(*split["dialect"].get("notation", ()))._replace(signed=True)
    reverse = _numbers(text, notation)
    for row in np.flatnonzero(bad := np.isnan(reverse))[:1]:
        value = text[row].as_py()
        fault = f"{notation.problem(value).replace('the weight', 'the reverse cost')} (-1 means one way)"
        if not split["skip_bad_lines"]:
            ends = " to ".join(repr(end) for end in columns.row((u, v), row))
            advice = "--skip-bad-lines leaves such lines out"
            raise InputError(f"{where(split, value, 0)}: from {ends}, {fault}; {advice}")
        skipping.note(tally, int(bad.sum()), f"{split['name']}: {fault}")
        tally["rows"] -= int(bad.sum())
        u, v, cost, reverse = columns.take((u, v, cost, reverse), ~bad)
    both = (cost >= 0) & (reverse >= 0) & split["each_edge_once"]
    yield columns.take((u, v, cost), (cost >= 0) & ~(both & (reverse < cost)))
    yield columns.take((v, u, reverse), (reverse >= 0) & ~(both & (reverse >= cost)))
    for end in (u, v):
        yield (columns.pick(end, (cost < 0) & (reverse < 0)),)


def _numbers(text: Column, notation: Notation) -> Array:
    """With nan for each that is none."""
    if notation.decimal != ",":
        with contextlib.suppress(pa.ArrowInvalid):
            values = columns.from_arrow(text.cast(pa.float64()))
            return np.where(np.isfinite(values), values + 0.0, np.nan)
    distinct = text.dictionary_encode()
    values = np.array([notation.value(each) for each in distinct.dictionary.to_pylist()])
    return values[columns.from_arrow(distinct.indices)]


def _by_flags(batch: Batch, split: Split, tally: Counter[str]) -> Iterator[Batch]:
    u, v, *weight, text = batch
    distinct = text.dictionary_encode()
    codes = _WAYS | dict(split["ways"])
    ways = np.array([codes.get(each.lower(), 0) for each in distinct.dictionary.to_pylist()], int)
    ways = ways[columns.from_arrow(distinct.indices)]
    for row in np.flatnonzero(ways == 0)[:1]:
        value = text[row].as_py()
        fault = f"--one-way takes yes, no, true, false, 1, 0, -1, FT, TF or B, and not {value!r}"
        if value.lower() in ("f", "t"):
            fault += "; add =F,T to the column's name for forwards and backwards, or =T for false and true"
        if not split["skip_bad_lines"]:
            raise InputError(f"{where(split, value, 0)}: {fault}; --skip-bad-lines leaves such lines out")
        skipping.note(tally, bad := int(np.count_nonzero(ways == 0)), f"{split['name']}: {fault}")
        tally["rows"] -= bad
    yield columns.take((u, v, *weight), ways & ALONG > 0)
    yield columns.take((v, u, *weight), ways & BACK > 0)
    yield from ((columns.pick(end, ways == CLOSED),) for end in batch[:2])
