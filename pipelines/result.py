"""What a command returns."""

import html
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hdfs_tools.errors import GraphmrWarning, UsageError
from pipelines.summary import as_html, of_records, sections

SHOWN_ROWS = 10

if TYPE_CHECKING:
    import pyarrow as pa


def warn(sentence: str) -> None:
    """Through Python's warnings, as from the user's own line that called graphmr."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pipelines."):
        level, frame = level + 1, frame.f_back
    warnings.warn(sentence, GraphmrWarning, stacklevel=level)


@dataclass(frozen=True)
class InMemory:
    """Loads a table that is in memory already."""

    table: "pa.Table"

    def __call__(self) -> "pa.Table":
        return self.table


class Result:
    """What every command returns. `summary` is the dict that `--json` prints."""

    def __init__(self, summary: dict[str, Any], load: "Callable[[], pa.Table] | None" = None) -> None:
        self.summary = summary | {"warnings": summary.get("warnings", [])}
        self._load = load

    @cached_property
    def table(self) -> "pa.Table":
        """What `-o` writes. If it was written, it is read back on first use."""
        if self._load is None:
            raise UsageError("this result has no table: the command makes none, or table=False was given")
        return self._load()

    def to_spark(self) -> Any:
        """The table as a DataFrame of the active SparkSession. Executors read it, if it is in Parquet."""
        from pipelines.engine.spark import frames

        return frames.load(getattr(self._load, "parquet_uri", None), lambda: self.table)

    def __getstate__(self) -> dict[str, Any]:
        """A table that is in a file stays there. One that only a local function can load is loaded now."""
        local = "<locals>" in getattr(self._load, "__qualname__", "")
        return {
            "summary": self.summary,
            "_load": InMemory(self.table) if local or "table" in vars(self) else self._load,
        }

    def _repr_html_(self) -> str:
        """For notebooks. It shows rows only if they are in memory, and so never reads or runs anything."""
        shown = sections(self.summary)
        in_memory = isinstance(self._load, InMemory) or "table" in vars(self)
        if in_memory and len(self.table) and "top" not in self.summary:
            first = self.table.slice(0, SHOWN_ROWS).to_pylist()
            shown.insert(len(shown) - 1, of_records(f"{len(first)} of {len(self.table):,} rows", first))
        warned = (f"<p><b>Warning:</b> {html.escape(sentence)}</p>" for sentence in self.summary["warnings"])
        return "".join([*warned, *map(as_html, shown)])

    def __repr__(self) -> str:
        figures = (
            f"{key}={value!r}" for key, value in self.summary.items() if isinstance(value, int | float)
        )
        return f"Result({', '.join(figures)})"


class PreparedGraph(Result):
    """What `prepare` returns. Every function takes it as its graph, and `os.fspath` gives its folder."""

    def __fspath__(self) -> str:
        return str(self.summary["graph"])
