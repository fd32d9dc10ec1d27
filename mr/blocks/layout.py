"""The paper's workers, each with its share of the graph, which is laid out again only after a move.

An arc's head is a slot: the position of one of the worker's own vertices, or past those, of a neighbour on
another worker. So a slot is also a message's route.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.blocks.awake import Send
from mr.blocks.messages import Inbox, merged, one_by_one
from mr.blocks.program import BlockProgram
from mr.blocks.worker import Effort, Moment, Worker
from mr.core.footprint import Footprint
from mr.graph.edge_map import Accumulator
from mr.graph.lists import Lists, starts
from mr.kernels import lists, union_find
from mr.kernels.carrying import FOLDS
from mr.kernels.numbering import Numbering

# A vertex in the layout, as state and in a program's view; an arc while a layout is made from records, or
# while its blocks ask to move.
PLACED = Footprint(vertex=200, edge=120)


@dataclass
class WorkerGraph:
    ids: Array  # of each slot; the worker's own come first, in order
    workers: Array  # of each slot
    arcs: Lists
    against: Lists  # the other ends of one-way arcs that lead here, which count for blocks and cuts only
    block: Array  # for each own vertex, the smallest position that it is connected to here
    cut: Array  # and its neighbours on other workers
    first = 0

    @classmethod
    def of_lists(cls, ids: Array, workers: Array, arcs: Lists, against: Lists) -> "WorkerGraph":
        """Blocks are found afresh, so one that has arrived is merged with all that it touches."""
        block = np.arange(len(arcs.start) - 1, dtype=np.int32)
        cut = np.zeros(len(block), np.int64)
        for each in (arcs, against):
            union_find.link_lists(block, each.start, each.head, cut)
        union_find.flatten(block)
        return cls(ids, workers, arcs, against, block, cut)

    @classmethod
    def of_records(cls, number: int, ids: Array, records: Batch, direct_ids: int = 0) -> "WorkerGraph":
        """From sorted (u, v, weight, the worker of v). Against a one-way arc, the weight is infinite."""
        slots, both, routes = Numbering(direct_ids), [], []
        slots.add(ids)
        along = records[2] < np.inf
        for which in (along, ~along):
            u, v, weight, worker = records if which.all() else columns.take(records, which)
            head, weighted = slots.add(v), which is along and (weight != 1).any()
            lengths = np.bincount(slots.find(u), minlength=len(ids))
            both.append(Lists(starts(lengths), head, weight if weighted else None))
            routes.append((head, worker))
        workers = np.full(len(slots), number)
        for head, worker in routes:
            workers[head] = worker
        return cls.of_lists(slots.ids.copy(), workers, *both)

    def records(self, rows: Array) -> Batch:
        """The same again, for the arcs of some vertices, though not in order."""
        batches = []
        for each, usual in (self.arcs.take(rows), 1.0), (self.against.take(rows), np.inf):
            weight = np.full(len(each.head), usual) if each.weight is None else each.weight
            batches.append(
                (self.ids[rows][each.tails()], self.ids[each.head], weight, self.workers[each.head])
            )
        return columns.concat(batches)

    def stored(self) -> dict[str, Batch]:
        weight = () if self.arcs.weight is None else (self.arcs.weight,)
        return {
            "slots": (self.ids, self.workers),
            "rows": (self.arcs.lengths, self.against.lengths, self.block, self.cut),
            "arcs": (self.arcs.head, *weight),
            "against": (self.against.head,),
        }

    @classmethod
    def of_stored(cls, read: Callable[[str], Iterator[Batch]]) -> "WorkerGraph":
        def heads(name: str, lengths: Array) -> Lists:
            batches = [(head.astype(np.int32), *weight) for head, *weight in read(name)]
            return Lists(starts(lengths), *columns.concat(batches or [(np.empty(0, np.int32),)]))

        ids, workers = columns.concat(list(read("slots")))
        along, against, block, cut = columns.concat(list(read("rows")))
        return cls(ids, workers, heads("arcs", along), heads("against", against), block.astype(np.int32), cut)

    def __len__(self) -> int:
        return len(self.block)

    def __getitem__(self, name: str) -> Array:
        if name == "ids":
            return self.ids[: len(self)]
        return self.arcs.lengths if name == "degree" else getattr(self, name)

    @cached_property
    def sizes(self) -> Array:
        """Of each block, at its first position."""
        return np.bincount(self.block, minlength=len(self))

    @cached_property
    def links(self) -> Array:
        """Each vertex's arcs, in either direction."""
        return self.arcs.lengths + self.against.lengths

    @cached_property
    def figures(self) -> tuple[int, int, int, int]:
        """Vertices, blocks, arcs, and the arcs that are cut."""
        return len(self), int(np.count_nonzero(self.sizes)), int(self.links.sum()), int(self.cut.sum())

    @cached_property
    def share_divisors(self) -> Array:
        return self.arcs.share_divisors()


