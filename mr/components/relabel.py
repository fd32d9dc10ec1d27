"""Gives clusters the labels of an earlier result.

Input  (vertex, its cluster's smallest id); `previous`: (vertex, label)
Map    only, in one mapper: (vertex, label, perhaps the size) in the order of the vertices. If only what
       `changed` is wanted, that output has (vertex, label, whether the vertex is still there, perhaps the
       size).

1. A label's heir is the cluster that has the vertex of that id, or else the most of the label's members.
2. A cluster that is heir to several takes the one of which it has most members.
3. Any other cluster keeps its smallest id.

Ties go to the smaller id. No two clusters get the same label: each earlier one has one heir, and if a
cluster's smallest id is an earlier label, the cluster is its heir by rule 1, and so does not come to rule 3.
"""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.errors import InputError
from mr.components.update import PREVIOUS
from mr.components.whole import AllVertices, Aside
from mr.core import sorting
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.job import GraphJob, Records
from mr.kernels import relabelling

CHANGED = "changed"
FIGURES = ("kept", "new", "merged", "split", "gone", "changed")


class Relabel(AllVertices):
    name = "relabel"
    footprint = Footprint(vertex=64)
    plain_line_kinds: ClassVar = {MAIN: "int int", PREVIOUS: "int int"}
    changed = False
    shown: Sequence[Any] = ()  # smallest ids, whose clusters' labels go in the note of that name

    def map_split(self, batches: Iterator[Batch]) -> Records:
        given = {MAIN: Aside(), PREVIOUS: Aside()}
        for batch in self.whole_input(self.decoded(batches)):
            if len(batch) < 2:
                raise InputError("--keep-labels takes a whole result, in which every vertex has a label")
            given[self.input_name].add(*map(self.positions, batch[:2]))
        shown = (
            self.positions(columns.from_rows([(each,) for each in self.shown])[0])
            if self.shown
            else np.empty(0, int)
        )
        ids, order, count = self.in_id_order()
        now, was = (self._by_vertex(each, count) for each in given.values())
        label, size = self._labels(now, was, order)

        def id_of(some: Array) -> Column:
            return some.astype(np.int64) if ids is None else sorting.gather(ids, some)

        self.note("shown", columns.to_arrow(id_of(label[shown])).to_pylist() if len(shown) else [])
        for span in self.spans(count):
            vertex = np.arange(span.start, span.stop) if order is None else order[span]
            cluster, before = now[vertex], was[vertex]
            there = cluster >= 0
            after = np.where(there, label[cluster], -1)
            sizes = [size[cluster] * there.astype(np.int64)] if self.sizes else []
            self.count("changed", np.count_nonzero(differs := after != before))
            if self.changed:
                rows = (vertex, np.maximum(after, 0), there.astype(np.int64), *sizes)
                some, labels, *rest = columns.take(rows, differs)
                self.write(CHANGED, id_of(some), id_of(labels), *rest)
            vertex, after, *sizes = columns.take((vertex, after, *sizes), there)
            yield id_of(vertex), id_of(after), *sizes

    def _by_vertex(self, rows: Aside, count: int) -> Array:
        """With −1 for a vertex that has no row."""
        found = self.zeros(count, np.int32)
        found[:] = -1
        if not all(relabelling.assign(found, *batch) for batch in rows):
            raise InputError("--keep-labels takes a result in which each vertex has one label")
        rows.close()
        return found

    def _labels(self, now: Array, was: Array, order: Array | None) -> tuple[Array, Array]:
        """The label and the size of each cluster, at its smallest vertex."""
        label, claim, parts = (self.zeros(len(now), kind) for kind in (np.int32, np.int32, np.uint8))
        heirs = relabelling.Heirs(now, self.ranks(order), label, claim, parts)
        words = (
            ((was[span].astype(np.int64) << 32 | now[span] + 1)[was[span] >= 0],)
            for span in self.spans(len(now))
        )
        for (chunk,) in sorting.sorted_chunks(words, self.job_settings.sort_bytes):
            heirs.add(chunk)
        for name, amount in heirs.finish().items():
            self.count(name, amount)
        return label, claim


class WithoutLabels(GraphJob):
    """Map-only: (vertex, label, whether it is there, …) → (vertex, the label as text or none, …)"""

    name = "gone"
    unsigned = False

    def map(self, vertex: Column, label: Column, there: Array, *size: Array) -> Records:
        yield vertex, id_forms.ids_or_none(label, there > 0, self.unsigned), *size


if __name__ == "__main__":
    Relabel.main(WithoutLabels)
