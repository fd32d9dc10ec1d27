"""The door for loops that stream the arcs past the vertices' values."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdfs_tools import indexing
from hdfs_tools.errors import DoesNotFit
from mr.arcs.shards import ShardNote
from mr.arcs.sizes import IN_HAND, SHARD_ARC_BYTES, ArcGrid, ShardSizes
from mr.arcs.store import ARC, BOTH_WAYS, EDGE, StoreArcs
from mr.core.job import GraphJob
from pipelines.core.ids import Positioned
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session

ARCS_PER_ROW = 512  # streaming is so quick that only so many times as many arcs repay a job for each pass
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

    def alone(self, session: Session, stage: type[GraphJob]) -> float:
        """Raise `DoesNotFit` unless one task should stream all the arcs. Returns its spare bytes."""
        vertices, memory = self.grid.vertices, session.options.memory
        session.must_fit(stage, vertices, other=IN_HAND * memory)
        if session.budget.lone_task_wastes(self.arcs / ARCS_PER_ROW):
            raise DoesNotFit("it would leave the cluster idle")
        return memory - stage.footprint.of(vertices, other=IN_HAND * memory)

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


def store_arcs(
    session: Session, graph: Positioned, sizes: ShardSizes, row_is: str, weights: bool
) -> StoredArcs:
    """Releases the rows, and tells the summary what became of them."""
    vertices, memory, budget = graph.vertices, session.options.memory, session.budget
    if not indexing.fits(vertices):
        raise DoesNotFit(f"a shard cannot index {vertices:,} vertices")
    shuffled = graph.rows.rows * (1 + (row_is != ARC)) * (16 if weights else 8)
    buckets = min(budget.buckets(shuffled), max(budget.reducers(shuffled), memory // 64 // LINE_WORDS))
    plan = Plan(buckets=max(buckets, math.ceil(vertices / sizes.most_vertices)), shuffled_bytes=shuffled)
    shape = {"vertices": vertices, "window": sizes.grid.window, "most_arcs": sizes.most_arcs}
    done = session.run(
        StoreArcs, graph.rows, plan, row_is=row_is, weights=weights, codes=graph.codes, ids=graph.ids, **shape
    )
    stored, loops = StoredArcs.of(sizes.grid, row_is, done), done.counts["self_loops"]
    session.facts.update(self_loops=loops, merged_rows=graph.rows.rows - loops - stored.edges)
    if (hub := max((shard.arcs for shard in stored.shards), default=0) * SHARD_ARC_BYTES) > memory:
        session.warn(f"one vertex's edges take about {(hub >> 20) + 1}M, so its task exceeds --memory")
    session.release(graph.rows, graph.codes, graph.ids)
    return stored
