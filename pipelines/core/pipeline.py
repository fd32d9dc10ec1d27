"""What every command is built on, and so are users' own pipelines; docs/extending.md has an example."""

import inspect
import time
from dataclasses import replace
from typing import Any, Self, Unpack

from hdfs_tools.errors import UsageError
from mr.clean import Picked
from pipelines.commands.calling import parameter_docs
from pipelines.commands.files import check_outputs
from pipelines.commands.shared import READING, RUNNING, table
from pipelines.core.graph import CleanGraph
from pipelines.core.ids import Ids
from pipelines.core.inputs import GraphInput, Inputs
from pipelines.core.opening import open_weighted, warn_of_repeats
from pipelines.core.outputs import Loader, Outputs
from pipelines.engine.data import Data
from pipelines.engine.session import Session
from pipelines.options import OptionArgs, Options, Path, one_of
from pipelines.plain import plain_arguments
from pipelines.result import Result

_ARGUMENTS = (*table("the result"), *READING, *RUNNING)


class Pipeline(Session):
    """Chains stages, with the input, runners, resuming and output of every command. Use it in a `with`
    block. `read`, `run`, `first_that_fits`, `must_fit` and `finish` are for users; the other members are
    internal.

    >>> import graphmr
    >>> class Reversed(graphmr.GraphJob):
    ...     def map(self, u, v):
    ...         yield v, u
    >>> with Pipeline() as pipeline:
    ...     done = pipeline.run(Reversed, pipeline.read([("a", "b")]).edges)
    ...     result = pipeline.finish(done.out, {"source": "id", "target": "id"})
    >>> result.table.to_pylist()
    [{'source': 'b', 'target': 'a'}]
    """

    @plain_arguments
    def __init__(
        self, *, output: Path | None = None, table: bool = True, **options: Unpack[OptionArgs]
    ) -> None:
        super().__init__(Options.of(options))
        check_outputs(_ARGUMENTS, {"output": output, **options})
        self.ids = Ids(self)
        self.outputs = Outputs(self, self.ids, table)
        self.inputs = Inputs(self, self.ids, self.outputs)
        self._output, self._has_graph, self._began = output, False, time.monotonic()

    def __enter__(self) -> Self:
        super().__enter__()
        try:
            self.outputs.main = self.outputs.claim(self._output)
            for sentence in self.options.unused():
                self.warn(sentence)
        except BaseException as error:
            self.__exit__(None, error, None)
            raise
        return self

    @plain_arguments
    def read(self, graph: GraphInput, *, directed: bool = False, weighted: bool = False) -> CleanGraph:
        """Clean a graph. `.edges` holds each (u, v) once, with u < v unless it is `directed`, and if it is
        `weighted`, (u, v, w). `.lone` holds vertices that may have no edge."""
        if self._has_graph:
            raise UsageError("a Pipeline reads one graph, whose text ids it then knows; give a list of files")
        self._has_graph = True
        self.ids.strangers = True
        if not (directed or weighted):
            return self.inputs.graph(graph)
        files, one_way = open_weighted(self, graph, directed or None, weighted)
        cleaned = self.inputs.clean(files, one_way, weighted)
        if weighted:
            warn_of_repeats(self, files)
        if directed and not one_way:  # the input says that each edge goes both ways
            back = self.run(Picked, cleaned.edges, places=[1, 0, 2] if weighted else [1, 0]).out
            return replace(cleaned, edges=cleaned.edges + back)
        return cleaned

    @plain_arguments
    def finish(self, data: Data, columns: dict[str, str], **summary: Any) -> Result:
        """Write the result, sorted. `columns` gives each one's name and kind: id, int, float or text."""
        for kind in columns.values():
            one_of("a column's kind", kind, ("id", "int", "float", "text"))
        widths = {len(row) for output in data.outputs for part in output.parts for row in part.sample}
        if wrong := widths - {len(columns)}:
            raise UsageError(f"the records have {min(wrong)} columns, and {len(columns)} are named")
        return self.result(summary, self.outputs.export(data, columns, by=len(columns)))

    def result(self, summary: dict[str, Any], load: Loader | None = None) -> Result:
        """The command's own figures first, and then what every summary has."""
        for sentence in () if self.inputs.were_read else self.options.unread():
            self.warn(sentence)
        seconds = round(time.monotonic() - self._began, 3)
        facts = {key: value for key, value in self.facts.items() if key not in summary}
        facts |= {"routes": list(self.routes.values())} if self.routes else {}
        return Result(
            {**summary, **facts, "warnings": self.warnings, "seconds": seconds, "jobs": self.jobs}, load
        )


Pipeline.__doc__ = f"{inspect.getdoc(Pipeline)}\n\n{parameter_docs(_ARGUMENTS)}"
