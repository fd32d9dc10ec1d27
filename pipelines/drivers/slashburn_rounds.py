"""The rounds of distributed SlashBurn: Figure 7 of its paper."""

from dataclasses import dataclass

import numpy as np

from hdfs_tools.errors import UsageError
from mr.core.feeding import MAIN, VERTICES
from mr.slashburn.remaining import ROUNDS, RemainingRounds
from mr.slashburn.round import Burn, Hubs, Place, RoundDegree, Slash, hubs_of
from pipelines.core.graph import CleanGraph
from pipelines.core.pipeline import Pipeline
from pipelines.core.prepared import Prepared
from pipelines.core.tables import lookup, rank
from pipelines.drivers.component_rounds import find_components
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session

HUB_RATIO = 0.005


@dataclass(frozen=True)
class SlashBurnMethod:
    k: int | None = None
    hub_ratio: float | None = None
    algorithm: str = "auto"

    def __post_init__(self) -> None:
        if self.k is not None and self.hub_ratio is not None:
            raise UsageError("give -k or --hub-ratio, not both")
        if self.hub_ratio is not None and not 0 < self.hub_ratio <= 1:
            raise UsageError(f"--hub-ratio must be above 0 and at most 1, not {self.hub_ratio}")

    @property
    def ratio(self) -> str:
        return str(self.hub_ratio or HUB_RATIO)

    def hubs(self, vertices: int) -> int:
        return self.k or hubs_of(self.ratio, vertices)


@dataclass(frozen=True)
class Ordering:
    placed: Data  # (v, rank, role, round, size)
    k: int
    rounds: int


def round_degrees(session: Session, graph: CleanGraph) -> Finished:
    return session.run(RoundDegree, {MAIN: graph.edges, "lone": graph.lone})


def _least_hub_degree(degrees: Finished, k: int) -> int:
    at_least_this = np.cumsum(degrees.arrays["degrees"][::-1])[::-1]
    return int(np.flatnonzero(at_least_this >= k).max(initial=0))


def slash_and_burn(
    session: Pipeline,
    graph: CleanGraph,
    degrees: Finished,
    method: SlashBurnMethod,
    lists: Prepared | None = None,
) -> Ordering:
    """`degrees` are those of `round_degrees`, and `lists` are the graph's, if the caller has those too."""
    n, edges = degrees.out.rows, graph.edges
    k, placed, spokes, round = method.hubs(n), Data(), Data(), 0
    while n:
        round += 1
        if method.algorithm == "auto" and ROUNDS.fits(session.options.memory, degrees.out.rows):
            giant = lists if lists and round == 1 else Prepared(session, {MAIN: edges, VERTICES: degrees.out})
            rest = giant.run("remaining rounds", RemainingRounds, ROUNDS, k=k, round=round)
            placed, round = placed + rest.out, rest.maxima["rounds"]
            break

        least = _least_hub_degree(degrees, k)
        hubs = session.run(Hubs, degrees.out, Plan(buckets=1), k=k, round=round, least_degree=least).out
        slashed = session.run(Slash, {MAIN: edges, "degrees": degrees.out}, hubs=hubs, round=round)
        placed, spokes, edges = placed + hubs, spokes + slashed.out, slashed["edges"]
        if not edges.rows:
            break

        found = find_components(session, CleanGraph(edges, Data(), degrees.out.rows), method.algorithm)
        last = found.giant_size < k
        burnt = session.run(
            Burn, {MAIN: found.labels, "sizes": found.sizes}, giant=found.giant, last=last, round=round
        )
        spokes = spokes + burnt.out + burnt["core"]
        if last:
            break

        edges = lookup(session, edges, burnt["leaving"], [0], absent=True)
        del slashed, found, burnt  # frees the disk space of their outputs, but for those named above
        degrees = round_degrees(session, CleanGraph(edges, Data(), 0))

    if spokes.rows:
        placed += session.run(Place, rank(session, spokes).out, first=n - spokes.rows).out
    return Ordering(placed, k, round)
