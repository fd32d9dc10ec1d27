"""A graph as shards: runs of consecutive vertices with their arcs, each small enough to have in hand.

A vertex's position is its place in the order of the ids, and a head is a position. Where a task cannot hold a
value for every vertex, the heads are cut into windows, and a shard's arcs into a cell for each: the grid of
PEGASUS and GridGraph. A shard rests as raw arrays in a file, from which any part can be read.
"""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple, TypeVar

import numpy as np

from hdfs_tools import storage
from hdfs_tools.columns import Array
from hdfs_tools.errors import JobError
from mr.arcs.lists import Lists, starts
from mr.arcs.sizes import ArcGrid
from mr.core.job import GraphJob, SideData
from mr.core.shuffle import by_place
from mr.kernels import lists, union_find

T = TypeVar("T")

AHEAD_ARCS = 1 << 16  # fewer are dealt with sooner than they are handed to a thread
GAP_ARCS = 1 << 12  # reading past so many costs what another read does
PARTIAL_READS = 2  # a shard that is asked for more while it is in hand is read whole
MOST_READS = 64  # of one cell; if its rows would take more, it is read whole


class ShardNote(NamedTuple):
    """What a driver knows of a shard."""

    first: int
    vertices: int
    blocks: int  # its connected pieces
    arcs: int
    cut: int  # arcs to other shards
    file: int = 0  # a part's label
    arrays: Any = None  # name → (offset, dtype, length)

    @property
    def size(self) -> int:
        return sum(np.dtype(kind).itemsize * length for _, kind, length in self.arrays.values())


def arrays_of(first: int, ids: Array, arcs: Lists, against: Lists | None, grid: ArcGrid) -> dict[str, Array]:
    """`against` has the arcs that lead to the vertices, if those are wanted and are not the same."""
    block, cut = np.arange(len(ids), dtype=np.int32), np.zeros(len(ids), np.int64)
    union_find.link_lists(block, arcs.start, arcs.head, cut, first)
    union_find.flatten(block)
    arrays = {"ids": ids, "block": block, "cut": cut, "degree": arcs.lengths}
    if arcs.weight is not None:
        arrays["divisor"] = arcs.share_divisors()
    for way, each in ("out", arcs), ("in", against):
        if each is not None:
            if grid.windows > 1:
                cells = lists.window_starts(each.start, each.head, grid.window, grid.windows)
                each = each._replace(start=cells).regrouped(len(ids))
            arrays |= {f"{way} {name}": array for name, array in each._asdict().items() if array is not None}
    return arrays


def note_of(first: int, arrays: dict[str, Array]) -> ShardNote:
    blocks = np.count_nonzero(arrays["block"] == np.arange(len(arrays["ids"])))
    return ShardNote(
        first, len(arrays["ids"]), int(blocks), len(arrays["out head"]), int(arrays["cut"].sum())
    )


def write(file: BinaryIO, offset: int, arrays: dict[str, Array]) -> tuple[dict[str, Any], int]:
    """Returns `ShardNote.arrays`, and the offset after them."""
    places = {}
    for name, array in arrays.items():
        places[name] = offset, array.dtype.str, len(array)
        file.write(np.ascontiguousarray(array).data.cast("B") if len(array) else b"")
        offset += array.nbytes
    return places, offset


