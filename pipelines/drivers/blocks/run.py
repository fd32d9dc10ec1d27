"""What the ways from a graph to a block program's values have in common."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from hdfs_tools.ids import Vertex, no_vertex
from hdfs_tools.prepared.arrays import BOTH, IN, OUT, TWICE
from mr.blocks.manager import Balancing, Manager
from mr.blocks.program import BlockProgram
from pipelines.core.opening import weights_are_read
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.sources import MaybeComment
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
    _codes: dict[str, Any] = field(default_factory=dict, init=False)  # as last looked up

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
        if self._codes.get("kind") != (
            kind := (self.pipeline.ids.kind, self.pipeline.ids.dictionary.outputs)
        ):
            self._codes.update(kind=kind, codes=self.pipeline.ids.codes_of(self.sources))
        codes, weights = [code for _, code, _ in self._wanted()], [weight for *_, weight in self._wanted()]
        return {
            "sources": codes,
            "source": next(iter(codes), None),
            "source_weights": self.source_weights and weights,
        }

    def _wanted(self) -> list[tuple[Vertex, int | None, float]]:
        weights = self.source_weights or [1.0] * len(self.sources)
        pairs = list(zip(self.sources, self._codes["codes"], weights, strict=True))
        return [
            each for each in pairs if each[1] is not None or not isinstance(each[0], MaybeComment)
        ] or pairs

    def check_sources(self, found: Iterable[int]) -> None:
        there = set(found)
        self.coded()
        for vertex, code, _ in self._wanted():
            if code not in there:
                raise no_vertex(vertex, self.pipeline.ids.bipartite)
