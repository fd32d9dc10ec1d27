"""Union-find over a stream of edges with any ids."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.groups import Groups
from mr.core.settings import JobSettings
from mr.kernels import union_find
from mr.kernels.numbering import Numbering, TextNumbering, numbering_for
from mr.kernels.wire import hash_to

FOREST = Footprint(vertex=40)  # its numbering and its parent, beside any text
STARS = Footprint(vertex=80)  # while `_two_levels` sorts the vertices by component and partition


class Forest:
    def __init__(self, settings: JobSettings) -> None:
        self._settings = settings
        self.vertices: Numbering | TextNumbering = Numbering()
        self._parent = np.empty(0, np.int32)

    def fits(self, footprint: Footprint) -> bool:
        return footprint.fits(self._settings.memory, len(self.vertices), other=self.vertices.text_bytes)

    def _positions(self, ids: Column) -> Array:
        if not (before := len(self.vertices)):
            self.vertices = numbering_for(ids, self._settings.direct_ids, self._settings.memory)
        positions, after = self.vertices.add(ids), len(self.vertices)
        if after > len(self._parent):
            self._parent, old = np.empty(2 * after, np.int32), self._parent
            self._parent[:before] = old[:before]
        self._parent[before:after] = np.arange(before, after, dtype=np.int32)
        return positions

    def add(self, u: Column, v: Column | None = None) -> int:
        """Take edges, or with only `u`, vertices. Returns the number of self-loops."""
        a = self._positions(u)
        if v is None:
            return 0
        b = self._positions(v)
        union_find.link(self._parent, a, b)
        return int(np.count_nonzero(a == b))

    def roots(self) -> Array:
        """For each position, one that stands for its component."""
        union_find.flatten(root := self._parent[: len(self.vertices)])
        return root

    def labels(self) -> tuple[Array, Array]:
        """Each vertex, and the smallest vertex connected to it. The ids are integers."""
        ids, root = self.vertices.ids, self.roots()
        smallest = ids.copy()
        np.minimum.at(smallest, root, ids)
        return ids, smallest[root]


class Stars:
    """A finished forest, as edges that connect what it does."""

    def __init__(self, forest: Forest, batch_rows: int) -> None:
        forest.vertices.finish()
        self._forest, self._rows, self.ids = forest, batch_rows, forest.vertices.ids

    @cached_property
    def _root(self) -> Array:
        return self._forest.roots()

    def lone(self) -> Column:
        """The vertices that have no edge."""
        return sorting.gather(self.ids, np.flatnonzero(union_find.sizes(self._root) == 1))

    def edges(self, partitions: int) -> Iterator[Batch]:
        """(v, parent). Among integers, the parent is the smaller."""
        if not columns.is_text(self.ids):
            stars = _two_levels(*self._forest.labels(), partitions)
            for v, parent in columns.slices(stars, self._rows):
                yield v[v != parent], parent[v != parent]
            return
        for start in range(0, len(self.ids), self._rows):
            root = self._root[start : start + self._rows]
            children = np.flatnonzero(root != np.arange(start, start + len(root)))
            yield sorting.gather(self.ids, start + children), sorting.gather(self.ids, root[children])


def _two_levels(v: Array, smallest: Array, partitions: int) -> Batch:
    """A vertex points to the smallest vertex of its component in its own partition, and only that one
    points to the smallest of all. So no vertex gathers children from every partition."""
    if partitions == 1 or not len(v):
        return v, smallest
    stars = Groups(sorting.sort((smallest, hash_to(v, partitions).astype(np.int64), v)), key_columns=2)
    v, local = stars.values, stars.min()
    return v, np.where(v == local, stars.keys, local)
