"""`graphmr components` for matched records: by their scores, or on top of an earlier result."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hdfs_tools.errors import UsageError
from hdfs_tools.id_forms import UNTYPED, IdForm
from mr.clean import Clean
from mr.components.one_task import LabelsAll
from mr.components.scored import ScoredClusters
from mr.components.update import PREVIOUS, TOUCHED, Update
from mr.components.whole import AllVertices
from mr.core.feeding import MAIN
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import warn_of_costs
from pipelines.core.outputs import Loader
from pipelines.core.pipeline import Pipeline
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
    columns: dict[str, str]
    shape: dict[str, Any]  # for `LabelsAll`

    def of_scores(
        self, graph: GraphInput, thresholds: Sequence[float], max_size: int | None, one_per_source: bool
    ) -> tuple[Finished, Loader | None]:
        pipeline = self.pipeline
        files = pipeline.inputs.files(
            graph,
            want="scores",
            read=dataclasses.replace(pipeline.options.read, thresholds=tuple(thresholds)),
        )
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

        def on_codes() -> tuple[Finished, Loader | None]:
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

    def after(self, graph: GraphInput, previous: GraphInput, changed: bool) -> tuple[Finished, Loader | None]:
        pipeline = self.pipeline
        files = pipeline.inputs.files(graph)
        earlier = pipeline.inputs.result(
            previous, "previous", "component", files[MAIN], pipeline.options.read.ids
        )
        earlier = _spelled_as(earlier, files[MAIN])
        for detected in earlier.source.detected[:1]:
            if str(name := detected.get("columns", ["", ""])[1]).startswith("component_"):
                pipeline.warn(f"--previous has several thresholds, and its first, {name!r}, was taken")

        def on_codes() -> tuple[Finished, Loader | None]:
            rows, codes = pipeline.ids.numbered({**files, PREVIOUS: earlier})
            return self._on_codes(Update, rows, codes=codes, changed=changed)

        inputs = {**files, **({TOUCHED: earlier} if changed else {}), PREVIOUS: earlier}
        return pipeline.first_that_fits(
            "components",
            {"one task": lambda: self._on_ids(Update, inputs, changed=changed), "codes": on_codes},
        )

    def _on_ids(
        self, stage: type[AllVertices], files: Mapping[str, Files], **settings: Any
    ) -> tuple[Finished, Loader | None]:
        return self.pipeline.ids.reading(
            lambda: labelled(self.pipeline, stage, files, self.columns, **self.shape, **settings)
        )

    def _on_codes(
        self, stage: type[AllVertices], rows: Mapping[str, Data | Files], **settings: Any
    ) -> tuple[Finished, Loader | None]:
        pipeline = self.pipeline
        settings |= {"vertices": pipeline.ids.count, "second_side": pipeline.ids.second_side, **self.shape}
        done = pipeline.run(stage, rows, ONE_MAPPER, **settings)
        pipeline.facts["self_loops"] = done.counts["self_loops"]
        return done, pipeline.outputs.export(done.out, self.columns)


def _spelled_as(result: Files, graph: Files) -> Files:
    """A result has an id of several parts as one text, and perhaps a UUID too."""
    form = graph.source.form
    if not graph.rows and result.rows and (parts := result.source.files[0].layout.result_parts):
        form = IdForm((UNTYPED,) * len(parts), tuple(parts))
    if form.plain or not result.source.form.plain:
        return result
    types = (UNTYPED,) * len(form.names) if form.names else form.types
    return Files(
        dataclasses.replace(result.source, form=dataclasses.replace(form, types=types)), text_ids=True
    )


def labelled(
    pipeline: Pipeline,
    stage: type[LabelsAll],
    inputs: Mapping[str, Any],
    columns: dict[str, str],
    **settings: Any,
) -> tuple[Finished, Loader | None]:
    """Run a stage that takes the ids as they are, and writes the table itself."""
    typed, jobs = pipeline.ids.typed(inputs), list[Finished]()
    settings["second_side"] = pipeline.ids.second_side

    def label(table: dict[str, Any] | None = None) -> Finished:
        jobs.append(done := pipeline.run(stage, typed, ONE_MAPPER, table=table, **settings))
        if isinstance(inputs[MAIN], Files):
            pipeline.ids.note_rows(done)
            pipeline.facts["self_loops"] = done.counts["self_loops"]
        return done

    if not pipeline.outputs.wanted:
        return label(), None
    load = pipeline.outputs.write(columns, label)
    return jobs[0], load
