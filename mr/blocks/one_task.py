"""Every superstep in one task, which is the quickest way while the graph fits.

Input  rows (u, v) or (u, v, weight) as given; `vertices`: (u, …); `start`: (vertex, worker)
Map    only, in one mapper: (vertex, value)

AllSupersteps  has one worker, or if the program would not fit then, one for each shard
AllWorkers     has the paper's workers. They take turns, and the manager runs beside them, so blocks and
               messages are those that a job for each superstep would have. The note `run` has its trace.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs import shards
from mr.arcs.lists import Lists
from mr.arcs.shards import Shard
from mr.arcs.sizes import ArcGrid, ShardSizes
from mr.arcs.store import WritesShards
from mr.arcs.whole import ReadsGraph
from mr.blocks import reassignment
from mr.blocks.layout import PLACED, PlacedWorker, shared_out
from mr.blocks.manager import IN_ONE_TASK, Balancing, Manager
from mr.blocks.placement import lots
from mr.blocks.program import BlockProgram
from mr.blocks.running import TOTAL, RunsProgram, results
from mr.blocks.streamed import Looping
from mr.blocks.worker import Moment, first_vertices
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import Records
from mr.core.shuffle import by_place
from mr.kernels.carrying import FOLDS

UNMERGED_BYTES = 100  # a message that no combiner merges, on its way and in an inbox
HEARD_BYTES = 24  # one that a vertex reads from its neighbour
SLOT_BYTES = 80  # a neighbour on another worker, with the one message that is left for it


def program_bytes(program: type[BlockProgram], unmerged: int) -> int:
    """For each arc in hand, where there are several workers."""
    return max(program.arc_bytes, unmerged * (program.combine not in FOLDS))


class WholeProgram(ReadsGraph, RunsProgram):
    @classmethod
    def needs(cls, program: type[BlockProgram], directed: bool, weights: bool, **_: Any) -> Footprint:
        """For each row and vertex: while the lists are made, and then beside them."""
        turned = 32 * (directed and program.both_ways) + 8 * (directed and program.combine not in FOLDS)
        return Footprint(vertex=PLACED.vertex, edge=(24 + turned) * (3 if weights else 1))

    def graph(self, batches: Iterator[Batch], needs: Footprint) -> tuple[Array, Lists, list[Batch]]:
        assert self.running
        ids, arcs, placed = super().graph(batches, needs)
        return ids, arcs.both_ways() if self.directed and self.running.both_ways else arcs, placed


class AllSupersteps(WholeProgram, Looping, WritesShards):
    name = "supersteps"

    def map_split(self, batches: Iterator[Batch]) -> Records:
        assert self.running
        program, memory = type(self.running), self.job_settings.memory
        needs = self.needs(program, self.directed, self.weights)
        self._ids, arcs, _ = self.graph(batches, needs)
        hears = self.directed and not program.both_ways and program.combine not in FOLDS
        against, vertices = arcs._replace(weight=None).turned_round() if hears else None, len(self._ids)
        spare = memory - needs.of(vertices, other=len(arcs.head) * (4 + 8 * self.weights + 4 * hears))
        ranges: Sequence[tuple[int, int]] = [(0, vertices)] * bool(vertices)
        if len(arcs.head) * program.arc_bytes > spare:
            sizes = ShardSizes.of(memory, vertices, program_bytes(program, HEARD_BYTES))
            ranges = list(arcs.ranges(sizes.most_vertices, sizes.most_arcs))
        grid, made = ArcGrid(vertices, max(1, vertices)), []
        for a, b in ranges:
            arrays = shards.arrays_of(a, self._ids[a:b], arcs.cut(a, b), against and against.cut(a, b), grid)
            made.append(Shard(shards.note_of(a, arrays), grid, arrays))
        yield from self.loop(made, spare)
        if self.attempt.report.counts["finished"] or self.lacks_a_source or self.job_settings.alone:
            for shard in made:
                self.note("shards", shard.note)
        else:
            self.write_shards((shard.first, shard.held) for shard in made)

    def ids_of(self, positions: Array) -> Array:
        return self._ids[positions]


class AllWorkers(WholeProgram):
    name = "workers-supersteps"
    balancing: ClassVar[dict[str, Any]] = {"workers": 2}

    @classmethod
    def needs(
        cls,
        program: type[BlockProgram],
        directed: bool,
        weights: bool,
        workers: int = 2,
        moving: bool = False,
        **_: Any,
    ) -> Footprint:
        held = (
            2 * (4 + 16 * weights) + program_bytes(program, UNMERGED_BYTES) + PLACED.edge / workers * moving
        )
        building = super().needs(program, directed, weights).edge + 16 * directed
        return Footprint(PLACED.vertex + SLOT_BYTES * min(workers - 1, 16), max(building, 2 * held))

    def map_split(self, batches: Iterator[Batch]) -> Records:
        assert self.running
        balancing, shape = Balancing(**self.balancing), (type(self.running), self.directed, self.weights)
        needs = self.needs(*shape, balancing.workers, balancing.rebalance == "paper")
        ids, arcs, placed = self.graph(batches, needs)
        self.note_sources(ids)
        if self.lacks_a_source:
            return ()
        against = Lists.empty(len(ids))
        if self.directed and not self.running.both_ways:
            against = arcs._replace(weight=None).turned_round()
            against = against.where(~arcs.has(against))
        workers = np.zeros_like(ids)
        if not placed:
            workers[sorting.order((lots(ids, balancing.seed),))] = np.arange(len(ids)) % balancing.workers
        for positions, worker in placed:
            workers[positions] = worker
        moving = self.needs(*shape, balancing.workers, True)
        if balancing.rebalance is True and not moving.fits(
            self.job_settings.memory, len(ids), self.attempt.report.counts["edges"]
        ):
            balancing = replace(balancing, rebalance=False)
        manager = Manager(balancing, len(ids), costs=IN_ONE_TASK, iterations=self.iterations)
        vertices = self._supersteps(ids, arcs, against, workers, manager)
        self.note("run", {"trace": manager.trace, "summary": manager.summary()})
        for each in vertices:
            self.note_highest(each)
        return (results(self.running, each) for each in vertices)

    def _supersteps(
        self, ids: Array, arcs: Lists, against: Lists, at: Array, manager: Manager
    ) -> list[Batch]:
        """`at` has each vertex's worker, and follows the moves. Returns each worker's vertices."""
        assert self.running
        count, moved, totals = manager.balancing.workers, 0, Counter[str]()
        direct = self.job_settings.direct_ids // count

        def placed(vertices: Batch) -> list[PlacedWorker]:
            own = dict(by_place(vertices, at, count))
            return [
                PlacedWorker(w, own[w], layout, direct) for w, layout in shared_out(ids, arcs, against, at)
            ]

        workers, messages, requests = placed(first_vertices(self.running, ids)), list[Batch](), list[Batch]()
        for superstep in itertools.count():
            if requests and (moves := reassignment.all_accepted(requests, manager.room)):
                vertices = sorting.sort(
                    columns.concat([_as_columns(each.vertices) for each in workers]), by=1
                )
                moving, moved, workers = np.searchsorted(ids, moves[0]), len(moves[0]), []
                at[moving], vertices[2][moving] = moves[1], 0
                workers = placed(vertices)
                messages = [(to, at[np.searchsorted(ids, to)], value) for to, _, value in messages]
            inboxes = defaultdict(list)
            while messages:
                to, worker, value = messages.pop()
                for w, inbox in by_place((to, value), worker, count) if count > 1 else [(0, (to, value))]:
                    inboxes[w].append(inbox)
            moment, totals, notes, requests = Moment(superstep, len(ids), totals), Counter(), [], []
            for each in workers:
                sent, effort = each.compute(
                    self.running, columns.concat(inboxes.pop(each.number, [])), moment
                )
                messages += [sent] if sent else []
                totals.update(effort.totals)
                notes.append(each.note(effort))
                if manager.reassigning:
                    chance = reassignment.chance_of(manager.balancing.seed, superstep, each.number)
                    requests.append(reassignment.requests(each, manager.average_size, count, chance))
            manager.observe(notes, moved)
            moved = 0
            self.attempt.meter.worked(superstep / (superstep + manager.remaining() + 1))
            if not messages and not any(each.awake.any() for each in workers):
                break
        for name, amount in totals.items():
            self.count(TOTAL + name, amount)
        return [each.vertices for each in workers]


def _as_columns(batch: Batch) -> Batch:
    return tuple(map(columns.as_column, batch))


if __name__ == "__main__":
    AllSupersteps.main(AllWorkers)
