"""The columns that the tokenizer fills. Each batch has its own memory, so a caller may keep it."""

from collections.abc import Iterable

import numpy as np

from hdfs_tools.columns import Column, text_from_buffers
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.tokenizer import Status, Tokenizer
from hdfs_tools.inputs.delimited.window import MAX_LINE_BYTES, Window
from hdfs_tools.inputs.layout import constant

_TEXT_BYTES = 32  # for a value, on average; longer ones end the batch early, so memory stays bounded
_MAX_ROWS = 1 << 24  # a batch is allocated before its rows are known, and more gains nothing


class Batch:
    def __init__(self, dialect: Dialect, text_ids: bool, rows: int) -> None:
        integers = 0 if text_ids else len(dialect.fields)
        texts = len(dialect.fields) - integers + len(dialect.places)
        capacity = max(1, 2 * min(rows, _MAX_ROWS) // max(2, texts))  # a wide row takes the memory of several
        self.rows, self._dialect = 0, dialect
        self._ids = np.empty((integers, capacity), np.int64)
        self._weights = np.empty(0 if dialect.weight is None else capacity)
        self._offsets = np.zeros((texts, capacity + 1), np.int64)
        self._data = np.empty((texts, max(capacity * _TEXT_BYTES, MAX_LINE_BYTES)), np.uint8)

    def fill(self, tokenizer: Tokenizer, window: Window) -> Status:
        lines = window.text, window.start, window.end
        if len(self._weights) or len(self._data):
            status = tokenizer.records(*lines, self._ids, self._weights, self._offsets, self._data, self.rows)
        else:
            status = tokenizer.integers(*lines, self._ids, self.rows)
        self.rows, window.start = tokenizer.rows, tokenizer.position
        return status

    def columns(self) -> list[Column]:
        """The ids, any weight, and then the attributes."""
        texts = [
            text_from_buffers(offsets, data[: offsets[-1]])
            for offsets, data in zip(self._offsets[:, : self.rows + 1], self._data, strict=True)
        ]
        read, count = [*self._ids[:, : self.rows], *texts], len(self._dialect.fields)
        weights = [self._weights[: self.rows]] if len(self._weights) else []
        return [*read[:count], *weights, *attributes_of(self._dialect, read[count:], self.rows)]


def attributes_of(dialect: Dialect, stored: Iterable[Column], rows: int) -> list[Column]:
    read = iter(stored)
    return [
        next(read) if isinstance(each, int) else constant(each or "", rows) for each in dialect.attributes
    ]
