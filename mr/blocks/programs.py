"""The built-in block programs. Each gives the same bits wherever its vertices are placed."""

import numpy as np

from hdfs_tools.columns import Array
from mr.blocks.program import BlockProgram, Blocks
from mr.kernels.dijkstra import Search

DAMPING = 0.85
ITERATIONS = 20
RANK_UNIT = 1 << 61  # shares of rank are added as integers, so that their order cannot change the sum


def _send_changes(blocks: Blocks, value: Array, changed: Array, cost: Array | None = None) -> None:
    arcs = changed[blocks.outer.tail]
    sent = value[blocks.outer.tail[arcs]]
    blocks.send(arcs, sent if cost is None else sent + cost[arcs])
    blocks.state[0] = value
    blocks.vote_to_halt()


class MinValue(BlockProgram):
    """The paper's program: every vertex learns the smallest id that it is connected to."""

    kind = "id"
    combine = np.minimum

    def initial(self, ids: Array) -> list[Array]:
        return [ids]

    def compute(self, blocks: Blocks) -> None:
        (known,), (recipient, offered) = blocks.state, blocks.inbox
        least = known.copy()
        np.minimum.at(least, blocks.block, known)
        np.minimum.at(least, blocks.block[recipient], offered)
        value = least[blocks.block]
        _send_changes(blocks, value, (value < known) | (blocks.superstep == 0))


class ShortestPaths(BlockProgram):
    """Distances from `source`: Dijkstra within the blocks, and messages between them."""

    weighted = True
    combine = np.minimum

    def initial(self, ids: Array) -> list[Array]:
        return [np.full(len(ids), np.inf)]

    def compute(self, blocks: Blocks) -> None:
        (known,), inner = blocks.state, blocks.inner
        distance = np.where(blocks.ids == self.source, 0.0, known)
        np.minimum.at(distance, *blocks.inbox)
        start = np.searchsorted(inner.tail, np.arange(len(known) + 1))
        Search(start, inner.head.astype(np.int32), inner.weight).spread(
            distance, np.flatnonzero(distance < known)
        )
        _send_changes(blocks, distance, distance < known, blocks.outer.weight)


class PageRank(BlockProgram):
    """As LDBC Graphalytics defines it: one iteration a superstep, and a sink's rank goes to everyone."""

    combine = np.add

    def initial(self, ids: Array) -> list[Array]:
        return [np.zeros(len(ids)), np.zeros(len(ids), np.int64)]

    def compute(self, blocks: Blocks) -> None:
        (_, received), n = blocks.state, blocks.graph_size
        np.add.at(received, *blocks.inbox)
        rank = (1 - DAMPING) / n + DAMPING * (received + blocks.total / n) / RANK_UNIT
        if blocks.superstep == 0:
            rank[:] = 1 / n
        blocks.state = [rank, np.zeros_like(received)]
        if blocks.superstep == (ITERATIONS if self.iterations is None else self.iterations):
            blocks.vote_to_halt()
            return
        degree = np.bincount(np.concatenate([blocks.inner.tail, blocks.outer.tail]), minlength=len(rank))
        share = (rank * RANK_UNIT / np.maximum(degree, 1)).astype(np.int64)
        np.add.at(blocks.state[1], blocks.inner.head, share[blocks.inner.tail])
        blocks.send(np.arange(len(blocks.outer.tail)), share[blocks.outer.tail])
        blocks.add_to_total(share[degree == 0].sum())


PROGRAMS: dict[str, type[BlockProgram]] = {"min-value": MinValue, "sssp": ShortestPaths, "pagerank": PageRank}
