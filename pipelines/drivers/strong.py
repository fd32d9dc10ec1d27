"""`graphmr components --strong`."""

from typing import Any

from mr.arcs.sizes import ShardSizes
from mr.arcs.store import ARC
from mr.components.strong import StrongInMemory, StrongStreamed
from mr.core.feeding import MAIN
from pipelines.core.ids import Positioned
from pipelines.core.pipeline import Pipeline
from pipelines.core.stored_arcs import ALONE, ONE_MAPPER, on_rows, store_arcs
from pipelines.engine.data import Data, Files, Finished


def strong_components(pipeline: Pipeline, files: dict[str, Files], shape: dict[str, Any]) -> Finished:
    """`shape` is for `LabelsAll`."""

    def streamed() -> Finished:
        rows, codes = pipeline.ids.numbered(files)
        graph = Positioned(rows[MAIN], codes, Data(), pipeline.ids.count)
        arcs = store_arcs(
            pipeline, graph, ShardSizes.of(pipeline.options.memory, graph.vertices, value_bytes=0), ARC, False
        )
        return pipeline.run(StrongStreamed, ALONE, ONE_MAPPER, **arcs.settings, **shape)

    def in_one_task() -> Finished:
        return on_rows(pipeline, StrongInMemory, files, StrongInMemory.footprint, **shape)

    return pipeline.first_that_fits("components", {"one task": in_one_task, "streamed": streamed})
