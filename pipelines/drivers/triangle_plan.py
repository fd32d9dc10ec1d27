"""Chooses p and R, for GP, TTP and CTTP by the formulas of the triangle paper, section IV."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdfs_tools import indexing
from hdfs_tools.columns import Array
from hdfs_tools.errors import DoesNotFit, UsageError
from mr.triangles import pte
from mr.triangles.subgraph import SUBGRAPH
from pipelines.engine.plan import Budget
from pipelines.options import at_least, byte_size

FEWEST_PARTITIONS = {"auto": 1, "gp": 3, "ttp": 1, "cttp": 2, "pte": 1}
MOST_PARTITIONS = 256  # 2.8 million subgraphs, whose keys every task holds
TOO_MANY = f"the graph needs more than {MOST_PARTITIONS} partitions at this --memory; give more"
RECORD_BYTES = 8  # a shuffled edge, about
# The paper's M is the memory of all machines together. Unless told, assume this many tasks' worth.
BUDGET_TASKS = 32
# PTE's search: loading an edge takes as long as this many tests. A task is given about a minute's worth of
# edges, but so many calls that one more or less leaves the tasks even.
TESTS_AN_EDGE = 16
TASK_EDGES = 1 << 32
TASK_CALLS = 8


@dataclass(frozen=True)
class TriangleMethod:
    """What the user asked for; None is for graphmr to choose."""

    algorithm: str = "auto"
    partitions: int | None = None
    rounds: int | None = None
    shuffle_budget: int | str | None = None

    def __post_init__(self) -> None:
        if self.algorithm == "cohen" and self.partitions is not None:
            raise UsageError("--partitions does not apply to --algorithm cohen")
        if self.algorithm not in ("auto", "cttp") and self.means_cttp:
            raise UsageError("--rounds and --shuffle-budget apply to --algorithm cttp and auto")
        at_least("--partitions", self.partitions, FEWEST_PARTITIONS.get(self.algorithm, 1))
        at_least("--shuffle-budget", self.budget(1), 1)
        if (self.partitions or 0) > MOST_PARTITIONS:
            raise UsageError(f"--partitions must be at most {MOST_PARTITIONS}")

    @property
    def means_cttp(self) -> bool:
        return (self.rounds, self.shuffle_budget) != (None, None)

    def budget(self, memory: int) -> int:
        given = self.shuffle_budget
        return BUDGET_TASKS * memory if given is None else byte_size(given, "--shuffle-budget")


def _largest_volumes(volume: Array, p: int) -> list[float]:
    """The three largest sums of degrees among p partitions."""
    bounds = np.linspace(0, len(volume), p + 1)
    volumes = np.diff(np.interp(bounds, np.arange(len(volume) + 1), np.cumsum([0, *volume])))
    return [*np.sort(volumes)[::-1].tolist(), 0.0, 0.0][:3]


def largest_subgraph(volume: Array, p: int, inner_edges: bool) -> float:
    """The edges of the largest subgraph, from the degrees summed over fine ranges of the hash.

    With even partitions this is the paper's 6|E|/p², or 9|E|/p² with GP's inner edges. A hub's
    partition is not even: it sends 1/p of its volume to each other partition.
    """
    first, second, third = _largest_volumes(volume, p)
    pair = first + (first + second) / 2
    triple = 2 * first + second + inner_edges * (first + second + third) / 2
    return float(max(pair, triple if p > 2 else 0) / p)


def choose_partitions(volume: Array, vertices: int, algorithm: str, memory: int) -> int:
    """The smallest p whose subgraphs fit a task: Θ(√(|E|/m))."""
    for p in range(max(2, FEWEST_PARTITIONS[algorithm]), MOST_PARTITIONS + 1):
        edges = largest_subgraph(volume, p, algorithm == "gp")
        if SUBGRAPH.fits(memory, min(vertices * min(3, p) / p, 2 * edges), edges):
            return p
    raise DoesNotFit(TOO_MANY)


def choose_colours(volume: Array, vertices: int, memory: int) -> int:
    """PTE's p: the smallest for which a task holds two colours and their two blocks, or else three blocks.

    Few edges leave any one vertex, so each colour has about |E|/p that leave it. The rest of its volume
    are edges that point to it, from all colours alike.

    >>> [choose_colours(np.full(1024, edges / 512), edges // 40, 4 << 30) for edges in (10**8, 10**9, 10**10)]
    [1, 3, 10]
    """
    edges = volume.sum() / 2
    for p in range(1, MOST_PARTITIONS + 1):
        first, second, _ = (max(0.0, each - edges / p) / p for each in _largest_volumes(volume, p))
        held = min(2, p) * vertices / p
        stores = pte.STORING.fits(memory, held, first + second) and indexing.fits(first)
        if stores and pte.SEARCHING.fits(memory, held, 3 * first):
            return p
    raise DoesNotFit(TOO_MANY)


def cut_calls(
    blocks: Sequence[Sequence[int]], p: int, vertices: int, budget: Budget
) -> list[tuple[int, int]]:
    """PTE's calls as runs (first, stop) of about equal work, from each block's (number, edges, Σ length²)."""
    edges, squares = np.zeros((2, p * p))
    for block, *sizes in blocks:
        edges[block], squares[block] = sizes
    a, b, c = pte.call_at(np.arange(p**3), p)
    ab, ac, bc = a * p + b, a * p + c, b * p + c
    tests = np.sqrt(squares[ab] * squares[ac]) / 2  # if a vertex's two lists are in proportion
    work = edges[ab] + edges[ac] + edges[bc] + (tests + vertices / p) / TESTS_AN_EDGE
    work = np.cumsum(work * (edges[ab] * edges[ac] * edges[bc] > 0))
    wave = budget.side_by_side(work[-1])
    waves = max(1, min(int(work[-1] / wave / TASK_EDGES), p**3 // wave // TASK_CALLS))
    shares = np.linspace(0, work[-1], wave * waves + 1)[1:-1]
    # A call goes to the task in whose share its middle falls.
    cuts = np.searchsorted((work + np.append(0, work[:-1])) / 2, shares).tolist()
    return list(itertools.pairwise(sorted({0, *cuts, p**3})))


def partitions_to_occupy(tasks: int) -> int:
    """The fewest whose subgraphs give each task one.

    >>> [partitions_to_occupy(tasks) for tasks in (4, 5, 10, 100)]
    [3, 4, 4, 9]
    """
    return next(p for p in itertools.count(2) if p * (p * p - 1) // 6 >= tasks)


def choose_rounds(edges: int, p: int, budget: int) -> int:
    """R = |E|(p − 1)/M. Past p rounds, the sums of the keys no longer share the work evenly."""
    return max(1, min(p, math.ceil(edges * (p - 1) * RECORD_BYTES / budget)))
