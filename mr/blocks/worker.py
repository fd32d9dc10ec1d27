"""One worker in memory: its layout, its vertices' state, and one superstep of a program on them."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError
from mr.blocks.awake import AwakeVertices, Send, WorkerLayout
from mr.blocks.messages import Inbox
from mr.blocks.program import Arcs, BlockProgram, Blocks
from mr.core import sorting
from mr.graph.lists import starts
from mr.kernels import lists

IdsOf: TypeAlias = Callable[[Array], Array]  # of slots


def first_vertices(program: BlockProgram | None, ids: Array, refusals: int = 0) -> Batch:
    """(id, awake, refusals, state…) before superstep 0."""
    before = ids, np.ones_like(ids), np.full_like(ids, refusals)
    if program is None:
        return before
    name, given = type(program).__name__, program.initial(ids.copy())
    state = [np.array(column) for column in given] if isinstance(given, list | tuple) else []
    if not state or any(column.shape != ids.shape or column.dtype.kind not in "biuf" for column in state):
        raise InputError(f"{name}.initial must return a list of arrays, each with a number for every id")
    if program.kind != "float" and state[0].dtype.kind == "f":
        raise InputError(f"{name}.kind is {program.kind!r}, but its first state holds floats")
    return *before, *map(columns.as_column, state)


@dataclass(frozen=True)
class Moment:
    superstep: int
    graph_size: int
    totals: dict[str, int]


@dataclass(frozen=True)
class Effort:
    work: int = 0  # of the slowest block (equation 1): its vertices, arcs and messages
    seconds: float = 0
    messages: int = 0  # to other workers
    totals: Counter[str] = field(default_factory=Counter)


class _Awake(Blocks):
    """What a program sees takes far more memory than the layout does, so it is made on demand."""

    def __init__(
        self, awake: AwakeVertices, state: list[Array], inbox: Inbox, moment: Moment, ids_of: IdsOf
    ) -> None:
        self._awake = awake
        self._inbox = inbox
        self._ids_of = ids_of
        self._added = Counter()
        self._outbox = []
        self.superstep = moment.superstep
        self.graph_size = moment.graph_size
        self.totals = Counter(moment.totals)
        self.state, self.total = list(map(awake.own, state)), self.totals[""]

    @cached_property
    def ids(self) -> Array:  # type: ignore[override]
        return self._awake.own(self._awake.layout["ids"])

    @cached_property
    def block(self) -> Array:  # type: ignore[override]
        return self._awake.positions(self._awake.own(self._awake.layout["block"]))

    @cached_property
    def inner(self) -> Arcs:  # type: ignore[override]
        return Arcs(*self._awake.inner())

    @cached_property
    def outer(self) -> Arcs:  # type: ignore[override]
        tail, slots, weight = self._awake.outer
        return Arcs(tail, self._ids_of(slots), weight)

    @cached_property
    def inbox(self) -> tuple[Array, Array]:  # type: ignore[override]
        inbox = self._awake.positions(self._inbox.recipients()), self._inbox.values
        return inbox if self._inbox.ordered else sorting.sort(inbox)

    @property
    def heard(self) -> tuple[Array, Array]:
        return starts(self._awake.own(self._inbox.counts)), self._inbox.values


class Turn(NamedTuple):
    """What comes of a worker's superstep."""

    sends: Sequence[Send] = ()
    messages: Sequence[Batch] = ()  # (slot, value), sent along single arcs
    effort: Effort = Effort()


class Worker:
    """`vertices` is (id, awake, refusals, state…), by id."""

    def __init__(self, number: int, vertices: Batch, layout: WorkerLayout) -> None:
        self.number, self.layout = number, layout
        _, awake, refusals, *self.state = vertices
        self.awake = awake > 0
        self.refusals = refusals if refusals.any() else np.broadcast_to(0, len(refusals))

    @property
    def vertices(self) -> Batch:
        return self.layout["ids"], self.awake, self.refusals, *self.state

    @property
    def links(self) -> Array:
        return self.layout["degree"]

    def slowest_block(self, chosen: Array, received: Array | int) -> int:
        work = self.links + received
        work += 1
        return lists.heaviest_group(self.layout["block"], work if chosen.all() else work * chosen)

    def take_turn(
        self, program: BlockProgram, inbox: Inbox, received: Array, moment: Moment, ids_of: IdsOf
    ) -> Turn:
        """Run the program on the blocks that are awake or have a message. `received` counts it, by vertex."""
        chosen = self.awake
        if not chosen.all():
            block = self.layout["block"]
            (woken := np.zeros(len(chosen), bool))[block[chosen | (received > 0)]] = True
            if not (chosen := woken[block]).any():
                return Turn()
        awake, work = AwakeVertices(self.layout, chosen), self.slowest_block(chosen, received)
        blocks = _Awake(awake, self.state, inbox, moment, ids_of)
        began = time.perf_counter()
        program.compute(blocks)
        seconds, rows = time.perf_counter() - began, slice(None) if awake.whole else awake.rows
        for column, computed in zip(self.state, blocks.state, strict=True):
            column[rows] = np.asarray(computed).astype(column.dtype, casting="same_kind", copy=False)
        self.awake[rows] = np.logical_not(blocks._halting)
        messages = [(awake.outer[1][arcs], values) for arcs, values in blocks._outbox if len(arcs)]
        return Turn(awake.sends, messages, Effort(work, seconds, 0, blocks._added))
