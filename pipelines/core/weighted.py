"""Weighted arcs as records, for the stages of the papers on paths and on blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mr.clean import Clean
from mr.core.feeding import MAIN
from mr.paths.arcs import COST_UNIT, CleanArcs
from pipelines.core.graph import CleanGraph, count_degrees
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Data, Files


@dataclass(frozen=True)
class Weighted:
    arcs: Data  # (u, v, weight); both ways unless directed
    degrees: Data  # (vertex, neighbours)
    directed: bool
    typical_weight: float  # the geometric mean of those above 0
    max_degree: int = 0

    @property
    def edges(self) -> int:
        return self.arcs.rows // (1 if self.directed else 2)


def read_weighted(
    pipeline: Pipeline, graph: GraphInput, directed: bool | None, weights: bool = True
) -> Weighted:
    return clean_weighted(pipeline, *open_weighted(pipeline, graph, directed, weights))


def clean_weighted(
    pipeline: Pipeline, files: dict[str, Files], directed: bool, coded: Callable[[], dict[str, Any]] = dict
) -> Weighted:
    """`coded` is as for `Ids.run_on_codes`."""
    repeated = files[MAIN].source.options.repeated or "min"
    done = pipeline.ids.run_on_codes(CleanArcs, files, None, coded, directed=directed, repeated=repeated)
    edges = pipeline.run(Clean, done["pairs"]).out if directed else done["pairs"]
    merged = done.counts["shuffled_records"] - done["pairs"].rows
    pipeline.facts.update(self_loops=done.counts["self_loops"], merged_rows=merged)
    typical = 2 ** (done.counts["log_weights"] / COST_UNIT / max(1, done.counts["paid_edges"]))
    degrees = count_degrees(pipeline, CleanGraph(edges, done["lone"], 0))
    return Weighted(done.out, degrees.out, directed, typical, degrees.maxima.get("max_degree", 0))
