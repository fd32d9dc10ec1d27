"""Sifts delimited text: it overwrites the rows that a filter drops with line ends, before the ids are
read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hdfs_tools import columns
from hdfs_tools.errors import InputError
from hdfs_tools.ids import whole_id
from hdfs_tools.inputs import skipping
from hdfs_tools.inputs.comparing import texts_of
from hdfs_tools.inputs.delimited.batches import attributes_of
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.tokenizer import Tokenizer, blank
from hdfs_tools.inputs.delimited.window import Window
from hdfs_tools.inputs.filters import Sieve
from hdfs_tools.inputs.layout import LoneEnds, Split, of_end
from hdfs_tools.inputs.options import TextIds


class TextSieve:
    def __init__(self, sieve: Sieve, split: Split, dialect: Dialect, text_ids: bool) -> None:
        self._sieve, self._split, self._text_ids = sieve, split, text_ids
        wanted = [*split["tested"], *(dialect.fields if sieve.reads_ends else ())]
        # A row that is too wide is left for the reader to refuse, as its cells may have shifted.
        most = 0 if dialect.ragged else dialect.max_fields
        self._dialect = replace(dialect, attributes=wanted, weight=None, max_fields=most)
        self._tokenizer = Tokenizer(self._dialect)

    def sift(self, window: Window, tally: Counter[str]) -> Iterator[LoneEnds]:
        bounds, offsets, data = self._tokenizer.cells(window.text, window.start, window.end)
        if not len(bounds):
            return
        read = attributes_of(self._dialect, map(columns.text_from_buffers, offsets, data), len(bounds))
        tested = len(self._split["tested"])
        cells, ends = read[:tested], read[tested:]
        kept, bad, fault, lone = self._sieve.sift(cells, ends, tally)
        if fault and not self._split["skip_bad_lines"]:
            window.start = int(bounds[bad.argmax(), 0])
            raise InputError(f"{window.place()}: {fault}; --skip-bad-lines leaves such lines out")
        if fault:
            skipping.note(tally, int(np.count_nonzero(bad)), f"{self._split['name']}: {fault}")
        blank(window.text, bounds[~kept])
        for end, rows in enumerate(lone):
            parts = [texts_of(columns.pick(part, rows)) for part in of_end(ends, end)]
            if ids := list(filter(all, zip(*parts, strict=True))):
                yield lone_ends(end, ids, self._text_ids)


def lone_ends(end: int, ids: Sequence[Sequence[str]], text_ids: bool) -> LoneEnds:
    """Each id is given as its parts."""
    if text_ids:
        return LoneEnds(end, [columns.text_column(part) for part in zip(*ids, strict=True)])
    if None in (numbers := [whole_id(text) for (text,) in ids]):
        raise TextIds
    return LoneEnds(end, [np.array(numbers, np.int64)])
