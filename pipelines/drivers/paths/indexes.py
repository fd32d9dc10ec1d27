"""Builds the rows of each kind of index."""

import math
from dataclasses import dataclass, field
from typing import Any

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit, UsageError
from mr.core.feeding import MAIN
from mr.paths.hierarchy import READING, ROWS, BuildHierarchy
from mr.paths.labels import LABELS, HubLabels
from mr.paths.segments import Expand, Merge, Remaining, Select, Trees
from mr.paths.sizing import CoreSizes, Reach
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup
from pipelines.core.weighted import Weighted
from pipelines.engine.data import Data, Seeds
from pipelines.engine.plan import Plan

SAMPLING_MARGIN = 0.9  # a chosen distance aims this far below --max-rows, since its rows are estimated
ALONE = Plan(one_mapper=True)
TREE_ROWS = 1 << 19  # for one mapper
TOO_MANY_VERTICES = "would have more vertices than one task can index"


@dataclass(frozen=True)
class Built:
    kind: str
    rows: Data
    inward: Data = field(default_factory=Data)
    facts: dict[str, Any] = field(default_factory=dict)
    order: Data = field(default_factory=Data)  # of a hierarchy: (vertex, rank)


class TooLarge(UsageError):
    def __init__(self, index: str, rows: int, most_rows: int, about: str = "") -> None:
        super().__init__(f"{index} would have {about}{rows:,} rows, and --max-rows is {most_rows:,}")


def _fits(pipeline: Pipeline, arcs: Data, graph: Weighted) -> bool:
    return pipeline.fits(Reach, min(graph.degrees.rows, 2 * arcs.rows), arcs.rows)


def _shortest_within(
    pipeline: Pipeline, graph: Weighted, arcs: Data, limit: float, rows: int, most_rows: int
) -> Data:
    """All shortest paths of these arcs that cost up to `limit`; about `rows` of them are expected."""
    if _fits(pipeline, arcs, graph):
        mappers = 1 + rows // TREE_ROWS
        return pipeline.run(
            Trees, Seeds([(number, mappers) for number in range(mappers)]), arcs=arcs, limit=limit
        ).out
    merged = pipeline.run(Merge, {"arcs": arcs})
    while merged["frontier"].rows:  # Algorithm 1, lines 2 to 6
        if merged.out.rows > most_rows:
            raise TooLarge(f"the index to distance {limit:g}", merged.out.rows, most_rows, "at least ")
        longer = pipeline.run(Expand, {MAIN: merged["frontier"], "arcs": arcs}, limit=limit).out
        merged = pipeline.run(Merge, {MAIN: longer, "known": merged.out})
    return merged.out


def edges_only(pipeline: Pipeline, graph: Weighted) -> Built:
    return Built("none", pipeline.run(Remaining, {"arcs": graph.arcs}).out)


def degree_index(pipeline: Pipeline, graph: Weighted, k: int | None, most_rows: int) -> Built:
    with_degrees = lookup(pipeline, graph.arcs, graph.degrees, [0, 1], append=True)
    sized = pipeline.run(
        CoreSizes, with_degrees, Plan(buckets=1), arcs=graph.arcs.rows, most_rows=most_rows, k=k
    )
    rows = dict(pipeline.rows(sized.out))
    if k is None:
        k = min(
            (level for level, count in rows.items() if count <= most_rows), default=max(rows, default=0) + 1
        )
    expected = max((count for level, count in rows.items() if level >= k), default=graph.arcs.rows)
    if expected > most_rows:
        raise TooLarge(f"the degree index with --threshold {k}", expected, most_rows, "about ")
    selected = pipeline.run(Select, with_degrees, threshold=k)
    local = _shortest_within(pipeline, graph, selected.out, math.inf, expected, most_rows)
    return Built(
        "degree",
        pipeline.run(Remaining, {MAIN: local, "arcs": selected["rest"]}, core=True).out,
        facts={"threshold": k},
    )


def distance_index(
    pipeline: Pipeline, graph: Weighted, limit: float | None, most_rows: int, seed: int
) -> Built:
    choices = [] if limit is None else [(limit, 0)]
    if _fits(pipeline, graph.arcs, graph):
        sample = {"most_rows": most_rows, "seed": seed, "limit": math.inf if limit is None else limit}
        sampled = pipeline.run(Reach, graph.arcs, ALONE, **sample).out
        choices = pipeline.rows(sampled) or [(limit or 0.0, 0)]
    elif limit is None:
        raise UsageError(
            "the graph does not fit --memory, so no distance can be chosen by sampling; give --threshold"
            if indexing.fits(graph.degrees.rows)
            else "the graph has too many vertices for one task to sample a distance; give --threshold"
        )
    aim = most_rows * (SAMPLING_MARGIN if limit is None else 1)
    while True:
        distance, expected = max([choices[0], *(choice for choice in choices if choice[1] <= aim)])
        if expected > most_rows:
            raise TooLarge(f"the index to distance {distance:g}", expected, most_rows, "about ")
        selected = pipeline.run(Select, graph.arcs, threshold=distance)
        near = _shortest_within(pipeline, graph, selected.out, distance, expected, most_rows)
        rows = pipeline.run(Remaining, {MAIN: near, "arcs": selected["rest"]}).out
        if rows.rows <= most_rows:
            return Built("distance", rows, facts={"threshold": distance})
        if distance == choices[0][0]:
            raise TooLarge(f"the index to distance {distance:g}", rows.rows, most_rows)
        aim = expected * SAMPLING_MARGIN * most_rows / rows.rows


def _bounded(room: int, most_rows: int, verb: str) -> dict[str, Any]:
    bound = "--memory" if room < most_rows else "--max-rows"
    return {"most_rows": min(room, most_rows), "too_many": f"{verb} not fit {bound}"}


def hierarchy(pipeline: Pipeline, graph: Weighted, most_rows: int, cautious: bool) -> Built:
    """If `cautious`, a graph that would fill with shortcuts does not fit."""
    memory, vertices, arcs = pipeline.options.memory, graph.degrees.rows, graph.arcs.rows
    if not indexing.fits(vertices):
        raise DoesNotFit(TOO_MANY_VERTICES)
    if not READING[graph.directed].fits(memory, min(vertices, 2 * arcs), arcs):
        raise DoesNotFit("does not fit --memory")
    settings = _bounded(ROWS.most_edges(memory, vertices), most_rows, "does")
    done = pipeline.run(
        BuildHierarchy, graph.arcs, ALONE, directed=graph.directed, cautious=cautious, **settings
    )
    return Built("hierarchy", done.out, order=done["order"])


def hub_labels(
    pipeline: Pipeline, graph: Weighted, order: Data, most_rows: int, cautious: bool, seed: int
) -> Built:
    """If `cautious`, a sample decides whether to begin."""
    vertices, arcs, ways = graph.degrees.rows, graph.arcs.rows, 1 + graph.directed
    if not indexing.fits(vertices):
        raise DoesNotFit(TOO_MANY_VERTICES)
    networks = ways * HubLabels.footprint.of(min(vertices, 2 * arcs), arcs)
    room = LABELS.most_edges(pipeline.options.memory, ways * vertices, networks)
    settings = _bounded(room, most_rows, "do") | {"directed": graph.directed, "cautious": cautious}
    if room < vertices:
        raise DoesNotFit(settings["too_many"])
    done = pipeline.run(HubLabels, graph.arcs, ALONE, order=order, seed=seed, **settings)
    return Built("labels", done.out, done["inward"], {"hub_order": "hierarchy" if order.rows else "degree"})
