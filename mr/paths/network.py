"""Arcs in one task's memory, ready to be searched."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import GraphJob
from mr.kernels.dijkstra import Search
from mr.paths.arcs import CLEAN_FIRST, require_clean

# At the peak: an arc as it was read, in order, and in the heap; a vertex's id and search state.
NETWORK = Footprint(vertex=60, edge=90)


class Network:
    """Vertices are numbered in the order of their ids, so ties between numbers are ties between ids."""

    def __init__(self, arcs: Batch) -> None:
        u, v, self.weight = arcs or (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        (self.ids,) = sorting.sort((np.concatenate([u, v]),), distinct=True)
        indexing.require(len(self.ids), "vertices")
        self.tail: Array = np.asarray(np.searchsorted(self.ids, u), np.int32)
        self.head: Array = np.asarray(np.searchsorted(self.ids, v), np.int32)

    @property
    def degree(self) -> Array:
        """The arcs that leave or reach each vertex."""
        return np.bincount(self.tail, minlength=len(self.ids)) + np.bincount(
            self.head, minlength=len(self.ids)
        )

    def search(self, backward: bool = False) -> Search:
        tail, head = (self.head, self.tail) if backward else (self.tail, self.head)
        order = sorting.order((tail.astype(np.int64), head.astype(np.int64)))
        start = np.append(0, np.cumsum(np.bincount(tail, minlength=len(self.ids))))
        return Search(start, head[order], np.ascontiguousarray(self.weight[order], float))

    def is_symmetric(self) -> bool:
        u, v = self.ids[self.tail], self.ids[self.head]
        return all(map(np.array_equal, sorting.sort((u, v, self.weight)), sorting.sort((v, u, self.weight))))

    def named(self, fid: Array, tid: Array, pid: Array, cost: Array) -> Batch:
        return self.ids[fid], self.ids[tid], self.ids[pid], cost


class WholeNetwork(GraphJob):
    """A stage that would be wrong on a share of the arcs."""

    plain_line_kinds: ClassVar = {"main": "int int float"}
    footprint = NETWORK
    directed = False
    most_rows = 1 << 62  # of what it builds
    too_many = "there are more rows than most_rows"  # the reason for `DoesNotFit` past those

    def network(self, arcs: Iterable[Batch]) -> Network:
        network = Network(columns.concat(list(self.whole_input(iter(arcs)))))
        if self.job_settings.alone:
            require_clean(network.ids[network.tail], network.ids[network.head], network.weight)
        return network

    def symmetric_unless_directed(self, network: Network) -> Network:
        if self.job_settings.alone and not self.directed and not network.is_symmetric():
            raise InputError(
                "an arc has no reverse of the same weight, or the arcs did not all reach one mapper. "
                f"Give a single .gz file; --set directed=true, or {CLEAN_FIRST}"
            )
        return network
