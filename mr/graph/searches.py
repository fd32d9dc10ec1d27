"""Algorithms that read each list about once. Each gives a column, and its time follows the arcs that it
reaches, however many rounds that takes."""

import numpy as np

from hdfs_tools.columns import Array
from mr.graph.graph import Graph
from mr.kernels import frontiers, union_find

THIN = (
    1 << 10
)  # vertices. A larger frontier is sorted, so that its lists are read in the order that they lie.
PULL_RATIO = 15  # GAP's α
QUICK_ROUNDS = 12  # of Bellman and Ford, which read the lists in order, before Dijkstra jumps between them
DEEPEST = 2**31 - 2


def levels(graph: Graph, sources: Array, max_depth: int = DEEPEST, most_arcs: int = DEEPEST) -> Array:
    """1 more than the fewest arcs from a source, or 0. A search that changes direction (Beamer, Asanović and
    Patterson, 2012): it pulls where the frontier has more arcs than a pass over the unreached would read. It
    goes on from a vertex with over `most_arcs` only if that is a source."""
    out, into, last_level = graph.out, graph.into, 1 + min(max_depth, DEEPEST)
    into = into if most_arcs >= min(DEEPEST, len(out.head)) else None  # pulling would not see those
    level, queue = graph.column(np.int32), graph.column(np.int32)
    level[sources], queue[: len(sources)] = 1, sources
    first, stop, edges_to_check = 0, len(sources), len(out.head)
    while first < stop and (current := level[queue[first]]) < last_level:
        queue[first:stop].sort()
        scout_count = frontiers.arcs_of(out.start, queue[first:stop])
        if into is not None and scout_count > max(edges_to_check / PULL_RATIO, graph.vertices):
            first, stop = stop, frontiers.pull_level(into.start, into.head, level, queue, stop, current)
            edges_to_check -= scout_count
            graph.rounds["pulled"] += 1
        else:
            first, stop, read = frontiers.push_levels(
                out.start, out.head, level, queue, first, stop, last_level, most_arcs, THIN
            )
            edges_to_check -= read
            graph.rounds["pushed"] += 1
    return level


def distances(graph: Graph, sources: Array) -> Array:
    """From the nearest source, by weight."""
    start, head, weight = graph.out
    distance, lowered = graph.column(np.float64), graph.column(np.uint8)
    distance[:] = np.inf
    distance[sources], lowered[sources] = 0, 1
    if all(frontiers.relax(start, head, weight, distance, lowered) for _ in range(QUICK_ROUNDS)):
        frontiers.settle(
            start, head, weight, distance, lowered, graph.column(np.int32), graph.column(np.int32)
        )
        graph.rounds["settled"] += 1
    return distance


def core_numbers(graph: Graph) -> Array:
    """Peels the vertices by buckets of their degree, as Julienne does (Dhulipala, Blelloch and Shun, 2017).
    Only the lowest bucket is ever listed, from the vertices that are left. A vertex is among those at most
    once for each of its edges."""
    arcs, degree, queue, left = graph.both, graph.column(np.int32), graph.column(np.int32), graph.singletons()
    for span in graph.spans():
        degree[span] = arcs.of_rows(span).lengths
    k = -1
    while len(left):
        kept, stop, k = frontiers.lowest_bucket(degree, left, k, queue)
        left, first = left[:kept], 0
        while first < stop:
            queue[first:stop].sort()
            first, stop = frontiers.peel(arcs.start, arcs.head, degree, queue, first, stop, k, THIN)
            graph.rounds["pushed"] += 1
        graph.worked(1 - kept / graph.vertices)
    return degree


def components(graph: Graph) -> Array:
    """The smallest position that each vertex is connected to, whatever the directions."""
    start, head, _ = graph.out
    union_find.link_lists(parent := graph.singletons(), start, head, np.empty(0, np.int64))
    union_find.flatten(parent)
    return parent
