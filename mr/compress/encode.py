"""Encodes a graph in chunks that decode alone.

Encode          Input   edges (i, j) between ranks
                Map     ⟨(row stripe, column stripe); (row, column)⟩
EncodeVertices  Input   (id, degree, rank), then the name if ids are text
                Map     ⟨(stripe, IDS); (position, id)⟩, and ⟨(stripe, ISOLATED); …⟩ at degree 0
Both            Reduce  each key's records in order, in chunks; the note `chunks` says where each lies
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from hdfs_tools import columns, storage
from hdfs_tools.columns import Array, Batch, Column
from hdfs_tools.compressed import coder
from hdfs_tools.compressed.file import IDS, ISOLATED, Chunk, encode_names
from mr.core.groups import grouped
from mr.core.job import GraphJob, Records
from mr.core.parts import Part

CHUNK_ITEMS = 1 << 17  # enough for the coder's models to learn, and a few milliseconds to decode


class Encodes(GraphJob):
    key_columns = 2
    fan_out = 2
    stripe = 1 << 20

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        chunks = (self._encoded(piece) for piece in self._pieces(batches))
        if self.job_settings.alone:
            yield from (columns.from_rows([chunk]) for chunk, _ in chunks)
            return
        part, offset = Part(self.job_settings.new_file(), self.bucket_number), 0
        with storage.open_write(part.uri) as file:
            for chunk, data in chunks:
                self.note("chunks", (chunk, self.bucket_number, offset))
                offset += file.write(data)
        self.attempt.add_file("files", part)

    def _pieces(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Cut at fixed counts within a key, so that the file is the same for any memory."""
        held: Batch = ()
        for groups in grouped(self.in_order(batches), 2, self.job_settings.sort_bytes):
            for records in groups.pieces():
                if held and columns.row(held[:2], 0) != columns.row(records[:2], 0):
                    yield held
                    held = ()
                *whole, held = columns.slices(
                    columns.concat([held, records]) if held else records, CHUNK_ITEMS
                )
                yield from whole
        if held:
            yield held

    def _encoded(self, piece: Batch) -> tuple[Chunk, bytes]:
        a, b, first = columns.row(piece[:3], 0)
        data = self.encoded(a, b, *piece[2:])
        return Chunk(a, b, first, int(piece[2][-1]), len(piece[0]), len(data), zlib.crc32(data)), data

    def encoded(self, a: int, b: int, row: Array, column: Column) -> bytes:
        raise NotImplementedError


class Encode(Encodes):
    name = "encode"
    needs_clean_edges = True

    def map(self, i: Array, j: Array) -> Records:
        (a, row) = np.divmod(np.minimum(i, j), self.stripe)
        (b, column) = np.divmod(np.maximum(i, j), self.stripe)
        yield a, b, row, column

    def encoded(self, a: int, b: int, row: Array, column: Column) -> bytes:
        return coder.encode_cells(row, column, a == b)


class EncodeVertices(Encodes):
    name = "encode-vertices"
    sort_columns = 3
    ids = "integer"

    def map(self, v: Array, degree: Array, rank: Array, *name: Any) -> Records:
        stripe, position = np.divmod(rank, self.stripe)
        record = (position, name[0] if name else v)
        if self.ids != "ranks":
            yield stripe, np.full_like(v, IDS), *record
        yield columns.take((stripe, np.full_like(v, ISOLATED), *record), degree == 0)

    def encoded(self, a: int, b: int, row: Array, column: Column) -> bytes:
        return encode_names(column) if b == IDS else coder.encode_ids(row)


if __name__ == "__main__":
    Encode.main(EncodeVertices)
