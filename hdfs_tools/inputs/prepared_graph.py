"""A prepared graph as rows, for the stages that take rows: each edge once, each self-loop, and each vertex.

With `positions` in its dialect, it gives those in place of the ids.
"""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from hdfs_tools import columns, id_forms
from hdfs_tools.columns import Array, Column
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import IdForm
from hdfs_tools.inputs.layout import Fields, Layout, Split
from hdfs_tools.inputs.options import ReadOptions, TextIds
from hdfs_tools.own_folders import GRAPH_MARK
from hdfs_tools.paging import Pager
from hdfs_tools.prepared.arrays import BOTH, Arrays
from hdfs_tools.prepared.manifest import GraphManifest

SAMPLED_IDS = 200


def folder_of(name: str) -> str:
    return name.removesuffix(GRAPH_MARK).removesuffix("/") or "."


def _arrays(manifest: GraphManifest, name: str, uris: list[str]) -> Arrays:
    return Arrays(name, manifest.blocks, dict(zip(map(int, manifest.files), uris, strict=True)))


def inspect(uri: str, name: str, options: ReadOptions) -> Layout:
    manifest = GraphManifest.read(uri, name)
    manifest.check_files(uri, name)
    uris, way = manifest.uris(uri), manifest.way(options)
    arrays, text = _arrays(manifest, name, uris), manifest.ids == "text"
    some = _ids(arrays, manifest, 0, min(SAMPLED_IDS, manifest.vertices)).to_pylist() if text else ()
    weights = manifest.weighted and options.want != "edges"
    dialect = {
        "uris": uris,
        "way": way,
        "weights": weights,
        "manifest": manifest.checksum,
        "positions": False,
    }
    arcs, loops = arrays.length(f"{way} head"), arrays.length("loop vertex")
    listed = Layout(
        dialect | {"way": None, "items": manifest.vertices},
        {},
        manifest.vertices,
        text,
        fields=Fields([0]),
        form=IdForm(**manifest.id_form),
        some_ids=frozenset(some),
        prepared=manifest,
    )
    fields = Fields([0, 1])
    if weights:
        confirming = "naming it with --columns when preparing"
        fields = Fields([0, 1], 2, manifest.weight, manifest.guessed_weight, confirming)
    return dataclasses.replace(
        listed,
        dialect=dialect | {"items": arcs + loops},
        rows=arcs // (1 + (way == BOTH)) + loops,
        fields=fields,
        directed=manifest.rows_are == "arcs",
        symmetric=manifest.rows_are == "edges",
        vertices=listed,
    )


def cut(layout: Layout, size: int, rows_per_split: int) -> Iterator[Split]:
    """Into runs of items, so even a hub's list is shared among tasks. The loops follow the arcs."""
    items, splits = layout.dialect["items"], -(-layout.rows // rows_per_split)
    for start, end in itertools.pairwise(items * number // splits for number in range(splits + 1)):
        yield {"rows": -(-layout.rows // splits), "start": start, "end": end, "uris": layout.dialect["uris"]}


def read(split: Split, text_ids: bool, batch_rows: int, tally: Counter[str]) -> Iterator[list[Column]]:
    dialect, start, end = split["dialect"], split["start"], split["end"]
    manifest = GraphManifest.read(split["uri"], split["name"])
    if manifest.checksum != dialect["manifest"]:
        raise InputError(f"{split['name']} changed while it was read; run the command again")
    arrays, positions = _arrays(manifest, split["name"], split["uris"]), dialect["positions"]
    if manifest.ids == "text" and not (text_ids or positions):
        raise TextIds
    if dialect["way"] is None:
        for first in range(start, end, batch_rows):
            stop = min(end, first + batch_rows)
            yield [np.arange(first, stop) if positions else _ids(arrays, manifest, first, stop)]
        return
    pager = Pager(split["memory"] / 4)
    ids_at = columns.as_column if positions else _looking_up(arrays, manifest, pager)
    for u, v, *weight in _rows(arrays, dialect["way"], dialect["weights"], start, end, batch_rows):
        if pager.mapped_bytes:  # so that a batch reads each page of the ids once
            u, v, *weight = columns.take((u, v, *weight), np.argsort(v))
        if len(u):
            yield [ids_at(u), ids_at(v), *weight]


def _rows(
    arrays: Arrays, way: str, weights: bool, start: int, end: int, most: int
) -> Iterator[columns.Batch]:
    arcs, at = arrays.length(f"{way} head"), start
    for u in arrays.owners(f"{way} length", start, min(end, arcs), most):
        names = [f"{way} head", f"{way} weight"] if weights else [f"{way} head"]
        batch = u, *(arrays.part(name, at, at + len(u)) for name in names)
        yield columns.take(batch, u < batch[1]) if way == BOTH else batch
        at += len(u)
    for at in range(max(0, start - arcs), end - arcs, most):
        names = ["loop vertex", "loop vertex", "loop weight"][: 2 + weights]
        yield tuple(arrays.part(name, at, min(end - arcs, at + most)) for name in names)


def _ids(arrays: Arrays, manifest: GraphManifest, first: int, stop: int) -> Column:
    if manifest.ids != "text":
        return _numbers(arrays.part("id", first, stop), manifest)
    before = arrays.total_before("id length", first)
    offsets = np.append(0, np.cumsum(arrays.part("id length", first, stop), dtype=np.int64))
    return columns.text_from_buffers(offsets, arrays.part("id text", before, before + int(offsets[-1])))


def _numbers(codes: Array, manifest: GraphManifest) -> Column:
    return id_forms.unsigned_ids(codes) if manifest.ids == "unsigned" else codes


def _looking_up(arrays: Arrays, manifest: GraphManifest, pager: Pager) -> Callable[[Array], Column]:
    if manifest.ids != "text":
        codes = pager.joined(arrays.chunks("id"), np.int64, manifest.vertices)
        return lambda positions: _numbers(codes[positions], manifest)
    offsets = pager.running_totals(arrays.chunks("id length"), manifest.vertices)
    ids = columns.text_from_buffers(offsets, pager.joined(arrays.chunks("id text"), np.uint8, offsets[-1]))
    return lambda positions: columns.pick(ids, positions)
