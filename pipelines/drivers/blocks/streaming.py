"""A block program as it is placed by default: consecutive vertices are a worker, and arcs never move."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from hdfs_tools.errors import DoesNotFit
from hdfs_tools.prepared.arrays import IN, OUT, Block
from mr.blocks.grid import OneStep
from mr.blocks.layout import PLACED
from mr.blocks.manager import Manager
from mr.blocks.one_task import IN_SHARDS, PULLED_BYTES, AllSupersteps, program_bytes
from mr.blocks.running import Values, totals_in
from mr.blocks.sequential import SEQUENTIAL, OneBlock
from mr.blocks.shards import SHARD_SHARE, ShardFigures
from mr.core.feeding import MAIN
from mr.core.footprint import Footprint
from mr.kernels.carrying import FOLDS
from pipelines.core.prepared import Prepared
from pipelines.drivers.blocks.run import Computed, ProgramRun
from pipelines.engine.data import Data, Finished, Seeds
from pipelines.engine.plan import Plan

# A loop within a task ends its job after so long, and the next goes on. A failure loses no more.
RESUMED_SECONDS = 60  # with --work-dir
RETRIED_SECONDS = 600
ARCS_PER_ROW = 512  # in planning, streaming this many arcs counts as much work as shuffling one row
VERTEX_ARCS = 8  # and a vertex as much as this many arcs


class Streaming(ProgramRun):
    def routes(self) -> dict[str, Callable[[], Computed]]:
        return {"one task": self._in_memory, "streamed": self._streamed, "grid": self._as_jobs}

    @cached_property
    def graph(self) -> Prepared:
        return self.prepared(with_in_lists=self.program.combine not in FOLDS)

    def _in_memory(self) -> Computed:
        if algorithm := SEQUENTIAL.get(self.program):
            return self._looped(self.graph.in_memory(OneBlock, algorithm.needs, self.coded, **self.settings))
        needs, given = Footprint(PLACED.vertex), {"seconds": self._seconds, **self.settings}
        return self._looped(self.graph.in_memory(AllSupersteps, needs, self.coded, **given), needs, **given)

    def _streamed(self) -> Computed:
        graph, memory = self.graph, self.pipeline.options.memory
        if self.pipeline.budget.lone_task_wastes(self._arcs / ARCS_PER_ROW):
            raise DoesNotFit("it would leave the cluster idle")
        if algorithm := SEQUENTIAL.get(self.program):  # even its values may be paged, as it reads an arc once
            return self._looped(graph.on_stored(OneBlock, algorithm.needs, self.coded, **self.settings))
        IN_SHARDS.check(memory, graph.vertices, other=SHARD_SHARE * memory)
        given = {"seconds": self._seconds, "one_worker": False, **self.settings}
        return self._looped(
            graph.on_stored(AllSupersteps, IN_SHARDS, self.coded, **given), IN_SHARDS, **given
        )

    def _looped(self, first: Finished, needs: Footprint = IN_SHARDS, **given: Any) -> Computed:
        self.check_sources(first)
        last, steps = first, first.notes["steps"][0]
        while not last.counts["finished"]:
            state: dict[str, Any] = _after(last, len(steps)) | {"messages": last["messages"]}
            last = self.graph.on_stored(AllSupersteps, needs, self.coded, **given, **state)
            steps = steps + last.notes["steps"][0]
        return self._outcome(first.notes.get("shards", []), steps, last.out, last)

    def _as_jobs(self) -> Computed:
        pipeline, shares, steps = self.pipeline, self._shares(), list[Any]()
        turns = Seeds([(share,) for share in range(len(shares) - 1)], each=False)
        given = {**self.graph.settings, **self.settings, **self.coded(), "shares": shares}
        given["arc_bytes"] = program_bytes(self.program, PULLED_BYTES)

        def superstep(messages: Data, **state: Any) -> Finished:
            plan = Plan(f"superstep-{len(steps)}", turns.rows, max(self._arcs, 16 * shares[-1] * turns.rows))
            done = pipeline.run(OneStep, {MAIN: turns, "messages": messages}, plan, **given, **state)
            steps.append([effort for (efforts,) in done.notes["steps"] for effort in efforts])
            return done

        last = superstep(Data())
        self.check_sources(last)
        shards, layout = last.notes["shards"], last["layout"]
        while last.counts["awake"] or last["sends"].rows or last["messages"].rows:
            last = superstep(last["messages"], layout=layout, **_after(last, len(steps)))
        return self._outcome(
            shards, steps, pipeline.run(Values, last["vertices"], program=self.program).out, last
        )

    def _shares(self) -> list[int]:
        """Bounds of runs of vertices, one for each task: as many as the cores, unless their vertices would
        not fit the quarter of a task that a window and a shard leave."""
        stored, budget = self.graph.stored(), self.pipeline.budget
        most = budget.memory / 4 / IN_SHARDS.vertex
        lengths = [Block(*each) for each in stored.blocks[f"{self.graph.recipe.ways[0]} length"]]
        vertices = np.cumsum([0, *(block.items for block in lengths)])
        work = np.cumsum([0, *(block.total + VERTEX_ARCS * block.items for block in lengths)])
        tasks = budget.tasks(stored.vertices / most, self._arcs / VERTEX_ARCS)
        even = np.unique(np.interp(np.linspace(0, work[-1], tasks + 1), work, vertices).round())
        pieces = (np.linspace(a, b, math.ceil((b - a) / (1.25 * most)) + 1) for a, b in pairwise(even))
        return [int(bound) for bound in np.unique(np.concatenate(list(pieces)).astype(np.int64))]

    @property
    def _arcs(self) -> int:
        return self.graph.stored().length(f"{self.graph.recipe.ways[0]} head")

    @property
    def _seconds(self) -> float:
        return RESUMED_SECONDS if self.pipeline.workspace.kept else RETRIED_SECONDS

    def _outcome(self, noted: list[Any], steps: list[Any], values: Data, last: Finished) -> Computed:
        shards, graph = sorted(ShardFigures(*each) for each in noted), self.graph
        hub = max((each.arcs for each in shards if each.vertices == 1), default=0)
        if (needed := hub * program_bytes(self.program, PULLED_BYTES)) > self.pipeline.options.memory:
            self.pipeline.warn(
                f"one vertex's edges take about {(needed >> 20) + 1}M, so its task exceeds --memory"
            )
        ends = 2 if graph.recipe.ways[0] in (OUT, IN) else 1  # the manager counts a cut edge from both
        shapes = [
            (n, each.vertices, each.blocks, each.arcs, ends * each.cut) for n, each in enumerate(shards)
        ]
        manager = Manager(
            replace(self.balancing, workers=max(1, len(shapes)), rebalance=False), graph.vertices
        )
        notes = np.pad(np.reshape(shapes, (-1, 5)).astype(float), ((0, 0), (0, 3)))
        firsts = np.array([each.first for each in shards])
        for efforts in (np.reshape(step, (-1, 4)) for step in steps):
            notes[:, 5:], notes[np.searchsorted(firsts, efforts[:, 0]), 5:] = 0, efforts[:, 1:]
            manager.observe(notes, 0)
        return Computed.of(values, graph.edges, manager, last, in_order=True)


def _after(last: Finished, superstep: int) -> dict[str, Any]:
    """The parameters with which a job goes on from the last."""
    totals = totals_in(last.counts)
    return {"vertices": last["vertices"], "sends": last["sends"], "totals": totals, "superstep": superstep}
