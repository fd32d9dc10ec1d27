"""The door for loops that stream the arcs past the vertices' values."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit
from mr.arcs.shards import ShardNote
from mr.arcs.sizes import IN_HAND, SHARD_ARC_BYTES, ArcGrid, ShardSizes
from mr.arcs.store import ARC, BOTH_WAYS, EDGE, StoreArcs
from mr.arcs.whole import ReadsGraph
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.core.job import GraphJob
from pipelines.core.ids import Positioned
from pipelines.core.pipeline import Pipeline
from pipelines.engine.data import Data, Files, Finished, Seeds
from pipelines.engine.plan import Plan
from pipelines.engine.session import Input, Session

ONE_MAPPER, ALONE = Plan(one_mapper=True), Seeds([(0,)])  # for a stage that reads only shards
ROWS_A_VERTEX = 16  # a first guess. A task that meets more vertices raises DoesNotFit.
LINE_WORDS = 1024  # a mapper should send a bucket at least so many at once


@dataclass(frozen=True)
class StoredArcs:
    grid: ArcGrid
    row_is: str
    shards: list[ShardNote]
    files: Data

    @classmethod
    def of(cls, grid: ArcGrid, row_is: str, done: Finished) -> "StoredArcs":
        return cls(
            grid, row_is, sorted(ShardNote(*note) for note in done.notes.get("shards", ())), done["files"]
        )

    @property
    def arcs(self) -> int:
        return sum(shard.arcs for shard in self.shards)

    @property
    def edges(self) -> int:
        return self.arcs // (2 if self.row_is in (EDGE, BOTH_WAYS) else 1)

    @property
    def settings(self) -> dict[str, Any]:
        """For a stage that `ReadsShards`."""
        return {"grid": self.grid, "shards": self.shards, "shard_files": self.files}

    def spare(self, session: Session, stage: type[GraphJob]) -> float:
        """The bytes that are left to a task that holds all vertices, and has a shard in hand."""
        return (1 - IN_HAND) * session.options.memory - stage.footprint.of(self.grid.vertices)

    def shares(self, session: Session, vertex_bytes: float) -> list[int]:
        """Bounds of runs of shards, one for each task: as many as the cores, unless their vertices would not
        fit the quarter of a task that a window and a shard leave."""
        most = session.options.memory / 4 / vertex_bytes
        tasks = session.budget.tasks(self.grid.vertices / most, self.arcs / 8)
        work = np.cumsum([shard.arcs + 8 * shard.vertices for shard in self.shards])
        bounds, held = [0], 0
        for number, (shard, before) in enumerate(zip(self.shards, itertools.chain([0], work), strict=False)):
            if held and (held + shard.vertices > 1.25 * most or before >= work[-1] * len(bounds) / tasks):
                bounds, held = [*bounds, number], 0
            held += shard.vertices
        return [*bounds, len(self.shards)]


def on_rows(
    pipeline: Pipeline,
    stage: type[ReadsGraph],
    files: dict[str, Files],
    needs: Footprint,
    coded: Callable[[], dict[str, Any]] = dict,
    **settings: Any,
) -> Finished:
    """One task reads the rows as they are, if they are likely to fit."""
    rows, repeated = files[MAIN].rows, files[MAIN].source.options.repeated or "min"
    needs.check(pipeline.options.memory, rows // ROWS_A_VERTEX, rows)
    done = pipeline.ids.run_on_codes(stage, files, ONE_MAPPER, coded, repeated=repeated, **settings)
    pipeline.facts.update({key: done.counts[key] for key in ("self_loops", "merged_rows")})
    return done


def write_shards(
    session: Session,
    stage: type[StoreArcs],
    given: Input,
    shuffled: float,
    sizes: ShardSizes,
    row_is: str,
    **settings: Any,
) -> tuple[StoredArcs, Finished]:
    vertices, memory, budget = sizes.grid.vertices, session.options.memory, session.budget
    buckets = min(budget.buckets(shuffled), max(budget.reducers(shuffled), memory // 64 // LINE_WORDS))
    plan = Plan(buckets=max(buckets, math.ceil(vertices / sizes.most_vertices)), shuffled_bytes=shuffled)
    done = session.run(
        stage,
        given,
        plan,
        vertices=vertices,
        window=sizes.grid.window,
        most_arcs=sizes.most_arcs,
        row_is=row_is,
        **settings,
    )
    return StoredArcs.of(sizes.grid, row_is, done), done


def store_arcs(
    session: Session, graph: Positioned, sizes: ShardSizes, row_is: str, weights: bool
) -> StoredArcs:
    """Releases the rows, and tells the summary what became of them."""
    if not indexing.fits(graph.vertices):
        raise DoesNotFit(f"a shard cannot index {graph.vertices:,} vertices")
    shuffled = graph.rows.rows * (1 + (row_is != ARC)) * (16 if weights else 8)
    settings = {
        "weights": weights,
        "repeated": session.options.read.repeated or "min",
        "codes": graph.codes,
        "ids": graph.ids,
    }
    stored, done = write_shards(session, StoreArcs, graph.rows, shuffled, sizes, row_is, **settings)
    loops = done.counts["self_loops"]
    for key, count in ("self_loops", loops), ("merged_rows", graph.rows.rows - loops - stored.edges):
        session.facts.setdefault(key, count)  # unless the rows were cleaned before
    if (
        hub := max((shard.arcs for shard in stored.shards), default=0) * SHARD_ARC_BYTES
    ) > session.options.memory:
        session.warn(f"one vertex's edges take about {(hub >> 20) + 1}M, so its task exceeds --memory")
    session.release(graph.rows, graph.codes, graph.ids)
    return stored
