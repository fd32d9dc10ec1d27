"""One round over a graph's arcs: Ligra's edgeMap (Shun and Blelloch, 2013).

Each vertex of a frontier offers a value along its arcs, and the values that reach a vertex are combined. A
small frontier pushes, which reads only its own lists. A large one is pulled along the lists of the arcs that
lead in, which needs no array for each thread. Both add floats in the order of their senders.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.graph.graph import Graph
from mr.graph.lists import Lists
from mr.kernels import carrying
from mr.kernels.carrying import FOLDS, PLAIN

PULLED_SHARE = 1 / 2  # of the arcs. Unlike a search, a combiner cannot stop at a vertex's first neighbour.
THREAD_ARCS = 1 << 20  # of a piece of work, and the fewest that repay a second thread
ACCUMULATOR_BYTES = 9  # for each vertex: a value, and a mark


class Frontier(NamedTuple):
    """Some vertices, as rows of the graph's lists, and the value that each sends."""

    rows: Array
    values: Array
    carry: int = PLAIN  # what an arc does to a value: nothing, take its SHARE by weight, or add its weight
    divisors: Array | None = None  # for a share: see `Lists.share_divisors`
    skipped: range = range(0)  # heads that get nothing

    def arcs(self, lists: Lists) -> int:
        """An estimate, unless the rows are few."""
        if len(self.rows) <= 1 << 10:
            return int((lists.start[self.rows + 1] - lists.start[self.rows]).sum())
        low, high = int(self.rows.min()), int(self.rows.max()) + 1
        return int(lists.start[high] - lists.start[low]) * len(self.rows) // (high - low)

    def pieces(self, count: int) -> Iterator["Frontier"]:
        for first in range(0, len(self.rows), step := -(-len(self.rows) // count)):
            some = slice(first, first + step)
            divisors = None if self.divisors is None else self.divisors[some]
            yield self._replace(rows=self.rows[some], values=self.values[some], divisors=divisors)


def folds_exactly(combine: Any, dtype: Any) -> bool:
    """Whether values can be combined as they come, in any order."""
    return combine in FOLDS and not (combine is np.add and dtype.kind == "f")


def neutral(combine: Any, dtype: Any) -> Any:
    low, high = (-np.inf, np.inf) if dtype.kind == "f" else (-(2**63), 2**63 - 1)
    return dtype.type({np.add: -0.0, np.minimum: high, np.maximum: low}[combine])


def _always_shows(combine: Any, frontier: Frontier) -> bool:
    """Whether each value is sure to change a vertex that is still neutral, which then needs no mark."""
    if frontier.carry != PLAIN:
        return False
    if combine is np.add:
        return bool(frontier.values.min() > 0 and frontier.values.sum(dtype=float) < 2**62)
    return not (frontier.values == neutral(combine, frontier.values.dtype)).any()


class Accumulator:
    """For each vertex of a span, the combination of all values that have reached it."""

    def __init__(self, combine: Any, span: range, dtype: Any) -> None:
        self._combine, self._neutral, self.span = combine, neutral(combine, dtype), span
        self.values, self._marks = np.full(len(span), self._neutral), np.zeros(len(span), np.uint8)

    def add(self, positions: Array, values: Array) -> None:
        self._combine.at(self.values, places := positions - self.span.start, values)
        self._marks[places] = 1

    def absorb(self, other: "Accumulator") -> None:
        self._combine(self.values, other.values, out=self.values)
        self._marks |= other._marks

    def push(self, lists: Lists, frontier: Frontier, sorted_lists: bool = True) -> None:
        """Heads outside the span are passed over, which takes sorted lists."""
        rows, (_, values, carry, divisors, skipped) = columns.as_column(frontier.rows), frontier
        where = self.span.start, self.span.stop if sorted_lists else -1, skipped.start, len(skipped)
        carrying.scatter(*lists, rows, values, FOLDS[self._combine], self.values, *where, carry, divisors)
        if not _always_shows(self._combine, frontier):
            carrying.mark(lists.start, lists.head, rows, self._marks, *where)

    def reached(self, start: int = 0, stop: int | None = None) -> Array:
        return self._marks[start:stop].view(bool) | (self.values[start:stop] != self._neutral)

    def messages(self, start: int = 0, stop: int | None = None) -> Batch:
        places = start + np.flatnonzero(self.reached(start, stop))
        return places + self.span.start, self.values[places]


def edge_map(
    graph: Graph, frontier: Sequence[Frontier], combine: Any, window: range | None = None
) -> Accumulator:
    """`combine` is np.add, np.minimum or np.maximum. The values are all int64 or all float64. With a
    `window`, the graph may be a share of one, and only those heads are reached."""
    dtype, arcs = frontier[0].values.dtype, [each.arcs(graph.out) for each in frontier]
    threads = max(1, min(graph.threads, sum(arcs) // THREAD_ARCS))
    if (
        window is None
        and sum(arcs) > PULLED_SHARE * len(graph.out.head)
        and _can_pull(graph, frontier, combine)
    ):
        graph.rounds["pulled"] += 1
        return _pull(graph, frontier, combine, threads)
    window = range(graph.vertices) if window is None else window
    with_room = 1 + int(max(0, graph.pager.spare) / ACCUMULATOR_BYTES / len(window))
    threads = min(threads, with_room) if folds_exactly(combine, dtype) else 1
    graph.rounds["pushed" if threads == 1 else "pushed by threads"] += 1
    pieces = iter(
        [
            piece
            for each, own in zip(frontier, arcs, strict=True)
            for piece in each.pieces(1 + own // THREAD_ARCS)
        ]
    )

    def push(_: int) -> Accumulator:
        accumulator = Accumulator(combine, window, dtype)
        for piece in pieces:
            accumulator.push(graph.out, piece)
        return accumulator

    if threads == 1:
        return push(0)
    with ThreadPoolExecutor(threads) as pool:
        accumulator, *others = pool.map(push, range(threads))
    while others:
        accumulator.absorb(others.pop())
    return accumulator


def _can_pull(graph: Graph, frontier: Sequence[Frontier], combine: Any) -> bool:
    """Pulling reads one value of each vertex, as it is, and cannot tell a neutral one from none."""
    if graph.into is None or any(each.skipped or not _always_shows(combine, each) for each in frontier):
        return False
    ends = np.array([each.rows[[0, -1]] for each in frontier])
    in_order = all((each.rows[1:] > each.rows[:-1]).all() for each in frontier)
    return in_order and bool((ends[1:, 0] > ends[:-1, 1]).all())


def _pull(graph: Graph, frontier: Sequence[Frontier], combine: Any, threads: int) -> Accumulator:
    lists, dtype = graph.into, frontier[0].values.dtype
    assert lists is not None
    offered = np.full(graph.vertices, neutral(combine, dtype))
    for each in frontier:
        offered[each.rows] = each.values
    accumulator = Accumulator(combine, range(graph.vertices), dtype)

    def pull(rows: tuple[int, int]) -> None:
        carrying.pull(lists.start, lists.head, *rows, offered, FOLDS[combine], accumulator.values)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(pull, lists.ranges(graph.vertices, THREAD_ARCS)))
    return accumulator
