"""`graphmr components` for matched records: by their scores, or on top of an earlier result."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import UsageError
from mr.clean import Clean
from mr.components.scored import ScoredClusters
from mr.components.update import PREVIOUS, TOUCHED, WEIGHED, Update
from mr.components.whole import AllVertices
from mr.core.feeding import MAIN
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import warn_of_costs
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.component_table import ComponentTable, Rows
from pipelines.engine.data import Data, Files, Finished
from pipelines.engine.plan import ONE_MAPPER

Thresholds = str | float | Sequence[str | float]


def thresholds_of(given: Thresholds | None) -> dict[str, float]:
    """Each by its name, which is as it was typed."""
    listed = (
        given.split(",") if isinstance(given, str) else [given] if isinstance(given, int | float) else given
    )
    try:
        found = {str(each).strip(): float(each) for each in listed or ()}
    except ValueError:
        found = {"": math.nan}
    if given is not None and not (
        len({*found.values()}) == len(listed or ()) > 0 and all(map(math.isfinite, found.values()))
    ):
        raise UsageError(f"--thresholds takes different finite numbers, as in 0.8,0.9; not {given!r}")
    return found


@dataclass(frozen=True)
class RecordClusters:
    """Runs an `AllVertices` stage on the ids as they are or, if those do not fit, on their codes."""

    pipeline: Pipeline
    table: ComponentTable

    def of_scores(
        self, files: dict[str, Files], thresholds: Sequence[float], max_size: int | None, one_per_source: bool
    ) -> tuple[Finished, Rows]:
        pipeline = self.pipeline
        warn_of_costs(pipeline, files, "the farthest records are joined first")
        pipeline.facts["weight"], parts = files[MAIN].source.weight, len(files[MAIN].source.form.names)
        if one_per_source and parts < 2 and files[MAIN].rows:
            raise UsageError(
                "--one-per-source needs each record's source: give ids of two parts, as in "
                "--columns set_l+id_l,set_r+id_r,score, or --bipartite for a one-to-one matching"
            )
        settings: dict[str, Any] = {
            "thresholds": thresholds,
            "max_size": max_size,
            "parts": parts * one_per_source,
        }

        repeated = files[MAIN].source.options.repeated

        def on_codes() -> tuple[Finished, Rows]:
            rows, codes = pipeline.ids.numbered(files)
            settings["dictionary"] = pipeline.ids.dictionary
            if not repeated:
                return self._on_codes(ScoredClusters, rows, codes=codes, **settings)
            merged = pipeline.run(Clean, rows[MAIN], codes=codes, weights=True, repeated=repeated)
            found = self._on_codes(ScoredClusters, {MAIN: merged.out}, **settings)
            pipeline.facts["self_loops"] = merged.counts["self_loops"]
            return found

        routes = {"one task": lambda: self._on_ids(ScoredClusters, files, **settings), "codes": on_codes}
        if repeated in ("min", "sum"):  # by itself, a pair counts with its best score
            del routes["one task"]
        return pipeline.first_that_fits("components", routes)

    def after(self, graph: GraphInput, previous: GraphInput, changed: bool) -> tuple[Finished, Rows]:
        pipeline = self.pipeline
        files = pipeline.inputs.files(graph)
        least, weighed = pipeline.options.read.min_weight, {}
        if least is not None:  # the pairs once more, to see which are withdrawn
            scored = pipeline.inputs.files(graph, want="scores")[MAIN]
            unsifted = dataclasses.replace(scored.source.options, min_weight=None, thresholds=(least,))
            weighed[WEIGHED] = dataclasses.replace(
                scored, source=dataclasses.replace(scored.source, options=unsifted, counted=False)
            )
        earlier = pipeline.inputs.result(
            previous, "previous", "component", files[MAIN], pipeline.options.read.ids
        )
        for detected in earlier.source.detected[:1]:
            if str(name := detected.get("columns", ["", ""])[1]).startswith("component_"):
                pipeline.warn(f"--previous has several thresholds, and its first, {name!r}, was taken")

        def on_codes() -> tuple[Finished, Rows]:
            rows, codes = pipeline.ids.numbered({**files, **weighed, PREVIOUS: earlier})
            return self._on_codes(Update, rows, codes=codes, changed=changed, least=least)

        inputs = {**files, **weighed, **({TOUCHED: earlier} if changed else {}), PREVIOUS: earlier}
        routes = {
            "one task": lambda: self._on_ids(Update, inputs, changed=changed, least=least),
            "codes": on_codes,
        }
        done, rows = pipeline.first_that_fits("components", routes)
        if withdrawn := done.counts["withdrawn"]:
            pipeline.warn(
                f"{withdrawn:,} pairs below --min-weight join records of one cluster, which stays whole, as "
                f"--previous "
                "only adds; to withdraw a pair, give all the others with --keep-labels"
            )
        return done, rows

    def _on_ids(
        self, stage: type[AllVertices], files: Mapping[str, Files], **settings: Any
    ) -> tuple[Finished, Rows]:
        return self.pipeline.ids.reading(lambda: self.table.labelled(stage, files, **settings))

    def _on_codes(
        self, stage: type[AllVertices], rows: Mapping[str, Data | Files], **settings: Any
    ) -> tuple[Finished, Rows]:
        pipeline = self.pipeline
        settings |= {
            "vertices": pipeline.ids.count,
            "second_side": pipeline.ids.second_side,
            **self.table.shape,
        }
        done = pipeline.run(stage, rows, ONE_MAPPER, **settings)
        pipeline.facts["self_loops"] = done.counts["self_loops"]
        return done, self.table.export(done.out)
