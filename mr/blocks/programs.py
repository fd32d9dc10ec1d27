"""The built-in block programs. They use only what any program can, and each gives the same bits wherever
its vertices are placed."""

import math

import numpy as np

from hdfs_tools.columns import Array
from mr.blocks.program import BlockProgram, Blocks
from mr.graph.searches import QUICK_ROUNDS
from mr.kernels import carrying, frontiers

DAMPING = 0.85
ITERATIONS = 20
SETTLED = 1e-9  # the change of all ranks together, in an iteration
LABEL_ITERATIONS = 10
RANK_UNIT = 1 << 61  # shares of rank are added as integers, so that their order cannot change the sum
PEELED_CORES = 4  # in a block with a border. Peeling saves supersteps on chains and trees, and little after.
UNREACHED = 2**63 - 1


def _at_source(program: BlockProgram, blocks: Blocks, value: float, others: Array) -> Array:
    return (
        others.copy() if blocks.superstep else np.where(np.isin(blocks.ids, program.sources), value, others)
    )


class MinValue(BlockProgram):
    """The paper's program: every vertex learns the smallest id that it is connected to."""

    kind = "id"
    combine = np.minimum
    arc_bytes = 0

    def initial(self, ids: Array) -> list[Array]:
        return [ids]

    def compute(self, blocks: Blocks) -> None:
        (known,), (recipient, offered) = blocks.state, blocks.inbox
        least = known.copy()
        np.minimum.at(least, blocks.block, known)
        np.minimum.at(least, blocks.block[recipient], offered)
        value = blocks.state[0] = least[blocks.block]
        news = (value < known) | (blocks.superstep == 0)
        blocks.send_from(news, value[news])
        blocks.vote_to_halt()


class ShortestPaths(BlockProgram):
    """Distances from the nearest source: a search within the blocks, and messages between them."""

    weighted = many_sources = True
    combine = np.minimum
    arc_bytes = 50

    def initial(self, ids: Array) -> list[Array]:
        return [np.full(len(ids), np.inf)]

    def compute(self, blocks: Blocks) -> None:
        (known,) = blocks.state
        distance = blocks.state[0] = _at_source(self, blocks, 0.0, known)
        np.minimum.at(distance, *blocks.inbox)
        frontier = np.flatnonzero(distance < known)
        for _ in range(QUICK_ROUNDS):
            if len(frontier):
                frontier = blocks.push(np.minimum, distance, frontier, distance[frontier], plus_weights=True)
        if len(frontier):
            tail, head, weight = blocks.inner
            start = np.searchsorted(tail, np.arange(len(known) + 1))
            lowered, (heap, place) = np.zeros(len(known), np.uint8), np.zeros((2, len(known)), np.int32)
            lowered[frontier] = 1
            frontiers.settle(start, head.astype(np.int32), weight, distance, lowered, heap, place)
        news = distance < known
        blocks.send_from(news, distance[news], plus_weights=True)
        blocks.vote_to_halt()


class BreadthFirst(BlockProgram):
    """LDBC Graphalytics' BFS: the fewest arcs from a source."""

    kind = "int"
    null_value = UNREACHED
    many_sources = True
    max_depth = UNREACHED - 1
    combine = np.minimum
    arc_bytes = 0

    def initial(self, ids: Array) -> list[Array]:
        return [np.full(len(ids), UNREACHED)]

    def compute(self, blocks: Blocks) -> None:
        (known,) = blocks.state
        depth = blocks.state[0] = _at_source(self, blocks, 0, known)
        np.minimum.at(depth, *blocks.inbox)
        frontier = np.flatnonzero(depth < known)
        while len(frontier := frontier[depth[frontier] < self.max_depth]):
            frontier = blocks.push(np.minimum, depth, frontier, depth[frontier] + 1)
        news = (depth < known) & (depth < self.max_depth)
        blocks.send_from(news, depth[news] + 1)
        blocks.vote_to_halt()


def settling_iterations(epsilon: float, damping: float) -> int:
    """The change starts below 2 and shrinks by the damping. After so many, only rounding is left."""
    return 2 + math.ceil(math.log(min(1, max(epsilon / 2, 1 / RANK_UNIT)), damping)) if damping else 1


def next_rank(received: Array, sunk: int, target: Array | int, targets: float, damping: float) -> Array:
    """`sunk` is what the sinks had. Of each jump, a vertex gets the share `target / targets`."""
    jumps = target * ((1 - damping) / targets)
    return np.asarray(jumps + damping * (received + target * (sunk / targets)) / RANK_UNIT)


def change_of(before: Array, rank: Array) -> int:
    return int((np.abs(rank - before) * RANK_UNIT).astype(np.int64).sum())


