"""PageRank, once it has settled. It has the same bits as the block program's."""

import numpy as np

from hdfs_tools.columns import Array
from mr.blocks.programs import DAMPING, RANK_UNIT, SETTLED, change_of, next_rank, settling_iterations
from mr.features.feature import Feature, Given
from mr.graph.edge_map import Frontier, edge_map
from mr.kernels.carrying import PLAIN, SHARE


def compute(given: Given) -> list[Array]:
    graph, weighted = given.graph, given.graph.out.weight is not None
    count, divisor = graph.vertices, graph.out.share_divisors()
    senders, sinks = np.flatnonzero(divisor).astype(np.int32), np.flatnonzero(divisor == 0)
    rank, divisor = np.full(count, 1 / count), divisor[senders]
    for iteration in range(last := settling_iterations(SETTLED, DAMPING)):
        share = rank[senders] * RANK_UNIT
        if not weighted:
            share /= divisor
        frontier = Frontier(senders, share.astype(np.int64), SHARE if weighted else PLAIN, divisor)
        received = edge_map(graph, [frontier], np.add).values if len(senders) else np.zeros(count, np.int64)
        sunk = int((rank[sinks] * RANK_UNIT).astype(np.int64).sum())
        before, rank = rank, next_rank(received, sunk, 1, count, DAMPING)
        graph.worked(iteration / last)
        if change_of(before, rank) < SETTLED * RANK_UNIT:
            break
    return [rank]


FEATURE = Feature({"pagerank": "float"}, compute, "arcs", weights=True, vertex_bytes=48)
