"""The columns that the tokenizer fills. Each batch has its own memory, so a caller may keep it."""

import numpy as np

from hdfs_tools.inputs.delimited.tokenizer import Status, Tokenizer
from hdfs_tools.inputs.delimited.window import MAX_LINE_BYTES, Window
from hdfs_tools.inputs.layout import Column

_TEXT_BYTES = 32  # for a value, on average; longer ones end the batch early, so memory stays bounded


class Batch:
    """`integers` columns of ids, then `texts` columns of ids or attributes, then any weights."""

    def __init__(self, integers: int, texts: int, weighted: bool, capacity: int) -> None:
        capacity = max(1, 2 * capacity // max(2, texts))  # a wide row takes the memory of several
        self.rows = 0
        self._ids = np.empty((integers, capacity), np.int64)
        self._weights = np.empty(capacity * weighted)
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
        texts = self._texts() if len(self._data) else []
        weights = [self._weights[: self.rows]] if len(self._weights) else []
        return [*self._ids[:, : self.rows], *texts, *weights]

    def _texts(self) -> list[Column]:
        import pyarrow as pa  # only now, because integer ids need none of it

        return [
            pa.LargeStringArray.from_buffers(
                self.rows, pa.py_buffer(offsets), pa.py_buffer(data[: offsets[-1]])
            )
            for offsets, data in zip(self._offsets[:, : self.rows + 1], self._data, strict=True)
        ]
