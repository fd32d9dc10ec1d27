"""The phases of one level as jobs, for a level whose arcs do not fit a task. They rest as shards.

Move       Map only, in one mapper, which streams the arcs past the labels: (degree, community) of each vertex
Refine     the same: (degree, community) of each cluster. `clusters` has the cluster of each vertex.
Aggregate  Input   (first, stop) for each share of the shards
           Map     ⟨the range of u's cluster; (that and v's cluster, the weight)⟩
           Reduce  adds the weights up, and stores the next level's shards
"""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from hdfs_tools.columns import Array, Batch
from mr.arcs.shards import ReadsShards, Shard
from mr.arcs.store import ARC, StoreArcs
from mr.communities.level import MOST_SWEEPS, UNSCALED, Level, degrees_of, scale_of
from mr.core.footprint import Footprint
from mr.core.job import GraphJob, Records, SideData
from mr.kernels import leiden

ITERATIONS = 2  # of the whole algorithm, as in igraph. The second starts from the communities of the first.
MOST_LEVELS = 64
MOST_TRIALS, TRIAL_ARCS = 4, 1 << 22


def trials(arcs: int) -> range:
    """A small graph's modularity varies by a percent with the seed, so the best of a few runs is kept."""
    return range(max(1, min(MOST_TRIALS, TRIAL_ARCS // (1 + arcs))))


class Leiden(GraphJob):
    """What every stage of the algorithm is told."""

    resolution = 1.0
    seed = 0
    weights = False
    trial = 0
    iteration = 0
    level = 0

    def level_of(
        self, shards: Sequence[Shard], degree: Array | None = None, community: Array | None = None
    ) -> Level:
        """The first level has the user's weights, and finds its own degrees."""
        scale = scale_of(shards) if self.weights and not self.level else UNSCALED
        if degree is None:
            degree, faint = degrees_of(shards, scale)
            self.keep_max("faint_edges", faint)
        community = np.arange(len(degree), dtype=np.int32) if community is None else community
        seed = (
            (self.seed * MOST_TRIALS + self.trial) * ITERATIONS + self.iteration
        ) * MOST_LEVELS + self.level
        return Level(
            shards,
            degree,
            community,
            scale,
            self.resolution,
            seed * (MOST_SWEEPS + 1) % 2**63,
            self.job_settings.threads,
        )

    def labels(self, data: SideData) -> Array:
        """One column of small numbers, which is never held in a wider type."""
        return np.concatenate(
            [np.empty(0, np.int32), *(batch[-1].astype(np.int32) for batch in self.read(data))]
        )


class OnLevel(Leiden, ReadsShards):
    plain_line_kinds: ClassVar = {"main": "int"}
    state: SideData = ()  # (degree, community), or on the first level perhaps (community)
    spare_bytes = 0.0

    def stored_level(self, shards: Sequence[Shard]) -> Level:
        self.attempt.meter.reading = 0
        degree = np.concatenate([batch[0] for batch in self.read(self.state)]) if self.level else None
        return self.level_of(shards, degree, self.labels(self.state) if self.state else None)


class Move(OnLevel):
    name = "local-moving"
    # A degree, a volume, two labels and two flags, and a share for the proposals of one turn.
    footprint = Footprint(vertex=30)

    def map(self, _: Array) -> Records:
        level = self.stored_level(self.open_shards(again=True, room=self.spare_bytes))
        level.move()
        yield level.degree, level.community


class Refine(Move):
    name = "refinement"

    def map(self, _: Array) -> Records:
        level = self.stored_level(self.open_shards(again=True))
        cluster, degree, community = level.refine()
        self.keep_max("scale", level.scale)
        if len(degree) == len(cluster) or self.level + 1 == MOST_LEVELS:
            self.note("modularity", level.modularity())
        self.write("clusters", cluster)
        yield degree, community


class Aggregate(StoreArcs, Leiden, ReadsShards):
    name = "aggregation"
    plain_line_kinds: ClassVar = {"main": "int int"}
    row_is, weights, repeated = ARC, True, "sum"
    clusters: SideData = ()
    scale = UNSCALED

    def map_split(self, batches: Iterator[Batch]) -> Records:
        return super().map_split(self._arcs(batches))

    def _arcs(self, shares: Iterator[Batch]) -> Iterator[Batch]:
        cluster = self.labels(self.clusters)
        for first, stop in (share for batch in shares for share in zip(*batch, strict=True)):
            for shard in self.open_shards(first, stop):
                arcs, own = shard.cell(0), cluster[shard.first : shard.first + len(shard)]
                out = (
                    np.empty(len(shard), np.int64),
                    np.empty(len(arcs.head), np.int32),
                    np.empty(len(arcs.head)),
                )
                rows = np.arange(len(shard) + 1)
                if count := leiden.collapse(*arcs, *self.scale, rows[:-1], rows, own, cluster, *out):
                    yield np.repeat(own.astype(np.int64), out[0]), out[1][:count], out[2][:count]
                shard.put_down()


if __name__ == "__main__":
    Move.main(Refine, Aggregate)
