"""Puts the other columns of `--vertices` beside the rows of a table."""

from collections.abc import Collection
from dataclasses import dataclass

from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from hdfs_tools.tables import Kinds
from mr.core.feeding import VERTICES
from mr.tables.described import Described, kind_by_values
from pipelines.core.outputs import ORDER, Loader
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.engine.data import Data, Files


@dataclass(frozen=True)
class VertexColumns:
    pipeline: Pipeline
    files: Files | None

    @classmethod
    def of(cls, pipeline: Pipeline, graph: dict[str, Files], taken: Collection[str]) -> "VertexColumns":
        """`taken` are the names of the table's own columns."""
        files = pipeline.inputs.described(graph)
        if files and (both := set(taken).intersection(files.source.attributes)):
            raise UsageError(f"--vertices has a column {min(both)!r}, and so has the result; rename it there")
        return cls(pipeline, files)

    def joined(self, data: Data, columns: Kinds) -> tuple[Data, dict[str, str]]:
        """For records that open with a vertex. Returns them with those columns at their end, and all
        kinds."""
        if self.files is None:
            return data, dict(columns)
        pipeline, source, place = self.pipeline, self.files.source, 0
        listed = {VERTICES: self.files}
        ids, typed = pipeline.ids, any(file.layout.attribute_kinds for file in source.files)
        done = ids.reading(lambda: pipeline.run(Described, ids.typed(listed), unsigned=ids.unsigned))
        if ids.text:
            data, place, columns = ids.spelling.with_text(data), len(columns), {**columns, "\0": ORDER}
        kinds = (
            source.attribute_kinds
            if typed
            else [kind_by_values(done.counts, n) for n in range(len(source.attributes))]
        )
        # Unlike `text`, Arrow's name for it makes an empty cell null.
        theirs = {
            name: "string" if kind == "text" else kind
            for name, kind in zip(source.attributes, kinds, strict=True)
        }
        data = lookup(pipeline, data, done.out, [place], append=True, blanks=len(theirs))
        return data, {**columns, **theirs}

    def export(
        self, data: Data, columns: Kinds, by: int, to: Destination | None = None, after: int = 1
    ) -> Loader | None:
        """Those columns are written `after` so many of the table's own."""
        if self.files is None or not (to or self.pipeline.outputs.wanted):
            return self.pipeline.outputs.export(data, columns, by, to)
        own, (data, kinds) = list(columns), self.joined(data, columns)
        return self.pipeline.outputs.export(
            data, kinds, 1, to, [*own[:after], *self.files.source.attributes, *own[after:]]
        )
