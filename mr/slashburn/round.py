"""One round of distributed SlashBurn (sections 3.4 and 3.5), around the components jobs.

RoundDegree  `mr.degree`, which also counts the vertices of each small degree
Hubs         step 1-1. Map: ⟨0; (−degree, v)⟩ for candidates. Reduce: the first k, placed
Slash        step 1-2. Map: an edge without a hub goes to `edges`; one with a hub gives ⟨v; −1⟩ for its
             other end; (v, degree) gives ⟨v; degree⟩. Reduce: v is a single-vertex spoke if its sum is 0
Burn         step 2. Map: ⟨component; size⟩ and ⟨component; v⟩ for all but the giant. Reduce: its spokes
Place        map-only: a spoke and its rank among all spokes → the spoke, placed

A spoke is (−round, −size, component, v), which sorts into its final order; the core has size 0.
A placed vertex is (v, rank, role, round, size of its component).
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, SideData, Sums
from mr.degree import Degree
from mr.kernels.numbering import Numbering

HUB, CORE, SPOKE = range(3)
ROLE_NAMES = ("hub", "core", "spoke")
COUNTED_DEGREES = 1024  # few vertices have more, so they can all be candidates for hubs


def hubs_of(ratio: str, vertices: int) -> int:
    """As a fraction, since 0.07 × 100 is above 7 in floating point."""
    return math.ceil(Fraction(ratio) * vertices)


def placed(vertices: Array, ranks: Array, role: int, round: int, sizes: Array | int = 0) -> Batch:
    return vertices, ranks, *(np.broadcast_to(value, len(vertices)) for value in (role, round, sizes))


class RoundDegree(Degree):
    def reduce(self, groups: Groups) -> Records:
        for u, degree in super().reduce(groups):
            self.add_up(
                "degrees", np.bincount(np.minimum(degree, COUNTED_DEGREES), minlength=COUNTED_DEGREES + 1)
            )
            yield u, degree


class Round(GraphJob):
    round = 1

    def spokes(self, size: Array, component: Array, vertices: Array, later: int = 0) -> Batch:
        return np.full_like(vertices, -self.round - later), -size, component, vertices


class Hubs(Round):
    name = "hubs"
    k = 1
    least_degree = 0  # at least k vertices have this much

    def map(self, v: Array, degree: Array) -> Records:
        yield 0, *columns.take((-degree, v), degree >= self.least_degree)

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        first = rank = self.k * (self.round - 1)
        for _, v in self.in_order(batches):
            hubs = v[: first + self.k - rank]
            yield placed(hubs, rank + np.arange(len(hubs)), HUB, self.round)
            rank += len(hubs)


class Slash(Round, Sums):
    name = "slash"
    needs_clean_edges = True
    hubs: SideData = ()

    @cached_property
    def _hubs(self) -> Numbering:
        hubs = Numbering(self.job_settings.direct_ids)
        for batch in self.read(self.hubs):
            hubs.add(batch[0])
        return hubs

    def map(self, u: Array, v: Array) -> Records:
        u_stays, v_stays = self._hubs.find(u) < 0, self._hubs.find(v) < 0
        self.write("edges", *columns.take((u, v), u_stays & v_stays))
        losers = np.concatenate([u[u_stays & ~v_stays], v[v_stays & ~u_stays]])
        yield losers, np.full_like(losers, -1)

    def map_degrees(self, v: Array, degree: Array) -> Records:
        yield columns.take((v, degree), self._hubs.find(v) < 0)

    def reduce(self, groups: Groups) -> Records:
        v, degree_left = groups.totals()
        single = v[degree_left == 0]
        yield self.spokes(np.ones_like(single), single, single)


class Burn(Round):
    name = "burn"
    giant = 0
    last = False  # the giant component is smaller than k, so it is placed too, as the core

    def map(self, v: Array, component: Array) -> Records:
        giant = component == self.giant
        if self.last:
            self.write("core", *self.spokes(np.zeros_like(v[giant]), component[giant], v[giant], later=1))
        self.write("leaving", v[~giant])
        yield component[~giant], np.ones_like(v[~giant]), v[~giant]

    def map_sizes(self, component: Array, size: Array) -> Records:
        yield component, np.zeros_like(size), size

    def reduce(self, groups: Groups) -> Records:
        component, is_vertex, v = groups.columns
        yield self.spokes(*columns.take((groups.first(2), component, v), is_vertex == 1))


class Place(GraphJob):
    name = "place"
    first = 0  # the rank of the first spoke

    def map(self, round: Array, size: Array, component: Array, v: Array, rank: Array) -> Records:
        core = size == 0
        yield v, self.first + rank, np.where(core, CORE, SPOKE), -round - core, -size


if __name__ == "__main__":
    Hubs.main(RoundDegree, Slash, Burn, Place)
