"""`graphmr history build` and `history add`."""

import contextlib
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

from hdfs_tools import storage
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history import times
from hdfs_tools.history.manifest import TABLES, Group, Manifest, Store
from hdfs_tools.history.times import Time, When
from hdfs_tools.inputs.columns import find
from hdfs_tools.inputs.options import TextIds
from mr.core.attempt import MAIN
from mr.history.timestamps import Timestamps
from pipelines.drivers.command import Command
from pipelines.drivers.history.listing import overview
from pipelines.drivers.history.writing import Rows, find_lives, with_stored, write_groups
from pipelines.drivers.sources import GraphInput, files_of
from pipelines.engine.data import Files
from pipelines.options import OptionArgs, Path
from pipelines.remote import portable
from pipelines.result import Result

THRESHOLD = 0.6
MOST_SNAPSHOTS = 5000  # cut from one list; the driver holds a count for each pair of them
Snapshot = dict[str, Files]  # its edges and its vertices, where it has any


def _snapshot(command: Command, graph: GraphInput) -> Snapshot:
    files = files_of(command, graph, want="rows")
    named = {"edges": files[MAIN], "vertices": files.get("vertices")}
    return {kind: each for kind, each in named.items() if each and each.rows}


def _columns(snapshot: Snapshot) -> dict[str, Any]:
    return {kind: (each.source.attributes, each.source.attribute_kinds) for kind, each in snapshot.items()}


