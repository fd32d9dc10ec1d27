"""The one way from rows to lists.

1. Each id gets its position: its place in the order of the ids.
2. Each row becomes an arc for each way that is wanted, and arcs are dealt into ranges of consecutive tails.
3. A range is sorted, its repeated arcs are merged, and what is left is its lists.

`Rows` does all three in one task, with the arcs on disk if need be. `mr.graph.prepare.SortArcs` does step 2
by a shuffle. Either gives the graph as chunks of the arrays of `hdfs_tools.prepared.arrays`.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import Growing, Pager
from hdfs_tools.prepared.arrays import BOTH, IN, OUT, TWICE, Chunk
from hdfs_tools.threads import ahead
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.settings import JobSettings
from mr.graph import repeats
from mr.kernels import building
from mr.kernels.numbering import Numbering

# The rows take half of what this leaves. An id in the dense span takes two bits.
SPARSE_IDS = Footprint(vertex=44)
MOST_DENSE = 1 << 30
MOST_THREADS = 8  # beyond these, the one that gathers their results cannot keep up
RANGE_ARCS = 1 << 10, 1 << 16  # the fewest that repay the calls, and the most that sort within the cache
DEALT_ARCS = 1 << 14, 1 << 20  # the same for the arcs that a thread deals at once
SLICE_ARCS = 1 << 11  # that a chunk should have of each range, if memory allows
MOST_RANGES = 1 << 11  # with more, dealing misses the cache, and the slices of a range get too short
SAMPLED_ROWS = 1 << 17  # at most; they place the ranges


@dataclass(frozen=True)
class Recipe:
    """What is to be made of the rows. The self-loops are those of the first way."""

    ways: Sequence[str] = (BOTH,)
    weights: bool = False
    repeated: str = "min"

    def arcs_a_row(self) -> int:
        return sum(len(arcs_of(way, 0, 0)) for way in self.ways)

    def bytes_a_row(self) -> int:
        """Of the lists."""
        return self.arcs_a_row() * (12 if self.weights else 4)


def arcs_of(way: str, u: Array | int, v: Array | int) -> list[tuple[Array, Array, bool]]:
    """(tail, head, whether it stays apart from an equal arc) for each arc that a row stands for."""
    along, back = (u, v, False), (v, u, way == TWICE)
    return {OUT: [along], IN: [back]}.get(way, [along, back])  # type: ignore[return-value]


class WordLayout(NamedTuple):
    """Of an arc: see `mr.kernels.building`."""

    bits: int
    spare: int

    @classmethod
    def of(cls, way: str, vertices: int) -> "WordLayout":
        return cls(vertices.bit_length() + (way == TWICE), int(way == TWICE))


def weight_bits(weight: Array | None, rows: int) -> Array:
    """As integers, weights sort in the same order and much sooner. Adding 0 makes -0 into 0."""
    return (np.ones(rows) if weight is None else weight + 0.0).view(np.int64)


class Range(NamedTuple):
    """The lists of some consecutive vertices, in one way."""

    recipe: Recipe
    way: str
    span: range
    vertices: int  # of the graph
    short: bool = False  # its words have only their low 32 bits

    def lists(self, arcs: Iterable[Batch], budget: int, tally: Counter[str]) -> Iterator[Chunk]:
        """From (word) or (word, the bits of a weight), in any order. Sorts on disk past `budget` bytes."""
        way, is_first = self.way, self.way == self.recipe.ways[0]
        (bits, spare), before = WordLayout.of(way, self.vertices), -1
        high = self.span.start << bits >> 32 << 32 if self.short else 0
        length, chunks = np.zeros(len(self.span), np.uint32), sorting.sorted_chunks(arcs, budget)
        if self.recipe.weights:
            chunks = repeats.merged(self.recipe.repeated, chunks, tally if is_first else None)
        for words, *weights in chunks:
            head, loops = building.read_off(words, high, before, bits, spare, self.span.start, length)
            before = high | int(words[-1])
            yield f"{way} head", head
            if len(loops) and is_first:
                yield "loop vertex", loops
            for weight in weights:
                if len(head) < len(words):  # they are distinct, so only loops were left out
                    is_loop = words >> bits == (words & (1 << bits) - 1) >> spare
                    if is_first:
                        yield "loop weight", weight[is_loop & (words & spare == 0)]
                    weight = weight[~is_loop]
                yield f"{way} weight", weight
        yield f"{way} length", length


class Positions:
    """Gives each id a token as it comes, and once all have come, each token its position. Small ids that are
    not negative, as most are, need only be marked. The others are numbered in a hash table."""

    def __init__(self, memory: int, codes: int = 0) -> None:
        """So many `codes` are marked whatever the memory."""
        self._marks = np.zeros(min(MOST_DENSE, max(memory // 4, codes + 31)) // 32, np.uint64)
        self._marked = 0
        self.sparse = Numbering(0, memory)

    def __len__(self) -> int:
        return self._marked + len(self.sparse)

    def tokens(self, ids: Array) -> Array:
        new, sparse = building.mark_dense(ids, self._marks, tokens := np.empty(len(ids), np.uint32))
        self._marked += new
        if sparse:
            which = slice(None) if sparse == len(ids) else tokens == building.SPARSE
            tokens[which] |= self.sparse.add(ids[which]).view(np.uint32)
        return tokens

    def settle(self, batch_rows: int) -> Iterator[Array]:
        """Returns the ids in order."""
        indexing.require(len(self), "vertices")
        self.sparse.finish()
        ids = self.sparse.ids[order := sorting.order((self.sparse.ids,))]
        below = int(np.searchsorted(ids, 0))
        self._of_sparse, places = np.empty(len(ids), np.int32), np.arange(len(ids), dtype=np.int32)
        places[below:] += self._marked
        self._of_sparse[order] = places
        words = building.count_marks(self._marks, below, self._marked)
        return itertools.chain([ids[:below]], self._dense(words, max(1, batch_rows // 32)), [ids[below:]])

    def _dense(self, words: int, step: int) -> Iterator[Array]:
        for first in range(0, words, step):
            if (marks := self._marks[first : first + step].astype("<u4")).any():
                yield 32 * first + np.flatnonzero(np.unpackbits(marks.view(np.uint8), bitorder="little"))

    def of(self, tokens: Array) -> Array:
        return building.positions(tokens, self._marks, self._of_sparse)


class _Ranges(NamedTuple):
    table: Array  # the range of each `position >> shift`
    shift: int
    short: bool  # as in `Range`


class Rows:
    """A graph's rows in one task."""

    def __init__(self, recipe: Recipe, settings: JobSettings, tally: Counter[str], codes: int = 0) -> None:
        self.recipe, self._settings, self._tally = recipe, settings, tally
        self._threads = min(MOST_THREADS, settings.threads)
        self.positions, self.count = Positions(settings.memory, codes), 0
        self._pager = Pager(settings.memory / 2)
        kinds = (np.uint32, np.uint32, np.int64)[: 2 + recipe.weights]
        self._columns = [Growing(self._pager, kind) for kind in kinds]
        self._sample, self._stride = [np.empty((2, 0), np.uint32)], 1

    def add(self, u: Array, v: Array | None = None, weight: Array | None = None) -> None:
        """Rows, or with only `u`, vertices."""
        u = self.positions.tokens(u)
        self._pager.room = (self._settings.memory - SPARSE_IDS.of(len(self.positions.sparse))) / 2
        if v is None:
            return
        row = [u, v := self.positions.tokens(v)]
        if self.recipe.weights:
            row.append(weight_bits(weight, len(u)))
        for column, values in zip(self._columns, row, strict=True):
            column.add(values)
        self._tally["self_loops"] += int(np.count_nonzero(u == v))
        sampled = slice(-self.count % self._stride, None, self._stride)
        self._sample.append(np.stack([u[sampled], v[sampled]]))
        self.count += len(u)
        while self.count > SAMPLED_ROWS * self._stride:
            self._sample, self._stride = [np.hstack(self._sample)[:, ::2]], 2 * self._stride

    def chunks(self) -> Iterator[Chunk]:
        yield from (("id", ids) for ids in self.positions.settle(self._settings.batch_rows))
        rows = list(zip(*(column.chunks() for column in self._columns), strict=True))
        if len(self.positions):
            for way in self.recipe.ways:
                yield from self._lists(way, rows, last=way == self.recipe.ways[-1])

    def _arcs_within(self, share: int, bounds: tuple[int, int]) -> int:
        """For one thread, if all together may take so small a share of the memory."""
        fitting = self._settings.memory // share // (self._threads + 1) // (16 if self.recipe.weights else 8)
        return max(bounds[0], min(bounds[1], fitting))

    def _lists(self, way: str, rows: list[Batch], last: bool) -> Iterator[Chunk]:
        vertices, fitting = len(self.positions), 2 * self._arcs_within(16, (RANGE_ARCS[0], 1 << 40))
        ranges = self._ranges(way)
        firsts = [*(np.flatnonzero(sorting.changes((ranges.table,))) << ranges.shift).tolist(), vertices]
        dealt, bounds = self._dealt(way, _taken(rows) if last else rows, ranges)
        sizes = np.diff(bounds).sum(axis=0)

        def lists(number: int) -> tuple[Iterable[Chunk], Counter[str]]:
            own = Range(self.recipe, way, range(firsts[number], firsts[number + 1]), vertices, ranges.short)
            cuts = list(map(slice, bounds[:, number].tolist(), bounds[:, number + 1].tolist()))
            pieces = [[each[cut] for each, cut in zip(own, cuts, strict=True)] for own in dealt]
            tally = Counter[str]()
            budget = fitting * 8 * len(dealt)
            if sizes[number] < fitting:
                arcs = [tuple(map(np.concatenate, pieces))] if sizes[number] else []
                return list(own.lists(arcs, budget, tally)), tally
            wide = (tuple(map(columns.as_column, batch)) for batch in zip(*pieces, strict=True))
            return own.lists(wide, budget, tally), tally  # a hub's list is made as it is taken

        for chunks, tally in ahead(lists, range(len(sizes)), min(self._threads, len(sizes))):
            yield from chunks
            self._tally.update(tally)

    def _ranges(self, way: str) -> _Ranges:
        """Of about equal load, in which a vertex counts as much as an arc."""
        vertices, sample = len(self.positions), np.hstack(self._sample)
        shift = max(0, vertices.bit_length() - 16)
        load = np.full((vertices - 1 >> shift) + 1, 1 << shift)
        for tail, *_ in arcs_of(way, *(self.positions.of(np.ascontiguousarray(ends)) for ends in sample)):
            load += self._stride * np.bincount(tail >> shift, minlength=len(load))
        each = max(self._arcs_within(16, RANGE_ARCS), int(load.sum()) // MOST_RANGES)
        # A hub gets a range of its own, so that the vertices beside it need not be sorted on disk with it.
        opens = sorting.changes(((np.cumsum(load) - load) // each,)) | (load > each)
        # Words of 32 bits sort twice as fast. They do if no range has two values of the bits above.
        high = np.arange(len(load)) << shift << WordLayout.of(way, vertices).bits >> 32
        if short := bool(high[-1] < MOST_RANGES and not self.recipe.weights):
            opens |= sorting.changes((high,))
        return _Ranges((np.cumsum(opens) - 1).astype(np.uint16), shift, short)

    def _dealt(self, way: str, rows: Iterable[Batch], ranges: _Ranges) -> tuple[list[list[Array]], Array]:
        """The words and any weights, in chunks, and where each range begins in each chunk."""
        bits, spare = WordLayout.of(way, len(self.positions))
        (table, shift, short), count, weights = ranges, int(ranges.table[-1]) + 1, self.recipe.weights
        kinds = [np.uint32 if short else np.int64, np.int64]

        def deal(batches: list[Batch]) -> tuple[Array, Batch]:
            arcs = [
                (*arc, weight[0] if weights else None)
                for u, v, *weight in batches
                for arc in arcs_of(way, self.positions.of(u), self.positions.of(v))
            ]
            bounds = np.zeros(count + 1, np.int64)
            for tail, *_ in arcs:
                building.count_ranges(tail, table, shift, bounds[1:])
            cursor = np.cumsum(bounds, out=bounds).copy()
            words, their_weights = np.empty(bounds[-1], kinds[0]), np.empty(bounds[-1] * weights, kinds[1])
            for arc in arcs:
                building.deal(*arc, bits, spare, table, shift, cursor, words, their_weights)
            return bounds, (words, their_weights)[: 1 + weights]

        most = max(DEALT_ARCS[1], count * SLICE_ARCS)
        at_once = self._arcs_within(6, (DEALT_ARCS[0], most)) // len(arcs_of(way, 0, 0))
        dealt, all_bounds = [Growing(self._pager, kind) for kind in kinds[: 1 + weights]], list[Array]()
        for bounds, chunk in ahead(
            deal, _groups(rows, at_once), self._threads if self.count > at_once else 1
        ):
            all_bounds.append(bounds)
            for column, values in zip(dealt, chunk, strict=True):
                column.add(values)
        return [column.chunks() for column in dealt], np.reshape(all_bounds, (-1, count + 1))


def _taken(rows: list[Batch]) -> Iterator[Batch]:
    """Empties the list, so that each batch is freed once it has been dealt."""
    while rows:
        yield rows.pop()


def _groups(batches: Iterable[Batch], rows: int) -> Iterator[list[Batch]]:
    group, count = [], 0
    for batch in batches:
        group.append(batch)
        count += len(batch[0])
        if count >= rows:
            yield group
            group, count = [], 0
    if group:
        yield group
