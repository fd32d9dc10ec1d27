"""The container: a header, chunks that decode alone, an index and a trailer."""

import json
import lzma
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Column
from hdfs_tools.compressed import coder
from hdfs_tools.errors import InputError

MAGIC = b"\x89graphmr\r\n"
VERSION = 1
_HEADER = struct.Struct(f"<{len(MAGIC)}sH")
_TRAILER = struct.Struct("<QI4s")  # the index's size and CRC-32, and an end mark
_END = b"\x89end"
IDS, ISOLATED = -1, -2  # in place of a column stripe: a stripe's ids, and its vertices that have no edge


class Chunk(NamedTuple):
    """Part of the tile (row stripe, column stripe) of the upper triangle, or of a stripe's vertices."""

    row: int
    column: int
    first: int  # the first and last row or vertex in it, counted within the stripe
    last: int
    items: int
    size: int
    checksum: int


@dataclass(frozen=True)
class Index:
    vertices: int
    edges: int
    stripe: int  # vertices in each stripe but the last
    order: str
    ids: str  # integer, text, or ranks if there is no map
    chunks: list[Chunk]  # in the order of the file


def encode_names(ids: Column) -> bytes:
    if not columns.is_text(ids):
        return coder.encode_ids(ids)
    offsets, text = columns.text_buffers(ids)
    lengths = coder.encode_ids(np.diff(offsets))
    return struct.pack("<I", len(lengths)) + lengths + lzma.compress(text, lzma.FORMAT_ALONE, preset=3)


def _decode_text(data: bytes, count: int) -> Column:
    end = 4 + struct.unpack_from("<I", data)[0]
    offsets = np.concatenate([[0], np.cumsum(coder.decode_ids(data[4:end], count))])
    names = columns.text_from_buffers(offsets, lzma.decompress(data[end:], lzma.FORMAT_ALONE))
    names.validate(full=True)
    return names


def write(file: BinaryIO, index: Index, chunks: Iterable[bytes]) -> int:
    """Returns the file's size."""
    packed = zlib.compress(json.dumps(asdict(index), separators=(",", ":")).encode(), 9)
    file.write(_HEADER.pack(MAGIC, VERSION))
    for chunk in chunks:
        file.write(chunk)
    file.write(packed + _TRAILER.pack(len(packed), zlib.crc32(packed), _END))
    return _HEADER.size + sum(chunk.size for chunk in index.chunks) + len(packed) + _TRAILER.size


class Reader:
    """Checks all that it reads, and raises InputError for damage."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self.bytes_read = 0
        self.size = size = file.seek(0, 2)
        if self._read(0, len(MAGIC)) != MAGIC:
            raise InputError(f"{name}: the file was not written by graphmr compress")
        if size < _HEADER.size + _TRAILER.size:
            raise self._damaged("it is cut short")
        _, version = _HEADER.unpack(self._read(0, _HEADER.size))
        if version != VERSION:
            raise InputError(f"{name}: format version {version} is damaged, or needs a newer graphmr")
        length, checksum, end = _TRAILER.unpack(self._read(size - _TRAILER.size, _TRAILER.size))
        start = size - _TRAILER.size - length
        if end != _END or start < _HEADER.size:
            raise self._damaged("it is cut short")
        if zlib.crc32(packed := self._read(start, length)) != checksum:
            raise self._damaged("its index fails its checksum")
        fields: dict[str, Any] = json.loads(zlib.decompress(packed))
        self.index = Index(**{**fields, "chunks": [Chunk(*chunk) for chunk in fields["chunks"]]})
        offsets = np.cumsum([_HEADER.size, *(chunk.size for chunk in self.index.chunks)]).tolist()
        if offsets[-1] != start:
            raise self._damaged("its size is not that of its chunks")
        self._offsets = dict(zip(self.index.chunks, offsets, strict=False))

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"{self._name}: the compressed graph is damaged: {cause}")

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        self.bytes_read += size
        return self._file.read(size)

    def _data(self, chunk: Chunk) -> bytes:
        data = self._read(self._offsets[chunk], chunk.size)
        if zlib.crc32(data) != chunk.checksum:
            raise self._damaged(f"the chunk at byte {self._offsets[chunk]} fails its checksum")
        return data

    def cells(self, chunk: Chunk) -> tuple[Array, Array]:
        """Its edges, as positions within its two stripes."""
        return coder.decode_cells(self._data(chunk), chunk.items, chunk.row == chunk.column)

    def isolated(self, chunk: Chunk) -> Array:
        return coder.decode_ids(self._data(chunk), chunk.items)

    def ids(self, stripe: int) -> Column:
        """The id at each position of a stripe."""
        index = self.index
        if index.ids == "ranks":
            return np.arange(stripe * index.stripe, min((stripe + 1) * index.stripe, index.vertices))
        decode = _decode_text if index.ids == "text" else coder.decode_ids
        chunks = (chunk for chunk in index.chunks if (chunk.row, chunk.column) == (stripe, IDS))
        return columns.concat([(decode(self._data(chunk), chunk.items),) for chunk in chunks])[0]

    def neighbours(self, stripe: int, position: int) -> Iterator[Column]:
        """The ids next to one vertex. Only the tiles in its row and its column are read."""
        for chunk in self.index.chunks:
            in_row = chunk.row == stripe and chunk.column >= 0 and chunk.first <= position <= chunk.last
            if in_row or chunk.column == stripe:
                row, column = self.cells(chunk)
                if in_row and len(found := column[row == position]):
                    yield columns.pick(self.ids(chunk.column), found)
                if chunk.column == stripe and len(found := row[column == position]):
                    yield columns.pick(self.ids(chunk.row), found)
