"""The Leiden algorithm (Traag, Waltman and van Eck, 2019), whose levels are paged in if they do not fit.

Input  as in `mr.graph.stage`
Map    only, in one mapper: (vertex, community, …) in the order of the vertices
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array
from mr.communities.level import MOST_SWEEPS, UNSCALED, Level, degrees_of, scale_of
from mr.components.labels import SHOWN, NotesSizes
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.graph.graph import Graph
from mr.graph.stage import OnGraph
from mr.kernels import leiden, union_find

ITERATIONS = 2  # of the whole algorithm, as in igraph. The second starts from the communities of the first.
MOST_LEVELS = 64
MOST_TRIALS, TRIAL_ARCS = 4, 1 << 22
ORDERED_LEVELS = 3  # the lowest, by which an order for compression follows the communities
# A volume, two labels and two flags, and a share for the proposals of one turn.
LEIDEN = Footprint(vertex=22)


@dataclass(frozen=True)
class Communities:
    modularity: float
    levels: list[Array]  # the cluster of each vertex of each
    faint_edges: int  # too light beside the others to be weighed

    def of(self, vertices: int, depth: int | None = None) -> Array:
        """Each vertex's cluster on the last of so many levels."""
        return _composed(self.levels[:depth], vertices)


def _composed(levels: Sequence[Array], vertices: int) -> Array:
    found = np.arange(vertices, dtype=np.int32)
    for cluster in levels:
        found = cluster[found]
    return found


def find_communities(
    graph: Graph, resolution: float = 1.0, seed: int = 0, weights: bool = True
) -> Communities:
    """A small graph's modularity varies by a percent with the seed, so the best of a few trials is kept."""
    arcs = graph.both if weights else graph.both._replace(weight=None)
    scale = scale_of(arcs)
    trials = max(1, min(MOST_TRIALS, TRIAL_ARCS // (1 + len(arcs.head))))

    def trial(number: int) -> Communities:
        levels: list[Array] = []
        for iteration in range(ITERATIONS):
            first_seed = ((seed * MOST_TRIALS + number) * ITERATIONS + iteration) * MOST_LEVELS
            degree, faint = degrees_of(arcs, scale, graph.pager)
            level = Level(graph, arcs, degree, _composed(levels, graph.vertices), scale, resolution)
            levels = []
            del degree
            while True:  # until no clusters merge
                level_seed = (first_seed + len(levels)) * (MOST_SWEEPS + 1) % 2**63
                level.move(level_seed)
                cluster, community = level.refine(level_seed + MOST_SWEEPS)
                if len(community) == len(cluster) or len(levels) + 1 == MOST_LEVELS:
                    break
                levels.append(cluster)
                degree = leiden.sum_by(cluster, level.degree, len(community))
                level = Level(
                    graph, level.aggregate(cluster, len(community)), degree, community, UNSCALED, resolution
                )
            graph.worked((number * ITERATIONS + iteration + 1) / (trials * ITERATIONS))
        return Communities(level.modularity(), levels, faint)

    return max(map(trial, range(trials)), key=lambda each: each.modularity)


class AllLevels(OnGraph, NotesSizes):
    name = "leiden"
    resolution = 1.0
    seed = 0
    sizes = False  # add the community's size to each
    ordering = False  # instead give (community, the clusters of the lower levels…, vertex)

    def run_on(self, graph: Graph) -> Records:
        found, vertices = find_communities(graph, self.resolution, self.seed), graph.vertices
        community = found.of(vertices)
        label = graph.ids(leiden.number_in_order(community, vertices))
        size = union_find.sizes(community)[: len(label)]
        largest = np.argsort(-size, kind="stable")[:SHOWN]
        self.note_largest(label[largest], size[largest])
        self.note("modularity", found.modularity)
        self.count("communities", len(label))
        self.count("levels", len(found.levels))
        self.count("faint_edges", found.faint_edges)
        lower = [found.of(vertices, depth) for depth in range(ORDERED_LEVELS, 0, -1) if self.ordering]
        for span in graph.spans(self.job_settings.batch_rows):
            vertex, (own, *rest) = graph.ids_in(span), columns.cut((community, *lower), span.start, span.stop)
            if self.ordering:
                yield own, *rest, vertex
            else:
                yield (vertex, label[own], size[own]) if self.sizes else (vertex, label[own])


if __name__ == "__main__":
    AllLevels.run()
