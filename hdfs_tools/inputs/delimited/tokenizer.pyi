from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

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

class Tokenizer:
    position: int
    next_row: int
    rows: int
    width: int
    def __init__(
        self,
        delimiter: str,
        fields: Sequence[int],
        max_fields: int = 0,
        ragged: bool = False,
        multiline: bool = False,
        header: Sequence[bytes] = (),
    ) -> None: ...
    def row(self, text: bytes | bytearray, start: int, end: int) -> tuple[Status, list[bytes]]: ...
    def integers(
        self, text: bytearray, start: int, end: int, out: NDArray[np.int64], rows: int
    ) -> Status: ...
    def strings(
        self,
        text: bytearray,
        start: int,
        end: int,
        offsets: NDArray[np.int64],
        data: NDArray[np.uint8],
        rows: int,
    ) -> Status: ...
