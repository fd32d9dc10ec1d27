"""One worker's part of the graph, in memory."""

import time
from dataclasses import dataclass

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.blocks.program import Arcs, BlockProgram, Blocks
from mr.core import sorting
from mr.core.groups import Groups
from mr.kernels.numbering import Numbering
from mr.kernels.union_find import flatten, link

ARC_BYTES = 120  # as stored, as positions, and in a program's view


def connected(size: int, tail: Array, head: Array) -> Array:
    """For each position, the smallest one that these edges connect it to."""
    parent = np.arange(size, dtype=np.int32)
    link(parent, tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False))
    flatten(parent)
    return parent


@dataclass(frozen=True)
class Effort:
    work: int  # of the slowest block (equation 1): its vertices, arcs and messages
    seconds: float
    total: int


class Worker:
    """`vertices` is (id, awake, refusals, state…) by id, and `arcs` is (u, v, weight, the worker of v) by u.

    Every edge is there from both ends. Against the direction of a directed edge, the weight is infinite.
    """

    def __init__(self, number: int, vertices: Batch, arcs: Batch, direct_ids: int = 0) -> None:
        self.number, self.arcs = number, arcs
        self.ids, awake, self.refusals, *self.state = vertices
        self.awake = awake > 0
        self.positions = Numbering(direct_ids)
        self.positions.add(self.ids)
        self.tail, self.head = self.positions.find(arcs[0]), self.positions.find(arcs[1])
        self.owner, self.is_inner = arcs[3], self.head >= 0
        # Blocks are found afresh, so one that has arrived is merged with all that it touches.
        self.block = connected(len(self.ids), self.tail[self.is_inner], self.head[self.is_inner])
        self.sizes = np.bincount(self.block, minlength=len(self.ids))

    @property
    def vertices(self) -> Batch:
        return self.ids, self.awake, self.refusals, *self.state

    def slowest_block(self, vertices: Array, received: Array) -> int:
        load = vertices * (1 + np.bincount(np.concatenate([self.tail, received]), minlength=len(self.ids)))
        return int(np.bincount(self.block, load).max(initial=0))

    def compute(
        self, program: BlockProgram, inbox: Batch, superstep: int, graph_size: int, total: int
    ) -> tuple[Batch, Effort]:
        """Run the program on the awake blocks. Returns their messages as (recipient, its worker, value)."""
        recipient, values = (
            (self.positions.find(inbox[0]), inbox[1]) if inbox else (self.tail[:0], self.ids[:0])
        )
        woken = np.zeros(len(self.ids), bool)
        woken[self.block[self.awake]] = woken[self.block[recipient]] = True
        if not (chosen := woken[self.block]).any():
            return (), Effort(0, 0, 0)
        position, (_, v, weight, _) = np.cumsum(chosen) - 1, self.arcs
        usable = chosen[self.tail] & (weight < np.inf)
        inner, outer = usable & self.is_inner, np.flatnonzero(usable & ~self.is_inner)
        blocks = Blocks(
            superstep,
            graph_size,
            self.ids[chosen],
            position[self.block[chosen]],
            [column[chosen] for column in self.state],
            Arcs(position[self.tail[inner]], position[self.head[inner]], weight[inner]),
            Arcs(position[self.tail[outer]], v[outer], weight[outer]),
            (position[recipient], values),
            total,
        )
        began = time.perf_counter()
        program.compute(blocks)
        effort = Effort(self.slowest_block(chosen, recipient), time.perf_counter() - began, blocks._added)
        for column, computed in zip(self.state, blocks.state, strict=True):
            column[chosen] = np.asarray(computed).astype(column.dtype, casting="same_kind")
        self.awake[chosen] = np.logical_not(blocks._halting)
        sent = [
            (v[outer[arcs]], self.owner[outer[arcs]], columns.as_column(each))
            for arcs, each in blocks._outbox
            if len(arcs)
        ]
        return _combined(columns.concat(sent), type(program).combine), effort


def _combined(messages: Batch, combine: np.ufunc | None) -> Batch:
    if not messages or combine is None:
        return messages
    groups = Groups(sorting.sort(messages, by=1))
    return *columns.take(groups.columns[:2], groups.starts), combine.reduceat(
        groups.columns[2], groups.starts
    )
