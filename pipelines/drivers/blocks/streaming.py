"""A block program as it is placed by default: consecutive vertices are a worker, and arcs never move."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hdfs_tools.errors import DoesNotFit
from mr.arcs.sizes import IN_HAND, ArcGrid, ShardSizes
from mr.arcs.store import AND_AGAINST, ARC, BOTH_WAYS, EDGE
from mr.blocks.manager import Manager
from mr.blocks.one_task import HEARD_BYTES, AllSupersteps, program_bytes
from mr.blocks.running import Values, totals_in
from mr.blocks.streamed import Loop, OneStep
from mr.core.feeding import MAIN
from mr.kernels.carrying import FOLDS
from pipelines.core.stored_arcs import ALONE, ONE_MAPPER, StoredArcs, store_arcs
from pipelines.drivers.blocks.run import Computed, ProgramRun
from pipelines.engine.data import Data, Finished, Seeds
from pipelines.engine.plan import Plan

# A loop within a task ends its job after so long, and the next goes on. A failure loses no more.
RESUMED_SECONDS = 60  # with --work-dir
RETRIED_SECONDS = 600
ARCS_PER_ROW = 512  # in planning, streaming this many arcs counts as much work as shuffling one row


class Streaming(ProgramRun):
    def routes(self) -> dict[str, Callable[[], Computed]]:
        return {"one task": self._in_memory, "streamed": self._in_one_task, "grid": self._as_jobs}

    def _in_memory(self) -> Computed:
        done = self.on_rows(
            AllSupersteps, AllSupersteps.needs(self.program, **self.shape), seconds=self._seconds
        )
        grid = ArcGrid(done.counts["vertices"], max(1, done.counts["vertices"]))
        return self._looped(StoredArcs.of(grid, self._row_is, done), self.pipeline.options.memory / 2, done)

    def _in_one_task(self) -> Computed:
        pipeline, stored = self.pipeline, self._stored
        pipeline.must_fit(Loop, stored.grid.vertices, other=IN_HAND * pipeline.options.memory)
        if pipeline.budget.lone_task_wastes(stored.arcs / ARCS_PER_ROW):
            raise DoesNotFit("it would leave the cluster idle")
        return self._looped(stored, stored.spare(pipeline, Loop))

    def _looped(self, stored: StoredArcs, spare: float, last: Finished | None = None) -> Computed:
        steps: list[Any] = [] if last is None else last.notes["steps"][0]
        while not (last and last.counts["finished"]):
            settings = self._after(last, len(steps)) | stored.settings
            letters = last["letters"] if last else Data()
            last = self.pipeline.run(
                Loop,
                ALONE,
                ONE_MAPPER,
                letters=letters,
                seconds=self._seconds,
                spare_bytes=spare,
                **settings,
            )
            if not steps:
                self.check_sources(last.notes.get("sources", ()))
            steps = steps + last.notes["steps"][0]
        return self._outcome(stored, steps, last.out, last)

    def _as_jobs(self) -> Computed:
        pipeline, stored, steps, last = self.pipeline, self._stored, list[Any](), None
        shares = stored.shares(pipeline, Loop.footprint.vertex)
        turns = Seeds([(share,) for share in range(len(shares) - 1)], each=False)
        while last is None or last.counts["awake"] or last["said"].rows or last["letters"].rows:
            plan = Plan(
                f"superstep-{len(steps)}",
                turns.rows,
                max(stored.arcs, 16 * stored.grid.vertices * turns.rows),
            )
            inputs: dict[str, Any] = {MAIN: turns, "letters": last["letters"] if last else Data()}
            last = pipeline.run(
                OneStep, inputs, plan, shares=shares, **self._after(last, len(steps)), **stored.settings
            )
            if not steps:
                self.check_sources(last.notes.get("sources", ()))
            steps.append([effort for (efforts,) in last.notes["steps"] for effort in efforts])
        values = pipeline.run(Values, last["vertices"], program=self.program).out
        return self._outcome(stored, steps, values, last)

    @property
    def _row_is(self) -> str:
        if not self.directed:
            return EDGE
        return BOTH_WAYS if self.program.both_ways else ARC if self.program.combine in FOLDS else AND_AGAINST

    @property
    def _seconds(self) -> float:
        return RESUMED_SECONDS if self.pipeline.workspace.kept else RETRIED_SECONDS

    @cached_property
    def _stored(self) -> StoredArcs:
        graph, memory = self.pipeline.ids.positioned(self.files), self.pipeline.options.memory
        sizes = ShardSizes.of(memory, graph.vertices, program_bytes(self.program, HEARD_BYTES))
        return store_arcs(self.pipeline, graph, sizes, self._row_is, self.shape["weights"])

    def _after(self, last: Finished | None, superstep: int) -> dict[str, Any]:
        """The parameters with which a job goes on from the last."""
        state = (
            {"vertices": last["vertices"], "said": last["said"], "totals": totals_in(last.counts)}
            if last
            else {}
        )
        return {**self.settings, **self.coded(), **state, "superstep": superstep}

    def _outcome(self, stored: StoredArcs, steps: list[Any], values: Data, last: Finished) -> Computed:
        ends = 1 if self._row_is in (EDGE, BOTH_WAYS) else 2  # the manager counts a cut edge from both
        shapes = [
            (n, each.vertices, each.blocks, each.arcs, ends * each.cut)
            for n, each in enumerate(stored.shards)
        ]
        manager = Manager(
            replace(self.balancing, workers=max(1, len(shapes)), rebalance=False), stored.grid.vertices
        )
        notes = np.pad(np.reshape(shapes, (-1, 5)).astype(float), ((0, 0), (0, 3)))
        for efforts in (np.reshape(step, (-1, 4)) for step in steps):
            notes[:, 5:], notes[efforts[:, 0].astype(int), 5:] = 0, efforts[:, 1:]
            manager.observe(notes, 0)
        return Computed.of(values, stored.edges, manager, last)
