"""The loop of supersteps, with reassignment between them: Figures 5 and 6 of the paper."""

from typing import Any

from mr.blocks.manager import Balancing, Manager
from mr.blocks.placement import Deal, GivenStart, Lots
from mr.blocks.reassignment import Accept
from mr.blocks.running import totals_in
from mr.blocks.superstep import LAYOUT, Load, Superstep
from mr.core.feeding import MAIN
from pipelines.core.pipeline import Pipeline
from pipelines.core.tables import lookup, rank
from pipelines.core.weighted import Weighted
from pipelines.engine.data import Data, Files, Finished, Seeds
from pipelines.engine.plan import Plan

MOST_WORKERS = 1 << 16  # that a table may ask for by itself; a higher number is more likely an id


def random_start(pipeline: Pipeline, graph: Weighted, balancing: Balancing) -> Data:
    lots = pipeline.run(Lots, graph.degrees, seed=balancing.seed).out
    return pipeline.run(Deal, rank(pipeline, lots).out, workers=balancing.workers).out


def given_start(pipeline: Pipeline, graph: Weighted, given: Files, workers: int | None) -> tuple[Data, int]:
    """(vertex, worker), and the number of workers. Ids are matched as text, as results spell them."""
    inputs: dict[str, Any] = {MAIN: given, "graph": pipeline.ids.spelling.with_text(graph.degrees)}
    done = pipeline.run(GivenStart, inputs, workers=workers or MOST_WORKERS)
    return done.out, workers or done.maxima.get("last_worker", 0) + 1


def every_worker(balancing: Balancing) -> Seeds:
    return Seeds([(worker,) for worker in range(balancing.workers)], each=False)


def run_supersteps(
    pipeline: Pipeline,
    graph: Weighted,
    start: Data,
    manager: Manager,
    program: dict[str, Any],
    refusals: int = 0,
) -> Finished:
    """Returns the last superstep's job. Without a program, it goes on until reassignment stops."""
    balancing, placed = manager.balancing, lookup(pipeline, graph.arcs, start, [0, 1], append=True)
    common = {**program, "graph_size": manager.vertices, "seed": balancing.seed}

    def plan(name: str) -> Plan:
        return Plan(name, balancing.workers, 2 * placed_bytes)

    placed_bytes = placed.memory
    step = pipeline.run(
        Load,
        {MAIN: placed, "vertices": start},
        plan("superstep-0"),
        directed=graph.directed,
        refusals=refusals,
        **common,
    )
    pipeline.release(placed)
    layout = {name: step[name] for name in LAYOUT}
    manager.observe(step.notes.get("workers", []), 0)
    while step["messages"].rows or step.counts["awake"] if program["program"] else manager.reassigning:
        number, moves = len(manager.trace), Data()
        if step["requests"].rows:
            moves = pipeline.run(
                Accept, step["requests"], Plan(buckets=balancing.workers), room=manager.room
            ).out
        step = pipeline.run(
            Superstep,
            every_worker(balancing),
            plan(f"superstep-{number}"),
            vertices=step["vertices"],
            messages=step["messages"],
            moves=moves,
            superstep=number,
            totals=totals_in(step.counts),
            asking=manager.reassigning,
            average_size=manager.average_size,
            **layout,
            **common,
        )
        layout = {name: step[name] for name in LAYOUT} if moves.rows else layout
        manager.observe(step.notes["workers"], moves.rows)
    return step
