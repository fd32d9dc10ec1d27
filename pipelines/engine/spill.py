"""The shuffle on one machine. A mapper's lines stay in one file, and only their index is sorted."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from mr.core.lines import bucket_of


class MapOutput:
    """Stands in for a mapper's standard output. Each `write` is one line."""

    def __init__(self, path: str) -> None:
        self._path, self._file = path, open(path, "wb")  # noqa: SIM115 - closed by `close`
        self._index: list[tuple[int, int, int]] = []
        self._offset = 0

    def write(self, line: bytes) -> None:
        self._file.write(line)
        self._index.append((bucket_of(line), self._offset, len(line)))
        self._offset += len(line)

    def close(self) -> None:
        self._file.close()
        with open(f"{self._path}.index", "wb") as file:
            file.write(np.array(self._index, np.int64).tobytes())


def reducer_input(paths: Sequence[str], reducer: int, reducers: int) -> Iterator[bytes]:
    """The lines that Hadoop would give this reducer, in key order."""
    lines = []
    for mapper, path in enumerate(paths):
        index = np.fromfile(f"{path}.index", np.int64).reshape(-1, 3)
        own = index[index[:, 0] % reducers == reducer].tolist()
        lines += [(bucket, mapper, offset, length) for bucket, offset, length in own]
    for _, mapper, offset, length in sorted(lines):
        with open(paths[mapper], "rb", buffering=0) as file:
            yield os.pread(file.fileno(), length, offset)
