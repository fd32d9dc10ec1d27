"""A history's figures over time."""

from datetime import datetime
from typing import Any

from hdfs_tools.destination import Destination
from pipelines.plots import canvas

FIGURES = ("vertices", "edges", "triangles", "components")


def draw_trend(trend: list[dict[str, Any]], to: Destination) -> None:
    from matplotlib import dates, ticker

    dated = isinstance(trend[0]["time"], str)
    times = [datetime.fromisoformat(row["time"]) if dated else row["time"] for row in trend]
    drawing, axes = canvas.figure(2, 2, 9, 5.6)
    for each, name in zip(axes, FIGURES, strict=True):
        each.plot(times, [row[name] for row in trend], "o-", color=canvas.INK, markersize=3)
        each.set(title=name, ylim=(0, 1.08 * max(1, *(row[name] for row in trend))))
        each.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        if dated:
            each.xaxis.set_major_formatter(dates.ConciseDateFormatter(each.xaxis.get_major_locator()))
    canvas.save(drawing, to)
