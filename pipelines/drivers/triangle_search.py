"""The five triangle algorithms, and the choice among them."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mr.core.feeding import MAIN
from mr.degree import Branching
from mr.triangles.cohen import Close, Wedges
from mr.triangles.cttp import CTTP
from mr.triangles.gp import GP
from mr.triangles.pte import Colours, Search, StoreBlocks
from mr.triangles.ttp import TTP, WholeGraph
from pipelines.core.graph import CleanGraph, count_degrees
from pipelines.core.tables import lookup
from pipelines.drivers import triangle_plan
from pipelines.drivers.triangle_plan import FEWEST_PARTITIONS, TriangleMethod
from pipelines.engine.data import Data, Finished, Seeds
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session

# Past this share of the edges, dropping those of leaves saves more shuffle than its three jobs cost.
LEAF_SHARE = 0.25

Found: TypeAlias = tuple[list[Finished], dict[str, Any]]  # the jobs that found triangles, and their method


@dataclass(frozen=True)
class Triangles:
    count: int
    records: Data  # as `FindsTriangles.emit` says
    method: dict[str, Any]


def cohen(session: Session, graph: CleanGraph, degrees: Data, emit: str) -> list[Finished]:
    wedges = session.run(Wedges, lookup(session, graph.edges, degrees, [0, 1], append=True)).out
    return [session.run(Close, {MAIN: graph.edges, "wedges": wedges}, emit=emit)]


def gp(session: Session, edges: Data, p: int, emit: str) -> list[Finished]:
    plan = Plan(buckets=math.comb(p, 3), shuffled_bytes=edges.memory * 1.5 * (p - 1) * (p - 2) / p)
    return [session.run(GP, edges, plan, partitions=p, emit=emit)]


def ttp(session: Session, edges: Data, p: int, emit: str) -> list[Finished]:
    if p == 1:
        return [session.run(WholeGraph, edges, Plan(one_mapper=True), emit=emit)]
    plan = Plan(buckets=p * (p * p - 1) // 6, shuffled_bytes=edges.memory * (p - 1))
    return [session.run(TTP, edges, plan, partitions=p, emit=emit)]


def cttp(session: Session, edges: Data, p: int, rounds: int, emit: str) -> list[Finished]:
    done, subgraphs = [], Counter(sum(key) % rounds for key in TTP.all_subgraphs(p))
    for r in range(rounds):
        plan = Plan(f"cttp-{r}", max(1, subgraphs[r]), edges.memory * (p - 1) / rounds)
        done.append(session.run(CTTP, edges, plan, partitions=p, rounds=rounds, round=r, emit=emit))
    return done


def pte(session: Session, edges: Data, degrees: Data, p: int, emit: str) -> list[Finished]:
    colours = session.run(Colours, degrees, Plan(buckets=p), partitions=p).out
    blocks = session.run(StoreBlocks, edges, Plan(buckets=p * (p + 1) // 2), partitions=p, colours=colours)
    runs = triangle_plan.cut_calls(blocks.notes.get("blocks", ()), p, colours.rows, session.budget)
    return [session.run(Search, Seeds(runs), partitions=p, colours=colours, blocks=blocks.out, emit=emit)]


def _branching(degrees: Finished) -> int:
    """The vertices that can be in a triangle, or a few more."""
    return degrees.out.rows - degrees.counts["leaves"]


def _partitions(session: Session, edges: Data, method: TriangleMethod, degrees: Finished | None) -> int:
    """The p of GP, TTP and CTTP."""
    whole = method.algorithm == "auto" and (method.rounds or 1) == 1
    fewest = 1 if whole else max(2, FEWEST_PARTITIONS[method.algorithm], method.rounds or 0)
    if session.budget.lone_task_wastes(edges.rows):
        fewest = max(fewest, triangle_plan.partitions_to_occupy(session.budget.side_by_side(edges.rows)))
    fewest = min(fewest, triangle_plan.MOST_PARTITIONS)
    if degrees is None:
        return fewest
    volume, vertices, memory = degrees.arrays["volume"], degrees.out.rows, session.options.memory
    return max(fewest, triangle_plan.choose_partitions(volume, vertices, method.algorithm, memory))


def _subgraphs(session: Session, edges: Data, method: TriangleMethod, p: int, emit: str) -> Found:
    """GP, TTP or CTTP."""
    if method.algorithm == "gp":
        return gp(session, edges, p, emit), {"algorithm": "gp", "partitions": p}
    budget = method.budget(session.options.memory)
    rounds = method.rounds or triangle_plan.choose_rounds(edges.rows, p, budget)
    if method.algorithm == "ttp" or p == 1 or (method.algorithm == "auto" and rounds == 1):
        done, chosen = ttp(session, edges, p, emit), {"algorithm": "ttp", "partitions": p}
    else:
        done = cttp(session, edges, p, rounds, emit)
        chosen = {"algorithm": "cttp", "partitions": p, "rounds": rounds}
    largest = max(job.counts["shuffled_bytes"] for job in done)
    if method.rounds is None and method.shuffle_budget is not None and largest > budget:
        session.warn(
            f"a round shuffled {largest:,} bytes, more than the --shuffle-budget of {budget:,}; "
            "--algorithm pte, without a budget, shuffles each edge once"
        )
    return done, chosen


@dataclass
class _Search:
    session: Session
    graph: CleanGraph
    method: TriangleMethod
    emit: str
    counted: Finished | None  # the degrees, which are counted only if need be

    def run(self) -> Found:
        method = self.method
        if method.algorithm == "cohen":
            return cohen(self.session, self.graph, self._degrees.out, self.emit), {"algorithm": "cohen"}
        if method.algorithm == "pte":
            return self._pte()
        if method.algorithm != "auto" or method.partitions == 1 or (method.partitions and method.means_cttp):
            return self._subgraphs()
        routes = {"one task": self._whole, "pte": self._pte, "subgraphs": self._subgraphs}
        if method.means_cttp:
            del routes["pte"]
        return self.session.first_that_fits("triangles", routes)

    @property
    def _degrees(self) -> Finished:
        self.counted = self.counted or count_degrees(self.session, self.graph)
        return self.counted

    def _fits(self, vertices: int, edges: int) -> bool:
        return self.session.fits(WholeGraph, min(vertices, 2 * edges), edges)

    def _vertices(self) -> int:
        """An upper bound if that settles whether the graph fits a task, and otherwise their number."""
        bound = self.graph.most_vertices
        return bound if self._fits(bound, self.graph.edges.rows) else self._degrees.out.rows

    def _whole(self) -> Found:
        session, edges = self.session, self.graph.edges
        if not self._fits(self.graph.most_vertices, edges.rows) and not self.method.partitions:
            leaves = self._degrees.counts["leaves"]
            # PTE skips leaves anyway. Dropping them first pays only if the rest then fits one task.
            gains = self.method.means_cttp or self._fits(_branching(self._degrees), edges.rows - leaves)
            if gains and leaves > LEAF_SHARE * edges.rows:
                edges = lookup(session, edges, session.run(Branching, self._degrees.out).out, [0, 1])
                self.graph, self.counted = CleanGraph(edges, Data(), _branching(self._degrees)), None
        session.must_fit(WholeGraph, min(self._vertices(), 2 * edges.rows), edges.rows)
        return self._subgraphs()

    def _pte(self) -> Found:
        session, edges, p = self.session, self.graph.edges, self.method.partitions
        if not p:  # with a block for each task that the edges keep busy
            volume = self._degrees.arrays.get("volume", np.zeros(1))
            p = triangle_plan.choose_colours(volume, _branching(self._degrees), session.options.memory)
            p = max(p, math.ceil(math.sqrt(session.budget.side_by_side(edges.rows))))
        return pte(session, edges, self._degrees.out, p, self.emit), {"algorithm": "pte", "partitions": p}

    def _subgraphs(self) -> Found:
        edges, p = self.graph.edges, self.method.partitions
        if not p:
            degrees = None if self._fits(self._vertices(), edges.rows) else self._degrees
            p = _partitions(self.session, edges, self.method, degrees)
        return _subgraphs(self.session, edges, self.method, p, self.emit)


def find_triangles(
    session: Session, graph: CleanGraph, method: TriangleMethod, emit: str, degrees: Finished | None = None
) -> Triangles:
    if method.rounds is not None and method.shuffle_budget is not None:
        session.warn("--shuffle-budget has no effect with --rounds")
    done, chosen = _Search(session, graph, method, emit, degrees).run()
    return Triangles(sum(job.counts["triangles"] for job in done), Data(*(job.out for job in done)), chosen)
