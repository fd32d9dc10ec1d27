"""`graphmr history diff` and `history trend`."""

import os
from typing import Any, Unpack

from hdfs_tools import attributes, columns
from hdfs_tools.history.manifest import Group, Store
from hdfs_tools.history.times import When
from mr.core.feeding import MAIN
from mr.history.changes import Changes
from pipelines.commands.calling import implements
from pipelines.commands.history import DIFF, TREND
from pipelines.core.outputs import free_name
from pipelines.core.pipeline import Pipeline
from pipelines.drivers.component_rounds import find_components
from pipelines.drivers.triangle_plan import TriangleMethod
from pipelines.drivers.triangle_search import find_triangles
from pipelines.engine.data import Data
from pipelines.engine.plan import Plan
from pipelines.options import OptionArgs, Path
from pipelines.plots import canvas
from pipelines.plots.trend import FIGURES, draw_trend
from pipelines.result import Result


def _comparison(pipeline: Pipeline, groups: dict[str, Group]) -> tuple[dict[str, str], dict[str, Any]]:
    """The kinds of the attributes of two snapshots, with those that both have first, and the parameters of
    `Changes`. A snapshot without edges has no say in either."""
    filled = {side: group for side, group in groups.items() if group.tables["edges"].parts}
    kinds: dict[str, list[str]] = {}
    for group in filled.values():
        for name, kind in zip(group.tables["edges"].attributes, group.tables["edges"].kinds, strict=True):
            kinds.setdefault(name, []).append(kind)
    shared = [name for name in kinds if len(kinds[name]) == len(filled)]
    if others := [name for name in kinds if name not in shared]:
        pipeline.warn(
            f"only one of the two snapshots has {', '.join(map(repr, others))}, "
            "so rows are compared by their ends and the columns that both have"
        )
    if len(symmetric := {group.symmetric for group in filled.values()}) > 1:
        pipeline.warn("only one of the two snapshots is undirected, so both are compared without direction")
    names = [*shared, *others]
    own = {side: group.tables["edges"].attributes for side, group in filled.items()}
    return {name: attributes.common_kind(kinds[name]) for name in names}, {
        "key_columns": 2 + len(shared),
        "symmetric": any(symmetric),
        "places": {
            side: [has.index(name) if name in has else None for name in names] for side, has in own.items()
        },
        "trimmed": [
            place
            for place, name in enumerate(shared, 2)
            if len({*kinds[name]}) > 1 and any(map(attributes.has_fractions, kinds[name]))
        ],
    }


@implements(DIFF)
def history_diff(
    store: Path,
    *,
    start: When,
    end: When,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """The rows added and removed from `start` to `end` (`--from` and `--to`).

    The table is source, target, the attributes, and change. A changed attribute removes a row and adds one.
    A column that only one of the snapshots has is shown, but not compared.
    """
    with Pipeline(output=output, table=table, **options) as pipeline:
        opened = Store(os.fspath(store))
        manifest = opened.read()
        numbers = [manifest.at(start), manifest.at(end)]
        shown = [manifest.show(manifest.times[number]) for number in numbers]
        sides = ("before", "after")
        groups = {side: manifest.snapshots[number][0] for side, number in zip(sides, numbers, strict=True)}
        kinds, settings = _comparison(pipeline, groups)
        inputs = {
            side: pipeline.inputs.files(f"{opened.name}@{time}", want="rows")[MAIN]
            for side, time in zip(sides, shown, strict=True)
        }
        pipeline.ids.text, changes, added = manifest.text_ids, Data(), 0
        if any(each.rows for each in inputs.values()):
            plan = Plan(shuffled_bytes=sum(each.memory for each in inputs.values()) * (2 + len(kinds)))
            done = pipeline.run(Changes, pipeline.ids.typed(inputs), plan, **settings)
            changes, added = done.out, done.counts["added"]
        named = dict.fromkeys(("source", "target"), "text" if manifest.text_ids else "int")
        for name, kind in kinds.items():
            named[free_name(name, [*named, "change"])] = kind
        pipeline.facts = {}
        summary = {"from": shown[0], "to": shown[1], "added": added, "removed": changes.rows - added}
        return pipeline.result(
            summary, pipeline.outputs.export_fields(changes, named | {"change": "text"}, (), None)
        )


@implements(TREND)
def history_trend(
    store: Path, *, plot: Path | None = None, output: Path | None = None, **options: Unpack[OptionArgs]
) -> Result:
    """Each snapshot as a simple undirected graph. The table, and `trend` in the summary, is time,
    vertices, edges, triangles, components."""
    with Pipeline(output=output, **options) as pipeline:
        opened = Store(os.fspath(store))
        picture = canvas.claim(pipeline.outputs, plot)
        manifest, rows = opened.read(), []
        for time in map(manifest.show, manifest.times):
            graph = pipeline.inputs.graph(f"{opened.name}@{time}")
            parts = find_components(pipeline, graph)
            triangles = find_triangles(pipeline, graph, TriangleMethod(), "count").count
            rows.append((time, parts.labels.rows, graph.edges.rows, triangles, parts.sizes.rows))
        named = {"time": "text" if manifest.dated else "int"} | dict.fromkeys(FIGURES, "int")
        trend, pipeline.facts = [dict(zip(named, row, strict=True)) for row in rows], {}
        if picture:
            draw_trend(trend, picture)
        return pipeline.result(
            {"snapshots": len(rows), "trend": trend},
            pipeline.outputs.export_held([columns.from_rows(rows)], named),
        )
