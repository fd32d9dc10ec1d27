"""Clusters of scored pairs: at several thresholds, within a size, or with one record of each source.

Input  (u, v, score), repeats and loops too; `vertices`: (u)
Map    only, in one mapper: (vertex, its component at each threshold…), by vertex

A rule is a filter on the pairs as they come from the highest score down, and keeps a maximum spanning forest
of what it allows. What it does to a pair depends only on those before. So the clusters at any threshold are
the components of the forest's pairs that reach it.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Array, Batch, Column
from mr.components.whole import AllVertices, Aside
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.kernels import spanning, union_find

_MAGNITUDE = 2**63 - 1


def keys_of(scores: Array) -> Array:
    """Integers that rise as the scores fall."""
    bits = (0.0 - scores).view(np.int64)
    return bits ^ (bits >> 63 & _MAGNITUDE)


class ScoredClusters(AllVertices):
    name = "cluster"
    footprint = Footprint(vertex=48)
    plain_line_kinds = {"main": "int int float", "vertices": "int"}  # noqa: RUF012
    thresholds: Sequence[float] = ()
    max_size: int | None = None
    parts = 0  # of an id, if the first is a source that a cluster may have only once
    dictionary: SideData = ()  # for those sources, if the rows hold codes

    def more_bytes(self) -> int:
        return 8 * len(self.thresholds) + 16 * bool(self.max_size) + 16 * bool(self.parts)

    def map_split(self, batches: Iterator[Batch]) -> Records:
        given = Aside()
        for batch in self.whole_input(self.decoded(batches)):
            u = self.positions(batch[0])
            if len(batch) > 2:
                v, counts = self.positions(batch[1]), batch[2] >= min(self.thresholds, default=-math.inf)
                self.count("self_loops", np.count_nonzero(u == v))
                given.add(*columns.take((keys_of(batch[2]), u, v), counts & (u != v)))
        ids, order, count = self.in_id_order()
        pairs: Iterable[Batch] = given
        if self.parts and count:
            pairs = self._one_per_source(self._best_first(pairs, order), ids, order, count)
        if self.max_size:
            pairs = self._within_size(pairs, count, in_order=bool(self.parts))
        labels = self._components(pairs, count)
        given.close()
        if order is not None:
            for smallest in labels:
                union_find.elect(smallest, order)
        return self.labelled(ids, order, *labels)

    def _sorted(self, pairs: Iterable[Batch]) -> Iterator[Batch]:
        chunks = sorting.sorted_chunks(pairs, self.job_settings.sort_bytes)
        return (piece for chunk in chunks for piece in columns.slices(chunk, self.job_settings.batch_rows))

    def _best_first(self, pairs: Iterable[Batch], order: Array | None) -> Iterator[Batch]:
        """Of equal scores, the smaller pair of ids first."""
        rank = self.ranks(order)
        ranked = ((key, u, v) if rank is None else (key, rank[u], rank[v]) for key, u, v in pairs)
        words = ((key, np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)) for key, u, v in ranked)
        for key, word in self._sorted(words):
            ends = word >> 32, word & 0xFFFFFFFF
            yield key, *((end if order is None else order[end]).astype(np.int32) for end in ends)

    def _one_per_source(self, pairs: Iterable[Batch], ids: Column, order: Array | None, count: int) -> Aside:
        members, forest = self.zeros((count, spanning.MEMBER_FIELDS), np.int32), Aside()
        for vertices, sources in self._sources(ids, order, count):
            members[vertices, 0] = sources
        slots = self.zeros(count, np.int32)
        for key, u, v in pairs:
            forest.add(*columns.take((key, u, v), spanning.join_apart(members, slots, u, v)))
        return forest

    def _sources(self, ids: Column, order: Array | None, count: int) -> Iterator[Batch]:
        """(position, the number of its source). In the order of the ids, a source's records are together."""
        if order is None:
            in_order = (some for some, *_ in self.read(self.dictionary))
        else:
            in_order = (sorting.gather(ids, order[span]) for span in self.spans(count))
        done, sources, last = 0, 0, None
        for some in in_order:
            names = id_forms.split(pa.concat_arrays([some]), self.parts)[0]
            new = sorting.changes((names,))
            new[0], last = names[0].as_py() != last, names[-1].as_py()
            places, numbers = np.arange(done, done + len(some)), sources + np.cumsum(new)
            done, sources = done + len(some), int(numbers[-1])
            yield places if order is None else order[places], numbers
        self.count("sources", sources)

    def _within_size(self, pairs: Iterable[Batch], count: int, in_order: bool) -> Iterator[Batch]:
        """Only the pairs of components that are too large need to be sorted."""
        assert self.max_size
        whole = self.singletons(count)
        for _, u, v in pairs:
            union_find.link(whole, u, v)
        union_find.flatten(whole)
        large = union_find.sizes(whole) > self.max_size
        self.count("cut", np.count_nonzero(large))
        to_cut, forest = Aside(), Aside()
        for batch in pairs:
            to_cut.add(*columns.take(batch, inside := large[whole[batch[1]]]))
            yield columns.take(batch, ~inside)
        del whole, large
        parent = self.singletons(count)
        size = self.zeros(count, np.int32)
        closed_at = self.zeros(count, np.int64)
        size[:] = 1
        for key, u, v in to_cut if in_order else self._best_first(to_cut, None):
            joined = spanning.join_small(parent, size, closed_at, self.max_size, key, u, v)
            forest.add(*columns.take((key, u, v), joined))
        union_find.flatten(parent)
        for key, u, v in forest:  # a tree loses the pairs that tie with the one that closed it
            yield columns.take((key, u, v), (size[parent[u]] > 0) | (key < closed_at[parent[u]]))

    def _components(self, pairs: Iterable[Batch], count: int) -> list[Array]:
        """A pair is linked only at the highest threshold that it reaches, and lower ones take those links
        over."""
        bounds = keys_of(np.array(self.thresholds or [-math.inf], float))
        falling, labels = np.argsort(bounds), [self.singletons(count) for _ in bounds]
        for key, u, v in pairs:
            band = sum((key > bound for bound in bounds), np.zeros(len(key), np.int16))
            for number, place in enumerate(falling):
                union_find.link(labels[place], *columns.take((u, v), np.flatnonzero(band == number)))
        union_find.flatten(labels[falling[0]])
        for higher, lower in itertools.pairwise(labels[place] for place in falling):
            for span in self.spans(count):
                union_find.link(lower, np.arange(span.start, span.stop, dtype=np.int32), higher[span])
            union_find.flatten(lower)
        return labels


if __name__ == "__main__":
    ScoredClusters.run()
