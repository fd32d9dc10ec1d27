from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdfs_tools.inputs.weights import Notation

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
    was_comment: bool
    def __init__(
        self,
        delimiter: str,
        fields: Sequence[int],
        max_fields: int = 0,
        ragged: bool = False,
        multiline: bool = False,
        header: Sequence[bytes] = (),
        attributes: Sequence[int] = (),
        weight: int | None = None,
        notation: Notation | None = None,
        highest: int | None = None,
        tag: str = "",
        remark: str = "",
        comments: str = "#%",
        shape: int = 0,
        shape_wins: bool = False,
        triples: bool = False,
        verbatim: bool = False,
    ) -> None: ...
    def row(self, text: bytes | bytearray, start: int, end: int) -> tuple[Status, list[bytes]]: ...
    def cells(self, text: bytearray, start: int, end: int, count: int) -> tuple[Any, Any, Any]: ...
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
