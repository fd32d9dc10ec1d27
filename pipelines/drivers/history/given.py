"""The snapshots that a command is given as files or tables, each with its own time."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools import storage
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history import times
from hdfs_tools.history.manifest import TABLES
from hdfs_tools.history.times import Time
from hdfs_tools.inputs.options import ReadOptions
from mr.core.feeding import MAIN
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.history.writing import SeriesRows
from pipelines.engine.data import Files

Snapshot = dict[str, Files]  # its edges and its vertices, where it has any
# For a snapshot's edges and its vertices: the attributes' names and kinds, and whether they are undirected.
Columns = dict[str, tuple[list[str], list[str], bool]]


@dataclass(frozen=True)
class Series:
    """Consecutive snapshots with the same columns. Only those can share an intersection."""

    tables: dict[str, SeriesRows]
    times: list[int]


def snapshot_of(pipeline: Pipeline, graph: GraphInput, read: ReadOptions | None = None) -> Snapshot:
    files = pipeline.inputs.files(graph, want="rows", read=read)
    for doubt in files[MAIN].source.direction_doubts:
        pipeline.warn(doubt)
    named = {"edges": files[MAIN], "vertices": files.get("vertices")}
    return {kind: each for kind, each in named.items() if each and each.rows}


def columns_of(snapshot: Snapshot) -> Columns:
    return {
        kind: (each.source.attributes, each.source.attribute_kinds, each.source.symmetric and kind == "edges")
        for kind, each in snapshot.items()
    }


def agree(one: Columns, other: Columns) -> bool:
    return all(one[kind] == other[kind] for kind in one.keys() & other.keys())


def tables_of(snapshots: Sequence[Snapshot], first: int = 0) -> dict[str, SeriesRows]:
    """Snapshots whose columns agree, numbered from `first`."""
    known = {kind: own for each in snapshots for kind, own in columns_of(each).items()}
    tables = {}
    for kind in TABLES:
        inputs = {f"at{n}": each[kind] for n, each in enumerate(snapshots, first) if kind in each}
        names, kinds, symmetric = known.get(kind, ([], [], False))
        tables[kind] = SeriesRows(inputs, names, kinds, symmetric=symmetric)
    return tables


def series_of(pipeline: Pipeline, named: Sequence[tuple[Time, GraphInput]]) -> list[Series]:
    """A new series starts wherever the columns change."""
    snapshots = [snapshot_of(pipeline, graph) for _, graph in named]
    starts, known = [0], Columns()
    for number, own in enumerate(map(columns_of, snapshots)):
        if not agree(known, own):
            starts.append(number)
            known = {}
        known |= own
    return [
        Series(tables_of(snapshots[start:stop]), [time.value for time, _ in named[start:stop]])
        for start, stop in itertools.pairwise([*starts, len(named)])
    ]


def by_time(files: Any) -> list[tuple[Time, GraphInput]]:
    """Each snapshot with its time, in order. The times are distinct, and of one kind."""
    named = sorted(_named_files(files), key=lambda pair: pair[0])
    if not named:
        raise UsageError("no input was given")
    for (time, _), (later, graph) in itertools.pairwise(named):
        name = graph if isinstance(graph, str) else "a snapshot"
        if time == later:
            raise UsageError(
                f"{name} has the time {times.show(*time)}, and so has another; join them in a folder"
            )
        if time.dated != later.dated:
            raise UsageError(f"{name}: some names hold dates and some integers")
    return named


def _named_files(files: Any) -> list[tuple[Time, GraphInput]]:
    if isinstance(files, Mapping):
        dated = any(times.parse(when).dated for when in files)
        return [(times.parse(when, dated), graph) for when, graph in files.items()]
    paths = [files] if isinstance(files, str | os.PathLike) else files
    if not isinstance(paths, list | tuple) or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise UsageError("give graphs in memory as a dict from time to graph, or with time_column")
    found = []
    for path in map(os.fspath, paths):
        uri = storage.absolute(path)
        if not (entries := storage.glob(uri)):
            raise InputError(f"{path}: no such file or folder")
        if (
            entries[0].is_dir
            and len(paths) == len(entries) == 1
            and not any(map(str.isdigit, entries[0].name))
        ):
            raise UsageError(f"{path}: a folder is one snapshot; name the files in it, as in {path}/*")
        found += [(times.from_name(each.uri), path if each.uri == uri else each.uri) for each in entries]
    return found
