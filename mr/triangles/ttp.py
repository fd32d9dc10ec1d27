"""TTP, the triangle type partition algorithm of Park and Chung (section IV).

Input   clean edges (u, v)
Map     an inner edge of partition i: ⟨{i, j}; (u, v)⟩ for every other j
        an outer edge: ⟨{low, high}; (u, v)⟩, and ⟨{low, high, k}; (u, v)⟩ for every other k
Reduce  the triangles of types 1 and 2 in G_ij, and those of type 3 in G_ijk
Cost    shuffles |E|(p − 1)

With p = 1 nothing is shuffled and the graph is its own subgraph: `WholeGraph`, a single mapper.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations
from typing import ClassVar

import numpy as np

from hdfs_tools.columns import Batch
from mr.core.job import Records
from mr.core.plain import clean_edges
from mr.triangles.finding import FindsTriangles
from mr.triangles.partitioned import Key, Partitioned
from mr.triangles.subgraph import SUBGRAPH


class TTP(Partitioned):
    name = "ttp"
    smallest_key = 2

    @staticmethod
    def all_subgraphs(p: int) -> Iterable[Key]:
        return chain(combinations(range(p), 3), combinations(range(p), 2))

    def subgraphs(self) -> Iterable[Key]:
        return self.all_subgraphs(self.partitions)

    def subgraphs_of(self, low: int, high: int) -> Iterable[Iterable[int]]:
        if low != high:
            yield {low, high}
        yield from ({low, high, k} for k in range(self.partitions) if k not in (low, high))


class WholeGraph(FindsTriangles):
    name = "ttp-whole"
    footprint = SUBGRAPH
    plain_line_kinds: ClassVar = {"main": "int int", "lone": "int"}

    def map_split(self, batches: Iterator[Batch]) -> Records:
        batches = self.whole_input(batches)
        if self.job_settings.alone:
            batches = clean_edges(batches, self.job_settings)
        graph = self.subgraph(batches)
        return self.search(graph, np.ones_like(graph.ids), owned=[1])


if __name__ == "__main__":
    TTP.main(WholeGraph)
