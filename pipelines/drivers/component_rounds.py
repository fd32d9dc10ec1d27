"""The components of a clean graph, by rounds of jobs: the Alternating algorithm, and the default."""

from dataclasses import dataclass
from typing import Any

from mr.components.contraction import Contract, Finish, Shortcut, Sketch
from mr.components.labels import Sizes, StarLabels, largest_of
from mr.components.large_star import LargeStar
from mr.components.small_star import SmallStar
from mr.core import distinct
from mr.core.feeding import MAIN
from pipelines.core.graph import CleanGraph
from pipelines.engine.data import Data, Finished
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session

SKETCH = Plan(long_splits=True)


@dataclass(frozen=True)
class Components:
    labels: Data  # (vertex, component)
    sizes: Data  # (component, size)
    giant: int  # the largest component; among equals, the one with the smallest label
    giant_size: int
    largest: list[tuple[Any, int]]  # a few more of them, and their sizes
    rounds: int

    @classmethod
    def of(cls, labels: Data, sized: Finished, rounds: int) -> "Components":
        largest = largest_of(sized.notes)
        return cls(labels, sized["sizes"], *(largest or [(0, 0)])[0], largest, rounds)

    def summary(self) -> dict[str, Any]:
        return {
            "vertices": self.labels.rows,
            "components": self.sizes.rows,
            "largest_component": self.giant_size,
        }


def alternating(session: Session, graph: CleanGraph) -> Components:
    """Repeat LargeStar and SmallStar until a whole round moves no edge."""
    edges, rounds, changed = graph.edges, 0, 1
    while changed:
        large = session.run(LargeStar, edges)
        small = session.run(SmallStar, large.out)
        edges, rounds, changed = small.out, rounds + 1, large.counts["changed"] + small.counts["changed"]
    labels = session.run(StarLabels, {MAIN: edges, "lone": graph.lone}).out
    return Components.of(labels, session.run(Sizes, labels), rounds)


def partitions_for(session: Session, vertices: int) -> int:
    """Enough that a partition's vertices fit a task beside their parents, which may be as many again."""
    return Finish.footprint.tasks(session.options.memory, 2 * vertices)


def sketched_vertices(sketch: Finished) -> int:
    return min(sketch.counts["sketched"], distinct.estimate(sketch.notes["hashes"]))


def contract(session: Session, sketch: Finished) -> Components:
    """Shrink sketched edges until one task can finish, or every component is a two-level star."""
    edges, lone, vertices, rounds, unsettled = sketch.out, sketch["lone"], sketched_vertices(sketch), 0, 1
    partitions = partitions_for(session, vertices)
    while not (fits := session.fits(Finish, vertices)) and unsettled:
        contracted = session.run(Contract, edges, Plan(buckets=partitions)).out
        session.release(edges)
        shortcut = session.run(Shortcut, contracted, partitions=partitions)
        edges, unsettled, rounds = shortcut.out, shortcut.counts["unsettled"], rounds + 1
        vertices = min(vertices, shortcut.counts["vertices"] + lone.rows)
    finished = session.run(Finish, {MAIN: edges, "lone": lone}, Plan(buckets=1 if fits else partitions))
    return Components.of(finished.out, finished if fits else session.run(Sizes, finished.out), rounds)


def find_components(session: Session, graph: CleanGraph, algorithm: str = "auto") -> Components:
    if algorithm == "alternating":
        return alternating(session, graph)
    partitions = partitions_for(session, graph.most_vertices + graph.lone.rows)
    inputs = {MAIN: graph.edges, "lone": graph.lone}
    return contract(
        session, session.run(Sketch, inputs, SKETCH, partitions=1 if partitions <= 2 else partitions)
    )
