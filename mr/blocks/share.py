"""A task's share of a block program: consecutive shards, each a worker, that take turns."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import Growing, Pager
from mr.blocks.awake import Send
from mr.blocks.delivery import Delivery
from mr.blocks.messages import merged, one_by_one
from mr.blocks.program import BlockProgram
from mr.blocks.running import TOTAL, RunsProgram
from mr.blocks.shards import Shard, column_kinds
from mr.blocks.worker import IdsOf, Moment, Worker, first_vertices
from mr.core import sorting
from mr.core.job import SideData
from mr.graph.graph import Graph
from mr.graph.stage import ReadsStored
from mr.kernels.carrying import FOLDS, PLAIN

# A send along fewer arcs than this share of a shard's vertices becomes one message for each. A superstep that
# has only messages takes no time for the shards that get none.
FEW = 1 / 8


class Share:
    def __init__(
        self, program: BlockProgram, shards: Sequence[Shard], workers: Sequence[Worker], ids_of: IdsOf
    ) -> None:
        self.shards, self.workers, self.combine = shards, workers, type(program).combine
        self.firsts = np.array([shard.first for shard in shards])
        self._program, self._ids_of = program, ids_of
        self._has_cut = [bool(shard["cut"].any()) for shard in shards]
        self.awake = [number for number, worker in enumerate(workers) if worker.awake.any()]
        # Of the latest superstep:
        self.sends: list[tuple[Shard, Send]] = []
        self.totals: Counter[str] = Counter()
        self.efforts: list[tuple[float, ...]] = []  # (a shard's first vertex, work, seconds, messages)

    def delivery(self, threads: int = 1) -> Delivery:
        return Delivery(self.shards, self.firsts, self.combine, threads)

    def compute(self, delivery: Delivery, moment: Moment) -> Iterator[Batch]:
        """One superstep. Yields its messages, as (position, value)."""
        awake, self.awake, self.sends, self.totals, self.efforts = self.awake, [], [], Counter(), []
        for number, inbox in delivery.inboxes(awake):
            shard, worker = self.shards[number], self.workers[number]
            turn = worker.take_turn(self._program, inbox, inbox.counts, moment, self._ids_of)
            messages, outer = list(turn.messages), sum(len(slots) for slots, _ in turn.messages)
            for place, send in enumerate(turn.sends):
                outer += int(shard["cut"][send.rows].sum()) if self._has_cut[number] else 0
                if self._is_streamed(shard, send, is_first=place == 0):
                    self.sends.append((shard, send._replace(rows=send.rows.astype(np.int32))))
                else:
                    messages.append(one_by_one(shard, send))
            self.efforts.append((shard.first, turn.effort.work, turn.effort.seconds, outer))
            self.totals.update(turn.effort.totals)
            if worker.awake.any():
                self.awake.append(number)
            if messages := [batch for batch in messages if len(batch[0])]:
                to, values = columns.concat(messages)
                yield merged(to, values, moment.graph_size, self.combine) if self.combine else (to, values)

    def _is_streamed(self, shard: Shard, send: Send, is_first: bool) -> bool:
        """Whether this send is streamed along the arcs, instead of becoming one message for each."""
        few = FEW * len(shard)
        if send.changed is None and len(send.rows) < few and shard["degree"][send.rows].sum() < few:
            return False
        if self.combine in FOLDS:
            return True
        # Neighbours can pull only one value of a vertex, and only as it is.
        return is_first and send.carry == PLAIN and bool((send.rows[1:] > send.rows[:-1]).all())


class OnShards(ReadsStored, RunsProgram):
    """A stage that can leave its state for the next job, and go on from that of the last."""

    vertices: SideData = ()  # as `Worker.vertices`
    sends: SideData = ()  # (position, value, audience, carry, changed or -1); a batch is from one shard
    messages: SideData = ()  # (position, value)

    def columns_of(self, laid_out: Iterable[Batch], rows: int, pager: Pager) -> dict[str, Array]:
        made = {name: Growing(pager, kind, rows) for name, kind in column_kinds(self.weights).items()}
        for batch in laid_out:
            for growing, column in zip(made.values(), batch, strict=True):
                growing.add(column)
        return {name: growing.whole() for name, growing in made.items()}

    def shards_of(
        self, first: int, spans: list[tuple[int, int]], laid_out: dict[str, Array], graph: Callable[[], Graph]
    ) -> list[Shard]:
        return [Shard(first + start, slice(start, stop), laid_out, graph) for start, stop in spans]

    def share_of(self, shards: Sequence[Shard], label: int, ids_of: IdsOf) -> Share:
        assert self.running
        if self.superstep:
            states = _cut(self.read(self.vertices, label), list(map(len, shards)))
        else:
            states = (first_vertices(self.running, shard["ids"]) for shard in shards)
            for shard in shards:
                self.note_sources(shard["ids"])
                self.note("shards", shard.figures)
        workers = [Worker(shard.first, state, shard) for shard, state in zip(shards, states, strict=True)]
        return Share(self.running, shards, workers, ids_of)

    def stored_sends(self, shards: Sequence[Shard], label: int) -> list[tuple[Shard, Send]]:
        firsts, sends = [shard.first for shard in shards], []
        for positions, values, audience, carry, changed in self.read(self.sends, label):
            shard = shards[np.searchsorted(firsts, positions[0], "right") - 1]
            rows, flags = (positions - shard.first).astype(np.int32), None if changed[0] < 0 else changed > 0
            sends.append((shard, Send(rows, values, int(audience[0]), int(carry[0]), flags)))
        return sends

    def by_recipient(self, messages: Iterable[Batch]) -> Iterator[Batch] | None:
        """Takes all of them in before it returns, on disk if need be."""
        chunks = sorting.sorted_chunks(messages, self.job_settings.sort_bytes // 4, by=1)
        if (first := next(chunks, None)) is None:
            return None
        return (chunk for some in ([first], chunks) for chunk in some)

    def leave(self, share: Share, messages: Iterable[Batch]) -> None:
        """For the next job."""
        for batch in messages:
            self.write("messages", *batch)
        for worker in share.workers:
            self.write("vertices", *worker.vertices)
            self.note_highest(worker.vertices)
        for shard, (rows, values, *how, changed) in share.sends:
            same = (np.broadcast_to(each, len(rows)) for each in (*how, -1 if changed is None else changed))
            self.write("sends", rows + np.int64(shard.first), values, *same)
        self.count("awake", len(share.awake))

    def report(self, share: Share, steps: list[list[tuple[float, ...]]]) -> None:
        self.note("steps", steps)
        for name, amount in share.totals.items():
            self.count(TOTAL + name, amount)


def _cut(batches: Iterator[Batch], sizes: list[int]) -> Iterator[Batch]:
    """Each worker's vertices, none of whose batches holds another's."""
    for size in sizes:
        held: list[Batch] = []
        while sum(len(batch[0]) for batch in held) < size:
            held.append(next(batches))
        yield columns.concat(held)
