"""Where a pipeline's tables go: the paths that it has claimed, and the jobs that write them."""

import atexit
import contextlib
import itertools
import uuid
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from hdfs_tools import formulas, storage, table_files, tables
from hdfs_tools.columns import Batch, row, text_column
from hdfs_tools.destination import Destination, Printed
from hdfs_tools.errors import DoesNotFit, UsageError
from hdfs_tools.tables import Kinds
from mr.core.sorting import SpillFile
from mr.tables.export import Export, WriteRows
from mr.tables.select_rows import Top
from mr.tables.top_rows import top_of
from pipelines.core.graph_output import ENDS, write_graph
from pipelines.core.ids import Ids
from pipelines.core.tables import in_order
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session
from pipelines.options import Path
from pipelines.result import InMemory

Loader = Callable[[], pa.Table]

ORDER = "order"  # the kind of a column that only orders the rows, and is not written
# In place of the columns that order the rows: they come in order, by their first or with an `ORDER` by all.
IN_ORDER = 0
_ID_NAMES = ("source", "target", "vertex")  # hold ids, also where a driver gives them a plain kind


@dataclass(frozen=True)
class _Written:
    """Loads a table from its files."""

    target: Destination
    columns: Kinds
    spark_reaches: Callable[[str], bool]
    copy_of: Destination | None = None  # which keeps the target alive

    def __call__(self) -> pa.Table:
        return table_files.read_back(self.target, self.columns)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.copy_of or isinstance(self.target, Printed):  # its copy ends with this process
            return InMemory, (self(),)
        return _Written, (self.target, self.columns, _is_remote)

    @property
    def parquet_uri(self) -> str | None:
        """If Spark's executors can read it."""
        readable = self.target.form in (None, "parquet") and self.spark_reaches(self.target.uri)
        return self.target.uri if readable else None


def free_name(name: str, taken: Collection[str]) -> str:
    """A user's column keeps its name unless another has it."""
    while name in taken:
        name += "_"
    return name


def _as_stored(target: Destination, columns: Kinds) -> Kinds:
    return tables.in_microseconds(columns) if target.row_form == "parquet" else columns


def _is_graph(target: Destination, columns: Kinds) -> bool:
    return target.graph_form is not None and set(ENDS) <= columns.keys()


def _is_remote(uri: str) -> bool:
    return not storage.is_local(uri)


