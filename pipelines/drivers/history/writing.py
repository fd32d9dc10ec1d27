"""From snapshots to the groups of a store."""

import dataclasses
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hdfs_tools import storage
from hdfs_tools.history import csr
from hdfs_tools.history.manifest import TABLES, Group, Store, StoredPart, StoredTable
from mr.history.lifespans import Lifespans, SpanCounts
from mr.history.snapshots import Clip, WriteGroups
from pipelines.core import reading
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import in_order
from pipelines.drivers.history.grouping import Spans
from pipelines.engine.data import Data, Files, Seeds
from pipelines.engine.plan import Plan

STORED_ROW_BYTES = 48  # in the shuffle, to plan for a group that is read back


@dataclass(frozen=True)
class SeriesRows:
    """The edges or the vertices of consecutive snapshots with the same columns, as `Lifespans` takes them."""

    inputs: Mapping[str, Files | Data | Seeds]
    attributes: list[str]
    kinds: list[str]
    parameters: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    stored_rows: int = 0
    symmetric: bool = False


@dataclass(frozen=True)
class Lives:
    """The same after `Lifespans`."""

    rows: SeriesRows
    lifespans: Data
    spans: Spans
    counts: Counter[str] = dataclasses.field(default_factory=Counter)
    files: frozenset[str] = frozenset()


def reachable(pipeline: Pipeline, store: Store, part: StoredPart) -> dict[str, Any]:
    """A part's files, copied to the cluster if tasks cannot open them."""
    files = csr.locate(store.uri, part)
    return {kind: [pipeline.reachable(uri), *rest] for kind, (uri, *rest) in files.items()}


def with_stored(pipeline: Pipeline, store: Store, group: Group, kind: str, new: SeriesRows) -> SeriesRows:
    """Put a stored group before new snapshots, which are numbered after its own."""
    table = group.tables[kind]
    parts = Seeds(
        [[json.dumps([reachable(pipeline, store, part), len(group.times)])] for part in table.parts]
    )
    stored_rows = sum(part.rows for part in table.parts)
    inputs, symmetric = {"stored": parts, **new.inputs}, group.symmetric and kind == "edges"
    return SeriesRows(inputs, table.attributes, table.kinds, new.parameters, stored_rows, symmetric)


def find_lives(pipeline: Pipeline, tables: Mapping[str, SeriesRows]) -> dict[str, Lives]:
    def of_all() -> dict[str, Lives]:
        for rows in tables.values():  # a text id in any makes all ids text
            pipeline.ids.typed(rows.inputs)
        return {kind: _lives(pipeline, rows, kind) for kind, rows in tables.items()}

    lives = pipeline.ids.reading(of_all)
    for kind, each in lives.items():
        if each.files:
            reading.account(pipeline, each.files, each.counts, of_edges=kind == "edges")
    if "edges" in lives:
        _account_for_rows(pipeline, lives["edges"])
    return lives


def _account_for_rows(pipeline: Pipeline, edges: Lives) -> None:
    """A snapshot is a set of rows. Where those have attributes or a window, they are likely to be events."""
    counts, timed = edges.counts, "timed" in edges.rows.inputs
    merged = counts["shuffled_records"] - counts["rows_kept_apart"]
    pipeline.facts["merged_rows"] = pipeline.facts.get("merged_rows", 0) + merged
    if merged and (edges.rows.attributes or edges.rows.parameters.get("openings")):
        remedy = "--keep-time, or a column such as an id," if timed else "a column such as an id"
        equal = "an equal row of the same snapshot" + (", ignoring the time" if timed else "")
        pipeline.warn(f"{_rows(merged)} merged with {equal}; {remedy} keeps them apart")
    if unseen := counts["rows_in_no_window"]:
        pipeline.warn(f"{_rows(unseen)} fell in no snapshot, as --window is shorter than --every")


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count > 1)}"


def _lives(pipeline: Pipeline, rows: SeriesRows, kind: str) -> Lives:
    inputs, text_ids = pipeline.ids.typed(rows.inputs), pipeline.ids.text
    if not any(each.rows for each in inputs.values()):
        return Lives(rows, Data(), Spans([]))
    width = 2 + len(rows.attributes)
    shuffled = (
        (2 * sum(each.memory for each in inputs.values()) + STORED_ROW_BYTES * rows.stored_rows) * width / 2
    )
    settings = {"key_columns": width, "vertices": kind == "vertices", "text_ids": text_ids, **rows.parameters}
    done = pipeline.run(
        Lifespans, inputs, Plan(shuffled_bytes=shuffled), symmetric=rows.symmetric, **settings
    )
    return Lives(
        rows,
        done.out,
        Spans(pipeline.rows(pipeline.run(SpanCounts, done["spans"]).out)),
        done.counts,
        done.files,
    )


def write_groups(
    pipeline: Pipeline,
    store: Store,
    folder: str,
    lives: Mapping[str, Lives],
    bounds: list[tuple[int, int]],
    times: list[int],
) -> list[Group]:
    """Write the groups whose first and last snapshots are `bounds`, into a folder of the store."""
    parts = {kind: _write_parts(pipeline, store, folder, lives[kind].lifespans, bounds) for kind in TABLES}
    return [
        Group(
            times[start : end + 1],
            pipeline.ids.text,
            {
                kind: StoredTable(
                    each.rows.attributes,
                    each.rows.kinds,
                    [each.spans.shared(snapshot, snapshot) for snapshot in range(start, end + 1)],
                    each.spans.shared(start, end),
                    parts[kind][number],
                )
                for kind, each in lives.items()
            },
            lives["edges"].rows.symmetric,
        )
        for number, (start, end) in enumerate(bounds)
    ]


def _write_parts(
    pipeline: Pipeline, store: Store, folder: str, lifespans: Data, bounds: list[tuple[int, int]]
) -> list[list[StoredPart]]:
    parts: list[list[StoredPart]] = [[] for _ in bounds]
    if not lifespans.rows:
        return parts
    target = storage.join(store.uri, folder)
    direct = pipeline.runner.reaches(target)
    written = in_order(
        pipeline,
        WriteGroups,
        pipeline.run(Clip, lifespans, groups=bounds).out,
        None,
        sizes=[end - start + 1 for start, end in bounds],
        folder=target if direct else pipeline.workspace.path("drafts", folder),
    )
    for group, _, fields in sorted(written.notes.get("parts", ()), key=lambda note: note[:2]):
        files = {}
        for kind, (uri, *rest) in fields["files"].items():
            files[kind] = [f"{folder}/{uri.rpartition('/')[2]}", *rest]
            if not direct:
                storage.copy(uri, storage.join(store.uri, files[kind][0]))
        parts[group].append(StoredPart(**{**fields, "files": files}))
    return parts
