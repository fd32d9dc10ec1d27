"""A superstep as a job, for vertices that do not fit one task. The arcs stay where they are stored.

Input   (s) for each share of the vertices; `messages`: (position, value)
Map     carries the share's sends along its arcs, a window of heads at a time: ⟨the recipient's share;
        (position, value)⟩, or without a combiner, only ⟨…; position⟩
Reduce  the share's superstep. It leaves `vertices`, `sends` and `messages`, and the first also `layout`.
"""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hdfs_tools.columns import Array, Batch
from hdfs_tools.paging import LEAST_MAPPED, Pager
from mr.blocks import delivery
from mr.blocks.delivery import Offered
from mr.blocks.shards import Shard, lay_out, shard_spans, windows_of
from mr.blocks.share import OnShards
from mr.blocks.worker import Moment
from mr.core.job import Records, SideData
from mr.graph.edge_map import folds_exactly
from mr.graph.graph import Graph
from mr.graph.lists import starts
from mr.kernels.carrying import FOLDS


class OneStep(OnShards):
    name = "streamed-superstep"
    shares: Sequence[int] = (0, 1)  # their bounds, as positions
    arc_bytes = 0
    layout: SideData = ()  # the shards' columns

    @functools.cached_property
    def _windows(self) -> list[range]:
        return windows_of(self.shares[-1], self.job_settings.memory)

    def _pager(self) -> Pager:
        return Pager(max(self.job_settings.memory / 8, LEAST_MAPPED))  # as much would be mapped anyway

    def _shards(self, share: int) -> list[Shard]:
        span = range(self.shares[share], self.shares[share + 1])
        pager = self._pager()
        memory = self.job_settings.memory
        graph: Callable[[], Graph] = functools.cache(lambda: self.load_graph(span, pager))
        if self.superstep:
            laid_out = self.columns_of(self.read(self.layout, share), len(span), pager)
            spans = shard_spans(starts(laid_out["degree"]), memory, self.arc_bytes)
        else:
            spans = shard_spans(graph().out.start, memory, self.arc_bytes)
            laid_out = self.columns_of(lay_out(graph(), spans), len(span), pager)
            self.write("layout", *laid_out.values())
        return self.shards_of(span.start, spans, laid_out, graph)

    @functools.cached_property
    def _all_ids(self) -> Graph:
        return self.load_graph(range(self.shares[-1]), self._pager(), ways=())

    def partition(self, batch: Batch) -> Array:
        return np.asarray(np.searchsorted(self.shares, batch[0], "right") - 1)

    def map(self, shares: Array) -> Records:
        for share in shares.tolist():
            self.input_name = "turn"  # even with no message
            yield (np.array([self.shares[share]]),)
            if any(label == share for *_, label in self.sends):
                sends = self.stored_sends(self._shards(share), share)
                for window in self._windows:
                    yield from self._carried(sends, window)

    def _carried(self, sends: delivery.Sends, window: range) -> Records:
        assert self.running
        combine, rows = type(self.running).combine, self.job_settings.batch_rows
        if combine not in FOLDS:
            self.input_name, woken = "woken", delivery.woken(sends, window)
            for start in range(0, len(window), rows):
                yield (np.flatnonzero(woken[start : start + rows]) + window[start],)
            return
        for accumulator in delivery.combined(sends, combine, window):
            self.input_name = "combined" if folds_exactly(combine, accumulator.values.dtype) else "messages"
            yield from (accumulator.messages(start, start + rows) for start in range(0, len(window), rows))

    def map_messages(self, positions: Array, values: Array) -> Records:
        yield positions, values

    def reduce_bucket(self, batches: Iterator[Batch]) -> Records:
        share = self.share_of(
            self._shards(self.bucket_number), self.bucket_number, lambda v: self._all_ids.ids(v)
        )
        arrived = share.delivery()

        def messages() -> Iterator[Batch]:
            for batch in batches:
                if self.input_name == "combined":
                    arrived.accumulate(*batch)
                elif self.input_name != "turn" and self.sends and share.combine not in FOLDS:
                    arrived.wake(batch[0])
                if self.input_name == "messages":
                    yield batch

        arrived.messages = self.by_recipient(messages()) or iter(())
        arrived.offered = [functools.partial(self._offered, window) for window in self._windows]
        self.leave(share, share.compute(arrived, Moment(self.superstep, self.shares[-1], self.totals)))
        self.report(share, [share.efforts])
        return ()

    def _offered(self, window: range) -> Offered:
        first, last = self.partition((np.array([window[0], window[-1]]),))
        batches = (batch for share in range(first, last + 1) for batch in self.read(self.sends, share))
        return Offered.of(((positions, values, int(to[0])) for positions, values, to, *_ in batches), window)
