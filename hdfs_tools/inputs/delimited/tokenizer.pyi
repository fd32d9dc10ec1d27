from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdfs_tools.inputs.delimited.dialect import Dialect

PADDING: int

class Status(IntEnum):
    OK = 0
    BLANK = 1
    FULL = 2
    NOT_INTEGER = 3
    FEW_FIELDS = 4
    MANY_FIELDS = 5
    EMPTY_FIELD = 6
    OPEN_QUOTE = 7
    AFTER_QUOTE = 8
    NOT_UTF8 = 9
    CONTROL = 10
    HEADER_AGAIN = 11
    NO_SUCH_VERTEX = 12
    WRONG_TAG = 13
    BAD_WEIGHT = 14
    MISSING_ID = 15
    ROUNDED_ID = 16

class Tokenizer:
    position: int
    next_row: int
    rows: int
    width: int
    columns: int
    problem: str | None
    comments: int
    comments_like_rows: int
    quotes_over_rows: int
    rows_like_comments: int
    def __init__(self, dialect: Dialect) -> None: ...
    def row(self, text: bytes | bytearray, start: int, end: int) -> tuple[Status, list[bytes]]: ...
    def cells(self, text: bytearray, start: int, end: int) -> tuple[Any, Any, Any]: ...
    def integers(
        self, text: bytearray, start: int, end: int, out: NDArray[np.int64], rows: int
    ) -> Status: ...
    def records(
        self,
        text: bytearray,
        start: int,
        end: int,
        ids: NDArray[np.int64],
        weights: NDArray[np.float64],
        offsets: NDArray[np.int64],
        data: NDArray[np.uint8],
        rows: int,
    ) -> Status: ...

def blank(text: bytearray, bounds: Any) -> None: ...
