from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Fault(IntEnum):
    NONE = 0
    NOT_INTEGER = 1
    NO_SUCH_VERTEX = 2
    INCOMPLETE = 3
    NEGATIVE = 4
    EXTRA_LINE = 5

class Adjacency:
    vertex: int
    lines: int
    def __init__(self, vertices: int, leading: int, step: int, weighted: bool) -> None: ...
    def read(self, text: bytes, start: int, end: int, out: NDArray[np.int64]) -> tuple[Fault, int, int]: ...
