"""A clean graph, as a driver holds it."""

from dataclasses import dataclass

from mr.core.feeding import MAIN
from mr.degree import Degree
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session


@dataclass(frozen=True)
class CleanGraph:
    """A simple graph, as records. It is undirected and has no weights, unless a user's pipeline asked."""

    edges: Data  # (u, v) with u < v, each once
    lone: Data  # (u): vertices that may have no edge
    most_vertices: int  # an upper bound on those that have one

    @classmethod
    def of(cls, cleaned: Finished) -> "CleanGraph":
        span = cleaned.maxima.get("highest_id", 0) + cleaned.maxima.get("lowest_id_negated", 0) + 1
        return cls(cleaned.out, cleaned["lone"], min(span, 2 * cleaned.out.rows))


def count_degrees(session: Session, graph: CleanGraph) -> Finished:
    """(vertex, degree) for every vertex."""
    return session.run(Degree, {MAIN: graph.edges, "lone": graph.lone}, Plan(long_splits=True))
