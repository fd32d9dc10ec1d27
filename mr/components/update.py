"""Adds new pairs to an earlier result, whose clusters keep their labels.

Input  (u, v) or `vertices`: (u), which are new; then `previous`: (vertex, label)
Map    only, in one mapper: (vertex, component) in the order of the vertices

If only the changed rows are wanted, `touched` comes between the two. It is `previous` once more, and shows
which clusters the new pairs touch. The others are only counted, so the task holds little and is quick.
`weighed` is the new pairs once more with their scores, also those below the `least`.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import InputError
from mr.components.whole import AllVertices, Aside
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.kernels import union_find

PREVIOUS, TOUCHED, WEIGHED = "previous", "touched", "weighed"
_ONE = np.int32(1)  # of the type that it is added to, which is many times quicker


class Update(AllVertices):
    name = "update"
    footprint = Footprint(vertex=60)
    plain_line_kinds = {"main": "int int", "vertices": "int", PREVIOUS: "int int"}  # noqa: RUF012
    any_order = False
    changed = False  # write only the rows that differ from `previous`
    least: float | None = None

    def map_split(self, batches: Iterator[Batch]) -> Records:
        pairs, earlier, weak, sifting = Aside(), Aside(), Aside(), False
        for batch in self.whole_input(self.decoded(batches)):
            if self.input_name == TOUCHED:
                sifting, touched = True, columns.pick(batch[1], self.met(batch[0]))
                self.positions(touched)
            elif self.input_name == WEIGHED:
                if len(batch) > 2:
                    weak.add(*map(self.positions, columns.take(batch[:2], batch[2] < self.least)))
            elif self.input_name == PREVIOUS:
                if sifting:
                    batch = self._of_touched_clusters(*batch)
                earlier.add(*map(self.positions, batch))
            elif len(ends := list(map(self.positions, batch))) == 2:
                self.count("self_loops", np.count_nonzero(ends[0] == ends[1]))
                pairs.add(*ends)
        ids, order, count = self.in_id_order()
        was, label = self._earlier_labels(earlier, count), self.singletons(count)
        for u, v in weak:
            self.count("withdrawn", np.count_nonzero((was[u] == was[v]) & (was[u] >= 0) & (u != v)))
        for u, v in (batch for each in (earlier, pairs) for batch in each):
            union_find.link(label, u, v)
        union_find.flatten(label)
        self._keep_labels(label, was, order)
        return self.labelled(
            ids, order, label, only=(lambda vertex: was[vertex] != label[vertex]) if self.changed else None
        )

    def _of_touched_clusters(self, vertex: Column, label: Column) -> Batch:
        touched = self.met(label)
        self.count("untouched_vertices", len(touched) - np.count_nonzero(touched))
        self.count("untouched_components", np.count_nonzero(_equal(vertex, label) & ~touched))
        return columns.take((vertex, label), touched)

    def _earlier_labels(self, earlier: Aside, count: int) -> Array:
        """With -1 for a new vertex."""
        was = self.zeros(count, np.int32)
        was[:] = -1
        for vertex, label in earlier:
            was[vertex] = label
        for vertex, label in earlier:
            if (was[vertex] != label).any() or (was[label] != label).any():
                raise InputError(
                    "--previous takes a whole result of components, in which each vertex has one label, and "
                    "each label is a vertex of its own cluster; once a label's record is erased, use "
                    "--keep-labels"
                )
        return was

    def _keep_labels(self, label: Array, was: Array, order: Array | None) -> None:
        """Point each vertex at the label of its cluster's largest earlier part, or else at its smallest
        id."""
        count, size = len(label), self.zeros(len(label), np.int32)
        parts, joined = self.zeros(count, np.int32), self.zeros(count, np.int32)
        for span in self.spans(count):
            np.add.at(size, was[span][was[span] >= 0], _ONE)
            np.add.at(joined, label[span][was[span] < 0], _ONE)
        best, rank = self.zeros(count, np.int64), self.ranks(order)
        for span in self.spans(count):
            np.add.at(parts, label[span][size[span] > 0], _ONE)
            place = np.arange(span.start, span.stop) if rank is None else rank[span]
            np.maximum.at(best, label[span], size[span].astype(np.int64) << 32 | count - place)
        for span in self.spans(count):
            self.count("new", np.count_nonzero((parts[span] == 0) & (joined[span] > 0)))
            self.count("grown", np.count_nonzero((parts[span] == 1) & (joined[span] > 0)))
            self.count("merged", np.count_nonzero(parts[span] > 1))
            place = count - (best[label[span]] & 0xFFFFFFFF)
            label[span] = place if order is None else order[place]
            self.count("changed", np.count_nonzero(label[span] != was[span]))


def _equal(one: Column, other: Column) -> Array:
    return columns.from_arrow(pc.equal(one, other)) if columns.is_text(one) else np.asarray(one == other)


if __name__ == "__main__":
    Update.run()
