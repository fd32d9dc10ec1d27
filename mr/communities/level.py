"""One level of the Leiden algorithm, and its three phases. Each reads a vertex's arcs only when its turn
comes.

Departures from the paper, so that the answer is the same for any number of threads or tasks:

- A seeded hash deals the vertices into turns, and those of a turn choose at once (Hamann, Strasser, Wagner
  and Zeitz, 2018).
- Refinement takes the best cluster and not a random one, as GVE-Leiden does (Sahu, 2023).
- Weights are scaled to whole numbers, and gains are compared as integers.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import Growing, Pager
from hdfs_tools.threads import ahead
from mr.graph.graph import Graph
from mr.graph.lists import Lists, ranges_of, starts
from mr.kernels import leiden, lists

WEIGHT_BITS = 45  # of all degrees together, which leaves room in a word for the resolution
WIDEST_RATIO = 2.0**500  # between two weights, for which no factor overflows
SLACK = 1e-6  # so that rounding does not decide on which side of a power of 2 a total falls
RESOLUTION_PARTS = 1 << 16  # the most of its numerator and its denominator
# More turns come closer to moving one vertex at a time, and each is a pass over the lists.
FEWEST_TURNS, MOST_TURNS, TURN_ARCS = 4, 8, 1 << 26
MOST_SWEEPS = 20
LEAST_GAIN = 3e-4  # in modularity, of a sweep that is worth another
PIECE_ARCS = 1 << 16, 1 << 20  # fewer are done sooner than a thread takes them, and more take too much memory
ARC_BYTES = 400  # of the memory for each arc of a piece, which takes a tenth of that
KEY_BYTES, FEWEST_KEYS = 32, 1 << 18  # of the table in which a vertex adds up its links to each community

Scale: TypeAlias = tuple[float, float]  # two factors
UNSCALED = 1.0, 1.0


def scale_of(arcs: Lists) -> Scale:
    """What makes the weights whole numbers, as large as they may be. It depends only on their ratios: the
    smallest becomes a power of 2."""
    if arcs.weight is None:
        return UNSCALED

    def weights() -> Iterator[tuple[Array, Array]]:
        for rows in arcs.ranges(*PIECE_ARCS):
            start, _, weight = arcs.cut(*rows)
            if weight is not None and weight.any():
                yield start, weight

    ranges = [(weight.min(where=weight > 0, initial=np.inf), weight.max()) for _, weight in weights()]
    if not ranges:
        return UNSCALED
    least, most = float(np.min(ranges)), float(np.max(ranges))
    near_one = 2.0 ** min(1023, -math.frexp(most)[1])
    unit = max(least * near_one, most * near_one / WIDEST_RATIO)
    sums = (lists.row_sums(start, weight * near_one).tolist() for start, weight in weights())
    total = math.fsum(itertools.chain.from_iterable(sums)) / unit  # exactly, so in any order
    return near_one, 2.0 ** (WEIGHT_BITS - math.frexp(total * (1 + SLACK))[1]) / unit


def degrees_of(arcs: Lists, scale: Scale, pager: Pager) -> tuple[Array, int]:
    """And how many edges are too light for the scale. A vertex reads only its own, so they may be paged."""
    degree, faint = Growing(pager, np.int64, len(arcs.start) - 1), 0
    for first, stop in arcs.ranges(*PIECE_ARCS):
        start, _, weight = own = arcs.of_rows(slice(first, stop))
        some, light = (own.lengths, 0) if weight is None else leiden.degrees(start, weight, *scale)
        degree.add(some)
        faint += light
    return degree.whole(), faint // 2


@dataclass
class Level:
    """A vertex stands for a cluster of the level below. Its `degree` counts the links within that too."""

    graph: Graph  # for its memory and its threads
    arcs: Lists
    degree: Array
    community: Array
    scale: Scale  # of the weights
    resolution: float

    def move(self, seed: int) -> None:
        """Local moving: each vertex joins the community that suits it best, until little is gained."""
        volume = leiden.sum_by(self.community, self.degree, len(self.degree))
        stirred, least = np.ones(len(volume), np.uint8), LEAST_GAIN * int(self.degree.sum()) / 2
        per_link, per_volume = self._prices()
        state = volume, self.degree, per_link, per_volume, stirred
        for sweep in range(MOST_SWEEPS):
            turn, gained = leiden.deal(stirred, seed + sweep, self._turns), 0
            stirred[:] = 0
            for movers, targets, changes in self._proposals(turn, self.community, None, state):
                links, rest = leiden.move(movers, targets, changes, self.community, *state)
                gained += links * per_link + rest  # exact, so that the pieces change nothing
            if gained <= least * per_link:
                break

    def refine(self, seed: int) -> tuple[Array, Array]:
        """Refinement: within each community, lone vertices merge into connected clusters. Returns each
        vertex's cluster, and each cluster's community. Both count from 0 as they first come."""
        count = len(self.degree)
        cluster, alone = np.arange(count, dtype=np.int32), np.ones(count, np.uint8)
        state = self.degree.copy(), self.degree, *self._prices(), alone
        turn = leiden.deal(alone, seed, self._turns)
        for movers, targets, changes in self._proposals(turn, cluster, self.community, state):
            leiden.merge(movers, targets, changes, cluster, *state)
            turn *= alone
        del state, turn
        community = self.community[leiden.number_in_order(cluster, count)]
        leiden.number_in_order(community, count)
        return cluster, community

    def aggregate(self, cluster: Array, clusters: int) -> Lists:
        """Aggregation: the graph of the clusters, without the links within each."""
        members, bounds, before = leiden.members(self.arcs.start, cluster, clusters)
        pager, lengths = self.graph.pager, np.empty(clusters, np.int64)

        def collapse(some: tuple[int, int]) -> Batch:
            first, stop = some
            most = min(before[stop] - before[first], (stop - first) * clusters)
            out, group = (np.empty(most, np.int32), np.empty(most)), bounds[first : stop + 1]
            count = leiden.collapse(
                *self.arcs, *self.scale, members, group, first, cluster, clusters, lengths, *out
            )
            return columns.cut(out, 0, count)

        head, weight = Growing(pager, np.int32), Growing(pager, np.float64)
        pieces = list(ranges_of(before, clusters, self._piece_arcs))
        for heads, weights in ahead(collapse, pieces, min(self.graph.threads, len(pieces))):
            head.add(heads)
            weight.add(weights)
        return Lists(starts(lengths), head.whole(), weight.whole())

    def modularity(self) -> float:
        """With each vertex of this level as a community."""
        if not (total := int(self.degree.sum())):
            return 0.0
        between = int(degrees_of(self.arcs, self.scale, self.graph.pager)[0].sum())
        squares = sum(
            each * each for some in columns.slices((self.degree,), 1 << 12) for each in some[0].tolist()
        )
        return float(1 - Fraction(between, total) - Fraction(self.resolution) * Fraction(squares, total**2))

    @property
    def _turns(self) -> int:
        return max(FEWEST_TURNS, min(MOST_TURNS, TURN_ARCS // (1 + len(self.arcs.head))))

    @property
    def _piece_arcs(self) -> int:
        fitting = self.graph.values.room / ARC_BYTES / (1 + self.graph.threads)
        return int(
            max(PIECE_ARCS[0], min(PIECE_ARCS[1], fitting, len(self.arcs.head) // (8 * self.graph.threads)))
        )

    @cached_property
    def _pieces(self) -> list[tuple[int, int]]:
        return list(self.arcs.ranges(self._piece_arcs, self._piece_arcs))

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
        threads = min(self.graph.threads, len(self._pieces))
        keys = int(max(FEWEST_KEYS, min(len(label), self.graph.values.room / 4 / KEY_BYTES)))
        self.graph.rounds["shared by threads"] += threads > 1
        for now in range(1, self._turns + 1):

            def propose(piece: tuple[int, int], now: int = now) -> Batch:
                rows = piece[0] + np.flatnonzero(turn[slice(*piece)] == now)
                return leiden.propose(*self.arcs, *self.scale, rows, keys, label, within, *state)

            yield from list(ahead(propose, self._pieces, threads))
