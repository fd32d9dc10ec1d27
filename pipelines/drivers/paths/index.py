"""`graphmr paths index`."""

import dataclasses
import math
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

from hdfs_tools import columns, database
from hdfs_tools.columns import Batch
from hdfs_tools.database.common import INTEGER, REAL, TABLES, TEXT, SqlTable, version_of
from hdfs_tools.errors import DoesNotFit, InputError, UsageError
from pipelines.commands.calling import implements
from pipelines.commands.paths import INDEX
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_strengths
from pipelines.core.pipeline import Pipeline
from pipelines.core.weighted import Weighted, clean_weighted
from pipelines.drivers.paths import indexes
from pipelines.drivers.paths.indexes import Built, TooLarge
from pipelines.engine.data import Data
from pipelines.options import OptionArgs, Path
from pipelines.result import Result

# No junction has this many roads, and a social graph's hubs have far more. On roads, degree says little.
ROAD_DEGREE = 40
# A frontier is this many typical edges deep. Deeper ones save iterations, and expand more vertices twice.
STEP_EDGES = 8
BY_HIGHER_END = ["tid, cost"]  # to find all that is within a cost
_ROW = {"fid": INTEGER, "tid": INTEGER, "pid": INTEGER, "cost": REAL}


@dataclass
class _Choice:
    pipeline: Pipeline
    graph: Weighted
    index: str | None
    threshold: float | None
    most_rows: int
    seed: int
    _contracted: Built | DoesNotFit | None = None

    def build(self) -> Built:
        if self.index == "none":
            return indexes.edges_only(self.pipeline, self.graph)
        if self.index == "hierarchy":
            try:
                return indexes.hierarchy(self.pipeline, self.graph, self.most_rows, cautious=False)
            except DoesNotFit as reason:
                remedy = "" if str(reason) == indexes.TOO_MANY_VERTICES else "raise that, or "
                raise UsageError(f"the hierarchy {reason}; {remedy}leave out --index") from None
        if self.index not in (None, "labels") or self.threshold is not None:
            return self._by_threshold()
        routes = {"hub labels": self._labels, "hierarchy": self._instead, "degree index": self._last_resort}
        return self.pipeline.first_that_fits("index", routes)

    def _hierarchy(self) -> Built | DoesNotFit:
        try:
            self._contracted = self._contracted or indexes.hierarchy(
                self.pipeline, self.graph, self.most_rows, True
            )
        except DoesNotFit as reason:
            self._contracted = reason
        return self._contracted

    def _labels(self) -> Built:
        """Unless they were asked for, estimates decide."""
        roads = self._hierarchy() if self.graph.max_degree <= ROAD_DEGREE else None
        order = roads.order if isinstance(roads, Built) else Data()
        return indexes.hub_labels(self.pipeline, self.graph, order, self.most_rows, not self.index, self.seed)

    def _instead(self) -> Built:
        if isinstance(built := self._hierarchy(), DoesNotFit):
            raise built
        self._fall_back("so this is a hierarchy")
        return built

    def _last_resort(self) -> Built:
        self._fall_back(f"and a hierarchy {self._hierarchy()}, so this is the degree index")
        return self._by_threshold()

    def _fall_back(self, instead: str) -> None:
        pipeline = self.pipeline
        pipeline.facts["fallback"] = (
            f"hub labels {pipeline.routes['index']['passed_over']['hub labels']}, {instead}"
        )
        (pipeline.warn if self.index else pipeline.progress.say)(pipeline.facts["fallback"])

    def _by_threshold(self) -> Built:
        graph, threshold, most_rows = self.graph, self.threshold, self.most_rows
        if graph.arcs.rows > most_rows:
            raise TooLarge(
                "even the edges alone (--index none, which has no limit)", graph.arcs.rows, most_rows
            )
        if self.index == "distance":
            return indexes.distance_index(self.pipeline, graph, threshold, most_rows, self.seed)
        return indexes.degree_index(
            self.pipeline, graph, None if threshold is None else math.ceil(threshold), most_rows
        )


def _tables(pipeline: Pipeline, graph: Weighted, built: Built, meta: dict[str, Any]) -> Iterator[SqlTable]:
    pairs = columns.from_rows([(key, str(value)) for key, value in meta.items()])
    yield SqlTable("graphmr_meta", {"key": TEXT, "value": TEXT}, "key", [pairs])
    if pipeline.ids.text:
        yield SqlTable(
            "graphmr_vertices", {"id": INTEGER, "name": TEXT}, "id", pipeline.ids.spelling.all(), ["name"]
        )
    else:
        ids: Iterator[Batch] = ((vertex, vertex) for vertex, _ in pipeline.batches(graph.degrees))
        yield SqlTable("graphmr_vertices", {"id": INTEGER, "name": INTEGER}, "id", ids)
    if built.kind == "labels":
        outward = [] if graph.directed else BY_HIGHER_END
        yield SqlTable("graphmr_labels", _ROW, "fid, tid", pipeline.batches(built.rows), outward)
        if graph.directed:
            yield SqlTable(
                "graphmr_labels_in", _ROW, "fid, tid", pipeline.batches(built.inward), BY_HIGHER_END
            )
    elif built.kind == "hierarchy":
        with_way = {"fid": INTEGER, "tid": INTEGER, "way": INTEGER} | _ROW
        yield SqlTable(
            "graphmr_hierarchy", with_way, "fid, tid, way", pipeline.batches(built.rows), BY_HIGHER_END
        )
    else:
        backwards = ["tid, core, cost"] if graph.directed else []
        yield SqlTable(
            "graphmr_segments",
            {"fid": INTEGER, "core": INTEGER} | _ROW,
            "fid, core, tid",
            pipeline.batches(built.rows),
            backwards,
        )


