"""A task that reads a whole graph into adjacency lists, from its rows as they are given."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.arcs import lists
from mr.arcs.lists import Lists
from mr.clean import Door
from mr.core import sorting
from mr.core.feeding import MAIN, VERTICES
from mr.core.footprint import Footprint
from mr.kernels.numbering import Numbering

START = "start"  # (vertex, a number)
READING_SHARE = 0.3  # of the task's time


class ReadsGraph(Door):
    any_order = True
    plain_line_kinds: ClassVar = {MAIN: "int int", VERTICES: "int", START: "int int"}
    directed = False
    weights = False  # the rows have some
    repeated = "min"  # what the weights of repeated rows come to
    doubled = False  # each edge is there from both ends

    def graph(self, batches: Iterator[Batch], needs: Footprint) -> tuple[Array, Lists, list[Batch]]:
        """The ids in order, their arcs, and any (position, number) to start with."""
        settings, rows, placed, given = self.job_settings, list[Batch](), list[Batch](), 0
        numbering = Numbering(settings.direct_ids, settings.memory)
        self.attempt.meter.reading = READING_SHARE
        for batch in self.whole_input(self.decoded(batches)):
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
                self.count("self_loops", loops := np.count_nonzero(row[0] == row[1]))
                rows.append(row)
                given += len(row[0]) - int(loops)
            if not settings.alone:
                needs.check(settings.memory, len(numbering), given)
        order = sorting.order((numbering.ids,))
        ids, rank = numbering.ids[order], np.empty(len(order), np.int32)
        rank[order] = np.arange(len(order), dtype=np.int32)
        del numbering, order
        arcs = lists.of_rows(rows, rank, self.directed, self.repeated, settings.threads)
        edges = len(arcs.head) // (1 if self.directed else 2)
        for name, amount in ("vertices", len(ids)), ("edges", edges), ("merged_rows", given - edges):
            self.count(name, amount)
        return ids, arcs, [(rank[positions], worker) for positions, worker in placed]
