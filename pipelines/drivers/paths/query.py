"""`graphmr paths query`."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, Unpack

import numpy as np

from hdfs_tools import columns, database
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.ids import Vertex, no_vertex, text_id, whole_id
from hdfs_tools.inputs import skipping
from hdfs_tools.inputs.find_line import where
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.read import read_split
from hdfs_tools.inputs.source import Source
from mr.core.feeding import MAIN
from mr.tables.top_rows import TOP_ROWS
from pipelines.commands.calling import implements
from pipelines.commands.paths import QUERY
from pipelines.core import reading
from pipelines.core.inputs import GraphInput
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.paths.matrix import distance_rows
from pipelines.drivers.paths.stored import PathIndex
from pipelines.options import OptionArgs, Path, VertexList
from pipelines.result import Result

ROWS_AT_ONCE = 4096
SAME = 1 + 1e-12  # the same path, summed in another order, is still within its own cost


def _without_cycles(walk: list[int]) -> list[int]:
    """Two shortest pieces can cross over edges that cost nothing."""
    last = {vertex: place for place, vertex in enumerate(walk)}
    path, place = [], 0
    while place < len(walk):
        path.append(walk[place])
        place = last[walk[place]] + 1
    return path


class _Queries:
    """The ways to a table of (source, target, distance). All are text, and a distance can be empty."""

    def __init__(self, pipeline: Pipeline, index: PathIndex) -> None:
        self._pipeline, self._index = pipeline, index
        self.totals, self.first_rows = Counter[str](), list[dict[str, Any]]()

    def of_pairs(self, pairs: GraphInput) -> Iterator[Batch]:
        self._index.pause()
        given = self._pipeline.inputs.files(pairs, listed=False, name="pairs")[MAIN].source
        sources, targets, distances = list[str](), list[str](), list[float]()
        for row in self._known_rows(given):
            if row:
                began = time.perf_counter_ns()
                found = self._index.search(row[0][1], row[1][1], with_path=False)
                spent = time.perf_counter_ns() - began
                self.totals.update(
                    iterations=found.iterations, referenced=found.referenced, nanoseconds=spent
                )
                sources.append(row[0][0])
                targets.append(row[1][0])
                distances.append(inf if found.distance is None else found.distance)
            elif sources:
                yield self._batch(sources, targets, np.array(distances))
                sources, targets, distances = [], [], []

    def of_matrix(self, sources: list[str], targets: list[str], most: float | None) -> Iterator[Batch]:
        began = time.perf_counter_ns()
        for first, block in distance_rows(self._index, sources, targets, self._pipeline.options.memory):
            self.totals["nanoseconds"] += time.perf_counter_ns() - began
            for start in range(0, len(block), step := ROWS_AT_ONCE // max(1, len(targets)) + 1):
                some = block[start : start + step]
                row, column = np.nonzero(some <= (inf if most is None else most))
                ends = [sources[first + start + each] for each in row], [targets[each] for each in column]
                yield self._batch(*ends, some[row, column])
            began = time.perf_counter_ns()

    def of_surroundings(self, sources: list[str], most: float) -> Iterator[Batch]:
        for source in sources:
            began = time.perf_counter_ns()
            self._index.refresh()
            reached = self._index.method.within(self._index.id_of(source), most)
            nearest = sorted(reached, key=lambda vertex: (reached[vertex], vertex))
            names = list(map(str, self._index.names_of(nearest)))
            self.totals["nanoseconds"] += time.perf_counter_ns() - began
            yield self._batch([source] * len(names), names, np.array([reached[each] for each in nearest]))

    def listed(self, one: Vertex | None, many: Any, name: str) -> list[str]:
        if one is not None:
            self._index.id_of(one)
            return [self._spelled(text_id(one))]
        self._index.pause()
        if self._pipeline.options.read.columns:
            self._pipeline.warn("--columns has no effect on a list of vertices; name their column vertex")
        given = self._pipeline.inputs.vertex_list(many, name, KnownIds(self._is_name))
        return [row[0][0] for row in self._known_rows(given) if row]

    def _is_name(self, text: str) -> bool:
        self._index.refresh()
        return self._index.text_ids and self._index.find(text) is not None

    def _spelled(self, vertex: str) -> str:
        return vertex if self._index.text_ids else str(whole_id(vertex))

    def _known_rows(self, given: Source) -> Iterator[list[tuple[str, int]]]:
        """(name, number) for each id of a row. An empty row says that more input has to be waited for."""
        tally = Counter[str]()
        for split in given.splits(1 << 62):
            for batch in read_split(split, text_ids=True, batch_rows=ROWS_AT_ONCE, tally=tally):
                tally["rows"] += len(batch[0]) * (len(batch) == 1)
                for names in zip(*(column.to_pylist() for column in batch), strict=True):
                    self._index.refresh()
                    found = {name: number for name in names if (number := self._index.find(name)) is not None}
                    if unknown := [name for name in names if name not in found]:
                        self._skip(unknown[0], split, tally)
                    else:
                        yield [(self._spelled(name), found[name]) for name in names]
                self._index.pause()
                yield []
        reading.account(self._pipeline, given.uris, tally)

    def _skip(self, vertex: str, split: dict[str, Any], tally: Counter[str]) -> None:
        fault = "" if tally["skipped_lines"] else f"{where(split, vertex)}: {no_vertex(vertex)}"
        if not split["skip_bad_lines"]:
            raise InputError(f"{fault}; --skip-bad-lines leaves such lines out")
        skipping.note(tally, 1, fault)
        tally["rows_skipped_later"] += 1

    def _batch(self, sources: Sequence[str], targets: Sequence[str], distances: Array) -> Batch:
        self._index.pause()
        self.totals.update(queries=len(distances), unreachable=int(np.isinf(distances).sum()))
        name: Any = str if self._index.text_ids else int
        for source, target, distance in zip(
            sources[: TOP_ROWS - len(self.first_rows)], targets, distances, strict=False
        ):
            found = float(distance) if distance < inf else None
            self.first_rows.append({"source": name(source), "target": name(target), "distance": found})
        spelled = ["" if each == inf else repr(each).removesuffix(".0") for each in distances.tolist()]
        return tuple(map(columns.text_column, (sources, targets, spelled)))


def _check(given: dict[str, bool], within: float | None, options: OptionArgs) -> None:
    named = {name for name, is_given in given.items() if is_given}
    starts, ends = named & {"source", "sources"}, named & {"target", "targets"}
    has_ends = len(ends) == 1 or (not ends and within is not None)
    if named != {"pairs"} and ("pairs" in named or len(starts) != 1 or not has_ends):
        raise UsageError("give SOURCE and TARGET, or --pairs, or --sources with --targets or --within")
    if within is not None and named in ({"pairs"}, {"source", "target"}):
        raise UsageError("--within is for SOURCE alone, or for --sources")
    if options.get("min_weight") is not None:
        raise UsageError("--min-weight is for paths index")


def _route(pipeline: Pipeline, index: PathIndex, source: Vertex, target: Vertex) -> Result:
    found = index.search(index.id_of(source), index.id_of(target), with_path=True)
    for sentence in pipeline.options.unread():
        pipeline.warn(sentence)
    path = index.names_of(_without_cycles(found.path))
    answer = {"distance": found.distance, "path": path, "iterations": found.iterations}
    return Result(answer | {"warnings": pipeline.warnings})


@implements(QUERY)
def paths_query(
    source: Vertex | None = None,
    target: Vertex | None = None,
    *,
    db: Path,
    pairs: GraphInput = None,
    sources: VertexList = None,
    targets: VertexList = None,
    within: float | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """The distance and path between two vertices, in the summary; or a table of source, target, distance.

    The table has a row for each of `pairs`, or for each of `sources` with each of `targets`, in their order.
    An unreachable target has a distance of None. With `within` there are only rows of at most that distance;
    without `targets` they are those of all vertices, the nearest first. No job runs.

    >>> import graphmr, pyarrow as pa, tempfile
    >>> db = tempfile.mkdtemp() + "/roads.db"
    >>> _ = graphmr.paths_index(pa.table({"from": [1, 2], "to": [2, 3], "km": [4.0, 5.0]}), db=db)
    >>> paths_query(db=db, sources=[1, 2], targets=[3]).table["distance"].to_pylist()
    [9.0, 5.0]
    >>> paths_query(2, db=db, within=4).table["target"].to_pylist()
    [2, 1]
    """
    given = {"source": source, "target": target, "pairs": pairs, "sources": sources, "targets": targets}
    _check({name: value is not None for name, value in given.items()}, within, options)
    # An empty list asks nothing. The readers would take it for a list of files, and refuse it.
    pairs, sources, targets = (
        np.empty(0) if isinstance(each, list | tuple) and not each else each
        for each in (pairs, sources, targets)
    )
    if source is not None and target is not None and output is not None:
        raise UsageError("-o writes the distances of --pairs, --targets or --within")
    with Pipeline(output=output, table=table, **options) as pipeline, database.connect(db) as opened:
        index = PathIndex(opened)
        if source is not None and target is not None:
            return _route(pipeline, index, source, target)
        queries, kind = _Queries(pipeline, index), "text" if index.text_ids else "int"
        within = within and within * SAME
        if pairs is not None:
            answers = queries.of_pairs(pairs)
        elif target is None and targets is None:
            answers = queries.of_surroundings(queries.listed(source, sources, "the sources"), within or 0.0)
        else:
            ends = (
                queries.listed(source, sources, "the sources"),
                queries.listed(target, targets, "the targets"),
            )
            answers = queries.of_matrix(*ends, within)
        load = pipeline.outputs.export_held(answers, {"source": kind, "target": kind, "distance": "float"})
        for _ in answers:  # if no table was wanted
            pass
        if pipeline.inputs.were_read and pipeline.options.vertices is not None:
            pipeline.warn("--vertices has no effect on a query")
        if index.rebuilds:
            pipeline.warn("the index was rebuilt meanwhile, so the later rows are from the new one")
        totals = queries.totals
        summary: dict[str, Any] = {key: totals[key] for key in ("queries", "unreachable")}
        summary |= {
            "query_seconds": totals["nanoseconds"] / 1e9,
            "index": index.meta["index"],
            "ids": index.meta["ids"],
        }
        if pairs is not None:
            rate = totals["referenced"] / max(1, totals["queries"])
            summary |= {"iterations": totals["iterations"], "index_reference_rate": rate}
        return pipeline.result(summary | ({} if output else {"top": queries.first_rows}), load)
