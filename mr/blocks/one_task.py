"""Every superstep in one task, which is the quickest way while the vertices fit. The input is as in
`mr.graph.stage`, and the output is (vertex, value).

AllSupersteps  has a worker for each shard, or one for the whole graph. If its time is up first, it leaves
               `vertices`, `sends` and `messages`. The note `steps` has the workers' efforts in each
               superstep.
AllWorkers     has the paper's workers. They take turns, and the manager runs beside them, so blocks and
               messages are those that a job for each superstep would have. The note `run` has its trace.
"""

import itertools
import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.prepared.arrays import IN
from mr.blocks import delivery, reassignment
from mr.blocks.delivery import Delivery, Offered
from mr.blocks.layout import PLACED, PlacedWorker, shared_out
from mr.blocks.manager import Balancing, Manager
from mr.blocks.placement import lots
from mr.blocks.program import BlockProgram
from mr.blocks.running import TOTAL, RunsProgram, results
from mr.blocks.shards import SHARD_SHARE, lay_out, shard_spans
from mr.blocks.share import OnShards, Share
from mr.blocks.worker import Moment, first_vertices
from mr.core import sorting
from mr.core.footprint import Footprint
from mr.core.job import Records, SideData
from mr.core.shuffle import by_place
from mr.graph.graph import Graph
from mr.graph.lists import Lists
from mr.graph.stage import OnGraph
from mr.kernels.carrying import FOLDS

UNMERGED_BYTES = 100  # a message that no combiner merges, on its way and in an inbox
PULLED_BYTES = 24  # one that a vertex pulls from its neighbour
SLOT_BYTES = 80  # a neighbour on another worker, with the one message that is left for it
# With one array of state: that and its flag, what is sent, and what arrives.
IN_SHARDS = Footprint(vertex=30)


def program_bytes(program: type[BlockProgram], unmerged: int) -> int:
    """For each arc in hand, where there are several workers."""
    return max(program.arc_bytes, unmerged * (program.combine not in FOLDS))


class AllSupersteps(OnGraph, OnShards):
    name = "supersteps"
    one_worker = True  # if the program's arcs fit too
    seconds: float | None = None  # after which the job ends, so that a failure loses no more

    def run_on(self, graph: Graph) -> Records:
        assert self.running
        spans = self._spans(graph)
        laid_out = self.columns_of(lay_out(graph, spans), graph.vertices, graph.pager)
        share = self.share_of(self.shards_of(0, spans, laid_out, lambda: graph), 0, graph.ids)
        if not self.superstep and self.lacks_a_source:
            return
        if (messages := self._loop(share, graph)) is not None:
            self.leave(share, messages)
            if not self.stored:
                self.save(graph.chunks())
            return
        self.count("finished", 1)
        for worker in share.workers:
            self.note_highest(worker.vertices)
            yield results(self.running, worker.vertices)

    def _spans(self, graph: Graph) -> list[tuple[int, int]]:
        assert self.running
        program, memory = type(self.running), self.job_settings.memory
        held = sum(lists.size for lists in graph.lists.values()) + len(graph.out.head) * program.arc_bytes
        if self.one_worker and graph.vertices and PLACED.fits(memory, graph.vertices, other=held):
            return [(0, graph.vertices)]
        return shard_spans(graph.out.start, memory, program_bytes(program, PULLED_BYTES))

    def room(self, vertices: int) -> float:
        return super().room(vertices) - (0 if self.one_worker else SHARD_SHARE * self.job_settings.memory / 2)

    def _loop(self, share: Share, graph: Graph) -> Iterator[Batch] | None:
        """Returns the messages that are under way, if the program has not finished."""
        share.sends = self.stored_sends(share.shards, 0)
        messages = self.by_recipient(self.read(self.messages))
        totals, steps = dict(self.totals), []
        deadline = time.monotonic() + (math.inf if self.seconds is None else self.seconds)
        for superstep in itertools.count(self.superstep):
            moment = Moment(superstep, graph.vertices, totals)
            messages = self.by_recipient(share.compute(self._delivery(share, messages, graph), moment))
            totals = share.totals
            steps.append(share.efforts)
            self.attempt.meter.worked(superstep / max(superstep + 1, self.iterations or 2 * superstep))
            finished = not (share.awake or share.sends or messages)
            if finished or time.monotonic() > deadline:
                break
        self.report(share, steps)
        return None if finished else messages or iter(())

    def _delivery(self, share: Share, messages: Iterator[Batch] | None, graph: Graph) -> Delivery:
        arrived, sends, share.sends = share.delivery(graph.threads), share.sends, []
        arrived.messages = messages or iter(())
        if sends and share.combine in FOLDS:
            arrived.accumulators = list(delivery.combined(sends, share.combine))
        elif sends:
            # Whoever gets a message must get the rest of its inbox too.
            arrived.woken = np.ones(graph.vertices, bool) if messages else delivery.woken(sends, arrived.span)
            sent = ((send.rows + shard.first, send.values, send.audience) for shard, send in sends)
            offered = Offered.of(sent, arrived.span)
            arrived.offered = [lambda: offered]
        return arrived


class AllWorkers(OnGraph, RunsProgram):
    name = "workers-supersteps"
    balancing: ClassVar[dict[str, Any]] = {"workers": 2}
    start: SideData = ()  # (vertex, worker), or else they are dealt at random

    @staticmethod
    def needs_of(program: type[BlockProgram], weights: bool, workers: int, moving: bool) -> Footprint:
        """For an edge: the workers' copies of its two arcs, and what those take while the program runs."""
        arc = 4 + 24 * weights + program_bytes(program, UNMERGED_BYTES) + PLACED.edge / workers * moving
        return Footprint(PLACED.vertex + SLOT_BYTES * min(workers - 1, 16), 2 * arc)

    def run_on(self, graph: Graph) -> Records:
        assert self.running
        balancing, ids, arcs = Balancing(**self.balancing), graph.ids_in(slice(0, graph.vertices)), graph.out
        self.note_sources(ids)
        if self.lacks_a_source:
            return ()
        against = Lists.empty(len(ids))
        if IN in graph.lists:
            against = graph.lists[IN]._replace(weight=None).where(~arcs.has(graph.lists[IN]))
        workers = np.zeros_like(ids)
        workers[sorting.order((lots(ids, balancing.seed),))] = np.arange(len(ids)) % balancing.workers
        for vertices, worker in self.read(self.start):
            workers[graph.positions(vertices)] = worker
        if balancing.rebalance is True:  # here a superstep is no job, so moves would save none
            balancing = replace(balancing, rebalance=False)
        manager = Manager(balancing, len(ids))
        states = self._supersteps(ids, arcs, against, workers, manager)
        self.note("run", {"trace": manager.trace, "summary": manager.summary()})
        for each in states:
            self.note_highest(each)
        return (results(self.running, each) for each in states)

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
            self.attempt.meter.worked(superstep / max(superstep + 1, self.iterations or 2 * superstep))
            if not messages and not any(each.awake.any() for each in workers):
                break
        for name, amount in totals.items():
            self.count(TOTAL + name, amount)
        return [each.vertices for each in workers]


def _as_columns(batch: Batch) -> Batch:
    return tuple(map(columns.as_column, batch))


if __name__ == "__main__":
    AllSupersteps.main(AllWorkers)
