"""Which snapshots share an intersection: Figure 2 of the paper, from the counts of lifespans."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Spans:
    """How many rows have each lifespan (first, last)."""

    def __init__(self, counts: Sequence[tuple[Any, ...]]) -> None:
        self._first, self._last, self._rows = np.array(counts, np.int64).reshape(-1, 3).T

    def shared(self, start: int, end: int) -> int:
        """The rows in the intersection of snapshots `start` to `end`."""
        return int(self._rows[(self._first <= start) & (self._last >= end)].sum())

    def groups(self, snapshots: int, threshold: float) -> list[tuple[int, int]]:
        """The first and last snapshot of each. One joins while the running intersection, over its own
        rows, is above the threshold."""
        starts = [0]
        for new in range(1, snapshots):
            if not self.shared(starts[-1], new) / max(1, self.shared(new, new)) > threshold:
                starts.append(new)
        return [(start, after - 1) for start, after in zip(starts, [*starts[1:], snapshots], strict=True)]
