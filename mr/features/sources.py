"""The sources from which a centrality is estimated, and the scale that makes it unbiased."""

import random
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hdfs_tools.columns import Array
from mr.features.feature import Given

MOST_LANES = 64  # sources in one walk: a bit of a word for each


class Sources:
    def __init__(self, given: Given) -> None:
        self._graph, count = given.graph, given.graph.vertices
        drawn = random.Random(given.options.seed).sample(range(count), min(count, given.options.samples))
        self.positions = np.array(sorted(drawn), np.int32)
        # Fractions are added as whole numbers of this unit, so that no order of the sources changes a bit.
        self.unit = 2.0 ** (62 - len(drawn).bit_length())

    def walked(
        self, walk: Callable[[Iterator[Array]], Array], vertex_bytes: int, lane_bytes: int = 0
    ) -> Array:
        """The sum of what some threads return. Each calls `walk` with its groups of sources, and holds so
        many bytes for a vertex, and for each source of a group."""
        graph, count = self._graph, len(self.positions)
        room = graph.values.spare / graph.vertices
        threads = int(max(1, min(graph.threads, room // (vertex_bytes + 8 * lane_bytes))))
        fitting = (room / threads - vertex_bytes) // lane_bytes if lane_bytes else MOST_LANES
        lanes = int(max(1, min(MOST_LANES, fitting, -(-count // threads))))
        firsts = iter(range(0, count, lanes))

        def groups(thread: int) -> Iterator[Array]:
            for first in firsts:
                if not thread:
                    graph.worked(first / count)
                yield self.positions[first : first + lanes]

        with ThreadPoolExecutor(threads) as pool:
            total, *others = pool.map(walk, map(groups, range(threads)))
        return sum(others, total)

    def scaled(self, sums: Array) -> Array:
        """A source learns nothing from its own walk, so it has one sample fewer of the other vertices."""
        others, drawn = len(sums) - 1, len(self.positions)
        if drawn <= others:
            own = sums[self.positions] * (others / (drawn - 1))
            sums *= others / drawn
            sums[self.positions] = own
        return sums
