"""The four triangle algorithms' shuffle against p, beside the papers' formulas."""

from typing import Any

import numpy as np

import pipelines
from benchmarks.harness import ROOT, rmat
from pipelines.plots import canvas

PARTITIONS = (3, 4, 6, 8, 12, 16, 24)
ROUNDS = 3
FORMULAS = {
    "GP": ("1.5 (p − 1)(p − 2) / p", lambda p: 1.5 * (p - 1) * (p - 2) / p),
    "TTP": ("p − 1", lambda p: p - 1),
    "CTTP, largest round": (f"(p − 1) / {ROUNDS}", lambda p: (p - 1) / ROUNDS),
}


def _shuffled(algorithm: str, **options: Any) -> list[float]:
    """The records of each of the algorithm's own jobs, over |E|."""
    summary = pipelines.triangles(rmat(14), algorithm=algorithm, **options).summary
    return [
        job["shuffled_records"] / summary["edges"]
        for job in summary["jobs"]
        if job["name"].startswith(algorithm)
    ]


def measure() -> str:
    cohen = sum(_shuffled("cohen"))
    counted = {
        "GP": [sum(_shuffled("gp", partitions=p)) for p in PARTITIONS],
        "TTP": [sum(_shuffled("ttp", partitions=p)) for p in PARTITIONS],
        "CTTP, largest round": [max(_shuffled("cttp", partitions=p, rounds=ROUNDS)) for p in PARTITIONS],
    }
    drawing, (axes,) = canvas.figure(1, 1, 7.5, 4.4)
    smooth = np.linspace(PARTITIONS[0], PARTITIONS[-1])
    for name, (words, formula) in FORMULAS.items():
        (line,) = axes.plot(smooth, formula(smooth), linewidth=1, label=f"{name}: {words}")
        axes.plot(PARTITIONS, counted[name], "o", color=line.get_color())
    axes.plot(
        PARTITIONS,
        [cohen] * len(PARTITIONS),
        "o",
        color="grey",
        label="Cohen, both jobs: O(|E|^1.5), for any p",
    )
    axes.set(xlabel="partitions p", ylabel="shuffled records / |E|", ylim=(0, None), xticks=PARTITIONS)
    axes.set_title("Dots are counted; lines are the papers' formulas")
    drawing.legend(frameon=False, loc="outside lower center", ncols=2)
    drawing.savefig(ROOT / "docs" / "shuffle.png", dpi=100)
    return "![Shuffle against p](shuffle.png)"
