"""Sorts batches of records, on disk once they outgrow a budget."""

import bisect
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from mr.core import lines
from mr.kernels import text

FAN_IN = 16  # runs merged at once; each has this share of the budget for its head
_SLICE = 1 << 16  # rows of a temporary array that should stay in the cache
_MOST_ROWS = 1 << 28  # past this, an index and a run's number leave too little of a word for the key


def changes(batch: Batch) -> Array:
    """True where a record differs from the one before it, and at the first."""
    differs = np.zeros(len(batch[0]), bool)
    differs[:1] = True
    for column in batch:
        if columns.is_text(column):
            differs[1:] |= columns.from_arrow(pc.not_equal(column[1:], column[:-1]))
        else:
            differs[1:] |= column[1:] != column[:-1]
    return differs


def _ranges(batch: Batch) -> list[tuple[int, int]]:
    """The smallest value of each integer column, and the bits that its range takes."""
    lows = [int(column.min()) for column in batch]
    return [(low, (int(column.max()) - low).bit_length()) for column, low in zip(batch, lows, strict=True)]


def _fit_a_word(ranges: list[tuple[int, int]]) -> bool:
    return sum(bits for _, bits in ranges) < 64


def _words(batch: Batch, ranges: list[tuple[int, int]]) -> Array:
    """Each record as one integer of the same order: NumPy sorts those with vector instructions."""
    words = batch[0] - ranges[0][0]
    for column, (low, bits) in zip(batch[1:], ranges[1:], strict=True):
        if bits:
            words <<= bits
            words += column
            words -= low
    return words


def _sort_words(batch: Batch, ranges: list[tuple[int, int]], distinct: bool) -> Batch:
    words = _words(batch, ranges)
    words.sort()
    if distinct:
        words = words[changes((words,))]
    rest = []
    for low, bits in reversed(ranges[1:]):
        rest.append(words & ((1 << bits) - 1))
        rest[-1] += low
        words >>= bits
    words += ranges[0][0]
    return (words, *reversed(rest))


def _integers(batch: Batch) -> bool:
    return all(not columns.is_text(column) and column.dtype.kind == "i" for column in batch)


def _leading_bits(keys: Batch, room: int) -> tuple[Array, Batch]:
    """As many of the records' first bits as fit `room`, as integers, and the columns that hold the rest."""
    words = None
    for place, (column, (low, bits)) in enumerate(zip(keys, _ranges(keys), strict=True)):
        taken = min(bits, room)
        leading = column - low  # it may wrap round, and is then right as unsigned
        if taken < bits:
            np.right_shift(leading.view(np.uint64), bits - taken, out=leading.view(np.uint64))
        if words is not None:
            leading |= words << taken
        words, room = leading, room - taken
        if taken < bits:
            return words, keys[place:]
    assert words is not None
    return words, ()


def _integer_order(keys: Batch) -> Array:
    """Sorts words of a record's leading bits and its index. Only records that tie are looked at again."""
    rows = len(keys[0])
    index_bits = (rows - 1).bit_length()
    words, rest = _leading_bits(keys, 63 - index_bits)
    words <<= index_bits
    for start in range(0, rows, _SLICE):
        words[start : start + _SLICE] += np.arange(start, min(start + _SLICE, rows))
    words.sort()
    same = np.zeros(rows + 1, bool)  # as the one before
    for start in range(0, rows - 1, _SLICE) if rest else ():
        some = words[start : start + _SLICE + 1] >> index_bits
        same[start + 1 : start + len(some)] = some[1:] == some[:-1]
    words &= (1 << index_bits) - 1
    if len(tied := np.flatnonzero(same[:-1] | same[1:])):
        again, opens = words[tied], ~same[tied]
        run, (cut, *others) = np.cumsum(opens), columns.take(rest, again)
        # What is left is the bits not yet compared. Counted from the lowest integer, they cannot overflow.
        cut -= np.minimum.reduceat(cut, np.flatnonzero(opens))[run - 1] + np.iinfo(np.int64).min
        words[tied] = again[_integer_order((run, cut, *others))]
    return words


def _ranks(column: Column) -> Array:
    """Integers in the same order as a text column's values."""
    permutation, ranks = order((column,)), np.empty(len(column), np.int64)
    ranks[permutation] = np.cumsum(changes((gather(column, permutation),)))
    return ranks


