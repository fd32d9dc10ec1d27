"""Gives the input's own rows back, with every column."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from hdfs_tools import cells
from hdfs_tools.inputs.whole_rows import has_columns, whole_rows
from mr.core.feeding import MAIN
from mr.tables.described import kind_by_values
from mr.tables.whole_rows import PickRows
from pipelines.core.inputs import GraphInput
from pipelines.core.outputs import ORDER, free_name
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.engine.data import Data, Files

NUMBER, SOURCE, TARGET = "\0number", "\0source", "\0target"  # no column of a user's is named so


@dataclass(frozen=True)
class InputRows:
    """Its records are those of `PickRows`."""

    pipeline: Pipeline
    files: Files
    kinds: dict[str, str | None]
    ends: Sequence[str]  # the columns that hold them; none if the input is no table

    @classmethod
    def of(cls, pipeline: Pipeline, graph: GraphInput, files: Files) -> "InputRows":
        """`graph` is as `Inputs.paths` gave it."""
        if has_columns(files.source):
            source, kinds, ends = whole_rows(files.source)
            return cls(pipeline, Files(source, files.text_ids), kinds, ends)
        if manifest := files.source.prepared:
            pipeline.warn(
                "these are the edges of a prepared graph, and not its input's rows: repeats are merged, and "
                "other columns are gone"
            )
            edges = pipeline.inputs.files(
                graph, want="weighted" if manifest.weighted else "edges", directed=manifest.directed
            )
            return cls(
                pipeline,
                edges[MAIN],
                {"weight": cells.kind_of(pa.float64())} if manifest.weighted else {},
                (),
            )
        rows = pipeline.inputs.files(
            graph, want="edges" if pipeline.options.read.min_weight is not None else "rows"
        )[MAIN]
        return cls(pipeline, rows, dict.fromkeys(rows.source.attributes), ())

    def can_hold(self, among: Data) -> bool:
        """If so, the rows that are picked stay in order."""
        return self.pipeline.fits(PickRows, among.rows, other=among.memory)

    def picked(self, among: Data, by_number: bool = False) -> tuple[Data, dict[str, Any]]:
        """The rows whose ends are both `among` some ids, or whose numbers are. Returns the kinds of their
        columns too."""
        pipeline, ids = self.pipeline, self.pipeline.ids
        held = self.can_hold(among)
        given: dict[str, Any] = {
            "kinds": list(self.kinds.values()),
            "among": among if held else None,
            "by_number": by_number,
        }
        done = ids.reading(lambda: pipeline.run(PickRows, ids.typed({MAIN: self.files}), **given))
        rows = (
            done.out
            if held
            else lookup(pipeline, done.out, among, [0] if by_number else [1, 2], keeping=True)
        )
        kinds = {
            name: kind or kind_by_values(done.counts, place)
            for place, (name, kind) in enumerate(self.kinds.items())
        }
        if ids.text:  # they are names, even where all that were picked look like numbers
            kinds |= {
                name: "string" for name in self.ends if self.kinds[name] is None and len(self.ends) == 2
            }
        return rows, {NUMBER: ORDER, SOURCE: ORDER, TARGET: ORDER, **kinds}

    def shown(self, kinds: dict[str, Any], as_graph: bool, beside: Collection[str] = ()) -> dict[str, Any]:
        """The same kinds, with the ends as source and target where those are wanted or the rows have no
        others. The table has other columns `beside` them."""
        ours, hidden = dict[str, tuple[str, Any]](), list[str]()
        if as_graph or not self.ends:
            plain = "text" if self.pipeline.ids.text and as_graph else self.pipeline.ids.column_kind
            ours = {SOURCE: ("source", plain), TARGET: ("target", plain)}
            hidden = list(self.ends) if len(self.ends) == 2 else []
        taken, shown = {*beside, *(name for name, _ in ours.values())}, dict[str, Any]()
        for name, kind in kinds.items():
            if name in ours:
                name, kind = ours[name]
            elif name in hidden:
                name, kind = f"\0\0{name}", ORDER
            else:
                name = free_name(name, taken | shown.keys())
            shown[name] = kind
        return shown