class PlacedWorker(Worker):
    """One of the paper's workers, which may have any vertices, and so exchanges messages."""

    layout: WorkerGraph

    def __init__(self, number: int, vertices: Batch, layout: WorkerGraph, direct_ids: int = 0) -> None:
        super().__init__(number, vertices, layout)
        self.ids, self._positions = vertices[0], Numbering(direct_ids)
        self._positions.add(self.ids)

    @property
    def links(self) -> Array:
        return self.layout.links

    def note(self, effort: Effort) -> tuple[float, ...]:
        """What the balancing manager is told."""
        return self.number, *self.layout.figures, effort.work, effort.seconds, effort.messages

    def idle_effort(self) -> Effort:
        """What a program would cost that woke every block, and sent along every cut edge."""
        return Effort(self.slowest_block(self.awake, 0), messages=self.layout.figures[-1])

    def compute(self, program: BlockProgram, arrived: Batch, moment: Moment) -> tuple[Batch, Effort]:
        """Returns the messages as (recipient, its worker, value), or no columns."""
        layout, combine = self.layout, type(program).combine
        ids, values = arrived or (self.ids[:0], self.ids[:0].copy())
        recipient = self._positions.find(ids).astype(np.int64)
        inbox = Inbox.of(recipient, values, len(layout), combine)
        received = np.bincount(recipient, minlength=len(layout))
        turn = self.take_turn(program, inbox, received, moment, layout.ids.take)
        batches = [*turn.messages, *(self._messages(send, combine) for send in turn.sends)]
        if not (batches := [batch for batch in batches if len(batch[0])]):
            return (), turn.effort
        slots, values = columns.concat(batches)
        if combine is not None:
            slots, values = merged(slots, values, len(layout.ids), combine)
        away = int(np.count_nonzero((workers := layout.workers[slots]) != self.number))
        return (layout.ids[slots], workers, values), replace(turn.effort, messages=away)

    def _messages(self, send: Send, combine: Any) -> Batch:
        if combine not in FOLDS:
            return one_by_one(self.layout, send)
        accumulator = Accumulator(combine, range(len(self.layout.ids)), send.values.dtype)
        accumulator.push(self.layout.arcs, send.frontier(self.layout), sorted_lists=False)
        return accumulator.messages()


def shared_out(ids: Array, arcs: Lists, against: Lists, workers: Array) -> Iterator[tuple[int, WorkerGraph]]:
    """The layout of each worker that has a vertex, from a whole graph's lists and each vertex's worker."""
    if not len(ids):
        return
    if (workers == workers[0]).all():
        yield int(workers[0]), WorkerGraph.of_lists(ids, workers, arcs, against)
        return
    slot, holder = np.full(len(ids), -1, np.int32), np.empty(len(ids), np.int64)
    order = np.argsort(workers, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(workers[order])) + 1):
        slot[rows], holder[: len(rows)], slots = np.arange(len(rows)), rows, len(rows)
        own = arcs.take(rows), against.take(rows)
        for each in own:
            slots = lists.renumber(each.head, slot, holder, slots)
        slot[held := holder[:slots]] = -1
        yield int(workers[rows[0]]), WorkerGraph.of_lists(ids[held], workers[held], *own)
