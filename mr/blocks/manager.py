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
# For the default rule:
REBUILDING = 20  # asking, moving and laying out again cost this many supersteps, arc for arc
LONGER = 2  # a run is not expected to go on for more than this many times what it has
FEWER_SUPERSTEPS = 0.5  # the share that larger blocks save, where values cross a block at once
FEWER_MESSAGES = 0.1  # the share of time that a smaller cut saves, where they do not


@dataclass(frozen=True)
class Costs:
    """What does not grow with the graph, in arcs' worth of a worker's time."""

    superstep: float
    moving: float  # on top of it

    def of_moving(self, arcs: float) -> float:
        """A round of moves, in supersteps."""
        return (self.moving + REBUILDING * arcs) / (self.superstep + arcs)


AS_JOBS = Costs(2e6, 2e6)  # accepting is one more job
IN_ONE_TASK = Costs(5e4, 6e5)


@dataclass(frozen=True)
class Balancing:
    workers: int
    rebalance: bool | str = True  # while it is likely to pay; or "paper", by its rule alone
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
        costs: Costs = AS_JOBS,
        iterations: int | None = None,
    ) -> None:
        self.balancing, self.vertices, self._costs, self._iterations = balancing, vertices, costs, iterations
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
            if self.balancing.rebalance is True and len(self._cuts) > 1:
                self.reassigning = self.reassigning and self._pays(1 - cut / self._cuts[-2], rounds=1)
        elif self.balancing.rebalance and not self._cuts:
            self.reassigning = cut > 0 and imbalanced(wtime, self.balancing.tolerance)
            if self.balancing.rebalance is True:
                self.reassigning = self.reassigning and self._pays(FEWER_SUPERSTEPS, rounds=DELTA)

    def _is_steady(self) -> bool:
        """Whether every superstep sends the same messages, as PageRank's do. Moves then save none of them."""
        still = self.trace[: len(self.trace) - len(self._cuts)][-2:]
        return len(still) == 2 and still[0]["messages"] == still[1]["messages"]

    def remaining(self) -> float:
        """The supersteps that are likely to come: until the messages die out, at their rate of late or that
        since their peak, whichever is quicker."""
        done, sent = len(self.trace), [1 + step["messages"] for step in self.trace]
        if self._iterations is not None:
            return max(0, self._iterations - done)
        spans = (done // 4, done - 1 - sent.index(max(sent)))
        ends = [
            span * math.log(sent[-1]) / math.log(sent[-1 - span] / sent[-1])
            for span in spans
            if sent[-1 - span] > sent[-1]
        ]
        return min([done if self._is_steady() else LONGER * done, *ends])

    def _pays(self, saved: float, rounds: int) -> bool:
        """Whether so many rounds of moves cost less than they save, if they shrink the cut by this share."""
        gain = self.remaining() * saved * (FEWER_MESSAGES / FEWER_SUPERSTEPS if self._is_steady() else 1)
        return bool(gain > rounds * self._costs.of_moving(self.arcs.max()))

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
