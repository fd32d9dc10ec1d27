"""What the ways from a graph to a block program's values have in common."""

import contextlib
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import InputError
from hdfs_tools.ids import Vertex, no_vertex
from mr.blocks.manager import Balancing, Manager
from mr.blocks.one_task import WholeProgram
from mr.blocks.program import BlockProgram
from mr.core.footprint import Footprint
from pipelines.core.pipeline import Pipeline
from pipelines.core.stored_arcs import on_rows
from pipelines.core.weighted import weights_are_read
from pipelines.engine.data import Data, Files, Finished


@dataclass(frozen=True)
class Computed:
    values: Data  # (vertex, value)
    figures: dict[str, Any]
    trace: list[dict[str, Any]]
    last: Finished

    @classmethod
    def of(cls, values: Data, edges: int, manager: Manager, last: Finished) -> "Computed":
        return cls(
            values, {"vertices": manager.vertices, "edges": edges, **manager.summary()}, manager.trace, last
        )


@dataclass(frozen=True)
class ProgramRun:
    pipeline: Pipeline
    files: dict[str, Files]
    directed: bool
    program: type[BlockProgram]
    attributes: dict[str, Any]
    source: Vertex | None
    iterations: int | None
    balancing: Balancing

    @property
    def shape(self) -> dict[str, bool]:
        return {"directed": self.directed, "weights": weights_are_read(self.files)}

    @property
    def settings(self) -> dict[str, Any]:
        """For a stage that `RunsProgram`, beside those that are `coded`."""
        given = {"program": self.program, "attributes": self.attributes, "iterations": self.iterations}
        return given | {"needs_source": self.source is not None}

    def coded(self) -> dict[str, Any]:
        """A source that is no integer may yet be a vertex, if the ids turn out to be text."""
        with contextlib.suppress(InputError):
            if self.source is not None:
                return {"source": self.pipeline.ids.code_of(self.source)}
        return {"source": None}

    def check_source(self, done: Finished) -> None:
        if self.source is not None and not done.counts["sources"]:
            raise no_vertex(self.source)

    def on_rows(self, stage: type[WholeProgram], needs: Footprint, **settings: Any) -> Finished:
        done = on_rows(
            self.pipeline, stage, self.files, needs, self.coded, **self.settings, **self.shape, **settings
        )
        self.check_source(done)
        return done
