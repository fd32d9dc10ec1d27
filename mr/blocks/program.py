"""What a block program is, and what it sees. docs/blocks.md shows how to write one."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple, SupportsInt

import numpy as np

from hdfs_tools.columns import Array, as_column
from mr.blocks.awake import AwakeVertices
from mr.kernels.carrying import ALL, OUTER, PLAIN, PLUS, SHARE


class Arcs(NamedTuple):
    """Edges from the vertices in awake, an undirected one both ways. `tail` is a position."""

    tail: Array
    head: Array  # a position for an inner arc, and an id for an outer one
    weight: Array


@dataclass
class Blocks:
    """All the awake blocks of one worker, as arrays with an item for each of their vertices.

    `vertices` below is a mask, positions, or True for all. `values` is one number, or one for each of those.
    """

    superstep: int  # from 0
    graph_size: int  # vertices in the whole graph
    ids: Array
    block: Array  # the position of the smallest vertex of its block
    state: list[Array]  # from `BlockProgram.initial`; change or replace the arrays
    inner: Arcs  # within a block
    outer: Arcs  # to another worker
    inbox: tuple[Array, Array]  # each message's recipient, as a position, and its value; ordered by both
    total: int  # what all blocks gave `add_to_total` in the superstep before
    totals: Counter[str] = field(default_factory=Counter)  # the same, for each name that they gave
    _halting: Any = False
    _added: Counter[str] = field(default_factory=Counter)
    _outbox: list[tuple[Array, Array]] = field(default_factory=list)  # places among `outer`, and values
    _awake: AwakeVertices = field(init=False, repr=False, compare=False)

    @property
    def degree(self) -> Array:
        """The arcs that leave each vertex."""
        return self._awake.own(self._awake.layout["degree"])

    @property
    def weighted_degree(self) -> Array:
        """The sum of their weights."""
        sums = self._awake.own(self._awake.layout.share_divisors)
        return np.where(sums < 0, np.inf, sums)

    @property
    def on_border(self) -> Array:
        """Whether a vertex has a neighbour on another worker."""
        return self._awake.own(self._awake.layout["cut"]) > 0

    @property
    def heard(self) -> tuple[Array, Array]:
        """The inbox as (start, values), which spares sorting it: vertex i has, in any order,
        `values[start[i]:start[i + 1]]`."""
        recipient, values = self.inbox
        return np.searchsorted(recipient, np.arange(len(self.ids) + 1)), values

    def push(
        self, combine: np.ufunc, into: Array, vertices: Array | bool, values: Any, plus_weights: bool = False
    ) -> Array:
        """Along the vertices' inner arcs, at once: `into[head] = combine(into[head], value)`, by np.add,
        np.minimum or np.maximum. With `plus_weights`, an arc adds its weight to the value. Returns the
        positions that have changed."""
        return self._awake.push(combine, into, vertices, values, plus_weights)

    def send(self, arcs: Array, values: Array) -> None:
        """Send values along some `outer` arcs, given as a mask or as positions."""
        chosen = np.arange(len(self.outer.tail))[arcs].reshape(-1)
        self._outbox.append((chosen, as_column(np.broadcast_to(values, chosen.shape).copy())))

    def send_from(self, vertices: Array | bool, values: Any, plus_weights: bool = False) -> None:
        """Send each vertex's value along all its outer arcs."""
        self._awake.send(vertices, values, OUTER, PLUS if plus_weights else PLAIN)

    def send_to_neighbours(
        self, vertices: Array | bool, values: Any, weighted: bool = False, news: Array | None = None
    ) -> None:
        """The same along inner arcs too, so that the next inbox does not depend on where a vertex is.
        With `weighted`, an arc carries its share of the value, by weight; integers are rounded towards 0.

        `news` says of each value whether it has changed. A vertex may then get no inbox at all, unless some
        value that is sent to it has."""
        self._awake.send(vertices, values, ALL, SHARE if weighted else PLAIN, news)

    def vote_to_halt(self, vertices: Array | bool = True) -> None:
        """A block whose vertices all vote sleeps until a message comes."""
        voting = np.zeros(len(self.ids), bool)
        voting[vertices] = True
        self._halting = self._halting | voting

    def add_to_total(self, amount: SupportsInt, name: str = "") -> None:
        """All blocks see the sum in the next superstep, as `total` or `totals[name]`."""
        self._added[name] += int(amount)


class BlockProgram:
    """Blocks merge and split between supersteps, so keep all state at the vertices."""

    kind = "float"  # of the first state, which is the result: id, int or float
    null_value: int | None = None  # of kind int: the result that is written as null
    weighted = False  # read the edges' weights; otherwise each is 1
    both_ways = False  # in a directed graph, each arc also leads back
    combine: np.ufunc | None = None  # merges the messages to one vertex
    arc_bytes = 100  # that `compute` and its messages take, for each arc in awake, to plan the workers
    source: int | None = None  # --source
    many_sources = False  # it takes several, and reads them from `sources`
    sources: Array  # in order, and each once
    iterations: int | None = None  # --iterations

    def initial(self, ids: Array) -> list[Array]:
        """The state of these vertices before superstep 0: one or more arrays of numbers."""
        raise NotImplementedError

    def compute(self, blocks: Blocks) -> None:
        """One superstep for all of a worker's awake blocks: read the inbox, change the state, and send."""
        raise NotImplementedError
