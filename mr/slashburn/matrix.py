"""The adjacency matrix under an order, seen in b × b blocks.

Input    edges (i, j) between ranks
Map      ⟨the block of (min, max); 1⟩
Combine  and reduce: `Grid` gives (block row, block column, edges); `BlockCost` only counts

SlashBurn's cost of T non-empty blocks is T × 2 log₂(n/b), plus b² H(z/b²) for each block with z ones.
The matrix is symmetric and both of its triangles count: a block off the diagonal stands twice, and one
on it holds each edge twice.
"""

import numpy as np

from hdfs_tools.columns import Array
from mr.core.groups import Groups
from mr.core.job import GraphJob, Records, Sums

BIT = 1 << 16  # bits are summed as integers, so that the order of the sum cannot change it


class Grid(Sums):
    name = "grid"
    needs_clean_edges = True
    key_columns = 2
    block_size = 64

    def map(self, i: Array, j: Array) -> Records:
        yield np.minimum(i, j) // self.block_size, np.maximum(i, j) // self.block_size, np.ones_like(i)


class BlockCost(Grid):
    name = "block-cost"

    def reduce(self, groups: Groups) -> Records:
        row, column, edges = groups.totals()
        diagonal = row == column
        for ones, copies in ((2 * edges[diagonal], 1), (edges[~diagonal], 2)):
            z, blocks = np.unique(ones, return_counts=True)
            density = z / self.block_size**2
            rest = np.maximum(1 - density, np.finfo(float).tiny)
            bits = -(self.block_size**2) * (density * np.log2(density) + rest * np.log2(rest))
            self.count("blocks", copies * len(ones))
            self.count("block_bits", copies * (np.rint(bits * BIT).astype(np.int64) * blocks).sum())
        return ()


class SmallerFirst(GraphJob):
    """Map-only: (i, j) → (min, max)."""

    name = "smaller-first"

    def map(self, i: Array, j: Array) -> Records:
        yield np.minimum(i, j), np.maximum(i, j)


if __name__ == "__main__":
    Grid.main(BlockCost, SmallerFirst)
