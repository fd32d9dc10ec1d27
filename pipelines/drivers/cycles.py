"""`graphmr cycles`."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

from hdfs_tools.errors import DoesNotFit, UsageError
from hdfs_tools.history.steps import TimeStep
from hdfs_tools.history.time_column import TimeSpelling
from hdfs_tools.inputs.options import find, is_position
from hdfs_tools.inputs.whole_rows import only_column
from hdfs_tools.prepared.arrays import BOTH, IN, OUT
from mr.clean import Picked
from mr.core.feeding import MAIN, VERTICES
from mr.core.footprint import Footprint
from mr.cycles.search import (
    LENGTH,
    SEARCH,
    UNBOUNDED,
    CycleCounts,
    Cycles,
    NumberCycles,
    TimedCycles,
    WideVertices,
)
from mr.cycles.timed_rows import TimedRows
from pipelines.commands.calling import implements
from pipelines.commands.mining import CYCLES
from pipelines.core.described import VertexColumns
from pipelines.core.input_rows import NUMBER, InputRows
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted
from pipelines.core.outputs import ORDER, Loader
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.tables import first_places, lookup, splitters
from pipelines.core.times import read_times
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import Plan
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

MAX_CYCLES = 1_000_000
SLICE_BYTES = 96  # of a row in a reducer
NUMBERED = {"cycle": "int", "step": "int"}
COUNTS = {"vertex": "id", "cycles": "int"}


class _Timing(NamedTuple):
    column: str
    within: TimeStep | None
    spelling: TimeSpelling


def _check(
    min_length: int,
    max_length: int,
    time_column: str | int | None,
    within: int | str | None,
    time_format: str | None,
    time_unit: str | None,
) -> _Timing | None:
    if min_length > max_length:
        raise UsageError(f"--min-length {min_length} exceeds --max-length {max_length}")
    if time_column is None:
        if (within, time_format, time_unit) != (None, None, None):
            raise UsageError("--within, --time-format and --time-unit need --time-column")
        return None
    span = None if within is None else TimeStep.of(within, "--within", least=0)
    if span and span.months:
        raise UsageError(f"--within {within}: months differ in length, so give days, as in 30d")
    if span and not span.dated and (time_format, time_unit) != (None, None):
        raise UsageError("--time-format and --time-unit need --within with a unit, as in 7d")
    spelling = TimeSpelling(span is None or span.dated, time_unit, time_format, "--within")
    spelling.check()
    return _Timing(str(time_column), span, spelling)


@dataclass(frozen=True)
class _Search:
    pipeline: Pipeline
    settings: dict[str, Any]
    max_degree: int | None

    def plain(self, files: dict[str, Files]) -> tuple[Finished, Data]:
        """And the hubs."""
        graph = Prepared(self.pipeline, files, [OUT, IN, BOTH][: 2 + (self.max_degree is not None)])
        graph.stored()
        hubs, shares = self._hubs(graph), self.pipeline.budget.side_by_side(graph.edges)
        return graph.on_stored(
            Cycles, SEARCH, tasks=shares, shares=shares, ways=[OUT, IN], hubs=hubs, **self.settings
        ), hubs

    def _hubs(self, graph: Prepared) -> Data:
        return (
            Data()
            if self.max_degree is None
            else graph.on_stored(WideVertices, Footprint(), ways=[BOTH], max_degree=self.max_degree).out
        )

    def timed(self, files: dict[str, Files], rows: InputRows, timing: _Timing) -> tuple[Finished, Data]:
        pipeline, ids, names = self.pipeline, self.pipeline.ids, list(rows.kinds)
        place = find(timing.column, names)
        if place is None and is_position(timing.column) and 0 < int(timing.column) <= len(names):
            place = int(timing.column) - 1
        if place is None or names[place] in rows.ends:
            raise UsageError(
                f"--time-column {timing.column}: the columns beside the ids are "
                f"{[name for name in names if name not in rows.ends] or 'none'}"
            )
        narrow = dataclasses.replace(rows.files, source=only_column(rows.files.source, place))
        timed = read_times(
            pipeline, TimedRows, {MAIN: narrow}, timing.spelling, timing.within, place=2 + place
        )
        listed = (
            [pipeline.run(Picked, ids.typed(files)[VERTICES], places=[0]).out] if VERTICES in files else []
        )
        given = {MAIN: timed.out, VERTICES: Data(timed[VERTICES], *listed)}
        within = timing.within.length if timing.within else UNBOUNDED
        bounds = self._slices(timed.out, within)

        def run(given: dict[str, Any], codes: Data) -> tuple[Finished, Data]:
            hubs = Data()
            if self.max_degree is not None:
                hubs = self._hubs(
                    Prepared(
                        pipeline, {MAIN: pipeline.run(Picked, given[MAIN], codes=codes, places=[0, 1]).out}
                    )
                )
            plan = Plan(buckets=len(bounds) + 1, shuffled_bytes=SLICE_BYTES * timed.out.rows)
            settings = {"bounds": bounds, "within": within, "vertices": ids.count, **self.settings}
            return pipeline.run(TimedCycles, given, plan, codes=codes, hubs=hubs, **settings), hubs

        def on_ids() -> tuple[Finished, Data]:
            if ids.text:
                raise DoesNotFit("the ids are text")
            return run(given, Data())

        return pipeline.first_that_fits("cycles", {"ids": on_ids, "codes": lambda: run(*ids.numbered(given))})

    def _slices(self, rows: Data, within: int) -> list[int]:
        """A slice takes in the rows `within` after it too. So it is no shorter, unless cores would be
        idle."""
        budget, bounds = self.pipeline.budget, list[int]()
        for (time,) in splitters(rows, budget.buckets(SLICE_BYTES * rows.rows), 1, first=2):
            if not bounds or time - bounds[-1] >= max(1, within):
                bounds.append(time)
        busy = [time for (time,) in splitters(rows, budget.side_by_side(rows.rows), 1, first=2)]
        return bounds if len(bounds) > max(1, len(busy)) else busy


def _listed(pipeline: Pipeline, done: Finished, rows: InputRows | None) -> Loader | None:
    steps = pipeline.run(NumberCycles, done["steps"], before=first_places(done, "units")).out
    if rows is None:
        return pipeline.outputs.export(steps, NUMBERED | {"source": "id", "target": "id"}, 2)
    pipeline.ids.forget_codes()
    picked, kinds = rows.picked(pipeline.run(Picked, steps, places=[2]).out, by_number=True)
    own = rows.shown(kinds, pipeline.outputs.is_graph, beside=NUMBERED)
    return pipeline.outputs.export(
        lookup(pipeline, steps, picked, [2], append=True), NUMBERED | {NUMBER: ORDER} | own, 2
    )


@implements(CYCLES, _check)
def cycles(
    graph: GraphInput,
    *,
    max_length: int,
    min_length: int = 1,
    time_column: str | int | None = None,
    within: int | str | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    max_degree: int | None = None,
    max_cycles: int = MAX_CYCLES,
    vertices_out: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """List the simple directed cycles. The table is cycle, step, source, target; with `time_column`, cycle,
    step and the row's own columns.

    >>> cycles([("b", "c"), ("c", "a"), ("a", "b"), ("c", "d")], max_length=3).table.to_pydict()
    {'cycle': [0, 0, 0], 'step': [0, 1, 2], 'source': ['a', 'b', 'c'], 'target': ['b', 'c', 'a']}
    """
    timing = _check(min_length, max_length, time_column, within, time_format, time_unit)
    with Pipeline(output=output, table=table, **options) as pipeline:
        outputs, inputs = pipeline.outputs, pipeline.inputs
        listing, paths, inputs.gives_rows = outputs.claim(vertices_out), inputs.paths(graph), bool(timing)
        read = dataclasses.replace(pipeline.options.read, time_column=timing.column if timing else None)
        files, directed = open_weighted(pipeline, paths, True, weights=False, read=read)
        if not directed:
            raise UsageError("cycles follows directions, and this graph has none")
        if timing and files[MAIN].source.prepared:
            inputs.files(paths, want="rows")  # which says what to give instead
        described, rows = VertexColumns.of(pipeline, files, COUNTS) if listing else None, None
        settings = {"min_length": min_length, "max_length": max_length, "max_cycles": max_cycles}
        search = _Search(
            pipeline, settings | {"steps_wanted": outputs.wanted, "every_vertex": bool(listing)}, max_degree
        )
        done, hubs = (
            search.timed(files, rows := InputRows.of(pipeline, paths, files[MAIN]), timing)
            if timing
            else search.plain(files)
        )
        if done.counts["cycles"] > max_cycles:
            times = (
                "a shorter --within"
                if within is not None
                else "--within"
                if timing
                else "--time-column with --within"
            )
            raise UsageError(
                f"there are more than {max_cycles:,} cycles, so nothing was written; narrow the search by a "
                f"lower --max-length, "
                f"{times}, --where, --exclude or --max-degree, or else raise --max-cycles"
            )
        counted = pipeline.run(CycleCounts, done.out + done["lone"] if listing else done.out)
        lengths = sorted(
            (int(key.removeprefix(LENGTH)), count)
            for key, count in done.counts.items()
            if key.startswith(LENGTH)
        )
        summary = {
            "cycles": done.counts["cycles"],
            "vertices_in_cycles": counted.counts["vertices"],
            **({} if max_degree is None else {"hubs": hubs.rows}),
            "lengths": [{"length": length, "cycles": count} for length, count in lengths],
            "top": outputs.noted(counted.notes, COUNTS),
        }
        if described:
            described.export(counted.out, COUNTS, 1, listing, after=len(COUNTS))
        return pipeline.result(summary, _listed(pipeline, done, rows) if outputs.wanted else None)
