"""Every superstep in one task, which is the quickest way while the graph fits.

Input  rows (u, v) or (u, v, weight) as given; `vertices`: (u, …); `start`: (vertex, worker)
Map    only, in one mapper: (vertex, value). The workers take turns, and the manager runs beside them, so
       blocks and messages are those that a job for each superstep would have.
Also   the note `run` has the manager's trace and summary
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from hdfs_tools import columns, indexing
from hdfs_tools.columns import Array, Batch
from hdfs_tools.errors import DoesNotFit
from mr.blocks import reassignment
from mr.blocks.layout import ARC_BYTES, VERTEX_BYTES, Lists, shared_out
from mr.blocks.manager import IN_ONE_TASK, Balancing, Manager
from mr.blocks.placement import lots
from mr.blocks.program import BlockProgram
from mr.blocks.superstep import RunsProgram, results
from mr.blocks.worker import Moment, Worker, first_vertices
from mr.clean import Door
from mr.core import sorting
from mr.core.feeding import MAIN, VERTICES
from mr.core.job import Records
from mr.core.shuffle import by_place
from mr.kernels import lists
from mr.kernels.numbering import Numbering

START = "start"
MOST_VERTICES = 1 << 30  # two positions and a flag share a word
UNMERGED_BYTES = 100  # a message that no combiner merges, on its way and in an inbox
SLOT_BYTES = 80  # a neighbour on another worker, with the one message that is left for it
READING_SHARE = 0.3  # of the task's time


def program_bytes(program: type[BlockProgram], workers: int) -> int:
    """For each arc, while a program runs."""
    return max(program.arc_bytes, UNMERGED_BYTES * (workers > 1 and program.combine is None))


@dataclass(frozen=True)
class Needs:
    """The memory that a whole graph takes here."""

    program: type[BlockProgram]
    balancing: Balancing
    one_way: bool  # a row is an arc, and not two
    weighted: bool

    @property
    def mirrored(self) -> bool:
        """A lone worker can find its blocks without the arcs that lead to a vertex."""
        return not self.one_way or self.balancing.workers > 1 or self.program.both_ways

    def of(self, rows: int, vertices: int) -> float:
        workers, arcs = self.balancing.workers, rows * (1 + self.mirrored)
        sorting_them = 8 * rows + arcs * (56 if self.weighted else 12)
        held = (4 + 16 * self.weighted) * min(2, workers) + program_bytes(self.program, workers)
        moving = ARC_BYTES / workers * (self.balancing.rebalance == "paper")
        running = arcs * (held + moving) + SLOT_BYTES * min(arcs, vertices * (workers - 1))
        return max(sorting_them + vertices * 64, running + vertices * VERTEX_BYTES)


class AllSupersteps(Door, RunsProgram):
    """It counts `gave_up` if the graph turns out not to fit, and `no_source` if that is no vertex."""

    name = "supersteps"
    any_order = True
    plain_line_kinds: ClassVar = {MAIN: "int int", VERTICES: "int", START: "int int"}
    balancing: ClassVar[dict[str, Any]] = {"workers": 1}
    directed = False
    weights = False  # the rows have some
    doubled = False  # each edge is there from both ends
    may_give_up = False
    needs_source = False

    def map_split(self, batches: Iterator[Batch]) -> Records:
        assert self.running
        self.attempt.meter.reading = READING_SHARE
        needs = Needs(type(self.running), Balancing(**self.balancing), self.directed, self.weights)
        numbering, rows, placed = self._read(self.whole_input(self.decoded(batches)), needs)
        if numbering is None:
            raise DoesNotFit("it exceeds --memory")
        order, given = sorting.order((numbering.ids,)), sum(len(batch[0]) for batch in rows)
        ids, rank = numbering.ids[order], np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order), dtype=np.int32)
        del numbering, order
        if self.needs_source and self.source not in ids:
            self.count("no_source", 1)
            return ()
        arcs, against = self._lists(rows, rank, needs)
        edges = len(arcs.head) // (1 if self.directed and not self.running.both_ways else 2)
        self.count("edges", edges)
        self.count("merged_rows", given - edges)

        workers, balancing = np.zeros_like(ids), needs.balancing
        if balancing.workers > 1 and not placed:
            workers[sorting.order((lots(ids, balancing.seed),))] = np.arange(len(ids)) % balancing.workers
        for positions, worker in placed:
            workers[rank[positions]] = worker
        moving = replace(needs, balancing=replace(balancing, rebalance="paper"))
        if balancing.rebalance is True and moving.of(given, len(ids)) > self.job_settings.memory:
            balancing = replace(balancing, rebalance=False)
        manager = Manager(balancing, len(ids), costs=IN_ONE_TASK, iterations=self.iterations)
        vertices = self._supersteps(ids, arcs, against, workers, manager)
        self.note("run", {"trace": manager.trace, "summary": manager.summary(), "vertices": len(ids)})
        for each in vertices:
            self.note_highest(each)
        return (results(self.running, each) for each in vertices)

    def _read(
        self, batches: Iterator[Batch], needs: Needs
    ) -> tuple[Numbering | None, list[Batch], list[Batch]]:
        """The rows and any start, as positions. It always reads to the end, so that every line counts."""
        settings, rows, placed, count = self.job_settings, list[Batch](), list[Batch](), 0
        numbering: Numbering | None = Numbering(settings.direct_ids, settings.memory)
        for batch in batches:
            if numbering is None:
                continue
            if self.doubled and self.input_name == MAIN:
                batch = columns.take(batch, batch[0] < batch[1])
            u = numbering.add(batch[0])
            if self.input_name == START:
                placed.append((u, batch[1]))
            elif self.input_name == MAIN:
                row = (
                    u,
                    numbering.add(batch[1]),
                    *(each.astype(float) for each in batch[2 : 2 + self.weights]),
                )
                if loops := np.count_nonzero(row[0] == row[1]):
                    self.count("self_loops", loops)
                    row = columns.take(row, row[0] != row[1])
                rows.append(row)
                count += len(row[0])
            too_large = needs.of(count, len(numbering)) > settings.memory or len(numbering) > MOST_VERTICES
            if self.may_give_up and (too_large or not indexing.fits(len(numbering))):
                numbering, rows = None, []
        return numbering, rows, placed

    def _lists(self, rows: list[Batch], rank: Array, needs: Needs) -> tuple[Lists, Lists]:
        """The distinct arcs, each with its smallest weight, and those that only lead back. Empties `rows`."""
        stop = sum(len(batch[0]) for batch in rows) * (1 + needs.mirrored)
        words, weight = np.empty(stop, np.uint64), np.empty(stop * self.weights)
        while rows:
            u, v, *weights = rows.pop()
            for ends, against in [((u, v), False), ((v, u), self.directed)][: 1 + needs.mirrored]:
                span, stop = slice(stop - len(u), stop), stop - len(u)
                lists.arc_words(*ends, rank, against, words[span])
                if weights:
                    weight[span] = weights[0]
        together, least = needs.program.both_ways, None
        if len(weight):
            order = sorting.order((words.view(np.int64),))
            words, weight = words[order], weight[order]
            firsts = np.flatnonzero(sorting.changes((words,)))
            least = np.minimum.reduceat(weight, firsts)[together | (words[firsts] & np.uint64(1) == 0)]
        else:
            words.sort()
        along, against_lists = lists.from_words(words, len(rank), together)
        return Lists(*along, least), Lists(*against_lists)

    def _supersteps(
        self, ids: Array, arcs: Lists, against: Lists, at: Array, manager: Manager
    ) -> list[Batch]:
        """`at` has each vertex's worker, and follows the moves. Returns each worker's vertices."""
        assert self.running
        count, moved, totals = manager.balancing.workers, 0, Counter[str]()
        direct = self.job_settings.direct_ids // count

        def placed(vertices: Batch) -> list[Worker]:
            own = dict(by_place(vertices, at, count))
            return [Worker(w, own[w], layout, direct) for w, layout in shared_out(ids, arcs, against, at)]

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
        return [each.vertices for each in workers]


def _as_columns(batch: Batch) -> Batch:
    return tuple(map(columns.as_column, batch))


if __name__ == "__main__":
    AllSupersteps.run()
