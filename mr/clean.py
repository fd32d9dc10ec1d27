"""Clean-up: makes the rows of an edge list a simple undirected graph.

Input   (u, v) as given; `vertices`: (u)
Map     ⟨(min, max); –⟩. Hashing both ends spreads a hub's edges over all reducers.
Reduce  each distinct edge (u, v), u < v, once
Also    `lone`: (u) for self-loops and listed vertices, which may have no edge. It can hold repeats.
"""

import numpy as np

from hdfs_tools.columns import Array
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records


class Door(GraphJob):
    """A stage that can take a graph's rows as given, and sets aside the vertices that are not edges."""

    def without_loops(self, u: Array, v: Array) -> tuple[Array, Array]:
        loops = u == v
        if not loops.any():
            return u, v
        self.count("self_loops", np.count_nonzero(loops))
        self.map_vertices(u[loops])
        return u[~loops], v[~loops]

    def map_vertices(self, u: Array) -> Records:
        self.write("lone", np.unique(u))
        return ()

    def note_ids(self, ids: Array) -> None:
        """The range of the ids bounds the number of vertices before any job has counted them."""
        if len(ids):
            self.keep_max("highest_id", int(ids.max()))
            self.keep_max("lowest_id_negated", -int(ids.min()))


class Clean(Door):
    name = "clean"
    key_columns = 2
    distinct = True

    def map(self, u: Array, v: Array) -> Records:
        u, v = self.without_loops(u, v)
        yield np.minimum(u, v), np.maximum(u, v)

    def reduce(self, groups: Groups) -> Records:
        for ends in groups.columns:
            self.note_ids(ends)
        yield groups.columns


if __name__ == "__main__":
    Clean.run()
