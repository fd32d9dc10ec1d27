"""The balancing manager (sections 4.1 and 4.2). It sees only a few numbers for each worker."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdfs_tools.columns import Array

IMBALANCE = 1.05  # a worker's capacity, over the mean number of vertices
DELTA = 8  # δ of equation 4. It is above γ, so that splitting gets its turn.
GAIN = 0.99  # a cut that δ supersteps have not brought below this share is not worth more moves
WORK_SECONDS = 1e-8  # a unit of work, for setting measured time beside messages
# The default rule. Moves pay by saving jobs, so only where a superstep is a job, and a job's start takes
# longer than its work. A run that has gone on for long is likely to go on for as long again.
PATIENCE = 24  # supersteps
JOB_ARCS = 2e6  # that a worker gets through while a job starts


@dataclass(frozen=True)
class Balancing:
    workers: int
    rebalance: bool | str = True  # in a long run of small jobs; or "paper", by its rule alone
    alpha: float = 10.0
    tolerance: float = 0.05
    compute_time: str = "counted"
    seed: int = 0

    def capacity(self, vertices: int) -> int:
        return max(math.ceil(vertices / self.workers), int(IMBALANCE * vertices / self.workers))


def imbalanced(wtime: Array, tolerance: float) -> bool:
    """GraphSteal's test: the slowest worker against the mean of those that are not above average."""
    return bool(wtime.max() > (1 + tolerance) * wtime[wtime <= max(wtime.mean(), wtime.min())].mean())


class Manager:
    def __init__(
        self,
        balancing: Balancing,
        vertices: int,
        from_the_start: bool = False,
        iterations: int | None = None,
    ) -> None:
        self.balancing, self.vertices, self._iterations = balancing, vertices, iterations
        self.most_arcs = 1 << 62  # that a worker's memory holds
        self.reassigning = from_the_start
        self.trace: list[dict[str, Any]] = []  # one for each superstep
        self._cuts: list[int] = []  # since reassignment began

    def observe(self, workers: list[Any] | Array, moved: int) -> None:
        """Take a superstep's notes, and decide whether blocks ask to move in the next."""
        notes, given = np.zeros((self.balancing.workers, 7)), np.reshape(workers, (-1, 8))
        notes[given[:, 0].astype(int)] = given[:, 1:]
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
        elif not self._cuts and self._may_begin():
            self.reassigning = cut > 0 and imbalanced(wtime, self.balancing.tolerance)

    def _may_begin(self) -> bool:
        if self.balancing.rebalance is not True:
            return bool(self.balancing.rebalance)
        ends_soon = self._iterations is not None and self._iterations < len(self.trace) + PATIENCE
        return len(self.trace) >= PATIENCE and self.arcs.max() <= JOB_ARCS and not ends_soon

    @property
    def room(self) -> list[list[int]]:
        """The vertices and the arcs that each worker can still take."""
        vertices = np.maximum(0, self.balancing.capacity(self.vertices) - self.sizes.astype(np.int64))
        return np.stack([vertices, np.maximum(0, self.most_arcs - self.arcs.astype(np.int64))], 1).tolist()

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
