"""The arrays of a prepared graph. Each rests as a run of blocks, in any files, and each block has a checksum.

Where the blocks end means nothing, so a graph that many large tasks wrote can be read by one small one.
"""

import bisect
import itertools
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np

from hdfs_tools import storage
from hdfs_tools.columns import Array
from hdfs_tools.errors import InputError
from hdfs_tools.threads import ahead

# The ways in which a vertex's list can be read: the arcs that leave it, those that lead to it, and its
# neighbours either way. In TWICE, which is never stored, a neighbour with an arc each way is there twice.
OUT, IN, BOTH, TWICE = "out", "in", "both", "twice"

SIGNATURE = b"\x89graphmr arrays\r\n"
BLOCK_BYTES = 2 << 20
# By the last word of an array's name. A `length` says how many of the items of others each vertex has.
_KINDS = {"length": "<u4", "head": "<i4", "weight": "<f8", "id": "<i8", "text": "u1", "vertex": "<i4"}

Chunk: TypeAlias = tuple[str, Array]  # an array's name, and its next items


class Block(NamedTuple):
    file: int
    offset: int
    items: int
    crc32: int
    total: int  # of the items, if they are lengths


Blocks: TypeAlias = Mapping[str, Sequence[Sequence[int]]]


def kind_of(name: str) -> np.dtype[Any]:
    return np.dtype(_KINDS[name.rpartition(" ")[2]])


def file_name(number: int) -> str:
    return f"part-{number:05}.arrays"


def damaged(path: str, how: str) -> InputError:
    return InputError(f"{path}: the prepared graph is damaged, as this file {how}; prepare it again")


def write(file: BinaryIO, number: int, chunks: Iterable[Chunk]) -> dict[str, list[Block]]:
    blocks, offset = defaultdict(list), len(SIGNATURE)
    file.write(SIGNATURE)
    for name, chunk in chunks:
        chunk = np.ascontiguousarray(chunk, kind := kind_of(name))
        for first in range(0, len(chunk), step := BLOCK_BYTES // kind.itemsize):
            items = chunk[first : first + step]
            total = int(items.sum(dtype=np.int64)) if name.endswith("length") else 0
            blocks[name].append(Block(number, offset, len(items), zlib.crc32(items.data), total))
            file.write(items.data.cast("B"))
            offset += items.nbytes
    return blocks


class Arrays:
    """Reads any part of them. `folder` is what messages call the graph, and `uris` has each file's."""

    def __init__(self, folder: str, blocks: Blocks, uris: Mapping[int, str]) -> None:
        self._folder, self._uris = folder, uris
        self._blocks = {name: list(itertools.starmap(Block, own)) for name, own in blocks.items()}
        self._firsts = {name: _bounds(each.items for each in own) for name, own in self._blocks.items()}
        self._latest: dict[str, tuple[Block, Array]] = {}

    def length(self, name: str) -> int:
        return self._firsts.get(name, [0])[-1]

    def chunks(self, name: str, start: int = 0, stop: int | None = None, threads: int = 1) -> Iterator[Array]:
        firsts, stop = self._firsts.get(name, [0]), self.length(name) if stop is None else stop

        def within(place: int) -> Array:
            first = firsts[place]
            return self._read(name, self._blocks[name][place])[max(0, start - first) : stop - first]

        places = range(bisect.bisect_right(firsts, start) - 1, bisect.bisect_left(firsts, stop))
        return ahead(within, places if start < stop else (), min(threads, len(places)))

    def part(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        return np.concatenate([np.empty(0, kind_of(name)), *self.chunks(name, start, stop)])

    def total_before(self, lengths: str, vertex: int) -> int:
        """Where a vertex's items begin."""
        place = bisect.bisect_right(firsts := self._firsts.get(lengths, [0]), vertex) - 1
        earlier = sum(block.total for block in self._blocks.get(lengths, [])[:place])
        return earlier + int(self.part(lengths, firsts[place], vertex).sum(dtype=np.int64))

    def owners(self, lengths: str, start: int, stop: int, most: int) -> Iterator[Array]:
        """The vertex that each of some items belongs to, at `most` so many at a time."""
        blocks = self._blocks[lengths]
        for block, first, before in zip(
            blocks, self._firsts[lengths], _bounds(each.total for each in blocks), strict=False
        ):
            low, high = max(start, before), min(stop, before + block.total)
            if low < high:
                ends = before + np.cumsum(self._read(lengths, block), dtype=np.int64)
                for at in range(low, high, most):
                    to = min(high, at + most)
                    a, b = np.searchsorted(ends, [at, to - 1], "right")
                    shares = np.diff(np.minimum(ends[a : b + 1], to), prepend=at)
                    yield np.repeat(np.arange(first + a, first + b + 1), shares)

    def _read(self, name: str, block: Block) -> Array:
        if (latest := self._latest.get(name)) and latest[0] == block:
            return latest[1]
        kind, path = kind_of(name), storage.join(self._folder, file_name(block.file))
        try:
            with storage.open_read(self._uris[block.file]) as file:
                file.seek(block.offset)
                data = file.read(block.items * kind.itemsize)
        except FileNotFoundError:
            raise damaged(path, "is missing") from None
        if len(data) != block.items * kind.itemsize or zlib.crc32(data) != block.crc32:
            raise damaged(path, "does not match its checksum")
        self._latest[name] = block, (items := np.frombuffer(data, kind))
        return items


def _bounds(sizes: Iterable[int]) -> list[int]:
    return list(itertools.accumulate(sizes, initial=0))