class PageRank(BlockProgram):
    """LDBC Graphalytics' PR: one iteration a superstep. A jump, and the rank of a sink, go to any vertex
    alike, or else to the sources."""

    combine = np.add
    arc_bytes = 0
    many_sources = True
    damping = DAMPING
    source_weights: Array | None = None
    epsilon: float | None = None  # stop once an iteration changes the ranks by less than this in all

    def initial(self, ids: Array) -> list[Array]:
        return [np.zeros(len(ids))]

    def _last_iteration(self) -> int:
        if self.iterations is not None or self.epsilon is None:
            return ITERATIONS if self.iterations is None else self.iterations
        return settling_iterations(self.epsilon, self.damping)

    def _targets(self, blocks: Blocks) -> tuple[Array | int, float]:
        if not len(self.sources):
            return 1, blocks.graph_size
        weights = np.ones(len(self.sources)) if self.source_weights is None else self.source_weights
        places = np.searchsorted(self.sources[:-1], blocks.ids)
        return np.where(self.sources[places] == blocks.ids, weights[places], 0), math.fsum(weights)

    def compute(self, blocks: Blocks) -> None:
        if self.epsilon and blocks.superstep > 1 and blocks.totals["change"] < self.epsilon * RANK_UNIT:
            blocks.vote_to_halt()
            return
        (before,), (target, targets) = blocks.state, self._targets(blocks)
        (received := np.zeros(len(before), np.int64))[blocks.inbox[0]] = blocks.inbox[1]
        rank = next_rank(received, blocks.total, target, targets, self.damping)
        if blocks.superstep == 0:
            rank[:] = target / targets
        blocks.state[0] = rank
        last = blocks.superstep == self._last_iteration()
        if blocks.superstep and (self.epsilon or last):
            blocks.add_to_total(change_of(before, rank), "change")
        if last:
            blocks.vote_to_halt()
            return
        degree = blocks.weighted_degree if self.weighted else blocks.degree
        share = (rank * RANK_UNIT / (1 if self.weighted else np.maximum(degree, 1))).astype(np.int64)
        blocks.send_to_neighbours(True, share, weighted=self.weighted)
        blocks.add_to_total(share[degree == 0].sum())


class LabelPropagation(BlockProgram):
    """LDBC Graphalytics' CDLP: all at once, each vertex takes the commonest label among its neighbours, and
    of equally common ones the smallest. A neighbour with an arc each way counts twice."""

    kind = "id"
    both_ways = True
    arc_bytes = 8

    def initial(self, ids: Array) -> list[Array]:
        return [ids]

    def compute(self, blocks: Blocks) -> None:
        (before,) = blocks.state
        carrying.commonest(*blocks.heard, label := before.copy())
        blocks.state[0], changed = label, label != before
        blocks.add_to_total(np.count_nonzero(changed), "changed")
        if blocks.superstep == (LABEL_ITERATIONS if self.iterations is None else self.iterations):
            blocks.vote_to_halt()
        else:
            blocks.send_to_neighbours(True, label, news=changed | (blocks.superstep == 0))


class CoreNumbers(BlockProgram):
    """The largest k for which a vertex is in a subgraph where all have k neighbours.

    Each block is first peeled as if its neighbours on other workers were never to go, which is exact for a
    block that has none. Elsewhere it is an upper bound. That falls to the largest h for which h neighbours
    have a bound of h or more, until none falls (Montresor, De Pellegrini and Miorandi).
    """

    kind = "int"
    arc_bytes = 0  # with one worker; more have inboxes, which no combiner shrinks

    def initial(self, ids: Array) -> list[Array]:
        return [np.zeros_like(ids)]

    def _peeled(self, blocks: Blocks, unsure: Array) -> Array:
        degree, core, left = blocks.degree, np.full(len(blocks.ids), -1), np.arange(len(blocks.ids))
        while len(left):
            if (k := degree[left].min()) > PEELED_CORES and len(rest := left[unsure[left]]):
                core[rest], left = degree[rest], left[~unsure[left]]
                continue
            going = left[degree[left] == k]
            while len(going):
                core[going] = k
                touched = blocks.push(np.add, degree, going, -1)
                going = touched[(degree[touched] <= k) & (core[touched] < 0)]
            left = left[core[left] < 0]
        return core

    def compute(self, blocks: Blocks) -> None:
        (before,) = blocks.state
        if blocks.superstep == 0:
            unsure = np.isin(blocks.block, blocks.block[blocks.on_border])
            core, news = self._peeled(blocks, unsure), None
        else:
            carrying.lower_to_h_index(*blocks.heard, core := before.copy())
            blocks.add_to_total(np.count_nonzero(news := core < before))
            unsure = np.full(len(core), blocks.superstep == 1 or blocks.total > 0)
        blocks.state[0] = core
        blocks.send_to_neighbours(unsure, core[unsure], news=None if news is None else news[unsure])
        blocks.vote_to_halt(~unsure)


PROGRAMS: dict[str, type[BlockProgram]] = {
    "min-value": MinValue,
    "sssp": ShortestPaths,
    "bfs": BreadthFirst,
    "pagerank": PageRank,
    "label-propagation": LabelPropagation,
    "k-core": CoreNumbers,
}
