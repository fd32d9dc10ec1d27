"""Edge cut, messages and each worker's Wtime, by superstep."""

from typing import Any

from hdfs_tools.destination import Destination
from pipelines.plots import canvas

NAMED_WORKERS = 10  # more than this get no legend, as the colours repeat


def draw_supersteps(trace: list[dict[str, Any]], to: Destination) -> None:
    from matplotlib import ticker

    drawing, axes = canvas.figure(1, 3, 12, 3.6)
    titles = {"edge_cut": "Edge cut", "messages": "Messages", "wtime": "Wtime of each worker"}
    for each, (key, title) in zip(axes, titles.items(), strict=True):
        lines = each.plot([step[key] for step in trace], ".-", color=None if key == "wtime" else canvas.INK)
        each.set(title=title, xlabel="superstep", ylim=(0, None))
        each.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    if len(lines) <= NAMED_WORKERS:
        drawing.legend(
            lines, map(str, range(len(lines))), title="worker", loc="outside right upper", frameon=False
        )
    canvas.save(drawing, to)
