"""The built-in programs whose values cross a block at once. With the whole graph as one block, each is a
single superstep: its sequential algorithm, which needs no messages and few bytes for a vertex.

Input  as in `mr.graph.stage`
Map    only, in one mapper: (vertex, value)
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hdfs_tools.columns import Array
from mr.blocks.program import BlockProgram
from mr.blocks.programs import UNREACHED, BreadthFirst, CoreNumbers, MinValue, ShortestPaths
from mr.blocks.running import RunsProgram, results
from mr.blocks.shards import ShardFigures
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.graph import searches
from mr.graph.graph import Graph
from mr.graph.stage import OnGraph


class Algorithm(NamedTuple):
    needs: Footprint
    column: Callable[[Graph, Any], Array]  # of the graph and the program
    values: Callable[[Graph, Array], Array] = lambda graph, some: some  # of a part of that column


SEQUENTIAL: dict[type[BlockProgram], Algorithm] = {
    BreadthFirst: Algorithm(
        Footprint(vertex=8),
        lambda graph, program: searches.levels(graph, graph.positions(program.sources), program.max_depth),
        lambda graph, level: np.where(level, level.astype(np.int64) - 1, UNREACHED),
    ),
    ShortestPaths: Algorithm(
        Footprint(vertex=17),
        lambda graph, program: searches.distances(graph, graph.positions(program.sources)),
    ),
    CoreNumbers: Algorithm(Footprint(vertex=12), lambda graph, _: searches.core_numbers(graph)),
    MinValue: Algorithm(Footprint(vertex=4), lambda graph, _: searches.components(graph), Graph.ids),
}


class OneBlock(OnGraph, RunsProgram):
    """Its notes are those of `AllSupersteps`."""

    name = "supersteps"

    def run_on(self, graph: Graph) -> Records:
        assert self.running
        self.note_sources(graph.ids(graph.positions(self.all_sources)))
        if self.lacks_a_source:
            return
        algorithm, arcs, began = SEQUENTIAL[type(self.running)], len(graph.out.head), time.perf_counter()
        column = algorithm.column(graph, self.running)
        self.note("shards", ShardFigures(0, graph.vertices, min(1, graph.vertices), arcs, 0))
        self.note("steps", [[(0, graph.vertices + arcs, time.perf_counter() - began, 0)]])
        self.count("finished", 1)
        for span in graph.spans():
            vertices = graph.ids_in(span), None, None, algorithm.values(graph, column[span])
            self.note_highest(vertices)
            yield results(self.running, vertices)


if __name__ == "__main__":
    OneBlock.run()
