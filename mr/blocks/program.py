"""What a block program is, and what it sees. docs/blocks.md shows how to write one."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hdfs_tools.columns import Array


class Arcs(NamedTuple):
    """Edges from the vertices in hand, an undirected one both ways. `tail` is a position."""

    tail: Array
    head: Array  # a position for an inner arc, and an id for an outer one
    weight: Array


@dataclass
class Blocks:
    """All the awake blocks of one worker, as arrays with an item for each of their vertices."""

    superstep: int  # from 0
    graph_size: int  # vertices in the whole graph
    ids: Array
    block: Array  # the position of the smallest vertex of its block
    state: list[Array]  # from `BlockProgram.initial`; change or replace the arrays
    inner: Arcs  # within a block
    outer: Arcs  # to another worker
    inbox: tuple[Array, Array]  # each message's recipient, as a position, and its value
    total: int  # what all blocks gave `add_to_total` in the superstep before
    _outbox: list[tuple[Array, Array]] = field(default_factory=list)
    _halting: Any = False
    _added: int = 0

    def send(self, arcs: Array, values: Array) -> None:
        """Send values along some `outer` arcs, given as a mask or as positions."""
        chosen = np.arange(len(self.outer.tail))[arcs]
        self._outbox.append((chosen, np.broadcast_to(values, chosen.shape).copy()))

    def vote_to_halt(self, vertices: Array | bool = True) -> None:
        """A block whose vertices all vote sleeps until a message comes. Give a mask or positions."""
        voting = np.zeros(len(self.ids), bool)
        voting[vertices] = True
        self._halting = self._halting | voting

    def add_to_total(self, amount: int) -> None:
        self._added += int(amount)


class BlockProgram:
    """Blocks merge and split between supersteps, so keep all state at the vertices."""

    kind = "float"  # of the first state, which is the result: id, int or float
    weighted = False  # read the edges' weights; otherwise each is 1
    combine: np.ufunc | None = None  # merges a worker's messages to one vertex
    source: int | None = None  # --source
    iterations: int | None = None  # --iterations

    def initial(self, ids: Array) -> list[Array]:
        """The state of these vertices before superstep 0: one or more arrays of numbers."""
        raise NotImplementedError

    def compute(self, blocks: Blocks) -> None:
        raise NotImplementedError
