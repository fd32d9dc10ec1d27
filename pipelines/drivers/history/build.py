"""`graphmr history build` and `history add`."""

import contextlib
import os
from collections.abc import Iterator
from typing import Unpack

from hdfs_tools import storage
from hdfs_tools.errors import UsageError
from hdfs_tools.history import times
from hdfs_tools.history.manifest import Group, Manifest, Store
from hdfs_tools.history.times import When
from pipelines.commands.calling import implements
from pipelines.commands.history import ADD, BUILD
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.history import given
from pipelines.drivers.history.cutting import cut_by_time, cutting_of
from pipelines.drivers.history.given import Series, Snapshot
from pipelines.drivers.history.listing import overview
from pipelines.drivers.history.writing import find_lives, with_stored, write_groups
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

THRESHOLD = 0.6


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


def _check(threshold: float) -> None:
    if not 0 <= threshold <= 1:
        raise UsageError(f"--threshold must be from 0 to 1, not {threshold}")


@implements(BUILD, _check, cutting_of)
def history_build(
    store: Path,
    files: GraphInput,
    *,
    threshold: float = THRESHOLD,
    time_column: str | int | None = None,
    every: int | str | None = None,
    window: int | str | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    keep_time: bool = False,
    **options: Unpack[OptionArgs],
) -> Result:
    """Make a store from files whose names hold their times, or from a dict of time to graph.

    With `time_column` and `every`, cut one timestamped edge list instead. `time_format` and `time_unit`
    say how to read its times, where they do not show that themselves. There is no table.

    >>> import numpy as np, graphmr, tempfile
    >>> store = tempfile.mkdtemp()
    >>> history_build(store, {1: np.array([[1, 2]]), 5: np.array([[1, 2], [2, 3]])}).summary["snapshots"]
    2
    >>> graphmr.history_get(store, time=4).table.to_pylist()
    [{'source': 1, 'target': 2}]
    """
    cutting = cutting_of(time_column, every, window, time_format, time_unit, keep_time)
    with Pipeline(table=False, **options) as pipeline:
        pipeline.ids.will_be_stored()
        target = Store(os.fspath(store))
        target.check_empty()
        if target.generation and not pipeline.options.overwrite:
            raise UsageError(
                f"{target.name} is a store already; history add extends it, and --overwrite replaces it"
            )
        if cutting:
            history, dated = [cut_by_time(pipeline, files, cutting)], cutting.every.dated
        else:
            named = given.by_time(files)
            history, dated = given.series_of(pipeline, named), named[0][0].dated
        groups: list[Group] = []
        with _writing(target) as folder:
            for series in history:
                lives = find_lives(pipeline, series.tables)
                bounds = lives["edges"].spans.groups(len(series.times), threshold)
                groups += write_groups(pipeline, target, folder, lives, bounds, series.times)
            target.commit(manifest := Manifest(threshold, dated, groups), None)
        return pipeline.result(overview(manifest))


def _continued(pipeline: Pipeline, store: Store, before: Manifest, new: Snapshot, time: int) -> Series:
    """The store's last group and then the new snapshot; or that alone, if their columns differ."""
    if before.groups:
        last = before.groups[-1]
        stored = {
            kind: (each.attributes, each.kinds, last.symmetric and kind == "edges")
            for kind, each in last.tables.items()
            if each.parts
        }
        if given.agree(stored, given.columns_of(new)):
            tables = given.tables_of([new], first=len(last.times))
            tables |= {kind: with_stored(pipeline, store, last, kind, tables[kind]) for kind in stored}
            return Series(tables, [*last.times, time])
    return Series(given.tables_of([new]), [time])


@implements(ADD)
def history_add(store: Path, graph: GraphInput, *, time: When, **options: Unpack[OptionArgs]) -> Result:
    """Append one snapshot, rewriting at most the last group. There is no table."""
    with Pipeline(table=False, **options) as pipeline:
        pipeline.ids.will_be_stored()
        target = Store(os.fspath(store))
        target.check_empty()
        before = target.read() if target.generation else Manifest(THRESHOLD, times.parse(time).dated, [])
        value = times.parse(time, before.dated).value
        if before.groups and value <= before.times[-1]:
            fault = "is in the store already" if value in before.times else "is out of order"
            raise UsageError(
                f"the time {time} {fault}: the last snapshot is at {before.show(before.times[-1])}"
            )
        series = _continued(pipeline, target, before, given.snapshot_of(pipeline, graph), value)
        with _writing(target) as folder:
            pipeline.ids.text |= before.text_ids
            lives = find_lives(pipeline, series.tables)
            start, end = lives["edges"].spans.groups(len(series.times), before.threshold)[-1]
            kept = before.groups[:-1] if start < end else before.groups  # it may have joined the last
            written = write_groups(pipeline, target, folder, lives, [(start, end)], series.times)
            target.commit(manifest := Manifest(before.threshold, before.dated, kept + written), before)
        return pipeline.result(overview(manifest))
