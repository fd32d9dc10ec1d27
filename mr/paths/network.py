"""What the stages that search a whole weighted graph in one task have in common."""

from typing import ClassVar

import numpy as np

from hdfs_tools.columns import Array, Batch
from hdfs_tools.prepared.arrays import BOTH, IN, OUT
from mr.core.footprint import Footprint
from mr.graph.build import Recipe
from mr.graph.graph import Graph
from mr.graph.lists import Lists
from mr.graph.stage import OnGraph
from mr.kernels.dijkstra import Search
from mr.paths.arcs import require_costs


def degrees(graph: Graph) -> Array:
    """The arcs that leave or reach each vertex."""
    return graph.out.lengths + np.bincount(graph.out.head, minlength=graph.vertices)


def search(lists: Lists) -> Search:
    assert lists.weight is not None
    return Search(lists.start, lists.head, lists.weight)


def with_ids(graph: Graph, fid: Array, tid: Array, pid: Array, cost: Array) -> Batch:
    return graph.ids(fid), graph.ids(tid), graph.ids(pid), cost


class WholeNetwork(OnGraph):
    plain_line_kinds: ClassVar = {"main": "int int float"}
    # At the peak: an arc as it was read, in its list, and in the heap; a vertex's id and search state.
    footprint = Footprint(vertex=60, edge=90)
    searches_backwards: ClassVar = False
    directed = False
    most_rows = 1 << 62  # of what it builds
    too_many = "there are more rows than most_rows"  # the reason for `DoesNotFit` past those

    @property
    def recipe(self) -> Recipe:
        """A pipeline gives an undirected edge both ways, and a user need not."""
        if not self.directed:
            return Recipe((BOTH if self.job_settings.alone else OUT,), weights=True)
        return Recipe((OUT, IN) if self.searches_backwards else (OUT,), weights=True)

    def check_costs(self, graph: Graph) -> None:
        """A pipeline has checked them as it read the rows."""
        if self.job_settings.alone and graph.out.weight is not None:
            require_costs(graph.out.weight)
