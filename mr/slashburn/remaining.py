"""All remaining rounds of SlashBurn in one task, once the giant component's vertices fit its memory.

Input  the giant component, as in `mr.graph.stage`
Map    only, in one mapper: its vertices, placed as in `mr.slashburn.round`. If `matrices` are wanted, `input`
       and `slashburn` have the edges between the ranks of those two orders.

A round needs only degrees and components among the vertices that remain. The edges between those are copied
from the lists, and shrink with each round, since most end at an early hub. The smaller position wins every
tie.
"""

from collections.abc import Iterator

import numpy as np

from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import Growing
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.graph.graph import Graph
from mr.graph.stage import OnGraph
from mr.kernels.induced import keep
from mr.kernels.union_find import flatten, link, sizes
from mr.slashburn.round import CORE, HUB, SPOKE, hubs_of, placed

ROUNDS = Footprint(vertex=48, edge=8)


class _Remaining:
    def __init__(self, graph: Graph, batch_rows: int) -> None:
        ends = [Growing(graph.pager, np.int32, len(graph.both.head) // 2) for _ in range(2)]
        for edges in graph.both.edges(batch_rows):
            for column, some in zip(ends, edges, strict=True):
                column.add(some)
        self._u, self._v = (column.whole() for column in ends)
        self.vertices = np.arange(graph.vertices, dtype=np.int32)
        self._degree = graph.both.lengths.astype(np.int32)

    def __len__(self) -> int:
        return len(self.vertices)

    def keep(self, staying: Array) -> None:
        position = np.where(staying, np.cumsum(staying, dtype=np.int32) - 1, np.int32(-1))
        self.vertices = self.vertices[staying]
        self._degree = np.zeros(len(self), np.int32)
        edges = keep(self._u, self._v, position, self._degree)
        self._u, self._v = self._u[:edges], self._v[:edges]

    def highest(self, k: int) -> Array:
        least = np.partition(self._degree, -k)[-k] if k < len(self) else 0
        candidates = np.flatnonzero(self._degree >= least)
        return candidates[np.argsort(-self._degree[candidates], kind="stable")[:k]]

    def components(self) -> Array:
        parent = np.arange(len(self), dtype=np.int32)
        link(parent, self._u, self._v)
        flatten(parent)
        return parent


class RemainingRounds(OnGraph):
    name = "slashburn-remaining"
    k: int | None = 1
    hub_ratio = "0"  # of the vertices, if there is no k
    round = 1
    matrices = False

    def run_on(self, graph: Graph) -> Records:
        if not graph.vertices:
            return
        rank, rows = np.empty(graph.vertices, np.int32), self.job_settings.batch_rows
        k = self.k or hubs_of(self.hub_ratio, graph.vertices)
        for vertices, first, role, round, size in self._rounds(_Remaining(graph, rows), k):
            for start in range(0, len(vertices), rows):
                some = vertices[start : start + rows]
                rank[some] = ranks = first + start + np.arange(len(some))
                yield placed(
                    graph.ids(some), ranks, role, round, size[start : start + rows] if role == SPOKE else 0
                )
            self.keep_max("rounds", round)
        if self.matrices:
            for u, v in graph.both.edges(rows):
                self.write("input", u, v)
                self.write("slashburn", rank[u], rank[v])

    def _rounds(self, graph: _Remaining, k: int) -> Iterator[Batch]:
        """Runs of consecutive ranks: their vertices, first rank, role and round, and any components'
        sizes."""
        round, front = self.round, k * (self.round - 1)
        while True:
            hubs = graph.highest(k)
            yield graph.vertices[hubs], front, HUB, round, None
            front += len(hubs)
            (staying := np.ones(len(graph), bool))[hubs] = False
            graph.keep(staying)

            component = graph.components()
            size = sizes(component)[component]
            giant = (size > 1) & (component == (component[size.argmax()] if len(size) else 0))
            spokes, singles = np.flatnonzero(~giant & (size > 1)), graph.vertices[size == 1]
            spokes = spokes[sorting.order((-size[spokes], component[spokes]))]
            back = front + len(graph) - len(singles)
            yield graph.vertices[spokes], back - len(spokes), SPOKE, round, size[spokes]
            yield singles, back, SPOKE, round, np.broadcast_to(1, len(singles))

            del component, size, spokes, singles
            graph.keep(giant)
            if len(graph) < k:
                break
            round += 1
        yield graph.vertices, front, CORE, round, None


if __name__ == "__main__":
    RemainingRounds.run()
