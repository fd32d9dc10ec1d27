"""Strongly connected components, by Tarjan's algorithm.

Input  as in `mr.graph.stage`
Map    only, in one mapper: (vertex, component)

Tarjan's algorithm jumps between the lists, which is slow if they are paged. So those are first cut down by
scans, as in Multistep (Slota, Rajamanickam and Madduri, 2014). That trims the vertices which have no arc in
or none out, and takes the component of a hub by a search forwards and one backwards.
"""

from collections.abc import Callable, Iterator

import numpy as np

from hdfs_tools.columns import Array
from hdfs_tools.prepared.arrays import OUT
from mr.components.one_task import LabelsAll
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.graph.graph import Graph
from mr.graph.lists import Lists
from mr.graph.stage import OnGraph
from mr.kernels import carrying, strong

MOST_PASSES = 50  # of a search. One that is deeper is given up, and Tarjan's algorithm does better.
WORTH_ANOTHER = 0.9  # a search that leaves more than this share of the arcs is the last
STRONG = Footprint(vertex=28)  # a label, a low link, and a place in the stack and in the path


def strong_components(graph: Graph) -> Array:
    """The smallest position in each vertex's component."""
    count, arcs = graph.vertices, graph.out
    left, label = np.ones(count, np.uint8), graph.singletons()
    if graph.pager.mapped_bytes and count:
        scans, before = _Scans(graph, left), np.inf
        remaining, hub = scans.trim()
        while 4 * remaining > graph.pager.room / 4 and remaining < WORTH_ANOTHER * before:
            scans.take_component(hub, label)
            before, (remaining, hub) = remaining, scans.trim()
    tarjan(graph, arcs, left, label)
    return label


def tarjan(graph: Graph, arcs: Lists, left: Array, label: Array, height: Array | None = None) -> None:
    low, stack, path = (graph.column(np.int32, width) for width in (1, 1, 3))
    strong.tarjan(arcs.start, arcs.head, left, label, low, stack, path.reshape(-1, 3), height)


class _Scans:
    def __init__(self, graph: Graph, left: Array) -> None:
        self._graph, self._arcs, self._left = graph, graph.out[:2], left

    def _rows(self, chosen: Callable[[slice], Array]) -> Iterator[Array]:
        self._graph.rounds["scanned"] += 1
        for span in self._graph.spans():
            if len(rows := np.flatnonzero(chosen(span))):
                yield rows + span.start

    def trim(self) -> tuple[int, int]:
        """Returns the most arcs that can be left, and the vertex that has most of them."""
        left = self._left
        has_in, has_out = np.zeros((2, len(left)), np.uint8)
        for rows in self._rows(left.__getitem__):
            carrying.mark(*self._arcs, rows, has_in)
            strong.any_marked(*self._arcs, rows, left, has_out)
        left &= has_in
        left &= has_out
        arcs, hub = 0, (0, 0)
        for span in self._graph.spans():
            degree = self._graph.out.of_rows(span).lengths * left[span]
            arcs = arcs + int(degree.sum())
            hub = max(hub, (int(degree.max()), span.start + int(degree.argmax())))
        return arcs, hub[1]

    def take_component(self, hub: int, label: Array) -> None:
        left = self._left
        reached, done, reaching = np.zeros((3, len(left)), np.uint8)
        reached[hub] = reaching[hub] = 1

        def forwards() -> bool:
            busy = False
            for rows in self._rows(lambda span: reached[span] & left[span] > done[span]):
                busy, done[rows] = True, 1
                carrying.mark(*self._arcs, rows, reached)
            return busy

        def backwards() -> bool:
            before = np.count_nonzero(reaching)
            for rows in self._rows(lambda span: done[span] > reaching[span]):
                strong.any_marked(*self._arcs, rows, reaching, reaching)
            return bool(np.count_nonzero(reaching) > before)

        if all(any(not sweep() for _ in range(MOST_PASSES)) for sweep in (forwards, backwards)):
            np.copyto(label, reaching.argmax(), "unsafe", reaching.view(bool))
            left -= reaching


class Strong(OnGraph, LabelsAll):
    name = "strong"
    ways = (OUT,)

    def run_on(self, graph: Graph) -> Records:
        return self.labelled(graph.codes, None, strong_components(graph))


if __name__ == "__main__":
    Strong.run()
