"""All remaining rounds of SlashBurn in one task, once the giant component fits its memory.

Input  the giant component's edges; `degrees`: (v, degree), a parameter in a pipeline, or counted here
Map    its vertices, placed as in `mr.slashburn.round`

Vertices are numbered in the order of their ids, so the smaller position wins every tie.
"""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from hdfs_tools.columns import Array, Batch
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import GraphJob, Records, SideData
from mr.core.plain import clean_edges
from mr.kernels.induced import keep
from mr.kernels.numbering import Numbering
from mr.kernels.union_find import flatten, link
from mr.slashburn.round import CORE, HUB, SPOKE, placed


class _Graph:
    def __init__(self, ids: Array, degree: Array, u: Array, v: Array) -> None:
        self.ids, self.degree, self._u, self._v = ids, degree, u, v

    def keep(self, staying: Array) -> None:
        position = np.where(staying, np.cumsum(staying, dtype=np.int32) - 1, np.int32(-1))
        self.ids = self.ids[staying]
        self.degree = np.zeros(len(self.ids), np.int32)
        edges = keep(self._u, self._v, position, self.degree)
        self._u, self._v = self._u[:edges], self._v[:edges]

    def highest(self, k: int) -> Array:
        order = np.arange(len(self.ids)) - (self.degree.astype(np.int64) << 32)
        return np.sort(np.partition(order, k - 1)[:k] if k < len(order) else order) & 0xFFFFFFFF

    def components(self) -> Array:
        parent = np.arange(len(self.ids), dtype=np.int32)
        link(parent, self._u, self._v)
        flatten(parent)
        return parent


class RemainingRounds(GraphJob):
    name = "slashburn-remaining"
    footprint = Footprint(vertex=100, edge=8)
    plain_line_kinds: ClassVar = {"main": "int int", "lone": "int"}
    k = 1
    round = 1
    degrees: SideData = ()

    def map_split(self, batches: Iterator[Batch]) -> Records:
        if self.degrees and not self.job_settings.alone:
            ids, degree = sorting.sort(self.load(self.degrees))
        elif given := list(self.whole_input(batches)):
            ids = np.unique(np.concatenate([ends for batch in given for ends in batch]))
            edges, degree = list(clean_edges(given, self.job_settings)), np.zeros_like(ids)
            for ends in itertools.chain(*edges):
                degree += np.bincount(np.searchsorted(ids, ends), minlength=len(ids))
            batches = iter(edges)
        else:
            return
        graph, round = self._load(ids, degree, batches), self.round
        front = self.k * (round - 1)
        while True:
            hubs = graph.highest(self.k)
            yield placed(graph.ids[hubs], front + np.arange(len(hubs)), HUB, round)
            front += len(hubs)
            graph.keep(np.bincount(hubs, minlength=len(graph.ids)) == 0)

            component = graph.components()
            size = np.bincount(component, minlength=1)
            giant = (component == size.argmax()) & (size.max() > 1)
            spokes = np.flatnonzero(~giant)
            spokes = spokes[sorting.order((-size[component[spokes]], component[spokes].astype(np.int64)))]
            ranks = front + len(graph.ids) - len(spokes) + np.arange(len(spokes))
            yield placed(graph.ids[spokes], ranks, SPOKE, round, size[component[spokes]])

            graph.keep(giant)
            if len(graph.ids) < self.k:
                break
            round += 1
        yield placed(graph.ids, front + np.arange(len(graph.ids)), CORE, round)
        self.keep_max("rounds", round)

    def _load(self, ids: Array, degree: Array, edges: Iterator[Batch]) -> _Graph:
        positions = Numbering(self.job_settings.direct_ids)
        positions.add(ids)
        ends, filled = np.empty((2, degree.sum() // 2), np.int32), 0
        for u, v in edges:
            ends[:, filled : filled + len(u)] = positions.find(u), positions.find(v)
            filled += len(u)
        return _Graph(ids, degree, *ends)


if __name__ == "__main__":
    RemainingRounds.run()