def _agree(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(one[kind] == other[kind] for kind in one.keys() & other.keys())


def _tables(snapshots: Sequence[Snapshot], first: int = 0) -> dict[str, Rows]:
    known: dict[str, tuple[list[str], list[str]]] = {kind: ([], []) for kind in TABLES} | {
        k: v for each in snapshots for k, v in _columns(each).items()
    }
    return {
        kind: Rows(
            {f"at{first + n}": each[kind] for n, each in enumerate(snapshots) if kind in each}, *known[kind]
        )
        for kind in TABLES
    }


@contextlib.contextmanager
def _writing(store: Store) -> Iterator[str]:
    """A folder for new files, removed unless a manifest may have come to name it."""
    folder, generation = store.new_folder(), store.generation
    try:
        yield folder
    except BaseException as error:
        if Store(store.name).generation == generation:
            storage.delete(storage.join(store.uri, folder))
        elif isinstance(error, Exception):
            store.check_unchanged()  # the winner's tidying may be what failed us
        raise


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


def _from_files(command: Command, files: Any) -> tuple[list[tuple[dict[str, Rows], list[int]]], bool]:
    """Runs of snapshots with the same columns, each with its times; and whether those are dates."""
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
    runs: list[tuple[dict[str, Any], list[Snapshot], list[int]]] = []
    for time, graph in named:
        snapshot = _snapshot(command, graph)
        if not runs or not _agree(runs[-1][0], _columns(snapshot)):
            runs.append(({}, [], []))
        runs[-1][0].update(_columns(snapshot))
        runs[-1][1].append(snapshot)
        runs[-1][2].append(time.value)
    return [(_tables(snapshots), values) for _, snapshots, values in runs], named[0][0].dated


def _from_timestamps(
    command: Command, graph: GraphInput, column: str, every: Time, window: Time | None
) -> tuple[dict[str, Rows], list[int], bool]:
    """Snapshots at the multiples of `every`, their times, and whether ids are text."""
    snapshot = _snapshot(command, graph)
    if "edges" not in snapshot:
        raise InputError("the input has no rows to cut into snapshots")
    source, text_ids = snapshot["edges"].source, snapshot["edges"].text_ids
    positions = [
        str(place + 1)
        for place in next(file.layout.fields.attributes for file in source.files if file.layout.rows)
    ]
    place = find(column, source.attributes) if column not in positions else positions.index(column)
    if place is None:
        raise UsageError(
            f"--time-column {column}: the columns beside the ids are {source.attributes or 'none'}"
        )
    if "vertices" in snapshot:  # read first, as it may show that the ids are text
        text_ids = find_lives(command, {"vertices": _tables([snapshot])["vertices"]}, text_ids)[1]
    try:
        timed = command.run(Timestamps, Files(source, text_ids), place=2 + place, dated=every.dated)
    except TextIds:
        timed = command.run(Timestamps, Files(source, text_ids := True), place=2 + place, dated=every.dated)
    command.note_rows(timed, text_ids)
    if not timed.out.rows:
        raise InputError("the input has no rows to cut into snapshots")
    first, last = (
        -(timed.maxima["earliest_negated"] // every.value),
        -(-timed.maxima["latest"] // every.value),
    )
    if (count := last - first + 1) > MOST_SNAPSHOTS:
        raise UsageError(
            f"--every would make {count:,} snapshots, and {MOST_SNAPSHOTS:,} is the most; give a longer one"
        )
    cutting = {
        "origin": first * every.value,
        "every": every.value,
        "snapshots": count,
        "window": window and window.value,
    }
    names, kinds = (
        [*values[:place], *values[place + 1 :]] for values in (source.attributes, source.attribute_kinds)
    )
    listed = _tables([snapshot])["vertices"]
    tables = {
        "edges": Rows({"timed": timed.out}, names, kinds, cutting),
        "vertices": Rows(
            dict(zip(["always"], listed.inputs.values(), strict=False)),
            listed.attributes,
            listed.kinds,
            cutting,
        ),
    }
    return tables, [number * every.value for number in range(first, last + 1)], text_ids


@portable(inputs=["files"], stores=["store"])
def history_build(
    store: Path,
    files: GraphInput,
    *,
    threshold: float = THRESHOLD,
    time_column: str | int | None = None,
    every: int | str | None = None,
    window: int | str | None = None,
    **options: Unpack[OptionArgs],
) -> Result:
    """Make a store from files whose names hold their times, or from a dict of time to graph.

    With `time_column` and `every`, cut one timestamped edge list instead. There is no table.

    >>> import numpy as np, pipelines, tempfile
    >>> store = tempfile.mkdtemp()
    >>> history_build(store, {1: np.array([[1, 2]]), 5: np.array([[1, 2], [2, 3]])}).summary["snapshots"]
    2
    >>> pipelines.history_get(store, time=4).table.to_pylist()
    [{'source': 1, 'target': 2}]
    """
    if not 0 <= threshold <= 1:
        raise UsageError(f"--threshold must be from 0 to 1, not {threshold}")
    if (time_column is None) != (every is None) or (window is not None and every is None):
        raise UsageError("--time-column and --every go together, and --window needs both")
    step = None if every is None else times.duration(every, "--every")
    span = None if window is None else times.duration(window, "--window")
    if step and span and step.dated != span.dated:
        raise UsageError("give --every and --window both with a unit, or both without")
    with Command(options, table=False) as command:
        target = Store(os.fspath(store))
        target.check_empty()
        if target.generation and not command.options.overwrite:
            raise UsageError(
                f"{target.name} is a store already; history add extends it, and --overwrite replaces it"
            )
        text_ids = False
        if step:
            tables, values, text_ids = _from_timestamps(command, files, str(time_column), step, span)
            runs, dated = [(tables, values)], step.dated
        else:
            runs, dated = _from_files(command, files)
        groups: list[Group] = []
        with _writing(target) as folder:
            for tables, values in runs:
                lives, text_ids = find_lives(command, tables, text_ids)
                bounds = lives["edges"].spans.groups(len(values), threshold)
                groups += write_groups(command, target, folder, lives, bounds, values, text_ids)
            target.commit(manifest := Manifest(threshold, dated, groups), None)
        return command.result(overview(manifest))


@portable(inputs=["graph"], stores=["store"])
def history_add(store: Path, graph: GraphInput, *, time: When, **options: Unpack[OptionArgs]) -> Result:
    """Append one snapshot, rewriting at most the last group. There is no table."""
    with Command(options, table=False) as command:
        target = Store(os.fspath(store))
        target.check_empty()
        before = target.read() if target.generation else Manifest(THRESHOLD, times.parse(time).dated, [])
        value = times.parse(time, before.dated).value
        if before.groups and value <= before.times[-1]:
            fault = "is in the store already" if value in before.times else "is out of order"
            raise UsageError(
                f"the time {time} {fault}: the last snapshot is at {before.show(before.times[-1])}"
            )

        snapshot, groups = _snapshot(command, graph), list(before.groups)
        tables, values = _tables([snapshot]), [value]
        last = groups[-1] if groups else None
        stored = {
            kind: (each.attributes, each.kinds)
            for kind, each in (last.tables if last else {}).items()
            if each.parts
        }
        if last and _agree(stored, _columns(snapshot)):
            tables, values = _tables([snapshot], first=len(last.times)), [*last.times, value]
            tables |= {kind: with_stored(command, target, last, kind, tables[kind]) for kind in stored}
        with _writing(target) as folder:
            lives, text_ids = find_lives(command, tables, before.text_ids)
            bounds = lives["edges"].spans.groups(len(values), before.threshold)[-1:]
            if bounds[0][0] < len(values) - 1:  # it joins the last group
                groups.pop()
            groups += write_groups(command, target, folder, lives, bounds, values, text_ids)
            target.commit(manifest := Manifest(before.threshold, before.dated, groups), before)
        return command.result(overview(manifest))