class ShardFiles:
    """Reads parts of the files. With `again`, one that is not on this machine is first copied here."""

    def __init__(self, files: SideData, again: bool) -> None:
        self._uris, self._again = {label: uri for uri, _, label in files}, again
        self._copies: dict[int, tuple[Any, int]] = {}
        self._local: Any = None
        self._lock = threading.Lock()

    def read(self, label: int, pieces: Sequence[tuple[int, Array]]) -> None:
        """Fill each array from its offset."""
        uri = self._uris[label]
        if self._again and not storage.is_local(uri):
            descriptor, base = self._copy(label)
            sizes = [_read_at(descriptor, base + offset, into) for offset, into in pieces]
        elif storage.is_local(uri):
            descriptor = os.open(uri, os.O_RDONLY)
            try:
                sizes = [_read_at(descriptor, offset, into) for offset, into in pieces]
            finally:
                os.close(descriptor)
        else:
            with storage.open_read(uri) as file:
                sizes = [_read_from(file, offset, into) for offset, into in pieces]
        if sizes != [into.nbytes for _, into in pieces]:
            raise JobError(f"{uri} is damaged: it is cut short")

    def _copy(self, label: int) -> tuple[int, int]:
        with self._lock:
            if label not in self._copies:
                self._local = self._local or tempfile.TemporaryFile()  # noqa: SIM115 - for the task's life
                self._copies[label] = self._local.fileno(), self._local.tell()
                with storage.open_read(self._uris[label]) as file:
                    shutil.copyfileobj(file, self._local, storage.COPY_BYTES)
                self._local.flush()
        return self._copies[label]


def _read_at(descriptor: int, offset: int, into: Array) -> int:
    view, done = into.view(np.uint8), 0
    while done < len(view) and (size := os.preadv(descriptor, [view[done:].data], offset + done)):
        done += size
    return done


def _read_from(file: BinaryIO, offset: int, into: Array) -> int:
    view, done = into.view(np.uint8), 0
    file.seek(offset)
    while done < len(view) and (data := file.read(min(storage.COPY_BYTES, len(view) - done))):
        view[done : done + len(data)] = np.frombuffer(data, np.uint8)
        done += len(data)
    return done


