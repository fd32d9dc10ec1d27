"""One level of the Leiden algorithm, and its three phases. They are the same whether the arcs are in memory
or are streamed from shards, and each reads a vertex's arcs only when its turn comes.

Departures from the paper, so that the answer is the same for any number of threads or tasks:

- A seeded hash deals the vertices into turns, and those of a turn choose at once (Hamann, Strasser, Wagner
  and Zeitz, 2018).
- Refinement takes the best cluster and not a random one, as GVE-Leiden does (Sahu, 2023).
- Weights are scaled to whole numbers, and gains are compared as integers.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs.lists import Lists, starts
from mr.arcs.shards import Shard
from mr.core import sorting
from mr.kernels import leiden, lists

WEIGHT_BITS = 45  # of all degrees together, which leaves room in a word for the resolution
WIDEST_RATIO = 2.0**500  # between two weights, for which no factor overflows
SLACK = 1e-6  # so that rounding does not decide on which side of a power of 2 a total falls
RESOLUTION_PARTS = 1 << 16  # the most of its numerator and its denominator
# More turns come closer to moving one vertex at a time, and each is a pass over the shards.
FEWEST_TURNS, MOST_TURNS, TURN_ARCS = 4, 8, 1 << 26
MOST_SWEEPS = 20
LEAST_GAIN = 3e-4  # in modularity, of a sweep that is worth another
THREAD_ARCS = 1 << 16  # fewer are dealt with sooner than they are handed to a thread

Scale: TypeAlias = tuple[float, float]  # two factors
UNSCALED = 1.0, 1.0


def scale_of(shards: Sequence[Shard]) -> Scale:
    """What makes the weights whole numbers, as large as they may be. It depends only on their ratios: the
    smallest becomes a power of 2."""

    def weights() -> Iterator[tuple[Array, Array]]:
        for shard in shards:
            start, _, weight = shard.cell(0)
            if weight is not None and weight.any():
                yield start, weight
            shard.put_down()

    if not (
        ranges := [(weight.min(where=weight > 0, initial=np.inf), weight.max()) for _, weight in weights()]
    ):
        return UNSCALED
    least, most = float(np.min(ranges)), float(np.max(ranges))
    near_one = 2.0 ** min(1023, -math.frexp(most)[1])
    unit = max(least * near_one, most * near_one / WIDEST_RATIO)
    sums = (lists.row_sums(start, weight * near_one).tolist() for start, weight in weights())
    total = math.fsum(itertools.chain.from_iterable(sums)) / unit  # exactly, so in any order
    return near_one, 2.0 ** (WEIGHT_BITS - math.frexp(total * (1 + SLACK))[1]) / unit


def degrees_of(shards: Sequence[Shard], scale: Scale) -> tuple[Array, int]:
    """And how many edges are too light for the scale."""
    degree, faint = np.empty(sum(map(len, shards)), np.int64), 0
    for shard in shards:
        start, _, weight = arcs = shard.cell(0)
        own, light = (arcs.lengths, 0) if weight is None else leiden.degrees(start, weight, *scale)
        degree[shard.first : shard.first + len(shard)], faint = own, faint + light
        shard.put_down()
    return degree, faint // 2


@dataclass
class Level:
    """A vertex stands for a cluster of the level below. Its `degree` counts the links within that too."""

    shards: Sequence[Shard]
    degree: Array
    community: Array
    scale: Scale  # of the weights
    resolution: float
    seed: int  # of this level alone
    threads: int

    def move(self) -> None:
        """Local moving: each vertex joins the community that suits it best, until little is gained."""
        volume = leiden.sum_by(self.community, self.degree, len(self.degree))
        stirred, least = np.ones(len(volume), np.uint8), LEAST_GAIN * int(self.degree.sum()) / 2
        state = volume, self.degree, *self._prices(), stirred
        for sweep in range(MOST_SWEEPS):
            turn, gained = leiden.deal(stirred, self.seed + sweep, self._turns), 0
            stirred[:] = 0
            for movers, targets, changes in self._proposals(turn, self.community, None, state):
                gained += leiden.move(movers, targets, changes, self.community, *state)
            if gained <= least:
                break

    def refine(self) -> tuple[Array, Array, Array]:
        """Refinement: within each community, lone vertices merge into connected clusters. Returns each
        vertex's cluster, and each cluster's degree and community. Both count from 0 as they first come."""
        count = len(self.degree)
        cluster, alone = np.arange(count, dtype=np.int32), np.ones(count, np.uint8)
        state = self.degree.copy(), self.degree, *self._prices(), alone
        turn = leiden.deal(alone, self.seed + MOST_SWEEPS, self._turns)
        for movers, targets, changes in self._proposals(turn, cluster, self.community, state):
            leiden.merge(movers, targets, changes, cluster, *state)
            turn *= alone
        del state, turn
        community = self.community[leiden.number_in_order(cluster, count)]
        leiden.number_in_order(community, count)
        return cluster, leiden.sum_by(cluster, self.degree, len(community)), community

    def modularity(self) -> float:
        """With each vertex of this level as a community."""
        if not (total := int(self.degree.sum())):
            return 0.0
        between = int(degrees_of(self.shards, self.scale)[0].sum())
        squares = sum(
            each * each for some in columns.slices((self.degree,), 1 << 12) for each in some[0].tolist()
        )
        return float(1 - Fraction(between, total) - Fraction(self.resolution) * Fraction(squares, total**2))

    @property
    def _turns(self) -> int:
        return max(
            FEWEST_TURNS, min(MOST_TURNS, TURN_ARCS // (1 + sum(shard.note.arcs for shard in self.shards)))
        )

    def _prices(self) -> tuple[int, int]:
        """`per_link` and `per_volume`, whose ratio is that of all degrees to the resolution."""
        resolution = Fraction(self.resolution).limit_denominator(
            int(RESOLUTION_PARTS / max(1, self.resolution))
        )
        return int(self.degree.sum()) * resolution.denominator, resolution.numerator

    def _proposals(
        self, turn: Array, label: Array, within: Array | None, state: tuple[Any, ...]
    ) -> Iterator[Batch]:
        """For each turn, the moves that its vertices choose once those of the turn before are made."""

        def propose(shard: Shard, now: int) -> Batch | None:
            if not len(rows := np.flatnonzero(turn[shard.first : shard.first + len(shard)] == now)):
                return None
            found = leiden.propose(
                *shard.cell(0, rows), *self.scale, rows, shard.first, label, within, *state
            )
            shard.put_down()
            return found

        with ThreadPoolExecutor(self.threads) as pool:
            shared = (
                self.threads > 1 and max((shard.note.arcs for shard in self.shards), default=0) > THREAD_ARCS
            )
            mapped: Callable[..., Iterator[Batch | None]] = pool.map if shared else map
            for now in range(1, self._turns + 1):
                if found := list(filter(None, mapped(propose, self.shards, itertools.repeat(now)))):
                    yield columns.concat(found)


def aggregate(arcs: Lists, scale: Scale, cluster: Array, clusters: int, threads: int) -> Lists:
    """Aggregation in memory: the graph of the clusters, without the links within each."""
    members, bounds = sorting.order((cluster,)), starts(np.bincount(cluster, minlength=clusters))
    before = starts(
        leiden.sum_by(cluster, arcs.lengths, clusters)
    )  # the most arcs that earlier clusters have
    threads = max(1, min(threads, len(arcs.head) // THREAD_ARCS))
    cuts = [0, *np.searchsorted(before, np.arange(1, threads) * before[-1] // threads).tolist(), clusters]
    lengths, head, weight = np.empty(clusters, np.int64), np.empty(before[-1], np.int32), np.empty(before[-1])

    def collapse(first: int, stop: int) -> slice:
        own, out = (
            np.arange(first, stop, dtype=np.int32),
            (lengths[first:stop], head[before[first] :], weight[before[first] :]),
        )
        return slice(
            before[first],
            before[first]
            + leiden.collapse(*arcs, *scale, members, bounds[first : stop + 1], own, cluster, *out),
        )

    filled = 0
    with ThreadPoolExecutor(threads) as pool:
        for made in list(pool.map(collapse, cuts, cuts[1:])):
            for column in (head, weight) if made.start > filled else ():
                column[filled : filled + made.stop - made.start] = column[made]
            filled += made.stop - made.start
    head.resize(filled, refcheck=False)
    weight.resize(filled, refcheck=False)
    return Lists(starts(lengths), head, weight)
