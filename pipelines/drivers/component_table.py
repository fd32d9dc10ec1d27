"""The columns and the summary of `graphmr components`, whichever route found the labels."""

from dataclasses import dataclass
from typing import Any

from mr.components.labels import largest_of
from pipelines.core.outputs import Loader
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Finished
from pipelines.result import Result


@dataclass(frozen=True)
class ComponentTable:
    pipeline: Pipeline
    algorithm: str
    sizes: bool
    duplicates: bool
    thresholds: dict[str, float]

    @property
    def columns(self) -> dict[str, str]:
        endings = [f"_{name}" for name in self.thresholds] or [""]
        sizes = {f"size{ending}": "int" for ending in endings if self.sizes}
        return {"vertex": "id", **{f"component{ending}": "id" for ending in endings}, **sizes}

    @property
    def shape(self) -> dict[str, Any]:
        return {
            "rows_wanted": self.pipeline.outputs.wanted,
            "sizes": self.sizes,
            "duplicates": self.duplicates,
        }

    def of_one_task(self, done: Finished, load: Loader | None, **more: Any) -> Result:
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
        components, vertices = (
            counted[lowest][0] + counts["untouched_components"],
            counts["vertices"] + counts["untouched_vertices"],
        )
        if self.duplicates and self.pipeline.ids.bipartite:
            more["duplicates"] = counts["duplicates"]
        return self.result(components, vertices, largest[lowest], 0, load, **more)

    def result(
        self,
        components: int,
        vertices: int,
        largest: list[tuple[Any, int]],
        rounds: int,
        load: Loader | None,
        **more: Any,
    ) -> Result:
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
        return self.pipeline.result(summary, load)
