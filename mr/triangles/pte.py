"""PTE, by Park, Myaeng and Kang (KDD 2016). h(u) in [p] is the colour of vertex u.

Colours      Input   (vertex, degree)
             Map     ⟨h(u); (degree, u)⟩
             Reduce  (colour, vertex, degree), by falling (degree, id). Its place there is its position.
StoreBlocks  Input   clean edges (u, v)
             Map     ⟨{h(u), h(v)}; (u, v)⟩
             Reduce  B[a][b] and B[b][a] as sorted (a·p + b, u, v): positions, from the lower (degree, id)
Search       Input   (first, stop): a run of the p³ calls T(a, b, c), in the order of `call_at`
             Map     only: the triangles u → v → w of colours a, b and c, from B[a][b], B[a][c] and B[b][c]
Cost         shuffles |E| + |V|, and reads about 2p|E|

A call's colours are ordered, so it holds three blocks, and each triangle belongs to one call. Vertices of
degree 1 get no position, and their edges are dropped.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import JobError, UsageError
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, SideData
from mr.core.shuffle import by_place
from mr.kernels import three_blocks
from mr.kernels.numbering import Numbering
from mr.kernels.three_blocks import Block, Pass
from mr.kernels.wire import hash_to
from mr.triangles.finding import FindsTriangles

# Peak memory. A reducer of `StoreBlocks` takes, for an edge of its two blocks, a word in an array that
# grows by a quarter; for a vertex of its two colours, the numbering and the degree. A call takes less for
# its vertices, and an entry of a list for each edge of its three blocks.
STORING = Footprint(vertex=44, edge=10)
SEARCHING = Footprint(vertex=44, edge=4)
HUBS = 2048  # of a colour: their rows together are about a megabyte, which a core's own cache holds
STEP_EDGES = 1 << 21  # of B[a][b], between two looks at the clock: a fraction of a second
TALLY_SHARE = 8  # of the memory, for the counts of colours that the call in hand does not need


def call_at(number: Any, p: int) -> tuple[Any, Any, Any]:
    """(a, b, c). B[a][b] stays for p calls, and c runs to and fro, so that B[a][c] outlasts it.

    >>> [call_at(number, 2) for number in range(4)]
    [(0, 0, 0), (0, 0, 1), (0, 1, 1), (0, 1, 0)]
    """
    pair, step = divmod(number, p)
    return *divmod(pair, p), step + pair % 2 * (p - 1 - 2 * step)


def _by_label(data: SideData) -> defaultdict[int, list[Any]]:
    parts = defaultdict(list)
    for part in data:
        parts[part[2]].append(part)
    return parts


def _rows(parts: SideData) -> int:
    return sum(rows for _, rows, _ in parts)


class Colours(GraphJob):
    name = "pte-colours"
    key_columns = 3
    partitions = 4

    def map(self, u: Array, degree: Array) -> Records:
        u, degree = columns.take((u, degree), degree > 1)
        colour = hash_to(u, self.partitions)
        for bucket, share in by_place((colour.astype(np.int64), -degree, ~u), colour, self.partitions):
            yield bucket, *share

    def reduce(self, groups: Groups) -> Records:
        colour, negated_degree, inverted_u = groups.columns
        yield colour, ~inverted_u, -negated_degree


class _Coloured(GraphJob):
    partitions = 4
    colours: SideData = ()

    @cached_property
    def _colours(self) -> defaultdict[int, list[Any]]:
        return _by_label(self.colours)

    def size_of(self, colour: int) -> int:
        return _rows(self._colours[colour])

    def vertices_of(self, colour: int) -> Iterator[Batch]:
        """(vertex, degree), by position."""
        return (batch[1:] for batch in self.read(self._colours[colour]))


class StoreBlocks(_Coloured):
    """Notes (block, edges, Σ length²) of each block's lists, from which the driver predicts a call's work."""

    name = "pte-blocks"
    needs_clean_edges = True

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        """Those of two colours come first, since they are twice the work."""
        return [*combinations(range(self.partitions), 2), *((a, a) for a in range(self.partitions))]

    @cached_property
    def _bucket_of(self) -> Array:
        table, (a, b) = np.empty((self.partitions, self.partitions), np.int32), np.array(self._pairs).T
        table[a, b] = table[b, a] = np.arange(len(a))
        return table.ravel()

    def map(self, u: Array, v: Array) -> Records:
        yield u, v

    def partition(self, batch: Batch) -> Array:
        u, v = batch
        return self._bucket_of[hash_to(u, self.partitions) * self.partitions + hash_to(v, self.partitions)]

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        a, b = self._pairs[self.bucket_number]
        self.attempt.meter.reading = 0.5
        words = self._oriented(batches, sorted({a, b}))
        words.sort()
        # The positions of b follow those of a.
        first_b = self.size_of(a) if a != b else 0
        middle = int(np.searchsorted(words, np.uint64(first_b << 32)))
        self._store(a, b, words[:middle], 0, first_b)
        self._store(b, a, words[middle:], first_b, 0)
        return ()

    def _oriented(self, edges: Iterator[Batch], colours: list[int]) -> Array:
        vertices = Numbering(self.job_settings.direct_ids)
        degree = np.empty(sum(map(self.size_of, colours)), np.int64)
        for colour in colours:
            for ids, degrees in self.vertices_of(colour):
                degree[vertices.add(ids)] = degrees
        words, kept = np.empty(0, np.uint64), 0
        for u, v in edges:
            if kept + len(u) > len(words):
                words.resize(kept + kept // 4 + len(u), refcheck=False)
            kept += three_blocks.orient(u, v, vertices.find(u), vertices.find(v), degree, words[kept:])
        return words[:kept]

    def _store(self, a: int, b: int, words: Array, first_u: int, first_v: int) -> None:
        block, squares = a * self.partitions + b, 0
        for (some,) in columns.slices((words.view(np.int64),), self.job_settings.batch_rows):
            u, v = (some >> 32) - first_u, (some & 0xFFFFFFFF) - first_v
            lengths = np.diff(np.flatnonzero(u[1:] != u[:-1]), prepend=-1, append=len(u) - 1)
            squares += int(lengths @ lengths)
            self.attempt.write(MAIN, (np.full_like(u, block), u, v), block)
        if len(words):
            self.note("blocks", (block, len(words), squares))


class Search(_Coloured, FindsTriangles):
    name = "pte-search"
    blocks: SideData = ()

    def map(self, first: Array, stop: Array) -> Records:
        self._blocks = _by_label(self.blocks)
        self._split: dict[tuple[int, int], tuple[Block, Block]] = {}
        self._packed: dict[tuple[int, int], Block] = {}
        self._ids: dict[int, Array] = {}
        self._tallies: dict[int, Array] = {}
        self.attempt.meter.reading = 0
        numbers = [number for run in zip(first, stop, strict=True) for number in range(*run)]
        for done, number in enumerate(numbers):
            for share, records in self._search(*call_at(number, self.partitions)):
                yield from records
                self.attempt.meter.worked((done + share) / len(numbers))
        yield from self._tallied(keeping=set())

    def _search(self, a: int, b: int, c: int) -> Iterator[tuple[float, Records]]:
        """T(a, b, c) in steps: the share that each completes, and its records."""
        if not all(
            self._blocks.get(row * self.partitions + column) for row, column in ((a, b), (a, c), (b, c))
        ):
            return
        self._packed = {key: block for key, block in self._packed.items() if key in ((a, c), (b, c))}
        if (a, b) not in self._split:
            self._split.clear()
            self._split[a, b] = (to_hubs := self._load(a, b)), to_hubs.split(HUBS)
        for key in {(a, c), (b, c)} - self._packed.keys():
            self._packed[key] = self._load(*key).pack()
        (to_hubs, from_others), ac, bc = self._split[a, b], self._packed[a, c], self._packed[b, c]
        passes = (Pass(to_hubs, ac, bc), (a, b, c)), (Pass(from_others, bc, ac), (b, a, c))
        steps = [(each, *span, colours) for each, colours in passes for span in each.ranges(STEP_EDGES)]
        for done, step in enumerate(steps, 1):
            yield done / len(steps), self._found(*step)

    def _load(self, a: int, b: int) -> Block:
        parts = self._blocks[a * self.partitions + b]
        edges = (batch[1:] for batch in self.read(parts))
        try:
            block = Block.of(edges, self.size_of(a), self.size_of(b), _rows(parts))
        except UsageError:
            raise
        except ValueError as error:
            raise JobError(f"{parts[0][0]} or a part after it is damaged: {error}") from error
        return block

    def _found(self, search: Pass, first: int, stop: int, colours: tuple[int, int, int]) -> Records:
        if self.emit == "count":
            self.count("triangles", search.count(first, stop))
        elif self.emit == "vertices":
            if sum(at.nbytes for at in self._tallies.values()) > self.job_settings.memory // TALLY_SHARE:
                yield from self._tallied(keeping=set(colours))
            for colour in set(colours) - self._tallies.keys():
                self._tallies[colour] = np.zeros(self.size_of(colour), np.int64)
            self.count("triangles", search.tally(first, stop, *(self._tallies[colour] for colour in colours)))
        else:
            self._ids = {colour: ids for colour, ids in self._ids.items() if colour in colours}
            for colour in set(colours) - self._ids.keys():
                self._ids[colour] = np.concatenate([ids for ids, _ in self.vertices_of(colour)])
            for corners in search.listing(first, stop, self.job_settings.batch_rows):
                yield from self.found(*(self._ids[colours[place]][corners[:, place]] for place in range(3)))

    def _tallied(self, keeping: set[int]) -> Records:
        for colour in self._tallies.keys() - keeping:
            at = self._tallies.pop(colour)
            for ids, _ in self.vertices_of(colour):
                own, at = at[: len(ids)], at[len(ids) :]
                yield ids[own > 0], own[own > 0]


if __name__ == "__main__":
    Colours.main(StoreBlocks, Search)