class Shard:
    """Its arrays are read when they are asked for, and are held until `put_down`, or for good if `kept`."""

    def __init__(
        self, note: ShardNote, grid: ArcGrid, source: ShardFiles | dict[str, Array], kept: bool = False
    ) -> None:
        self.note, self.grid, self.first = note, grid, note.first
        self._files = source if isinstance(source, ShardFiles) else None
        self.held: dict[str, Array] = {} if isinstance(source, ShardFiles) else source
        self._kept = kept or self._files is None
        self._names, self._reads = note.arrays or self.held, 0

    def __len__(self) -> int:
        return self.note.vertices

    def __getitem__(self, name: str) -> Array:
        if (array := self.held.get(name)) is None:
            array = self.held[name] = self._read(name, 0, self._names[name][2])
        return array

    def put_down(self) -> None:
        if not self._kept:
            self.held, self._reads = {}, 0

    @property
    def share_divisors(self) -> Array:
        return self["divisor"] if "divisor" in self._names else self["degree"].astype(float)

    def cell(self, window: int, rows: Array | None = None, way: str = "out", weights: bool = True) -> Lists:
        """The arcs whose heads are in a window. Only those of `rows` are sure to be there."""
        way = way if f"{way} head" in self._names else "out"
        names = [name for name in (f"{way} head", f"{way} weight")[: 1 + weights] if name in self._names]
        bounds = window * len(self), (window + 1) * len(self) + 1
        if self._kept or all(name in self.held for name in names):
            return Lists(self[f"{way} start"][slice(*bounds)], *map(self.__getitem__, names))
        start = self[f"{way} start"] if self.grid.windows == 1 else self._read(f"{way} start", *bounds)
        self._reads += 1
        spans = None if rows is None or self._reads > PARTIAL_READS else _spans(start, rows)
        if spans is None and self.grid.windows == 1:
            return Lists(start, *map(self.__getitem__, names))
        return Lists(start - start[0], *(self._read(name, start[0], start[-1], spans) for name in names))

    def cells(self, rows: Array, inner: bool) -> Iterator[Lists]:
        """Those that may hold the rows' `inner` arcs, or else all."""
        own = range(self.first // self.grid.window, (self.first + len(self) - 1) // self.grid.window + 1)
        return (self.cell(window, rows) for window in (own if inner else range(self.grid.windows)))

    def _read(self, name: str, start: int, stop: int, spans: list[list[int]] | None = None) -> Array:
        assert self._files
        offset, kind, _ = self._names[name]
        out = np.empty(stop - start, kind)
        spans = [[int(start), int(stop)]] if spans is None else spans
        self._files.read(
            self.note.file, [(offset + a * out.itemsize, out[a - start : b - start]) for a, b in spans]
        )
        return out


def _spans(start: Array, rows: Array) -> list[list[int]] | None:
    """The runs of arcs to read for some rows, or None if that is no quicker than reading all."""
    if 4 * len(rows) > len(start):
        return None
    if not len(rows := np.sort(rows)):
        return []
    begin, end = start[rows], start[rows + 1]
    apart = np.flatnonzero(begin[1:] - end[:-1] > GAP_ARCS)
    spans = np.stack([begin[np.append(0, apart + 1)], end[np.append(apart, -1)]], axis=1)
    cost = int(np.diff(spans).sum()) + GAP_ARCS * len(spans)
    return spans.tolist() if len(spans) <= MOST_READS and 2 * cost < start[-1] - start[0] else None


def in_memory(arcs: Lists, pieces: int) -> list[Shard]:
    """About so many shards that have only their arcs, with no copy of those."""
    vertices, made = len(arcs.start) - 1, []
    for first, stop in arcs.ranges(vertices, max(AHEAD_ARCS, len(arcs.head) // pieces)):
        own = arcs.cut(first, stop)
        arrays = {f"out {name}": array for name, array in own._asdict().items() if array is not None}
        made.append(
            Shard(ShardNote(first, stop - first, 0, len(own.head), 0), ArcGrid(vertices, vertices), arrays)
        )
    return made


def joined(shards: Sequence[Shard]) -> Lists:
    """All their arcs, if the heads are not cut into windows."""
    lengths, count, filled = [np.empty(0, np.int64)], sum(shard.note.arcs for shard in shards), 0
    head, weight = np.empty(count, np.int32), None
    for shard in shards:
        arcs, span = shard.cell(0), slice(filled, filled + shard.note.arcs)
        head[span], filled = arcs.head, span.stop
        if arcs.weight is not None:
            (weight := np.empty(count) if weight is None else weight)[span] = arcs.weight
        lengths.append(arcs.lengths)
        shard.put_down()
    return Lists(starts(np.concatenate(lengths)), head, weight)


def one_ahead(work: Callable[[Shard], T], shards: Sequence[Shard], threads: int) -> Iterator[T]:
    """As `map`. With a second thread, the next is worked on while the caller has the last."""
    if threads == 1 or len(shards) < 2 or max(shard.note.arcs for shard in shards) < AHEAD_ARCS:
        yield from map(work, shards)
        return
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(work, shards[0])
        for shard in shards[1:]:
            done, coming = coming, pool.submit(work, shard)
            yield done.result()
        yield coming.result()


class ReadsShards(GraphJob):
    """`StoredArcs.settings` gives the parameters."""

    grid: Sequence[int] = (0, 1)
    shards: Sequence[Sequence[Any]] = ()
    shard_files: SideData = ()

    def open_shards(
        self, first: int = 0, stop: int | None = None, again: bool = False, room: float = 0
    ) -> list[Shard]:
        """With `again`, they will be read many times, and as many as fit `room` bytes stay in memory."""
        files, opened = ShardFiles(self.shard_files, again), []
        for note in (ShardNote(*each) for each in self.shards[first:stop]):
            room -= note.size
            opened.append(Shard(note, ArcGrid(*self.grid), files, kept=room >= 0))
        return opened

    @cached_property
    def _for_ids(self) -> tuple[list[Shard], Array | None]:
        """All the ids too, if they take little of the memory."""
        shards, fit = self.open_shards(), 64 * self.grid[0] <= self.job_settings.memory
        return shards, np.concatenate([shard["ids"] for shard in shards]) if fit else None

    def ids_of(self, positions: Array) -> Array:
        shards, held = self._for_ids
        if held is not None:
            return held[positions]
        ids, places = np.empty(len(positions), np.int64), np.arange(len(positions))
        homes = np.searchsorted([shard.first for shard in shards], positions, "right") - 1
        for number, (own,) in by_place((places,), homes, len(shards)):
            ids[own] = shards[number]["ids"][positions[own] - shards[number].first]
            shards[number].put_down()
        return ids
