"""METIS: line i lists the neighbours of vertex i, so one task reads the file.

Each edge comes twice, though some writers list it once."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Column
from hdfs_tools.errors import InputError
from hdfs_tools.inputs import files, skipping
from hdfs_tools.inputs.delimited.format import SKIP
from hdfs_tools.inputs.delimited.tokenizer import PADDING
from hdfs_tools.inputs.delimited.window import utf8_chunks
from hdfs_tools.inputs.layout import Layout, Split
from hdfs_tools.inputs.numbered import entries, metis_header
from hdfs_tools.inputs.numbered.adjacency import Adjacency, Fault
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.sample import Sample

MAX_LINE_BYTES = 64 << 20  # a hub with several million neighbours
_MIXER = 0x2545F4914F6CDD1D  # any large odd number
_CAUSES = {
    Fault.NOT_INTEGER: "a METIS line holds only integers",
    Fault.NO_SUCH_VERTEX: "a neighbour is not one of the vertices 1 to {vertices} that the header declares",
    Fault.INCOMPLETE: "a weight is missing, which the header's format {fmt} asks for",
    Fault.NEGATIVE: "a weight is negative",
    Fault.EXTRA_LINE: "the header declares only {vertices} vertices, and a blank line is one",
}


def inspect(sample: Sample, options: ReadOptions) -> Layout:
    header = metis_header.parse(sample.text)
    assert header, "it was recognised by this line"
    dialect = {
        **sample.storage,
        "header": header,
        "header_lines": len(sample.text[: header.end].splitlines()),
        "want": options.want if header.step > 1 else "edges",
    }
    return Layout(
        dialect,
        entries.described(sample, f"fmt {header.fmt}", header.vertices),
        max(1, 2 * header.edges),
        False,
        fields=entries.own_fields(2 if header.step > 1 else None, options),
        declared_vertices=header.vertices,
    )


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    yield {"rows": layout.rows}


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    if not split["each_edge_once"]:
        yield from _listed(split, batch_rows, tally)
        return
    unmatched = 0  # a checksum, to which an arc and the same arc turned round add nothing
    for batch in _listed(split, batch_rows, tally):
        u, v = batch[:2]
        hashes = (np.minimum(u, v) * _MIXER ^ np.maximum(u, v)) * _MIXER >> 20
        unmatched += int((np.sign(u - v) * hashes).sum())
        yield list(columns.take(tuple(batch), u <= v))
    if unmatched:
        for batch in _listed(split, batch_rows, Counter()):
            yield list(columns.take(tuple(batch), batch[0] > batch[1]))


def _listed(split: Split, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    name, dialect = split["name"], split["dialect"]
    header, want = metis_header.MetisHeader(*dialect["header"]), dialect["want"]
    lists = Adjacency(header.vertices, header.leading, header.step, want == "weighted")
    listed, skipped, forwards = 0, 0, True
    for text in _whole_lines(split, header.end):
        start, end = 0, len(text) - PADDING
        room = np.empty((3, end // 2 + 1), np.int64)
        while start < end:
            fault, rows, start = lists.read(text, start, end, room)
            if fault and (fault == Fault.EXTRA_LINE or not split["skip_bad_lines"]):
                cause = _CAUSES[fault].format(**header._asdict())
                advice = "" if fault == Fault.EXTRA_LINE else f"; {SKIP}"
                raise InputError(f"{name}:{dialect['header_lines'] + lists.lines}: {cause}{advice}")
            skipping.note(tally, bool(fault), f"{name}:{dialect['header_lines'] + lists.lines}")
            skipped, listed = skipped + bool(fault), listed + rows
            forwards = forwards and bool((room[0, :rows] < room[1, :rows]).all())
            for u, v, weights in columns.slices(tuple(room[:, :rows].copy()), batch_rows):
                if want == "rows":
                    yield [u, v, columns.as_column(columns.to_arrow(weights))]
                else:
                    yield [u, v, weights.astype(np.float64)] if want == "weighted" else [u, v]
    # Half of a truncated file has as many neighbours. But it lacks lines, and lists some edges both ways.
    if listed == header.edges and (forwards or lists.vertex == header.vertices):
        return
    # Editors drop blank last lines, so missing lines count only if edges are missing too.
    if listed != 2 * header.edges:
        if lists.vertex < header.vertices:
            raise entries.miscount(
                name, f"{header.vertices:,} vertices, each with a line", lists.vertex, True
            )
        if not skipped or listed > 2 * header.edges:
            declared = f"{header.edges:,} edges, so {2 * header.edges:,} neighbours"
            raise entries.miscount(name, declared, listed, listed < 2 * header.edges)


def _whole_lines(split: Split, skip: int) -> Iterator[bytes]:
    """The text below the header, in padded pieces that end with a line."""
    name, dialect = split["name"], split["dialect"]
    rest = bytearray()
    with files.opened(split["uri"], name) as file:
        for chunk in utf8_chunks(file, name, dialect):
            chunk, skip = chunk[skip:], max(0, skip - len(chunk))
            # A CR at the very end may be half of a CRLF, and a blank line here would be a vertex.
            if end := max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1)) + 1:
                yield b"".join([rest, chunk[:end], bytes(PADDING)])
                rest.clear()
            rest += chunk[end:]
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(
                    f"{name}: a line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit"
                )
    if rest:
        yield b"".join([rest, b"\n", bytes(PADDING)])
