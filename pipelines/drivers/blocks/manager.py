"""The balancing manager (sections 4.1 and 4.2). It sees only a few numbers for each worker."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdfs_tools.columns import Array
from hdfs_tools.errors import UsageError
from pipelines.options import at_least, one_of

IMBALANCE = 1.05  # a worker's capacity, over the mean number of vertices
DELTA = 8  # δ of equation 4. It is above γ, so that splitting gets its turn.
GAIN = 0.99  # a cut that δ supersteps have not brought below this share is not worth more moves
WORK_SECONDS = 1e-8  # a unit of work, for setting measured time beside messages


@dataclass(frozen=True)
class Balancing:
    workers: int
    rebalance: bool = True
    alpha: float = 10.0
    tolerance: float = 0.05
    compute_time: str = "counted"
    seed: int = 0

    def __post_init__(self) -> None:
        at_least("--workers", self.workers, 1)
        at_least("--alpha", self.alpha, 0.0)
        at_least("--tolerance", self.tolerance, 0.0)
        at_least("--seed", self.seed, 0)
        if self.seed >= 2**63:
            raise UsageError(f"--seed must be below 2**63, not {self.seed}")
        one_of("--compute-time", self.compute_time, ("counted", "measured"))

    def capacity(self, vertices: int) -> int:
        return max(math.ceil(vertices / self.workers), int(IMBALANCE * vertices / self.workers))


def imbalanced(wtime: Array, tolerance: float) -> bool:
    """GraphSteal's test: the slowest worker against the mean of those that are not above average."""
    return bool(wtime.max() > (1 + tolerance) * wtime[wtime <= max(wtime.mean(), wtime.min())].mean())


class Manager:
    def __init__(self, balancing: Balancing, vertices: int, from_the_start: bool = False) -> None:
        self.balancing, self.vertices = balancing, vertices
        self.reassigning = from_the_start
        self.trace: list[dict[str, Any]] = []  # one for each superstep
        self._cuts: list[int] = []  # since reassignment began

    def observe(self, workers: list[Any], moved: int) -> None:
        """Take a superstep's notes, and decide whether blocks ask to move in the next."""
        notes = np.zeros((self.balancing.workers, 7))
        for number, *figures in workers:
            notes[number] = figures
        self.sizes, blocks, self.arcs, cut_arcs, work, seconds, messages = notes.T
        self.average_size = self.vertices / max(1, blocks.sum())
        compute = work if self.balancing.compute_time == "counted" else seconds / WORK_SECONDS
        wtime, cut = compute + self.balancing.alpha * messages, int(cut_arcs.sum()) // 2
        figures = {
            "edge_cut": cut,
            "messages": int(messages.sum()),
            "blocks": int(blocks.sum()),
            "moved": moved,
        }
        self.trace.append({**figures, "wtime": wtime.tolist()})

        if self.reassigning:
            self._cuts.append(cut)
            self.reassigning = cut > 0 and (
                len(self._cuts) <= DELTA + 1 or cut < GAIN * self._cuts[-1 - DELTA]
            )
        elif self.balancing.rebalance and not self._cuts:
            self.reassigning = cut > 0 and imbalanced(wtime, self.balancing.tolerance)

    @property
    def room(self) -> list[int]:
        return np.maximum(0, self.balancing.capacity(self.vertices) - self.sizes).astype(int).tolist()

    def summary(self) -> dict[str, Any]:
        return {
            "supersteps": len(self.trace),
            "edge_cut": self.trace[-1]["edge_cut"],
            "first_edge_cut": self.trace[0]["edge_cut"],
            "imbalance": imbalance(self.sizes.max(), self.vertices, self.balancing.workers),
            "blocks": self.trace[-1]["blocks"],
            "moved_vertices": sum(step["moved"] for step in self.trace),
        }


def imbalance(largest: float, vertices: int, workers: int) -> float:
    return float(largest * workers / vertices) if vertices else 1.0
