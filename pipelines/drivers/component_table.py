"""The columns and the summary of `graphmr components`, whichever route found the labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mr.components.labels import largest_of
from mr.components.one_task import LabelsAll
from mr.core.feeding import MAIN
from pipelines.core.outputs import IN_ORDER, Loader
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.review import HeldLabels
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import ONE_MAPPER

Rows = Loader | HeldLabels | None  # the table once it is written, or its records if more steps are to follow


class Clustered(NamedTuple):
    summary: dict[str, Any]
    rows: Rows


@dataclass(frozen=True)
class ComponentTable:
    pipeline: Pipeline
    algorithm: str
    sizes: bool
    duplicates: bool
    thresholds: dict[str, float]
    held: bool = False  # the labels stay records

    @property
    def columns(self) -> dict[str, str]:
        endings = [f"_{name}" for name in self.thresholds] or [""]
        sizes = {f"size{ending}": "int" for ending in endings if self.sizes}
        return {"vertex": "id", **{f"component{ending}": "id" for ending in endings}, **sizes}

    @property
    def shape(self) -> dict[str, Any]:
        return {
            "rows_wanted": self.wanted,
            "sizes": self.sizes,
            "duplicates": self.duplicates,
        }

    @property
    def wanted(self) -> bool:
        return self.held or self.pipeline.outputs.wanted

    def export(self, records: Data, by: int = 1) -> Rows:
        return (
            HeldLabels(records, by) if self.held else self.pipeline.outputs.export(records, self.columns, by)
        )

    def labelled(
        self, stage: type[LabelsAll], inputs: Mapping[str, Any], **settings: Any
    ) -> tuple[Finished, Rows]:
        """Run a stage that takes the ids as they are, and can write the table itself."""
        pipeline = self.pipeline
        typed, jobs = pipeline.ids.typed(inputs), list[Finished]()
        settings |= {"second_side": pipeline.ids.second_side, **self.shape}

        def label(table: dict[str, Any] | None = None) -> Finished:
            jobs.append(done := pipeline.run(stage, typed, ONE_MAPPER, table=table, **settings))
            if isinstance(inputs[MAIN], Files):
                pipeline.ids.note_rows(done)
                pipeline.facts["self_loops"] = done.counts["self_loops"]
            return done

        if self.held or not self.wanted:
            return (done := label()), self.export(done.out, IN_ORDER)
        load = pipeline.outputs.write(self.columns, label)
        return jobs[0], load

    def of_one_task(self, done: Finished, load: Rows, **more: Any) -> Clustered:
        """With several thresholds, the headline figures are those of the lowest."""
        counted = [figures for _, *figures, _ in sorted(done.notes["columns"])]
        largest = [largest_of({"largest": [shown]}) for *_, shown in sorted(done.notes["columns"])]
        if values := list(self.thresholds.values()):
            more["thresholds"] = [
                {
                    "threshold": value,
                    "components": components,
                    "largest_component": top[0][1] if top else 0,
                    "singletons": singletons,
                }
                for value, (components, singletons), top in zip(values, counted, largest, strict=True)
            ]
        lowest, counts = values.index(min(values)) if values else 0, done.counts
        components = counted[lowest][0] + counts["untouched_components"]
        vertices = counts["vertices"] + counts["untouched_vertices"]
        if self.duplicates and self.pipeline.ids.bipartite:
            more["duplicates"] = counts["duplicates"]
        return self.result(components, vertices, largest[lowest], 0, load, **more)

    def result(
        self,
        components: int,
        vertices: int,
        largest: list[tuple[Any, int]],
        rounds: int,
        load: Rows,
        **more: Any,
    ) -> Clustered:
        labels = self.pipeline.ids.spelling.shown([component for component, _ in largest])
        summary = {
            "components": components,
            "vertices": vertices,
            "largest_component": largest[0][1] if largest else 0,
            **({"duplicates": vertices - components} if self.duplicates else {}),
            **more,
            "largest_components": [
                {"component": label, "size": size} for label, (_, size) in zip(labels, largest, strict=True)
            ],
            "algorithm": self.algorithm,
            "rounds": rounds,
        }
        return Clustered(summary, load)
