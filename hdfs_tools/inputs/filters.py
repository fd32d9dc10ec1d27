"""`--where`, `--null` and `--exclude`, in a task.

A format sifts its rows before it reads their ids and weights. So a row that is dropped cannot be a bad line,
nor make the ids text. The excluded ids are then looked for once more, as the jobs will see them.
"""

import functools
import json
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import columns, id_forms, storage
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.ids import SIGNED, UNSIGNED, integer_id, whole_id
from hdfs_tools.inputs.comparing import Comparison, texts_of
from hdfs_tools.inputs.conditions import Condition
from hdfs_tools.inputs.layout import Split
from hdfs_tools.inputs.weights import Notation

FAILED, EXCLUDED, NULL_ENDS = "rows_failing_where", "rows_excluded", "rows_with_null_end"


class Excluded:
    def __init__(self, ids: list[str]) -> None:
        self._ids = ids

    @functools.cached_property
    def names(self) -> pa.Array:
        """Those that are no integers."""
        return columns.text_column(
            [each for each in self._ids if whole_id(each) is None and integer_id(each, UNSIGNED) is None]
        )

    @functools.cached_property
    def _texts(self) -> pa.Array:
        return columns.text_column(self._ids)

    @functools.cached_property
    def _codes(self) -> tuple[Array, Array]:
        """If the ids are signed, and if they are not."""
        signed = (number for each in self._ids if (number := whole_id(each)) is not None)
        unsigned = (
            number + SIGNED.start for each in self._ids if (number := integer_id(each, UNSIGNED)) is not None
        )
        return np.unique(np.fromiter(signed, np.int64)), np.unique(np.fromiter(unsigned, np.int64))

    def among(self, ids: Column, unsigned: bool) -> Array:
        if columns.is_text(ids):
            return np.asarray(columns.from_arrow(pc.is_in(ids, self._texts)))
        codes = self._codes[unsigned]
        return codes[np.searchsorted(codes[:-1], ids)] == ids if len(codes) else np.zeros(len(ids), bool)


@functools.lru_cache(1)
def _excluded(uri: str) -> Excluded:
    """The file is named after its content."""
    return Excluded(json.loads(storage.read_bytes(uri)))


def without_excluded(batch: Batch, ends: int, split: Split, tally: Counter[str]) -> Batch:
    if not split["excluded"]:
        return batch
    listed = _excluded(split["excluded"])
    gone = np.logical_or.reduce([listed.among(ids, split["unsigned"]) for ids in batch[:ends]])
    tally[EXCLUDED] += int(np.count_nonzero(gone))
    return columns.take(batch, ~gone) if gone.any() else batch


def sieve_of(split: Split, text_ids: bool) -> "Sieve | None":
    sieve = Sieve(split, text_ids)
    return sieve if sieve.comparisons or sieve.reads_ends else None


class Sifted(NamedTuple):
    kept: Array
    bad: Array  # a cell cannot be compared
    fault: str  # with the first of those
    lone: Sequence[Array] = ()  # for each end: the rows that have only that


class Sieve:
    def __init__(self, split: Split, text_ids: bool) -> None:
        self.comparisons = [
            Comparison(Condition.of(text), Notation(*signs))
            for text, signs in zip(split["where"], split["notations"], strict=True)
        ]
        self._split, self._nulls = split, columns.text_column(split["null"])
        might_be_integers = split["excluded"] and (split["unsigned"] or not text_ids)
        self._names = _excluded(split["excluded"]).names if might_be_integers else self._nulls[:0]
        self.reads_ends = bool(len(self._nulls) or len(self._names))

    def sift(self, cells: Sequence[pa.Array], ends: Sequence[pa.Array], tally: Counter[str]) -> Sifted:
        """`cells` has a column for each comparison, and `ends` for each part of the two ends, if it reads
        those."""
        rows = len([*cells, *ends][0])
        kept, bad, results = np.ones(rows, bool), np.zeros(rows, bool), list[Array]()
        for comparison, column in zip(self.comparisons, cells, strict=True):
            passed, unclear = comparison.of(column)
            kept &= passed | unclear
            results.append(unclear)
        tally[FAILED] += rows - int(np.count_nonzero(kept))
        if len(self._names):
            gone = kept & np.logical_or.reduce([_spelt_as(end, self._names) for end in ends])
            tally[EXCLUDED] += int(np.count_nonzero(gone))
            kept &= ~gone
        fault = ""
        if results and (bad := kept & np.logical_or.reduce(results)).any():
            first = int(bad.argmax())
            place = next(place for place, unclear in enumerate(results) if unclear[first])
            fault = self.comparisons[place].fault(texts_of(cells[place][first : first + 1])[0])
            kept &= ~bad
        if not len(self._nulls):
            return Sifted(kept, bad, fault)
        missing = np.asarray(
            np.reshape([_spelt_as(end, self._nulls) for end in ends], (2, -1, rows)).any(axis=1)
        )
        tally[NULL_ENDS] += int(np.count_nonzero(kept & missing.any(axis=0)))
        lone = [kept & missing[1 - end] & ~missing[end] for end in (0, 1)] if self._split["lone_ends"] else []
        return Sifted(kept & ~missing.any(axis=0), bad, fault, lone)


def _spelt_as(column: pa.Array, texts: pa.Array) -> Array:
    if id_forms.type_name(column.type) == id_forms.BINARY:
        column, texts = column.cast(pa.large_binary()), texts.cast(pa.large_binary())
    elif pa.types.is_floating(column.type):
        column = column.cast(pa.large_string())
    else:
        column = id_forms.to_text(column)
    return np.asarray(columns.from_arrow(pc.is_in(column, texts)))
