"""A superstep of the paper's workers as a job. Bucket w is worker w.

A worker's vertices, layout and outgoing messages rest in parts with its number for a label, and its
reducer reads them in place. So only messages between workers and moved blocks are shuffled.

Load       Input   (u, v, weight, the worker of u, of v); `vertices`: (v, worker)
           Map     each to its worker. Reduce: superstep 0
Superstep  Input   (w) for each worker; `moves` has the (vertex, worker) that were accepted
           Map     w's blocks that move, to their new workers; its messages, to where their recipients
                   will be
           Reduce  takes those in, merges blocks, and runs the program
Both give `vertices`, `messages`, `requests` if `asking`, a note `workers`, and the layout if it has changed,
as `slots`, `rows`, `arcs` and `against`.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.blocks import reassignment
from mr.blocks.layout import PlacedWorker, WorkerGraph
from mr.blocks.running import TOTAL, RunsProgram, Values
from mr.blocks.worker import Moment, first_vertices
from mr.core import sorting
from mr.core.job import GraphJob, Records, SideData
from mr.core.shuffle import by_place
from mr.kernels.numbering import Numbering

LAYOUT = ("slots", "rows", "arcs", "against")
_NO_IDS = np.empty(0, np.int64)
_NO_ARCS = (_NO_IDS, _NO_IDS, np.empty(0), _NO_IDS)


class WorkerStep(RunsProgram):
    graph_size = 1
    # For reassignment:
    asking = False
    average_size = 1.0
    seed = 0

    def to_workers(self, kind: str, batch: Batch, workers: Array) -> Records:
        self.input_name = kind
        for worker, share in by_place(batch, workers, self.job_settings.buckets):
            yield worker, *share

    def arrivals(self, batches: Iterator[Batch]) -> defaultdict[str, list[Batch]]:
        arrived = defaultdict(list)
        for batch in batches:
            arrived[self.input_name].append(batch)
        return arrived

    def laid_out(self, ids: Array, records: Batch) -> WorkerGraph:
        layout = WorkerGraph.of_records(self.bucket_number, ids, records, self.job_settings.direct_ids)
        for name, batch in layout.stored().items():
            self.write(name, *batch)
        return layout

    def work(self, vertices: Batch, layout: WorkerGraph, inbox: Batch) -> Records:
        worker = PlacedWorker(self.bucket_number, vertices, layout, self.job_settings.direct_ids)
        if self.running:
            sent, effort = worker.compute(
                self.running, inbox, Moment(self.superstep, self.graph_size, self.totals)
            )
            self.write("messages", *sent or (_NO_IDS,))
            self.note_highest(worker.vertices)
        else:
            effort = worker.idle_effort()
        if self.asking:
            chance = reassignment.chance_of(self.seed, self.superstep, self.bucket_number)
            self.write(
                "requests",
                *reassignment.requests(worker, self.average_size, self.job_settings.buckets, chance),
            )
        self.write("vertices", *worker.vertices)
        for name, amount in effort.totals.items():
            self.count(TOTAL + name, amount)
        self.count("awake", np.count_nonzero(worker.awake))
        self.note("workers", worker.note(effort))
        return ()


class Load(WorkerStep):
    name = "superstep-0"
    directed = False
    refusals = 0

    @property
    def _both_ways(self) -> bool:
        return self.running is not None and self.running.both_ways

    def map(self, u: Array, v: Array, weight: Array, at_u: Array, at_v: Array) -> Records:
        weight = weight.astype(float)
        yield from self.to_workers("arcs", (u, v, weight, at_v), at_u)
        if self.directed:
            back = weight if self._both_ways else np.full(len(u), np.inf)
            yield from self.to_workers("arcs", (v, u, back, at_u), at_v)

    def map_vertices(self, v: Array, worker: Array) -> Records:
        return self.to_workers("vertices", (v,), worker)

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        arrived = self.arrivals(batches)
        (ids,) = sorting.sort(columns.concat(arrived.pop("vertices")))
        arcs = sorting.sort(columns.concat([_NO_ARCS, *arrived.pop("arcs", ())]), by=2)
        if self.directed and not self._both_ways and len(arcs[0]):
            firsts = np.flatnonzero(sorting.changes(arcs[:2]))
            arcs = (arcs[0][firsts], arcs[1][firsts], np.minimum.reduceat(arcs[2], firsts), arcs[3][firsts])
        layout = self.laid_out(ids, arcs)
        del arcs
        return self.work(first_vertices(self.running, ids, self.refusals), layout, ())


class Superstep(WorkerStep):
    name = "superstep"
    vertices: SideData = ()
    slots: SideData = ()
    rows: SideData = ()
    arcs: SideData = ()
    against: SideData = ()
    messages: SideData = ()
    moves: SideData = ()

    def _after_moves(self, ids: Array, workers: Array) -> Array:
        """The workers of some vertices once the moves are made. Those stream past, and are not held."""
        if not self.moves:
            return workers
        distinct = Numbering(self.job_settings.direct_ids)
        position, moved = distinct.add(ids), np.full(len(ids), -1)
        for vertex, worker in self.read(self.moves):
            found = distinct.find(vertex)
            moved[found[found >= 0]] = worker[found >= 0]
        return np.where(moved[position] >= 0, moved[position], workers)

    def _layout(self, worker: int) -> WorkerGraph:
        """With the workers that its slots are to be at."""
        layout = WorkerGraph.of_stored(lambda name: self.read(getattr(self, name), worker))
        layout.workers = self._after_moves(layout.ids, layout.workers)
        return layout

    def _mail(self, worker: int, staying: bool) -> tuple[Batch, Array]:
        """The (recipient, value) that a worker sent to itself, or else to others, and where those will be."""
        recipient, at, value = self.load(self.messages, worker) or (_NO_IDS,) * 3
        at = self._after_moves(recipient, at)
        chosen = (at == worker) == staying
        return (recipient[chosen], value[chosen]), at[chosen]

    def map(self, workers: Array) -> Records:
        for worker in workers.tolist():
            yield from self.to_workers("turn", (np.array([worker]),), np.array([worker]))  # even with no mail
            yield from self.to_workers("messages", *self._mail(worker, staying=False))
            if self.moves and (vertices := self.load(self.vertices, worker)):
                layout = self._layout(worker)
                leaving = np.flatnonzero(layout.workers[: len(layout)] != worker)
                target = layout.workers[leaving]
                yield from self.to_workers("vertices", columns.take(vertices, leaving), target)
                of_arcs = [np.repeat(target, each.lengths[leaving]) for each in (layout.arcs, layout.against)]
                yield from self.to_workers("arcs", layout.records(leaving), np.concatenate(of_arcs))

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        arrived, worker = self.arrivals(batches), self.bucket_number
        vertices = self.load(self.vertices, worker)
        if self.moves:
            for batch in arrived["vertices"]:
                batch[2][:] = 0  # its refusals
            if vertices:
                layout = self._layout(worker)
                staying = np.flatnonzero(layout.workers[: len(layout)] == worker)
                arrived["vertices"].append(columns.take(vertices, staying))
                arrived["arcs"].append(layout.records(staying))
                del layout
            vertices = columns.concat(arrived.pop("vertices"))
        if not vertices or not len(vertices[0]):
            return ()
        if self.moves:
            vertices = sorting.sort(vertices, by=1)
            layout = self.laid_out(
                vertices[0], sorting.sort(columns.concat([_NO_ARCS, *arrived.pop("arcs", ())]), by=2)
            )
        else:
            layout = self._layout(worker)
        mail = [*arrived.pop("messages", ()), self._mail(worker, staying=True)[0]]
        mail = [columns.concat([batch for batch in mail if len(batch[0])])]
        return self.work(vertices, layout, mail.pop())


class Workers(GraphJob):
    """Map-only: (w) → (id, w) for each of its vertices."""

    name = "workers"
    vertices: SideData = ()

    def map(self, workers: Array) -> Records:
        for worker in workers.tolist():
            yield from (
                (batch[0], np.full_like(batch[0], worker)) for batch in self.read(self.vertices, worker)
            )


if __name__ == "__main__":
    Load.main(Superstep, Values, Workers)
