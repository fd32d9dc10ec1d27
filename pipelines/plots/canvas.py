"""Figures without pyplot, so that the caller's backend and settings are left alone."""

import importlib.util
import io
from typing import Any

from hdfs_tools.destination import Destination
from hdfs_tools.errors import UsageError
from pipelines.core.outputs import Outputs
from pipelines.options import Path

INK = "#2563a8"
IMAGE_FORMS = ("png", "svg", "pdf")
DOTS_PER_INCH = 130


def require(option: str) -> None:
    """Refuse before any work is done."""
    if importlib.util.find_spec("matplotlib") is None:
        raise UsageError(f'{option} needs matplotlib: pip install ".[plot]" in a clone of graphmr')


def claim(outputs: Outputs, plot: Path | None) -> Destination | None:
    """Where `--plot` is to go, if it was given."""
    if image := outputs.claim(plot):
        require("--plot")
        if _form(image) not in IMAGE_FORMS:
            raise UsageError("--plot must name a .png, .svg or .pdf file")
    return image


def _form(image: Destination) -> str:
    return image.uri.rpartition(".")[2].lower()


def figure(rows: int, columns: int, width: float, height: float) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(width, height), layout="constrained")
    axes = list(drawing.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.grid(alpha=0.2)
        each.set_axisbelow(True)
    return drawing, axes


def save(drawing: Any, image: Destination) -> None:
    data = io.BytesIO()
    drawing.savefig(data, format=_form(image), dpi=DOTS_PER_INCH)
    with image.writing() as file:
        file.write(data.getvalue())


def svg(drawing: Any) -> bytes:
    data = io.BytesIO()
    drawing.savefig(data, format="svg", dpi=2 * DOTS_PER_INCH, metadata={"Date": None, "Creator": None})
    return data.getvalue()
