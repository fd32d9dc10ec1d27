"""Dynamic block reassignment (section 4.3).

requests  a) each block picks the worker that it has most cut edges with, and b) asks with probability
          avg_size / size. After γ refusals it is split instead, and its parts ask.
Accept    c) Map: ⟨the worker asked; (−cut edges, block, size, vertex, arcs)⟩. Reduce: (vertex, worker)
          for the blocks that fit its capacity, most cut edges first

Departures: a round in which a block loses the draw counts as a refusal, or a large block would hardly
ever be split. And every part that gains may ask, not only the one with most cut edges.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.blocks.layout import PlacedWorker, WorkerGraph
from mr.core import sorting
from mr.core.groups import Groups, grouped
from mr.core.job import GraphJob, Records
from mr.core.shuffle import by_place
from mr.kernels import union_find
from mr.kernels.propagation import propagate

GAMMA = 5
SWEEPS = 2  # of label propagation
# Neighbours that decide at once can swap places for ever (Figure 8), so only this share may relabel.
SHARE = 0.5


def chance_of(seed: int, superstep: int, worker: int) -> np.random.Generator:
    return np.random.default_rng([seed, superstep, worker])


def _links(layout: WorkerGraph) -> Batch:
    """(tail, head or -1 if it is elsewhere, the head's worker) of the arcs in either direction, by tail."""
    tail, head = columns.concat([(each.tails(), each.head) for each in (layout.arcs, layout.against)])
    if len(layout.against.head):
        tail, head = columns.take((tail, head), np.argsort(tail, kind="stable"))
    return tail, np.where(head < len(layout), head, np.int32(-1)), layout.workers[head]


def _connected(size: int, tail: Array, head: Array) -> Array:
    """For each position, the smallest one that these edges connect it to."""
    union_find.link(parent := np.arange(size, dtype=np.int32), tail.astype(np.int32), head)
    union_find.flatten(parent)
    return parent


def _favourites(group: Array, owner: Array, size: int) -> tuple[Array, Array]:
    """For each group, the worker that most of its cut edges lead to, and how many do."""
    target, edges = np.full(size, -1), np.zeros(size, np.int64)
    if len(group):
        group, owner, count = Groups(
            sorting.sort((group.astype(np.int64), owner, np.ones_like(owner))), 2
        ).totals()
        best = sorting.sort((group, -count, owner))
        group, count, owner = columns.take(best, sorting.changes(best[:1]))
        target[group], edges[group] = owner, -count
    return target, edges


def _split(
    worker: PlacedWorker, links: Batch, splitting: Array, workers: int, chance: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Each vertex's part, the worker that the part would join, and for each part its edgecut_out, or 0
    unless that exceeds its edgecut_inner."""
    n, (tail, head, owner), inner = len(worker.ids), links, links[1] >= 0
    choice, start = np.full(n, worker.number), np.searchsorted(tail, np.arange(n + 1))
    order = chance.permutation(np.flatnonzero(splitting & (chance.random(n) < SHARE)))
    for _ in range(SWEEPS):
        propagate(start, head, owner, order, choice, workers)
    together = inner & (choice[tail] == choice[head])
    part = _connected(n, tail[together], head[together])
    out = np.bincount(part[tail[~inner & (owner == choice[tail])]], minlength=n)
    return part, choice, np.where(out > np.bincount(part[tail[inner & ~together]], minlength=n), out, 0)


def requests(worker: PlacedWorker, average_size: float, workers: int, chance: np.random.Generator) -> Batch:
    """(worker, −cut edges, block, size, vertex, its arcs) for each vertex of a block or part that asks."""
    n, block, sizes = len(worker.ids), worker.layout.block, worker.layout.sizes
    tail, head, owner = links = _links(worker.layout)
    # A block's count of refusals is that of its most refused vertex. One that moves starts again.
    np.maximum.at(refusals := np.zeros(n, np.int64), block, worker.refusals)
    splitting = ((refusals >= GAMMA) & (sizes > 1))[block]
    target, edges = _favourites(block[tail[head < 0]], owner[head < 0], n)
    worker.refusals = np.minimum(GAMMA, refusals + (edges > 0))[block]
    edges[chance.random(n) * sizes >= average_size] = 0
    unit, target, edges = block, target[block], edges[block]
    if splitting.any():
        part, choice, out = _split(worker, links, splitting, workers, chance)
        unit, target, edges = (
            np.where(splitting, *pair) for pair in ((part, unit), (choice, target), (out[part], edges))
        )
    size = np.bincount(unit, minlength=n)[unit]
    return columns.take((target, -edges, worker.ids[unit], size, worker.ids, worker.layout.links), edges > 0)


def _accepted(asking: Iterable[Batch], room: Sequence[int]) -> Iterator[Batch]:
    """Of one worker's sorted requests, the (vertex, worker) that fit its room for vertices and for arcs."""
    left = np.array(room)
    for blocks in grouped(asking, 3, np.inf):
        worker, _, _, _, vertex, arcs = blocks.columns
        needs = np.stack([blocks.sizes, np.add.reduceat(arcs, blocks.starts)], axis=1)
        accepted, waiting = np.zeros(len(needs), bool), np.arange(len(needs))
        # One that is too large is passed over.
        while len(waiting := waiting[(needs[waiting] <= left).all(axis=1)]):
            taken = waiting[(np.cumsum(needs[waiting], axis=0) <= left).all(axis=1)]
            accepted[taken], left, waiting = True, left - needs[taken].sum(axis=0), waiting[len(taken) :]
        yield columns.take((vertex, worker), np.repeat(accepted, blocks.sizes))


def all_accepted(asking: Sequence[Batch], rooms: Sequence[Sequence[int]]) -> Batch:
    """What `Accept` gives, for requests that are all in memory. No columns if nothing moves."""
    batch = sorting.sort(columns.concat(asking))
    shares = by_place(batch, batch[0], len(rooms))
    return columns.concat(
        [moves for w, own in shares for moves in _accepted([own], rooms[w]) if len(moves[0])]
    )


class Accept(GraphJob):
    name = "accept"
    whole_groups = True
    room: Sequence[Sequence[int]] = ((1 << 62,) * 2,) * 8  # the vertices and arcs that each worker can take

    def partition(self, batch: Batch) -> Array:
        return batch[0]

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        return _accepted(self.in_order(batches), self.room[self.bucket_number])


if __name__ == "__main__":
    Accept.run()