def order(keys: Batch) -> Array:
    """The stable permutation that sorts records. Text sorts by code point."""
    if len(keys) == 1 and columns.is_text(keys[0]):
        return text.order(*columns.text_buffers(keys[0]))
    if 0 < len(keys[0]) < _MOST_ROWS and all(columns.is_text(key) or key.dtype.kind == "i" for key in keys):
        return _integer_order(
            tuple(_ranks(key) if columns.is_text(key) else columns.as_column(key) for key in keys)
        )
    names = [str(place) for place in range(len(keys))]
    table = pa.record_batch([columns.to_arrow(column) for column in keys], names=names)
    return columns.from_arrow(pc.sort_indices(table, [(name, "ascending") for name in names]))


def gather(column: Column, rows: Array) -> Column:
    """As `columns.pick`, and quicker for scattered rows of text."""
    if not columns.is_text(column):
        return column[rows]
    return columns.text_from_buffers(*text.gather(*columns.text_buffers(column), columns.as_column(rows)))


def sort(batch: Batch, by: int | None = None, distinct: bool = False) -> Batch:
    """Records ordered by their first `by` columns, or all; with `distinct`, one of each such prefix."""
    if not len(batch[0]):
        return batch
    if len(batch) == 1 and not columns.is_text(batch[0]) and batch[0].dtype.kind in "iu" and not distinct:
        return (np.sort(batch[0]),)
    if _integers(batch) and not (distinct and by) and _fit_a_word(ranges := _ranges(batch)):
        return _sort_words(batch, ranges, distinct)
    permutation = order(batch[:by])
    batch = tuple(gather(column, permutation) for column in batch)
    return columns.take(batch, changes(batch[:by])) if distinct else batch


def position_after(batch: Batch, bound: tuple[Any, ...]) -> int:
    """How many sorted records start with values up to `bound`."""
    keys = batch[: len(bound)]
    return bisect.bisect_right(range(len(batch[0])), bound, key=lambda index: columns.row(keys, index))


def gathered(batches: Iterable[Batch], budget: int) -> Iterator[Batch]:
    """Join batches until each takes about `budget` bytes. Only the last takes less."""
    held: list[Batch] = []
    size = 0
    for batch in batches:
        held.append(batch)
        size += columns.size(batch)
        if size >= budget:
            held = [columns.concat(held)]
            size = columns.size(held[0])  # text can shrink when joined
            if size >= budget:
                size = 0
                yield held.pop()
    if held:
        held = [columns.concat(held)]
        yield held.pop()


class SpillFile:
    """Batches set aside in a file that has no name, to be read back once."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed once it is read

    def add(self, batch: Batch) -> None:
        self._file.writelines([*lines.encode(batch), b"\n"])

    def __iter__(self) -> Iterator[Batch]:
        with self._file:
            self._file.seek(0)
            yield from map(lines.decode, self._file)


def _spill(chunks: Iterable[Batch], budget: int) -> SpillFile:
    run = SpillFile()
    for chunk in chunks:
        rows = max(1, len(chunk[0]) * budget // FAN_IN // columns.size(chunk))
        for piece in columns.slices(chunk, rows):
            run.add(piece)
    return run


def _merge(runs: list[SpillFile], by: int | None, distinct: bool) -> Iterator[Batch]:
    heads = {rest: next(rest) for rest in map(iter, runs)}
    while heads:
        # Records up to the smallest of the heads' last keys are ready: no later batch has a smaller key.
        bound = min(columns.row(head[:by], -1) for head in heads.values())
        ready = []
        for rest, head in list(heads.items()):
            stop = position_after(head, bound)
            ready.append(columns.cut(head, 0, stop))
            if stop < len(head[0]):
                heads[rest] = columns.cut(head, stop)
            elif following := next(rest, None):
                heads[rest] = following
            else:
                del heads[rest]
        yield sort(columns.concat(ready), by, distinct)


def sorted_chunks(
    batches: Iterable[Batch], budget: int, by: int | None = None, distinct: bool = False
) -> Iterator[Batch]:
    """All records in the order of `sort`, in chunks of at most about `budget` bytes."""
    levels: list[list[SpillFile]] = [[]]
    for chunk in gathered(batches, budget):
        only = columns.size(chunk) < budget and not any(levels)
        chunk = sort(chunk, by, distinct)
        if only:
            yield chunk
            return
        levels[0].append(_spill([chunk], budget))
        del chunk
        for depth, level in enumerate(levels):
            if len(level) == FAN_IN:
                if depth + 1 == len(levels):
                    levels.append([])
                levels[depth + 1].append(_spill(_merge(level, by, distinct), budget))
                level.clear()
    yield from _merge([run for level in levels for run in level], by, distinct)
