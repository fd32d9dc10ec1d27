"""`graphmr similar`."""

import contextlib
import dataclasses
import itertools
from typing import Any, Unpack

from hdfs_tools.errors import DoesNotFit, InputError, UsageError
from hdfs_tools.ids import Vertex
from hdfs_tools.prepared.arrays import BOTH, IN, OUT
from mr.clean import Picked
from mr.core.feeding import MAIN
from mr.similar.sets import SETS, CountWedges, IntegerSide, Similar
from pipelines.commands.calling import implements
from pipelines.commands.mining import SIMILAR
from pipelines.core.inputs import GraphInput
from pipelines.core.opening import open_weighted, warn_of_weights, weights_are_read
from pipelines.core.outputs import IN_ORDER, ORDER
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.sources import check_found, listed, possible_codes
from pipelines.core.spelling import IdSpelling
from pipelines.engine.data import Files, Finished
from pipelines.options import OptionArgs, Path, VertexList
from pipelines.result import Result

HUGE = 2e10  # wedges: a few minutes of one core
WEDGES_PER_ROW = 64  # in planning, so many count as much work as shuffling one row
TASK_WEDGES = 5e10  # what a lost task may cost
SHOWN_ROWS = 10
COLUMNS = {"vertex": "id", "key": ORDER, "other": "id", "score": "float", "common": "int"}


def _check(
    by: str | None,
    top: int | None,
    all: bool,
    min_common: int,
    side: str | None,
    linked: str | None,
    weighted: bool,
) -> None:
    faults = {
        "give --top or --all, not both": all and top is not None,
        "--weighted is for --by cosine": weighted and by not in (None, "cosine"),
        "--linked cannot be combined with --side, as no row joins two ids of one side": linked and side,
        "--min-common 0 needs --linked only, as nearly all other pairs have nothing in common": not min_common
        and linked != "only",
    }
    for fault in filter(faults.get, faults):
        raise UsageError(fault)


def _open_sides(pipeline: Pipeline, graph: GraphInput, weighted: bool) -> dict[str, Files]:
    """The rows' directions tell the sides, so the ids need no mark of theirs, unless the format insists."""
    paths, read = pipeline.inputs.paths(graph), pipeline.options.read
    try:
        files, directed = open_weighted(
            pipeline, paths, True, weighted, dataclasses.replace(read, bipartite=False)
        )
    except InputError:
        if not read.bipartite:
            raise
        files, directed = open_weighted(pipeline, paths, True, weighted)
    if not directed:
        raise UsageError("--side needs rows with a source and a target, and this graph is undirected")
    return files


def _of_side(pipeline: Pipeline, files: dict[str, Files], side: str) -> tuple[Prepared, IdSpelling]:
    """And the spelling of the other side. Where only that has text, the compared ids are still integers."""
    ids, weights = pipeline.ids, weights_are_read(files)
    graph = Prepared(pipeline, files, [IN if side == "target" else OUT], weights)
    if not (ids.typed(files) and ids.text):
        graph.stored()  # which may meet text
    manifest = files[MAIN].source.prepared
    if ids.text and not (
        pipeline.options.read.ids or ids.bipartite or (manifest and "ids" in manifest.options)
    ):
        with contextlib.suppress(DoesNotFit):
            done = ids.run_on_ids(IntegerSide, files, end=int(side == "target"))
            rows, codes = ids.numbered({MAIN: done.out})
            pairs = pipeline.run(Picked, rows[MAIN], codes=codes, places=[2, 0, 3][: 2 + weights]).out
            others, repeated = ids.spelling, graph.recipe.repeated
            ids.forget_codes()
            ids.text, graph = False, Prepared(pipeline, {MAIN: pairs}, [OUT], weights, repeated)
            graph.stored()
            return graph, others
    graph.stored()
    return graph, ids.spelling


