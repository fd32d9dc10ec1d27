"""The adjacency matrix before and after reordering."""

import math
from typing import Any

import numpy as np

from hdfs_tools.destination import Destination
from pipelines.plots import canvas

CELLS = 400  # along a side: about one for each pixel


def draw_matrices(
    grids: dict[str, list[tuple[Any, ...]]], cell: int, summary: dict[str, Any], to: Destination
) -> None:
    """Each grid is (row, column, edges) for the upper triangle, in cells of `cell` vertices."""
    from matplotlib.colors import LogNorm

    drawing, axes = canvas.figure(1, 2, 10, 4.9)
    side = max(1, math.ceil(summary["vertices"] / cell))
    most = max((2 * edges for grid in grids.values() for _, _, edges in grid), default=2)
    for each, (name, grid) in zip(axes, grids.items(), strict=True):
        ones = np.zeros((side, side))
        for row, column, edges in grid:
            ones[row, column] += edges
            ones[column, row] += edges
        extent = (0, side * cell, side * cell, 0)
        image = each.imshow(
            ones, norm=LogNorm(1, most), cmap="viridis_r", extent=extent, interpolation="nearest"
        )
        cost = summary[f"{name}_order"]
        title = "Input order" if name == "input" else "SlashBurn order"
        each.set_title(f"{title}\n{cost['blocks']:,} blocks, {cost['bits_per_edge']:.2f} bits an edge")
        each.spines[["top", "right"]].set_visible(True)
        each.grid(False)
    drawing.colorbar(image, ax=axes, label="ones in a cell", shrink=0.8)
    canvas.save(drawing, to)
