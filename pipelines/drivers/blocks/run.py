"""What the ways from a graph to a block program's values have in common."""

import contextlib
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import InputError
from hdfs_tools.ids import Vertex, no_vertex
from mr.blocks.manager import Balancing, Manager
from mr.blocks.program import BlockProgram
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.job import GraphJob
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import Plan

ONE_MAPPER = Plan(one_mapper=True)
ROWS_A_VERTEX = 16  # a guess before any job has counted. A task that meets more vertices gives way.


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
        has_weights = any(file.layout.fields.weight is not None for file in self.files[MAIN].source.files)
        return {
            "directed": self.directed,
            "weights": has_weights and self.attributes.get("weighted", self.program.weighted),
        }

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

    def on_rows(self, stage: type[GraphJob], needs: Footprint, **settings: Any) -> Finished:
        """One task reads the rows as they are, if they are likely to fit."""
        pipeline, rows = self.pipeline, self.files[MAIN].rows
        needs.check(pipeline.options.memory, rows // ROWS_A_VERTEX, rows)
        done = pipeline.ids.run_on_codes(
            stage, self.files, ONE_MAPPER, self.coded, **self.settings, **self.shape, **settings
        )
        pipeline.facts.update({key: done.counts[key] for key in ("self_loops", "merged_rows")})
        self.check_source(done)
        return done
