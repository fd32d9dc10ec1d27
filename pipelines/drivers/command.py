"""What every command does around its algorithm: options, the way out for its table, and its summary."""

import functools
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pyarrow as pa

from hdfs_tools import destination as files
from hdfs_tools import storage, tables
from hdfs_tools.columns import Batch, row
from hdfs_tools.destination import Destination
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.ids import integer_id
from mr.tables.export import Export
from mr.tables.select_rows import Find, Top
from pipelines.drivers.tables import in_order, lookup
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session
from pipelines.options import OptionArgs, Options, Path
from pipelines.result import Result

Loader = Callable[[], pa.Table]


class Command(Session):
    """A session that knows where its result goes, and the names behind text ids."""

    def __init__(self, options: OptionArgs, output: Path | None = None, table: bool = True) -> None:
        super().__init__(Options.of(options))
        self._output, self._table = output, table
        self._began = time.monotonic()
        self._destinations: list[Destination] = []
        self.dictionary: Data | None = None  # (code, name), if the ids are text
        self.facts: dict[str, Any] = {}  # about the input, for the summary

    def __enter__(self) -> "Command":
        super().__enter__()
        try:
            self.output = self.destination(self._output)
        except BaseException as error:
            self.__exit__(None, error, None)
            raise
        return self

    @property
    def wants_table(self) -> bool:
        return self._table or self.output is not None

    def destination(self, path: Path | None) -> Destination | None:
        """Claim a path to write, before any work is done."""
        if path is None:
            return None
        for other in self._destinations:
            outer, inner = sorted((f"{other.uri}/", f"{storage.absolute(path)}/"), key=len)
            if inner.startswith(outer):
                raise UsageError(f"the outputs {other.uri} and {storage.absolute(path)} overlap")
        self._destinations.append(
            Destination(storage.absolute(path), self.options.overwrite, self.workspace.root)
        )
        self._destinations[-1].check()
        return self._destinations[-1]

    def protect(self, inputs: Sequence[str]) -> None:
        for destination in self._destinations:
            destination.check(inputs)

    def note_rows(self, first_job: Finished, text_ids: bool) -> None:
        self.facts.update(rows=first_job.counts["rows"], ids="text" if text_ids else "integer")
        if self.options.read.skip_bad_lines:
            self.facts["skipped_lines"] = first_job.counts["skipped_lines"]

    def result(self, summary: dict[str, Any], load: Loader | None = None) -> Result:
        seconds = round(time.monotonic() - self._began, 3)
        facts = {key: value for key, value in self.facts.items() if key not in summary}
        return Result({**summary, **facts, "seconds": seconds, "jobs": self.jobs}, load)

    def export(
        self, data: Data, columns: dict[str, str], by: int = 1, to: Destination | None = None
    ) -> Loader | None:
        """Write records in the order of their first `by` columns, to `to` or else as the result.

        `columns` gives the name and kind of each: id, int, float or text. One whose name starts with
        an underscore is not written.
        """
        if to is None and not self.wants_table:
            return None
        return self.export_fields(*self.with_names(data, columns), by, to)

    def export_fields(
        self,
        data: Data,
        columns: dict[str, str],
        fields: Sequence[int],
        by: int | None,
        to: Destination | None = None,
    ) -> Loader | None:
        """The same for records that hold their own names. `fields` picks columns; empty, it takes all."""
        if to is None and not self.wants_table:
            return None
        return self.write(
            columns, lambda table: in_order(self, Export, data, by, table=table, fields=fields), to
        )

    def export_held(self, batches: Iterable[Batch], columns: dict[str, str]) -> Loader | None:
        """Write rows that the driver itself streams, as for a query that needs no job."""
        if self.output is None:
            table = tables.arrow_table(columns, batches) if self._table else None
            return None if table is None else lambda: table
        files.write_table(self.output, columns, batches)
        return functools.partial(files.read_back, self.output, columns)

    def head(self, data: Data, columns: dict[str, str], by: int, limit: int) -> list[dict[str, Any]]:
        """The first rows that `export` would write."""
        if not limit or not data.rows:
            return []
        top = self.run(Top, data, Plan(buckets=1), limit=limit, sort_columns=by).out
        top, kinds, fields = self.with_names(top, columns)
        return [
            {name: row[place] for name, place in zip(kinds, fields, strict=True)} for row in self.rows(top)
        ]

    def rows(self, data: Data) -> list[tuple[Any, ...]]:
        """A small data set as sorted rows of Python values."""
        return sorted(row(batch, index) for batch in self.read(data) for index in range(len(batch[0])))

    def code_of(self, vertex: int | str) -> int:
        """The integer that jobs would know an id by. Raises InputError for one that cannot be there."""
        if self.dictionary is not None:
            for code, _ in self.rows(self.run(Find, self.dictionary, place=1, wanted=[str(vertex)]).out):
                return code
        elif (number := integer_id(vertex)) is not None:
            return number
        raise InputError(f"the graph has no vertex {str(vertex)!r}")

    def with_names(self, data: Data, columns: dict[str, str]) -> tuple[Data, dict[str, str], list[int]]:
        """The records with text ids looked up, and the kind and place of each column to show."""
        fields = list(range(len(columns)))
        if self.dictionary is not None:
            ids = [place for place, kind in enumerate(columns.values()) if kind == "id"]
            data = lookup(self, data, self.dictionary, ids, append=True) if ids else data
            for number, place in enumerate(ids):
                fields[place] = len(columns) + number
        shown = {place: name for place, name in zip(fields, columns, strict=True) if not name.startswith("_")}
        id_kind = "int" if self.dictionary is None else "text"
        kinds = {name: id_kind if columns[name] == "id" else columns[name] for name in shown.values()}
        return data, kinds, list(shown)

    def write(
        self,
        columns: dict[str, str],
        job: Callable[[dict[str, Any]], Finished],
        to: Destination | None = None,
    ) -> Loader:
        """Run a job whose tasks write the pieces of a table, and put those in place."""
        target = to or self.output

        def pieces(form: str, folder: str | None = None) -> list[str]:
            written = job({"form": form, "columns": columns, "folder": folder})["files"]
            return [part.uri for part in self.parts(written)]

        if target is None:
            table = files.read_pieces(columns, pieces("parquet"))
            return lambda: table
        if target.form is None:
            with target.drafting() as draft:
                files.finish_folder(
                    draft, columns, pieces("parquet", draft if self.runner.reaches(draft) else None)
                )
        else:
            written = pieces(target.form)
            with target.writing() as file:
                files.join_pieces(file, target.form, columns, written)
        return lambda: files.read_back(target, columns)
