"""What a command returns."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hdfs_tools.errors import UsageError

if TYPE_CHECKING:
    import pyarrow as pa


class Result:
    """`summary` is what `--json` prints. `table` is what `-o` writes, as a `pyarrow.Table`."""

    def __init__(self, summary: dict[str, Any], load: "Callable[[], pa.Table] | None" = None) -> None:
        self.summary = summary
        self._load = load

    @cached_property
    def table(self) -> "pa.Table":
        if self._load is None:
            raise UsageError("this result has no table: the command makes none, or table=False was given")
        return self._load()

    def __repr__(self) -> str:
        figures = (
            f"{key}={value!r}" for key, value in self.summary.items() if isinstance(value, int | float)
        )
        return f"Result({', '.join(figures)})"
