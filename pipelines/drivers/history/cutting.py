"""Snapshots cut from one timestamped edge list."""

import dataclasses
from dataclasses import dataclass

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.history import times
from hdfs_tools.history.steps import TimeStep
from hdfs_tools.history.time_column import TimeSpelling
from hdfs_tools.history.times import Time
from hdfs_tools.inputs.options import find
from mr.core.feeding import MAIN
from mr.history.timestamps import Timestamps
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.core.times import read_times
from pipelines.drivers.history.given import Series, snapshot_of, tables_of
from pipelines.drivers.history.writing import SeriesRows, find_lives
from pipelines.engine.data import Files, Finished

MOST_SNAPSHOTS = 5000  # the driver holds a count for each pair of them
_NO_ROWS = "the input has no rows to cut into snapshots"


@dataclass(frozen=True)
class Cutting:
    column: str
    every: TimeStep
    window: TimeStep | None
    spelling: TimeSpelling
    keeps_time: bool


def cutting_of(
    time_column: str | int | None,
    every: int | str | None,
    window: int | str | None,
    time_format: str | None,
    time_unit: str | None,
    keep_time: bool,
) -> Cutting | None:
    """The options of `history build`, checked. None if each file is a snapshot."""
    if (time_column is None) != (every is None) or ((window is not None or keep_time) and every is None):
        raise UsageError("--time-column and --every go together, and --window and --keep-time need both")
    step = None if every is None else TimeStep.of(every, "--every")
    if (time_format, time_unit) != (None, None) and not (step and step.dated):
        raise UsageError(
            "--time-format and --time-unit need --time-column, and --every with a unit, as in 7d"
        )
    if step is None:
        return None
    span = None if window is None else TimeStep.of(window, "--window")
    if span and step.dated != span.dated:
        raise UsageError("give --every and --window both with a unit, or both without")
    spelling = TimeSpelling(step.dated, time_unit, time_format)
    spelling.check()
    return Cutting(str(time_column), step, span, spelling, keep_time)


def cut_by_time(pipeline: Pipeline, graph: GraphInput, cutting: Cutting) -> Series:
    """Snapshots at the multiples of `every`. Listed vertices are in all of them."""
    read = dataclasses.replace(pipeline.options.read, time_column=cutting.column)
    snapshot = snapshot_of(pipeline, graph, read)
    if "edges" not in snapshot:
        raise InputError(_NO_ROWS)
    source = snapshot["edges"].source
    place, listed = _time_place(snapshot["edges"], cutting.column), tables_of([snapshot])["vertices"]
    if "vertices" in snapshot:  # read first, as it may show that the ids are text
        find_lives(pipeline, {"vertices": listed})
        listed = dataclasses.replace(listed, inputs={"always": snapshot["vertices"]})
    timed = read_times(
        pipeline,
        Timestamps,
        {MAIN: snapshot["edges"]},
        cutting.spelling,
        cutting.every,
        place=2 + place,
        kept=cutting.keeps_time,
    )
    moments = _moments(timed, cutting.every)
    bounds = {"moments": moments, "openings": cutting.window.before(moments) if cutting.window else []}
    names, kinds = list(source.attributes), list(source.attribute_kinds)
    if not cutting.keeps_time:
        del names[place], kinds[place]
    tables = {
        "edges": SeriesRows({"timed": timed.out}, names, kinds, bounds, symmetric=source.symmetric),
        "vertices": dataclasses.replace(listed, parameters=bounds),
    }
    return Series(tables, moments)


def _time_place(edges: Files, column: str) -> int:
    """Among the attributes. `column` is a name, or a position in the file."""
    names = edges.source.attributes
    fields = next(file.layout.fields for file in edges.source.files if file.layout.rows)
    positions = [str(place + 1) for place in fields.attributes]
    place = positions.index(column) if column in positions else find(column, names)
    if place is None:
        raise UsageError(f"--time-column {column}: the columns beside the ids are {names or 'none'}")
    return place


def _moments(timed: Finished, every: TimeStep) -> list[int]:
    """The multiples of `every`, from the first that has the earliest row to the first that has the latest."""
    if not timed.out.rows:
        raise InputError(_NO_ROWS)
    earliest, latest = -timed.maxima["earliest_negated"], timed.maxima["latest"]
    first, last = every.reaching(earliest), every.reaching(latest)
    if (count := last - first + 1) > MOST_SNAPSHOTS:
        start, end = (times.show(time, every.dated) for time in (earliest, latest))
        raise UsageError(
            f"--every would make {count:,} snapshots from {start} to {end}, "
            f"and {MOST_SNAPSHOTS:,} is the most; give a longer one"
        )
    moments = list(map(every.multiple, range(first, last + 1)))
    for moment in (moments[0], moments[-1]):
        times.check_range(Time(moment, every.dated), "a snapshot's time")
    return moments