class Outputs:
    """`main` is `-o`. Without one, the result is loaded into memory if `table` is set."""

    def __init__(self, session: Session, ids: Ids, table: bool) -> None:
        self._session, self._ids, self._table = session, ids, table
        self._claimed: list[Destination] = []
        self.main: Destination | None = None
        self.directed = True  # the edges of a GEXF or GraphML file are
        self._graph_vertices: Destination | None = None

    @property
    def wanted(self) -> bool:
        """Whether anyone will see the result's table."""
        return self._table or self.main is not None

    @property
    def is_graph(self) -> bool:
        """Whether `main` is a GEXF or GraphML file."""
        return bool(self.main and self.main.graph_form)

    def claim(self, path: Path | None) -> Destination | None:
        """A path to write, checked before any work is done."""
        if path is None:
            return None
        overwrite, owner = self._session.options.overwrite, self._session.workspace.root
        destination = Destination.named(path, overwrite, owner, kept=self._table)
        destination.check_apart(self._claimed)
        for own in self._session.workspace.own:
            if destination.holds(own) or storage.within(storage.real(destination.uri), storage.real(own)):
                raise UsageError(f"the output {destination.uri} overlaps the work folder; name another")
        destination.check()
        self._claimed.append(destination)
        return destination

    def protect(self, inputs: Sequence[str]) -> None:
        for destination in self._claimed:
            destination.check(inputs)

    def kinds(self, columns: Kinds) -> Kinds:
        """Of the columns that are written, with the ids' own kind for `id`."""
        shown = {name: kind for name, kind in columns.items() if kind != ORDER}
        return {name: self._ids.column_kind if kind == "id" else kind for name, kind in shown.items()}

    def export(
        self,
        data: Data,
        columns: Kinds,
        by: int = 1,
        to: Destination | None = None,
        order: Sequence[str] = (),
    ) -> Loader | None:
        """Write records in the order of their first `by` columns, to `to` or else as the result.

        `columns` gives the name and kind of each: id, int, float, text, or `ORDER`. They are written in the
        `order` of their names, if that is given.
        """
        if to is None and not self.wanted:
            return None
        if target := to or self.main:
            target.check_rows(data.rows)
        coded = [place for place, kind in enumerate(columns.values()) if kind == "id"]
        given, (data, fields, naming) = data, self._ids.spelling.for_export(data, len(columns), coded)
        if by == IN_ORDER and data is not given:  # a shuffle for their ids has mixed them
            by = len(columns) if ORDER in list(columns.values())[1:2] else 1
        field_of = dict(zip(columns, fields, strict=True))
        shown = {name: columns[name] for name in order or columns if columns[name] != ORDER}
        return self.export_fields(data, shown, [field_of[name] for name in shown], by, to, **naming)

    def export_fields(
        self,
        data: Data,
        columns: Kinds,
        fields: Sequence[int],
        by: int | None,
        to: Destination | None = None,
        **naming: Any,
    ) -> Loader | None:
        """The same for records that hold their own ids. `fields` picks columns; empty, it takes all."""
        if to is None and not self.wanted:
            return None

        def job(table: dict[str, Any]) -> Finished:
            if by == IN_ORDER:
                done = self._session.run(WriteRows, data, table=table, fields=fields, **naming)
            else:
                done = in_order(self._session, Export, data, by, table=table, fields=fields, **naming)
            self._ids.spelling.note_strangers(done)
            return done

        return self.write(columns, job, to)

    def export_held(
        self, batches: Iterable[Batch], columns: Kinds, to: Destination | None = None
    ) -> Loader | None:
        """Write rows that the driver itself streams, as for a query that needs no job."""
        if (target := to or self.main) is None:
            table = tables.arrow_table(columns, batches) if self._table else None
            return None if table is None else InMemory(table)
        if _is_graph(target, columns):
            table_files.write_table(copy := target.copy_for_reading(), columns, batches)
            return self._as_graph(target, copy, columns)
        stored = _as_stored(target, columns)
        if stored != columns:  # the rows wait on disk until all their times have been seen
            spill = SpillFile()
            for batch in batches:
                spill.add(batch)
                try:
                    tables.arrow_table(stored, [batch])
                except DoesNotFit:
                    stored = columns
            batches = spill
        return self._written(target, columns, table_files.write_table(target, stored, batches, _ID_NAMES))

    def for_graph_vertices(self) -> Destination:
        """Where to write the table of the vertices for `main`, if that is a graph's file, before its
        edges."""
        assert self.main
        self._graph_vertices = self.main.copy_for_reading("vertices")
        return self._graph_vertices

    def _as_graph(self, target: Destination, copy: Destination, columns: Kinds) -> Loader:
        vertices = self._graph_vertices if target is self.main else None
        write_graph(self._session, target, copy.uri, vertices.uri if vertices else None, self.directed)
        return _Written(copy, columns, _is_remote, target)

    def _written(self, target: Destination, columns: Kinds, found: Sequence[str]) -> Loader | None:
        """`found` has examples of formulas among the rows."""
        if target.form in tables.DELIMITERS and (
            found := [*found, *formulas.examples([text_column(list(columns))])]
        ):
            self._session.warn(formulas.warning(target.uri, found))
        if target.ending_doubt:
            self._session.warn(target.ending_doubt)
        if target.pipe_closed:
            self._session.facts["pipe_closed"] = True
        if isinstance(target, Printed) and not target.kept:
            return None
        on_spark = self._session.options.runner == "spark"
        return _Written(target, columns, self._session.runner.reaches if on_spark else _is_remote)

    def _out_of_the_driver(self) -> Destination | None:
        """On Spark a result stays in files."""
        return self.temporary("table") if self._session.options.runner == "spark" else None

    def temporary(self, name: str) -> Destination:
        """Beside the work folder, until the process ends."""
        root = self._session.workspace.root
        folder = storage.join(root.rpartition("/")[0], f"graphmr-result-{uuid.uuid4().hex[:12]}")
        storage.makedirs(folder, private=True)
        atexit.register(storage.delete, folder)
        return Destination(storage.join(folder, name), False, root)

    def head(self, data: Data, columns: Kinds, by: int, limit: int) -> list[dict[str, Any]]:
        """The first rows that `export` would write."""
        if not limit or not data.rows:
            return []
        top = self._session.run(Top, data, Plan(buckets=1), limit=limit, sort_columns=by).out
        return self._records(self._session.rows(top), columns)

    def first(self, data: Data, columns: Kinds, limit: int) -> list[dict[str, Any]]:
        """The same with no job, for records that are `IN_ORDER`."""
        rows = (row(batch, place) for batch in self._session.batches(data) for place in range(len(batch[0])))
        return self._records(list(itertools.islice(rows, limit)), columns)

    def top(self, notes: Mapping[str, list[Any]], columns: Kinds) -> dict[str, Any]:
        """For the summary of a table that is not written: the rows that its job noted."""
        return {} if self.main else {"top": self.noted(notes, columns)}

    def noted(self, notes: Mapping[str, list[Any]], columns: Kinds) -> list[dict[str, Any]]:
        return self._records(top_of(notes), columns)

    def _records(self, rows: Sequence[Sequence[Any]], columns: Kinds) -> list[dict[str, Any]]:
        if not rows:
            return []
        values = dict(zip(columns, zip(*rows, strict=True), strict=False))
        shown = {
            name: self._ids.spelling.shown(values[name]) if columns[name] == "id" else values[name]
            for name in self.kinds(columns)
        }
        return [dict(zip(shown, row, strict=True)) for row in zip(*shown.values(), strict=True)]

    def write(
        self, columns: Kinds, job: Callable[[dict[str, Any]], Finished], to: Destination | None = None
    ) -> Loader | None:
        """Run a job whose tasks write the pieces of a table, and put those in place."""
        target = to or self.main or self._out_of_the_driver()

        if target and _is_graph(target, columns):
            self.write(columns, job, copy := target.copy_for_reading())
            return self._as_graph(target, copy, self.kinds(columns))

        if target and _as_stored(target, columns) != columns:
            with contextlib.suppress(DoesNotFit):
                self.write(_as_stored(target, columns), job, target)
                return self._written(target, self.kinds(columns), ())

        def run(form: str, folder: str | None = None) -> Finished:
            return job({"form": form, "columns": self.kinds(columns), "folder": folder})

        def pieces(done: Finished) -> list[str]:
            return [part.uri for part in self._session.parts(done["files"])]

        # The kinds are asked for again, since the job may be the one that settles the type of the ids.
        if target is None:
            done = run("parquet")
            return InMemory(table_files.read_pieces(self.kinds(columns), pieces(done)))
        if target.form is None:
            with target.drafting() as draft:
                done = run("parquet", draft if self._session.runner.reaches(draft) else None)
                table_files.finish_folder(draft, self.kinds(columns), pieces(done))
        else:
            done = run(target.row_form)
            target.check_rows(done["files"].rows)
            ids = [name for name, kind in columns.items() if kind == "id" or name in _ID_NAMES]
            with target.writing_rows(self.kinds(columns), ids) as file:
                table_files.join_pieces(file, target.row_form, self.kinds(columns), pieces(done))
        return self._written(target, self.kinds(columns), done.notes.get("formulas", ()))