def _wedges(pipeline: Pipeline, done: Finished, neighbours: IdSpelling) -> int:
    """Warns if they are too many."""
    by_degree = pipeline.rows(done.out)
    if (total := sum(wedges for _, wedges in by_degree)) >= HUGE:
        so_far = itertools.accumulate(wedges for _, wedges in by_degree)
        limit = next(
            degree - 1 for (degree, _), wedges in zip(by_degree, so_far, strict=True) if wedges > total / 10
        )
        hubs = [hub for hub in done.notes["hubs"][0] if -hub[0] > limit]
        names = neighbours.shown([vertex for _, vertex in hubs])
        shared = ", ".join(
            f"{name!r} by {-negated:,}" for name, (negated, _) in zip(names, hubs, strict=True)
        )
        pipeline.warn(
            f"this will take long: there are {total:,.0f} paths of two edges to follow, as some neighbours "
            f"are shared widely "
            f"({shared}); --max-degree {limit} cuts that at least tenfold"
        )
    return int(total)


@implements(SIMILAR, _check)
def similar(
    graph: GraphInput,
    *,
    by: str | None = None,
    top: int | None = None,
    all: bool = False,
    min_common: int = 1,
    min_score: float = 0.0,
    side: str | None = None,
    linked: str | None = None,
    max_degree: int | None = None,
    sources: VertexList = None,
    weighted: bool = False,
    output: Path | None = None,
    table: bool = True,
    **options: Unpack[OptionArgs],
) -> Result:
    """For each vertex, those that share most neighbours with it. The table is vertex, other, score, common.

    >>> clicks = [(1, "tea"), (1, "milk"), (2, "tea"), (2, "milk"), (3, "tea"), (3, "jam")]
    >>> similar(clicks, side="target", by="common", top=1).table.to_pydict()["other"]
    ['tea', 'tea', 'milk']
    """
    by = by or ("cosine" if weighted else "jaccard")
    with Pipeline(output=output, table=table, **options) as pipeline:
        files = (
            _open_sides(pipeline, graph, weighted)
            if side
            else open_weighted(pipeline, graph, None, weighted)[0]
        )
        asked: list[Vertex] | None = None if sources is None else listed(pipeline, sources, files)
        if side:
            prepared, neighbours = _of_side(pipeline, files, side)
        else:
            (prepared := Prepared(pipeline, files, [BOTH], weights_are_read(files))).stored()
            neighbours = pipeline.ids.spelling
        codes = None if asked is None else possible_codes(pipeline, asked)
        given: dict[str, Any] = {"sides": bool(side), "max_degree": max_degree, "sources": codes}
        sized = prepared.on_stored(CountWedges, SETS, **given)
        check_found(pipeline, asked or [], sized.notes.get("sources", ()))
        if side:  # a row whose two ids are equal is an edge like another
            pipeline.facts.update(
                self_loops=0, merged_rows=max(0, pipeline.facts["rows"] - sized.counts["edges"])
            )
        if weighted:
            warn_of_weights(pipeline, files, "the farthest neighbours count most")
        wedges = _wedges(pipeline, sized, neighbours)
        shares = min(
            max(1, sized.counts["vertices"]),
            pipeline.budget.tasks(wedges / TASK_WEDGES, wedges / WEDGES_PER_ROW),
        )
        given |= {
            "by": by,
            "top": None if all else top or 10,
            "linked": linked,
            "min_common": min_common,
            "min_score": min_score,
        }
        done = prepared.on_stored(Similar, SETS, tasks=shares, shares=shares, **given)
        summary = {
            "pairs": done.out.rows,
            "vertices": sized.counts["vertices"],
            "matched": done.counts["matched"],
            "edges": sized.counts["edges"],
            "by": by,
            "wedges": wedges,
        }
        summary |= {} if max_degree is None else {"hubs": sized.counts["hubs"]}
        summary |= (
            {} if pipeline.outputs.main else {"top": pipeline.outputs.first(done.out, COLUMNS, SHOWN_ROWS)}
        )
        return pipeline.result(summary, pipeline.outputs.export(done.out, COLUMNS, IN_ORDER))
