"""What the ways from a graph to a block program's values have in common."""

from dataclasses import dataclass, field
from typing import Any

from hdfs_tools.ids import Vertex
from hdfs_tools.prepared.arrays import BOTH, IN, OUT, TWICE
from mr.blocks.manager import Balancing, Manager
from mr.blocks.program import BlockProgram
from pipelines.core.opening import weights_are_read
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.sources import MaybeComment, check_found
from pipelines.engine.data import Data, Files, Finished


@dataclass(frozen=True)
class Computed:
    values: Data  # (vertex, value)
    figures: dict[str, Any]
    trace: list[dict[str, Any]]
    last: Finished
    in_order: bool = False  # the values are, by vertex

    @classmethod
    def of(
        cls, values: Data, edges: int, manager: Manager, last: Finished, in_order: bool = False
    ) -> "Computed":
        figures = {"vertices": manager.vertices, "edges": edges, **manager.summary()}
        return cls(values, figures, manager.trace, last, in_order)


@dataclass(frozen=True)
class ProgramRun:
    pipeline: Pipeline
    files: dict[str, Files]
    directed: bool
    program: type[BlockProgram]
    attributes: dict[str, Any]
    sources: list[Vertex]
    iterations: int | None
    balancing: Balancing
    source_weights: list[float] | None = field(default=None, kw_only=True)

    def prepared(self, with_in_lists: bool, rows: dict[str, Data] | None = None) -> Prepared:
        ways = [BOTH]
        if self.directed:
            ways = [TWICE] if self.program.both_ways else [OUT, IN] if with_in_lists else [OUT]
        return Prepared(self.pipeline, rows or self.files, ways, weights_are_read(self.files))

    @property
    def settings(self) -> dict[str, Any]:
        """For a stage that `RunsProgram`, beside those that are `coded`."""
        return {"program": self.program, "attributes": self.attributes, "iterations": self.iterations}

    def coded(self) -> dict[str, Any]:
        """A source that is no integer may yet be a vertex, if the ids turn out to be text."""
        codes = self.pipeline.ids.codes_of(self.sources)
        places = [
            place
            for place, source in enumerate(self.sources)
            if codes[place] is not None or not isinstance(source, MaybeComment)
        ] or range(len(codes))
        weights = self.source_weights and [self.source_weights[place] for place in places]
        codes = [codes[place] for place in places]
        return {"sources": codes, "source": next(iter(codes), None), "source_weights": weights}

    def check_sources(self, done: Finished) -> None:
        check_found(self.pipeline, self.sources, done.notes.get("sources", ()))
