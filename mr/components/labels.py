"""Reads the components off a forest of stars, and sizes them (distributed SlashBurn, section 3.6).

StarLabels  Input   star edges (v, m); `lone`: (u)
            Map     ⟨v; m⟩, ⟨m; m⟩ and ⟨u; u⟩
            Reduce  (vertex, its smallest value)
Sizes       Input   (vertex, component)
            Map     ⟨component; 1⟩
            Combine and reduce: (component, size)
Duplicates  map-only: the (vertex, component, …) whose vertex is not its component's label
SideDuplicates  the same for a bipartite graph
            Map     ⟨component, side; vertex⟩
            Reduce  (vertex, component) for all but the smallest
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums

SHOWN = 5  # of the largest components, in the summary


def largest_of(notes: Mapping[str, list[Any]]) -> list[tuple[Any, int]]:
    """(label, size) of the largest that `NotesSizes` stages have noted."""
    noted = sorted(itertools.chain(*notes.get("largest", ())))
    return [(component, -negated_size) for negated_size, component in noted[:SHOWN]]


class StarLabels(GraphJob):
    name = "label-stars"

    def map(self, v: Array, m: Array) -> Records:
        yield v, m
        yield from self.map_lone(np.unique(m))

    def map_lone(self, u: Array) -> Records:
        yield u, u

    def reduce(self, groups: Groups) -> Records:
        first = groups.position() == 0
        yield groups.keys[first], groups.values[first]


class NotesSizes(GraphJob):
    def note_largest(self, component: Column, size: Array) -> None:
        """The note `largest` has (−size, component), so the driver need only sort those of all tasks."""
        self.note("largest", [columns.row((-size, component), row) for row in range(len(size))])

    def note_sizes(self, component: Array, size: Array) -> None:
        """The components are in order."""
        largest = np.argsort(-size, kind="stable")[:SHOWN]
        self.note_largest(component[largest], size[largest])
        self.write("sizes", component, size)


class Duplicates(GraphJob):
    name = "duplicates"

    def map(self, *batch: Array) -> Records:
        yield columns.take(batch, batch[0] != batch[1])


class SideDuplicates(GraphJob):
    name = "side-duplicates"
    key_columns = 2
    second_side = 0  # the vertices from this on

    def map(self, vertex: Array, component: Array) -> Records:
        yield component, (vertex >= self.second_side).astype(np.int64), vertex

    def reduce(self, groups: Groups) -> Records:
        component, _, vertex = columns.take(groups.columns, groups.position() > 0)
        yield vertex, component


class Sizes(NotesSizes, Sums):
    name = "component-sizes"

    def map(self, vertex: Array, component: Array) -> Records:
        yield component, np.ones_like(component)

    def reduce(self, groups: Groups) -> Records:
        self.note_sizes(*groups.totals())
        return ()


if __name__ == "__main__":
    StarLabels.main(Sizes, Duplicates, SideDuplicates)