def _read(pipeline: Pipeline, graph: GraphInput, db: Path, table: str | None, directed: bool) -> Weighted:
    read = None
    if table is not None:
        with database.connect(db) as opened:
            graph = pipeline.inputs.kept(opened.as_csv(table), f"table {table}")
        spelling: dict[str, Any] = {
            "delimiter": "comma",
            "header": True,
            "comments": "none",
            "encoding": "utf-8",
        }
        for name in spelling:
            if getattr(pipeline.options.read, name) is not None:
                pipeline.warn(f"--{name} has no effect with --table")
        read = dataclasses.replace(pipeline.options.read, **spelling)
    files, directed = open_weighted(pipeline, graph, directed, read=read)
    warn_of_strengths(pipeline, files)

    def check_ids() -> dict[str, Any]:
        """As soon as they are known, and so before the jobs that take the time."""
        for _, names in pipeline.ids.spelling.all():
            for name in filter(lambda name: "\0" in name, names.to_pylist()):
                inputs = ", ".join(file.name for each in files.values() for file in each.source.files[:2])
                raise InputError(f"{inputs}: the id {name!r} holds a NUL, which PostgreSQL cannot store")
        return {}

    return clean_weighted(pipeline, files, directed, check_ids if database.is_server(db) else dict)


def _check(
    graph: GraphInput,
    db: Path,
    table: str | None,
    index: str | None,
    threshold: float | None,
    options: OptionArgs,
) -> None:
    if (graph is None) == (table is None):
        raise UsageError("give INPUT, or else --table")
    if threshold is not None and (index not in (None, "degree", "distance") or math.isinf(threshold)):
        raise UsageError("--threshold is a finite number, for --index degree or distance")
    if table is not None and table.lower().rpartition(".")[2] in TABLES:
        raise UsageError(f"--table {table} is part of the index, and would be replaced")
    if options.get("runner") == "emr" and table is not None:
        raise UsageError("-r emr replaces the database whole, so it cannot read --table from it")
    if options.get("runner") == "emr" and "://" in str(db) and not str(db).startswith("s3://"):
        raise UsageError("with -r emr, --db is an SQLite file; for PostgreSQL, run -r hadoop on the cluster")


@implements(INDEX, _check)
def paths_index(
    graph: GraphInput = None,
    *,
    db: Path,
    table: str | None = None,
    index: str | None = None,
    threshold: float | None = None,
    max_rows: int = 10_000_000,
    directed: bool = False,
    seed: int = 0,
    **options: Unpack[OptionArgs],
) -> Result:
    """Build a shortest-path index, and load it into SQLite or PostgreSQL in place of any earlier one.

    The edges are those of `graph`, or of a `table` in the same database. The default index is hub labels
    where they fit, or else a hierarchy, or else the degree index; a `threshold` asks for the last. The
    result has only a summary.

    >>> import graphmr, pyarrow as pa, tempfile
    >>> db = tempfile.mkdtemp() + "/roads.db"
    >>> roads = pa.table({"from": ["a", "b", "c"], "to": ["b", "c", "a"], "length": [1, 1, 2.5]})
    >>> paths_index(roads, db=db).summary["index"]
    'labels'
    >>> graphmr.paths_query("c", "a", db=db).summary
    {'distance': 2.0, 'path': ['c', 'b', 'a'], 'iterations': 1, 'warnings': []}
    """
    with Pipeline(table=False, **options) as pipeline:
        with database.connect(db, writing=True) as opened:
            opened.check_writable()  # a database that cannot be used should not cost the jobs first
        pipeline.ids.will_be_stored()
        weighted = _read(pipeline, graph, db, table, directed)
        built = _Choice(pipeline, weighted, index, threshold, max_rows, seed).build()
        summary: dict[str, Any] = {"vertices": weighted.degrees.rows, "edges": weighted.edges}
        summary |= {"index": built.kind, "index_rows": built.rows.rows + built.inward.rows, **built.facts}
        meta = {"format_version": version_of(built.kind), **summary, "ids": pipeline.ids.kind}
        meta |= {
            "directed": "yes" if weighted.directed else "no",
            "step": STEP_EDGES * weighted.typical_weight,
            "build": uuid.uuid4().hex,  # by which a running query knows of a rebuild
        }
        with database.connect(db, writing=True) as opened:
            opened.replace(list(_tables(pipeline, weighted, built, meta)), pipeline.progress.say)
        return pipeline.result(summary)
