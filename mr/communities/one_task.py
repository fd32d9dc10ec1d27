"""The levels that fit one task, and the result. Each stage is map-only, in one mapper.

AllLevels        from rows (u, v) or (u, v, weight) as given: every iteration, and then as Members
RemainingLevels  from a stored level to the last of its iteration: the `clusters` of each
Members          from the `clusters` of all levels: (vertex, community, …) in the order of the vertices
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs.lists import Lists
from mr.arcs.shards import ReadsShards, Shard, in_memory, joined
from mr.arcs.whole import ReadsGraph
from mr.communities.level import Level, aggregate
from mr.communities.phases import ITERATIONS, MOST_LEVELS, Leiden, OnLevel, trials
from mr.components.labels import SHOWN, NotesSizes
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.kernels import leiden, union_find

LEVEL_ARC_BYTES = 12  # a head and a weight
PIECES = 8  # of a level, for each thread
ORDERED_LEVELS = 3  # the lowest, by which an order for compression follows the communities


class Climbs(Leiden):
    footprint = Footprint(vertex=100)

    def climb(self, level: Level, arcs: Lists, held: int | None = None) -> tuple[float, list[Array]]:
        """Until no clusters merge. Returns the modularity and each level's clusters. With the bytes that
        are `held` beside the level, it checks that the next will fit."""
        found = []
        while True:
            level.move()
            cluster, degree, community = level.refine()
            if len(degree) == len(cluster) or self.level + 1 == MOST_LEVELS:
                break
            found.append(cluster)
            if held is not None:
                self.must_fit(len(cluster), other=held + arcs.size + LEVEL_ARC_BYTES * len(arcs.head))
            arcs = aggregate(arcs, level.scale, cluster, len(degree), level.threads)
            self.level += 1
            level = self.level_of(self.pieces(arcs), degree, community)
        return level.modularity(), found

    def pieces(self, arcs: Lists) -> list[Shard]:
        return in_memory(arcs, PIECES * self.job_settings.threads)


def composed(levels: Sequence[Array], vertices: int) -> Array:
    """Each vertex's cluster on the last of these levels."""
    found = np.arange(vertices, dtype=np.int32)
    for cluster in levels:
        found = cluster[found]
    return found


class NamesMembers(NotesSizes):
    sizes = False  # add the community's size to each
    ordering = False  # instead give (community, the clusters of the lower levels…, vertex)

    def members(self, levels: list[Array], ids: Array) -> Records:
        community = composed(levels, len(ids))
        label = ids[leiden.number_in_order(community, len(ids))]
        size = union_find.sizes(community)[: len(label)]
        largest = np.argsort(-size, kind="stable")[:SHOWN]
        self.note_largest(label[largest], size[largest])
        self.count("communities", len(label))
        self.count("levels", len(levels))
        lower = [
            composed(levels[:depth], len(ids)) for depth in range(ORDERED_LEVELS, 0, -1) if self.ordering
        ]
        for vertex, own, *rest in columns.slices((ids, community, *lower), self.job_settings.batch_rows):
            yield (own, *rest, vertex) if self.ordering else (vertex, label[own], *[size[own]] * self.sizes)


class AllLevels(Climbs, ReadsGraph, NamesMembers):
    name = "leiden"

    @classmethod
    def needs(cls, weights: bool) -> Footprint:
        """While the lists are made. Each level then checks for itself."""
        return Footprint(cls.footprint.vertex, 72 if weights else 32)

    def map_split(self, batches: Iterator[Batch]) -> Records:
        ids, arcs, _ = self.graph(batches, self.needs(self.weights))
        modularity, levels = max(
            (self._trial(arcs) for self.trial in trials(len(arcs.head))), key=lambda each: each[0]
        )
        self.note("modularity", modularity)
        return self.members(levels, ids)

    def _trial(self, arcs: Lists) -> tuple[float, list[Array]]:
        levels: list[Array] = []
        for self.iteration in range(ITERATIONS):
            self.level = 0
            first = self.level_of(self.pieces(arcs), community=composed(levels, len(arcs.start) - 1))
            modularity, levels = self.climb(first, arcs, arcs.size)
            self.attempt.meter.worked((self.iteration + 1) / ITERATIONS)
        return modularity, levels


class RemainingLevels(Climbs, OnLevel):
    name = "remaining-levels"
    footprint = Footprint(vertex=100, edge=2 * LEVEL_ARC_BYTES)  # an edge here is an arc

    def map(self, _: Array) -> Records:
        arcs = joined(self.open_shards())
        modularity, levels = self.climb(self.stored_level(self.pieces(arcs)), arcs)
        for cluster in levels:
            self.write("clusters", cluster)
        self.note("modularity", modularity)
        self.note("lengths", list(map(len, levels)))
        return ()


class Members(NamesMembers, Leiden, ReadsShards):
    name = "members"
    clusters: SideData = ()
    lengths: Sequence[int] = ()  # of each level among those
    as_start = False  # give only (community), as a number, for the next iteration

    def map(self, _: Array) -> Records:
        levels = np.split(self.labels(self.clusters), np.cumsum(self.lengths, dtype=int))[:-1]
        if self.as_start:
            return [(composed(levels, self.grid[0]),)]
        return self.members(
            levels, np.concatenate([np.empty(0, np.int64), *(shard["ids"] for shard in self.open_shards())])
        )


if __name__ == "__main__":
    AllLevels.main(RemainingLevels, Members)
