"""How the clusters change with the threshold."""

from typing import Any

from hdfs_tools.destination import Destination
from pipelines.plots import canvas

FIGURES = {"components": "clusters", "largest_component": "largest cluster", "singletons": "singletons"}


def draw_thresholds(rows: list[dict[str, Any]], to: Destination) -> None:
    from matplotlib import ticker

    rows = sorted(rows, key=lambda row: row["threshold"])
    drawing, axes = canvas.figure(1, 3, 10, 3.2)
    for each, (key, title) in zip(axes, FIGURES.items(), strict=True):
        each.plot([row["threshold"] for row in rows], [row[key] for row in rows], "o-", color=canvas.INK)
        each.set(title=title, xlabel="threshold", ylim=(0, 1.08 * max(1, *(row[key] for row in rows))))
        each.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    canvas.save(drawing, to)
