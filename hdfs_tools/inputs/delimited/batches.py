"""The columns that the tokenizer fills. Each batch has its own memory, so a caller may keep it."""

import numpy as np

from hdfs_tools.inputs.delimited.tokenizer import Status, Tokenizer
from hdfs_tools.inputs.delimited.window import MAX_LINE_BYTES, Window
from hdfs_tools.inputs.layout import Column

_TEXT_BYTES = 32  # for a value, on average; longer ones end the batch early, so memory stays bounded


class IntegerBatch:
    def __init__(self, fields: int, capacity: int) -> None:
        self.rows = 0
        self._values = np.empty((fields, capacity), np.int64)

    def fill(self, tokenizer: Tokenizer, window: Window) -> Status:
        status = tokenizer.integers(window.text, window.start, window.end, self._values, self.rows)
        self.rows, window.start = tokenizer.rows, tokenizer.position
        return status

    def columns(self) -> list[Column]:
        return list(self._values[:, : self.rows])


class TextBatch:
    def __init__(self, fields: int, capacity: int) -> None:
        self.rows = 0
        self._offsets = np.zeros((fields, capacity + 1), np.int64)
        self._data = np.empty((fields, max(capacity * _TEXT_BYTES, MAX_LINE_BYTES)), np.uint8)

    def fill(self, tokenizer: Tokenizer, window: Window) -> Status:
        status = tokenizer.strings(
            window.text, window.start, window.end, self._offsets, self._data, self.rows
        )
        self.rows, window.start = tokenizer.rows, tokenizer.position
        return status

    def columns(self) -> list[Column]:
        import pyarrow as pa  # only now, because integer ids need none of it

        return [
            pa.LargeStringArray.from_buffers(
                self.rows, pa.py_buffer(offsets), pa.py_buffer(data[: offsets[-1]])
            )
            for offsets, data in zip(self._offsets[:, : self.rows + 1], self._data, strict=True)
        ]
