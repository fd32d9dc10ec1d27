"""`graphmr subgraph`."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

from hdfs_tools.errors import DoesNotFit, UsageError
from hdfs_tools.ids import Vertex
from hdfs_tools.prepared.arrays import BOTH
from mr.components.labels import SHOWN
from mr.core.feeding import MAIN
from mr.subgraph.walk import WALK, ReachedRows, ScanStep, Walk
from pipelines.commands.calling import implements
from pipelines.commands.mining import SUBGRAPH
from pipelines.core.described import VertexColumns
from pipelines.core.input_rows import InputRows
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted
from pipelines.core.outputs import IN_ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.sources import check_found, listed, named, possible_codes
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import Plan
from pipelines.options import OptionArgs, Path, VertexList
from pipelines.result import Result

MOST_SCANS = 4  # preparing the graph costs about as much
VERTEX_COLUMNS = ("vertex", "depth", "parent")


class _Reached(NamedTuple):
    vertices: Data  # as `ReachedRows` gives them, with the ids as they are read
    depth: int
    hubs: int
    largest_hubs: list[dict[str, Any]]


@dataclass(frozen=True)
class _Walker:
    pipeline: Pipeline
    files: dict[str, Files]
    sources: list[Vertex]
    follow: str
    limits: dict[str, int | None]

    def by_scans(self) -> _Reached:
        pipeline, deepest, steps = self.pipeline, self.limits["max_depth"], list[Finished]()
        if self.files[MAIN].source.prepared:
            raise DoesNotFit("the graph is prepared already")
        if deepest is None or deepest > MOST_SCANS:
            raise DoesNotFit("it may take many steps")
        for depth in range(1, max(1, deepest) + 1):
            given = {
                "depth": depth,
                "follow": self.follow,
                "reached": Data(*(each.out for each in steps)),
                **self.limits,
            }

            def step(given: dict[str, Any] = given) -> Finished:
                typed = pipeline.ids.typed(self.files)
                return pipeline.run(ScanStep, typed, Plan(buckets=1), **self._coded(), **given)

            steps.append(pipeline.ids.reading(step))
            if depth == 1:
                pipeline.ids.note_rows(steps[0])
                self._check_sources(steps[0])
            if steps[-1].maxima.get("depth") != depth:
                break
        reached = Data(*(each.out for each in steps))
        return self._reached(steps, reached, (0, 1, 2), max(each.maxima.get("depth", 0) for each in steps))

    def on_lists(self) -> _Reached:
        graph = Prepared(self.pipeline, self.files, [BOTH if self.follow == "both" else self.follow])
        done = graph.run("walk", Walk, WALK, self._coded, **self.limits)
        self._check_sources(done)
        reached, places = self.pipeline.ids.spelling.as_read(done.out, 3, [0, 2])
        return self._reached([done], reached, places, done.maxima.get("depth", 0))

    def _coded(self) -> dict[str, Any]:
        return {"sources": possible_codes(self.pipeline, self.sources)}

    def _check_sources(self, done: Finished) -> None:
        check_found(self.pipeline, self.sources, done.notes.get("sources", ()))

    def _reached(self, jobs: list[Finished], records: Data, places: Any, depth: int) -> _Reached:
        ids = self.pipeline.ids
        hubs = sorted(hub for job in jobs for hub in job.notes.get("hubs", ()))[:SHOWN]
        names = ids.spelling.shown([vertex for _, vertex in hubs])
        largest = [
            {"vertex": name, "degree": -negated} for name, (negated, _) in zip(names, hubs, strict=True)
        ]
        rows = self.pipeline.run(ReachedRows, records, places=places, unsigned=ids.unsigned).out
        ids.forget_codes()
        return _Reached(rows, depth, sum(job.counts["hubs"] for job in jobs), largest)


def _check(source: Vertex | list[Vertex] | None, sources: object) -> None:
    if not named(source) and sources is None:
        raise UsageError("give --source or --sources, where the walk starts")


@implements(SUBGRAPH, _check)
def subgraph(
    graph: GraphInput,
    *,
    source: Vertex | list[Vertex] | None = None,
    sources: VertexList = None,
    max_depth: int | None = None,
    follow: str = "both",
    max_degree: int | None = None,
    vertices_out: Path | None = None,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """Walk from some vertices. The table has the input's own rows whose two ends were both reached.

    `vertices_out` gets vertex, depth, parent, and the other columns of `vertices`.

    >>> import pyarrow as pa
    >>> rows = pa.table({"payer": ["a", "b", "c"], "payee": ["b", "c", "d"], "amount": [5, 6, 7]})
    >>> subgraph(rows, source="a", max_depth=2).table.to_pydict()
    {'payer': ['a', 'b'], 'payee': ['b', 'c'], 'amount': [5, 6]}
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        outputs, ids = pipeline.outputs, pipeline.ids
        pipeline.inputs.gives_rows = outputs.wanted
        listing, paths = outputs.claim(vertices_out), pipeline.inputs.paths(graph)
        files, one_way = open_weighted(pipeline, paths, follow != "both" or None, weights=False)
        as_graph = outputs.is_graph
        described = VertexColumns.of(pipeline, files, VERTEX_COLUMNS) if listing or as_graph else None
        starts = named(source) + ([] if sources is None else listed(pipeline, sources, files))
        walker = _Walker(
            pipeline,
            files,
            starts,
            follow if one_way else "both",
            {"max_depth": max_depth, "max_degree": max_degree},
        )
        reached = pipeline.first_that_fits("subgraph", {"scans": walker.by_scans, "lists": walker.on_lists})

        rows = (
            InputRows.of(pipeline, paths, files[MAIN])
            if outputs.wanted
            else InputRows(pipeline, files[MAIN], {}, ())
        )
        edges, kinds = rows.picked(reached.vertices)
        if described and listing:
            columns = {"vertex": "id", "depth": "int", "parent": "id"}
            described.export(reached.vertices, columns, 1, listing, after=len(columns))
        if described and as_graph:
            plain = "string" if ids.text else ids.column_kind
            columns = {"vertex": plain, "depth": "int", "parent": plain}
            described.export(reached.vertices, columns, 1, outputs.for_graph_vertices(), after=len(columns))
        manifest = files[MAIN].source.prepared
        outputs.directed = manifest.directed if manifest else not files[MAIN].source.symmetric
        load = outputs.export(
            edges, rows.shown(kinds, as_graph), IN_ORDER if rows.can_hold(reached.vertices) else 1
        )
        summary: dict[str, Any] = {
            "vertices": reached.vertices.rows,
            "edges": edges.rows,
            "depth": reached.depth,
        }
        if max_degree is not None:
            summary |= {"hubs": reached.hubs, "largest_hubs": reached.largest_hubs}
        return pipeline.result(summary, load)
