"""The shuffle on one machine. A mapper's lines stay in its files, and only their index is sorted.

A mapper has a file for each of a few lanes of reducers, so that the disk is freed as the reducers end.
"""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from mr.core.lines import bucket_of

MOST_LANES = 8


class Spill:
    def __init__(self, folder: str, mappers: int, reducers: int, at_once: int) -> None:
        self.folder, self._mappers, self._reducers = folder, mappers, max(1, reducers)
        self._lane_reducers = at_once * math.ceil(self._reducers / at_once / MOST_LANES)
        self._unfinished = Counter(map(self.lane_of, range(reducers)))

    def lane_of(self, bucket: int) -> int:
        return bucket % self._reducers // self._lane_reducers

    def path(self, mapper: int, lane: int | str = 0) -> str:
        return os.path.join(self.folder, f"map-{mapper}.{lane}")

    def output(self, reducer: int) -> str:
        return os.path.join(self.folder, f"reduce-{reducer}")

    def reducer_input(self, reducer: int) -> Iterator[bytes]:
        """The lines that Hadoop would give this reducer, in key order."""
        lines = []
        for mapper in range(self._mappers):
            index = np.fromfile(self.path(mapper, "index"), np.int64).reshape(-1, 3)
            own = index[index[:, 0] % self._reducers == reducer].tolist()
            lines += [(bucket, mapper, offset, length) for bucket, offset, length in own]
        for bucket, mapper, offset, length in sorted(lines):
            with open(self.path(mapper, self.lane_of(bucket)), "rb", buffering=0) as file:
                yield os.pread(file.fileno(), length, offset)

    def reduced(self, reducer: int) -> None:
        lane = self.lane_of(reducer)
        self._unfinished[lane] -= 1
        if not self._unfinished[lane]:
            for mapper in range(self._mappers):
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(self.path(mapper, lane))


class MapOutput:
    """Stands in for a mapper's standard output. Each `write` is one line."""

    def __init__(self, spill: Spill, mapper: int) -> None:
        self._spill, self._mapper = spill, mapper
        self._files: dict[int, BinaryIO] = {}
        self._index: list[tuple[int, int, int]] = []

    def write(self, line: bytes) -> None:
        if (lane := self._spill.lane_of(bucket := bucket_of(line))) not in self._files:
            self._files[lane] = open(self._spill.path(self._mapper, lane), "wb")  # noqa: SIM115 - see `close`
        self._index.append((bucket, self._files[lane].tell(), len(line)))
        self._files[lane].write(line)

    def close(self) -> None:
        for file in self._files.values():
            file.close()
        with open(self._spill.path(self._mapper, "index"), "wb") as index:
            index.write(np.array(self._index, np.int64).tobytes())
