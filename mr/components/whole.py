"""A task that has an array entry for every vertex, and sets its pairs aside on disk to read them again."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from hdfs_tools import indexing
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.paging import file_of_zeros
from mr.components.one_task import LabelsAll
from mr.core import sorting
from mr.kernels.numbering import Numbering, TextNumbering, numbering_for


class Aside:
    """Batches of numbers in a file that has no name, as they are in memory. It can be read many times."""

    def __init__(self) -> None:
        self._file, self._shapes = tempfile.TemporaryFile(), list[list[tuple[Any, int]]]()  # noqa: SIM115

    def add(self, *batch: Array) -> None:
        if len(batch[0]):
            self._file.writelines(np.ascontiguousarray(column).data for column in batch)
            self._shapes.append([(column.dtype, len(column)) for column in batch])

    def __iter__(self) -> Iterator[Batch]:
        self._file.seek(0)
        for shapes in self._shapes:
            batch = tuple(np.empty(length, kind) for kind, length in shapes)
            for column in batch:
                self._file.readinto(column.data)
            yield batch

    def close(self) -> None:
        self._file.close()


class AllVertices(LabelsAll):
    """It numbers the ids as they come, and gives way if they do not fit. Or it takes codes, which are
    positions already. Its arrays then go to disk once they exceed half of `--memory`, and the system pages
    them in."""

    vertices: int | None = None  # the codes are below this
    _known: Numbering | TextNumbering | None = None
    _held = 0

    def positions(self, ids: Column) -> Array:
        if self.vertices is not None:
            return np.asarray(ids, np.int32)
        if self._known is None:
            self._known = numbering_for(ids, self.job_settings.direct_ids, self.job_settings.memory)
        found = self._known.add(ids)
        self.must_fit(len(self._known), other=self._known.text_bytes + self.more_bytes() * len(self._known))
        return found

    def more_bytes(self) -> int:
        """For each vertex, beyond the `footprint`."""
        return 0

    def met(self, ids: Column) -> Array:
        """Whether each has been given a position."""
        return np.zeros(len(ids), bool) if self._known is None else self._known.find(ids) >= 0

    def in_id_order(self) -> tuple[Column, Array | None, int]:
        """Once all are numbered: their ids, the positions in the order of those, and how many there are."""
        if self._known is None:
            indexing.require(self.vertices or 0, "vertices")
            return None, None, self.vertices or 0
        self._known.finish()
        return self._known.ids, sorting.order((self._known.ids,)), len(self._known)

    def zeros(self, shape: Any, kind: Any) -> Array:
        self._held += (size := int(np.prod(shape)) * np.dtype(kind).itemsize)
        if self.vertices is None or not size or 2 * self._held <= self.job_settings.memory:
            return np.zeros(shape, kind)
        with file_of_zeros(
            size
        ) as file:  # not by a `Pager`: each pair jumps to pages that it would have dropped
            return np.asarray(np.memmap(file, kind, "r+", shape=shape))

    def singletons(self, count: int) -> Array:
        """For `union_find`: each position in a set of its own."""
        parent = self.zeros(count, np.int32)
        for span in self.spans(count):
            parent[span] = np.arange(span.start, span.stop)
        return parent

    def spans(self, count: int) -> Iterator[slice]:
        rows = self.job_settings.batch_rows
        return (slice(start, min(start + rows, count)) for start in range(0, count, rows))

    def ranks(self, order: Array | None) -> Array | None:
        """Each position's place in the order of the ids."""
        if order is None:
            return None
        rank = self.zeros(len(order), np.int32)
        for span in self.spans(len(order)):
            rank[order[span]] = np.arange(span.start, span.stop)
        return rank
