"""What every command does around its algorithm: options, the way out for its table, and its summary."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from hdfs_tools import destination as files
from hdfs_tools import storage
from hdfs_tools.destination import Destination
from mr.tables.export import Export
from pipelines.drivers.tables import in_order, lookup
from pipelines.engine.data import Data, Finished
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
        self._destinations.append(
            Destination(storage.absolute(path), self.options.overwrite, self.workspace.root)
        )
        self._destinations[-1].check()
        return self._destinations[-1]

    def protect(self, inputs: Sequence[str]) -> None:
        for destination in self._destinations:
            destination.check(inputs)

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
        fields = list(range(len(columns)))
        if self.dictionary is not None:
            ids = [place for place, kind in enumerate(columns.values()) if kind == "id"]
            data = lookup(self, data, self.dictionary, ids, append=True) if ids else data
            for number, place in enumerate(ids):
                fields[place] = len(columns) + number
        shown = {place: name for place, name in zip(fields, columns, strict=True) if not name.startswith("_")}
        id_kind = "int" if self.dictionary is None else "text"
        kinds = {name: id_kind if columns[name] == "id" else columns[name] for name in shown.values()}
        return self.write(
            kinds, lambda table: in_order(self, Export, data, by, table=table, fields=list(shown)), to
        )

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
