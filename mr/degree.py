"""Degree counting (distributed SlashBurn, section 3.4).

Input    clean edges (u, v); `lone`: (u)
Map      ⟨u; 1⟩ and ⟨v; 1⟩; ⟨u; 0⟩ for a lone vertex
Combine  and reduce: ⟨u; the sum⟩

A mapper adds up its ones as they come, for as many vertices as it can hold.
"""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from hdfs_tools import columns
from hdfs_tools.columns import Array, Batch
from mr.core.feeding import LONE, MAIN
from mr.core.footprint import Footprint
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums
from mr.kernels import forward
from mr.kernels.numbering import Numbering
from mr.kernels.wire import hash_to
from mr.tables.top_rows import note_top

VOLUME_BINS = 1024  # of the hash, fine enough to predict the size of any of a few hundred partitions


class Degree(Sums):
    name = "degree"
    footprint = Footprint(vertex=64)  # in a mapper: its numbering and its count, while their arrays grow
    needs_clean_edges = True
    plain_line_kinds: ClassVar = {MAIN: "int int", LONE: "int"}

    def map_split(self, batches: Iterator[Batch]) -> Records:
        settings = self.job_settings
        for first in batches:
            vertices, degree = Numbering(settings.direct_ids, settings.memory), np.zeros(0, np.int32)
            for batch in itertools.chain([first], batches):
                for ends in map(vertices.add, batch):
                    if len(vertices) > len(degree):
                        degree = np.concatenate([degree, np.zeros(len(vertices), np.int32)])
                    if self.input_name != LONE:
                        forward.add_degrees(degree, ends)
                if not self.footprint.fits(settings.memory, len(vertices)):
                    break
            vertices.finish()
            yield from columns.slices((vertices.ids, degree[: len(vertices)]), settings.batch_rows)

    def reduce(self, groups: Groups) -> Records:
        u, degree = groups.totals()
        self.keep_max("max_degree", degree.max())
        self.count("leaves", np.count_nonzero(degree == 1))
        self.add_up("volume", np.bincount(hash_to(u, VOLUME_BINS), degree, VOLUME_BINS))
        note_top(self, degree, (u, degree))
        yield u, degree


class Branching(GraphJob):
    """Map-only: (u, degree) → (u, u) for the vertices that can be in a triangle."""

    name = "branching"

    def map(self, u: Array, degree: Array) -> Records:
        yield u[degree > 1], u[degree > 1]


if __name__ == "__main__":
    Degree.main(Branching)
