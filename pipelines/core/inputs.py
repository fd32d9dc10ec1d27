"""From what the user gave to the files that a job reads, and on to a clean graph."""

import dataclasses
import functools
import json
import uuid
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, cast

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.id_forms import UNTYPED, IdForm
from hdfs_tools.inputs.known_ids import KnownIds
from hdfs_tools.inputs.options import ReadOptions, Want
from hdfs_tools.inputs.read import read_list
from hdfs_tools.inputs.scanning import scan, scan_list, scan_vertices
from hdfs_tools.inputs.source import Source
from hdfs_tools.inputs.spool import Spool
from hdfs_tools.prepared.arrays import BOTH, OUT
from mr.clean import AlreadyClean, Clean
from mr.core.feeding import MAIN, VERTICES
from pipelines.core.graph import CleanGraph
from pipelines.core.ids import Ids
from pipelines.core.outputs import Outputs
from pipelines.engine.data import Files, prepared_file
from pipelines.engine.session import Session
from pipelines.engine.spark import frames

if TYPE_CHECKING:
    from pipelines.engine.spark.runner import Spark

# Paths, `-`, a pyarrow Table, a pandas, Polars or Spark frame, an edge array, a SciPy matrix or a NetworkX
# graph.
GraphInput = Any


class Inputs:
    def __init__(self, session: Session, ids: Ids, outputs: Outputs) -> None:
        self._session, self._ids, self._outputs = session, ids, outputs
        self.were_read = False
        self.gives_rows = False  # see `ReadOptions`
        self._exclusions: str | None = None

    @functools.cached_property
    def _spool(self) -> Spool:
        """One for all graphs, since only one of them can have standard input."""
        return Spool(self._session.workspace.path("spool"))

    @functools.cached_property
    def _lists(self) -> list[str]:
        return self._spool.vertices(self._saved(self._session.options.vertices, "the vertices"))

    def _excluded(self, edges: Source) -> str:
        if self._exclusions is None:
            source = self.vertex_list(
                self._session.options.exclude, "exclude", KnownIds.of(edges.some_ids, edges.form)
            )
            ids = [each for batch in read_list(source, Counter()) for each in batch[0].to_pylist()]
            self._exclusions = self.kept([json.dumps(ids).encode()], "--exclude")
        return self._exclusions

    def described(self, graph: dict[str, Files]) -> Files | None:
        """`--vertices` with its other columns, if it has any."""
        edges = graph[MAIN].source
        edges = dataclasses.replace(
            edges, options=dataclasses.replace(edges.options, want="rows"), vertex_files=()
        )
        source = scan_vertices(self._lists, edges, self._spool)
        return Files(source) if source.attributes else None

    def paths(self, graph: GraphInput, name: str = "the graph", listed: bool = True) -> list[str]:
        """Which can be read again, as a stream or a frame cannot."""
        has_vertices = listed and self._session.options.vertices is not None
        return self._spool.graph(self._saved(graph, name), name, has_vertices)

    def may_have_weights(self, paths: list[str]) -> bool:
        """Whether a command that reads weights would find some, or stop to ask."""
        read = dataclasses.replace(self._session.options.read, want="weighted")
        try:
            files = scan(paths, read, self._spool).files
        except (InputError, UsageError):
            return True
        return any(file.layout.fields.weight is not None for file in files)

    def files(
        self,
        graph: GraphInput,
        *,
        want: Want = "edges",
        listed: bool = True,
        name: str = "the graph",
        read: ReadOptions | None = None,
        directed: bool | None = None,
    ) -> dict[str, Files]:
        """The edges under MAIN and, if any are listed or declared, the vertices under VERTICES.

        `want` says what follows the ids in a batch. Without `listed`, `--vertices` is not for this graph.
        `name` stands for a graph in memory, in messages. `read` replaces the user's reading options.
        `directed` is as in `ReadOptions`.
        """
        spool, options, self.were_read = self._spool, self._session.options, True
        paths = self.paths(graph, name, listed)
        read = dataclasses.replace(
            read or options.read,
            gives_rows=self.gives_rows,
            want=want,
            lone_ends=listed and want != "rows",
            directed=directed,
        )
        directions = directed is not None
        if read.one_way is not None and not directions:
            self._session.warn("--one-way has no effect, as this command follows no directions")
            read = dataclasses.replace(read, one_way=None)
        edges = scan(paths, read, spool)
        if listed and options.exclude is not None:
            edges = edges.excluding(self._excluded(edges))
        if edges.prepared and not listed:
            raise UsageError(f"{edges.files[0].name} is a prepared graph, but {name} must be given as rows")
        if edges.prepared and edges.prepared.ids == "unsigned":
            self._ids.are_unsigned()
        if read.repeated in ("min", "sum") and read.min_weight is not None:
            self._session.warn(
                f"--min-weight judges each row alone, before --repeated takes the {read.repeated}"
            )
        elif read.repeated and listed and want in ("edges", "rows") and read.min_weight is None:
            self._session.warn("--repeated has no effect, as this command reads no weights")
        lists = self._lists if listed else []
        vertices = scan_vertices(lists, edges, spool)
        vertices.check_ids_are_as(edges)
        self._outputs.protect(
            [file.uri for file in (*edges.files, *vertices.files) if file.uri not in spool.names]
        )
        roads = [
            file.layout.fields.unread_roads.get("directions" if directions else "closed")
            for file in edges.files
            if listed
        ]
        for sentence in (*edges.warnings, *vertices.warnings, *list(filter(None, roads))[:1]):
            self._session.warn(sentence)
        detected = self._session.facts.setdefault("detected", [])
        of_lists = [{"input": VERTICES, **each} for each in vertices.detected if lists and "columns" in each]
        detected += [each for each in (*edges.detected, *of_lists) if each not in detected]
        sources = {MAIN: edges, VERTICES: vertices} if vertices.rows else {MAIN: edges}
        return {key: Files(source, edges.text_ids or vertices.text_ids) for key, source in sources.items()}

    def vertex_list(self, given: Any, name: str, graph: KnownIds, want: Want = "ids") -> Source:
        """Ids that are given as `--vertices` is, but belong to no graph."""
        spool, self.were_read = self._spool, True
        read = dataclasses.replace(self._session.options.read.unfiltered, columns=None, want=want)
        source = scan_list(spool.vertices(given, name), read, spool, graph)
        self._outputs.protect([file.uri for file in source.files if file.uri not in spool.names])
        for sentence in source.warnings:
            self._session.warn(sentence)
        return source

    def result(
        self, given: GraphInput, name: str, label: str, graph: Files, ids: str | None, verbatim: bool = False
    ) -> Files:
        """The columns `vertex` and `label` of an earlier result for the graph, or else its first two. Its
        rows are not counted. Both columns are taken for ids of the graph's form, unless `verbatim`."""
        read = ReadOptions(columns=("1", "2"), ids=ids, bipartite=False, label=label)
        result = self.files(given, listed=False, name=name, read=read)[MAIN]
        result.source.check_ids_are_as(graph.source)
        result = dataclasses.replace(result, source=dataclasses.replace(result.source, counted=False))
        return result if verbatim else _spelled_as(result, graph)

    def kept(self, blocks: Iterable[bytes], name: str) -> str:
        """The path of a file with these bytes, which messages call `name`."""
        return self._spool.keep(blocks, name)

    def _saved(self, given: Any, name: str) -> Any:
        """A Spark DataFrame becomes the files that its executors write."""
        if not frames.is_frame(given):
            return given
        if self._session.options.runner != "spark":
            raise UsageError(f"{name} is a Spark DataFrame, so it needs runner='spark'")
        session, runner = self._session, cast("Spark", self._session.runner)
        folder = session.workspace.path("spool", uuid.uuid4().hex)
        session.progress.begin("input")
        uris = runner.save(given, folder, lambda share: session.progress.tick(lambda: share))
        self._spool.names.update(dict.fromkeys(uris, name))
        return uris

    def graph(self, graph: GraphInput) -> CleanGraph:
        return self.clean(self.files(graph))

    def clean(self, files: dict[str, Files], directed: bool = False, weights: bool = False) -> CleanGraph:
        file, rule = prepared_file(files), files[MAIN].source.options.repeated or "min"
        if file and file.dialect["way"] == (OUT if directed else BOTH) and self._ids.keep_their_order:
            done, merged = self._ids.run_on_codes(AlreadyClean, files, weights=weights), 0
        else:
            done = self._ids.run_on_codes(Clean, files, directed=directed, weights=weights, repeated=rule)
            merged = done.counts["shuffled_records"] - done.out.rows
        self._session.facts.update(self_loops=done.counts["self_loops"], merged_rows=merged)
        return CleanGraph.of(done)


def _spelled_as(result: Files, graph: Files) -> Files:
    """A result has an id of several parts as one text, and perhaps a UUID too."""
    form = graph.source.form
    if not graph.rows and result.rows and (parts := result.source.files[0].layout.result_parts):
        form = IdForm((UNTYPED,) * len(parts), tuple(parts))
    if form.plain or not result.source.form.plain:
        return result
    types = (UNTYPED,) * len(form.names) if form.names else form.types
    return Files(
        dataclasses.replace(result.source, form=dataclasses.replace(form, types=types)), text_ids=True
    )
