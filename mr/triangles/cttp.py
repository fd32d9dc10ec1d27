"""One round of CTTP, by Park, Silvestri, Kang and Pagh (section IV).

Round r of R is TTP on the subgraphs whose partitions add up to r (mod R). The rounds together shuffle
what TTP does, each about 1/R of it, and each reads all edges.
"""

from collections.abc import Iterable

from mr.triangles.partitioned import Key
from mr.triangles.ttp import TTP


class CTTP(TTP):
    name = "cttp"
    rounds = 1
    round = 0

    def subgraphs(self) -> Iterable[Key]:
        return (key for key in super().subgraphs() if sum(key) % self.rounds == self.round)

    def subgraphs_of(self, low: int, high: int) -> Iterable[Iterable[int]]:
        return (key for key in super().subgraphs_of(low, high) if sum(key) % self.rounds == self.round)


if __name__ == "__main__":
    CTTP.run()
