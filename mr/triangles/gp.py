"""GP, the graph partition algorithm of Suri and Vassilvitskii (section IV).

Input   clean edges (u, v)
Map     ⟨{i, j, k}; (u, v)⟩ for every three partitions that include h(u) and h(v)
Reduce  the triangles of G_ijk
Cost    an inner edge is shuffled (p − 1)(p − 2)/2 times, and an outer one p − 2 times
"""

from collections.abc import Iterable
from itertools import combinations

from mr.triangles.partitioned import Key, Partitioned


class GP(Partitioned):
    name = "gp"
    smallest_key = 3

    def subgraphs(self) -> Iterable[Key]:
        return combinations(range(self.partitions), 3)

    def subgraphs_of(self, low: int, high: int) -> Iterable[Iterable[int]]:
        own = {low, high}
        others = [k for k in range(self.partitions) if k not in own]
        return (own.union(rest) for rest in combinations(others, 3 - len(own)))


if __name__ == "__main__":
    GP.run()
