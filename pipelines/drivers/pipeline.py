"""For pipelines of one's own; docs/extending.md has an example."""

from collections.abc import Mapping
from types import TracebackType
from typing import Any, Self, Unpack

from hdfs_tools.errors import UsageError
from mr.core.job import GraphJob
from pipelines.drivers.command import Command
from pipelines.drivers.graph import Graph, GraphInput, clean
from pipelines.engine.data import Data, Finished
from pipelines.options import OptionArgs, Path, one_of
from pipelines.result import Result


class Pipeline:
    """Chains stages, with the input, runners, resuming and output of every command.

    >>> import numpy as np
    >>> from mr.degree import Degree
    >>> with Pipeline() as pipeline:
    ...     degrees = pipeline.run(Degree, pipeline.read(np.array([[1, 2], [2, 3]])).edges).out
    ...     result = pipeline.finish(degrees, {"vertex": "id", "degree": "int"})
    >>> result.table["degree"].to_pylist()
    [1, 2, 1]
    """

    def __init__(self, *, output: Path | None = None, **options: Unpack[OptionArgs]) -> None:
        if options.get("runner") == "emr":
            raise UsageError('run a Pipeline on the primary node, with runner="hadoop"')
        self._command = Command(options, output)
        self._has_graph = False

    def __enter__(self) -> Self:
        self._command.__enter__()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._command.__exit__(kind, error, traceback)

    def read(self, graph: GraphInput) -> Graph:
        """Clean a graph. `.edges` holds (u, v) with u < v, and `.lone` vertices that may have no edge."""
        if self._has_graph:
            raise UsageError("a Pipeline reads one graph, whose text ids it then knows; give a list of files")
        self._has_graph = True
        return clean(self._command, graph)

    def run(self, stage: type[GraphJob], inputs: Data | Mapping[str, Data], **parameters: Any) -> Finished:
        """Run one job. `.out` holds what it yielded, `["name"]` a named output, and `.counts` its totals."""
        return self._command.run(stage, inputs, **parameters)

    def finish(self, data: Data, columns: dict[str, str], **summary: Any) -> Result:
        """Write the result, sorted. `columns` gives each one's name and kind: id, int, float or text."""
        for kind in columns.values():
            one_of("a column's kind", kind, ("id", "int", "float", "text"))
        widths = {len(row) for output in data.outputs for part in output.parts for row in part.sample}
        if wrong := widths - {len(columns)}:
            raise UsageError(f"the records have {min(wrong)} columns, and {len(columns)} are named")
        return self._command.result(summary, self._command.export(data, columns, by=len(columns)))
