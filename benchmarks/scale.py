"""Shapes that are hard to share among tasks."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import DATA, graphmr, rmat, table
from hdfs_tools import tables

ON_HARD_SHAPES = (
    "components",
    "triangles",
    "clustering",
    "communities",
    "slashburn",
    "blocks pagerank",
    "blocks k-core",
)
LEAVES = 20_000_000
SHARED = 7_000_000
EXACT = {
    "star": {"vertices": LEAVES + 1, "edges": LEAVES, "triangles": 0, "components": 1},
    "hubs": {"vertices": SHARED + 3, "edges": 3 * SHARED + 1, "triangles": SHARED, "components": 1},
}
MOST_MB = 700


def star() -> Path:
    if not (path := DATA / "star.tsv").exists():
        chunks = (np.arange(start, start + LEAVES // 20) for start in range(1, LEAVES, LEAVES // 20))
        with open(draft := path.with_suffix(".draft"), "wb") as file:
            tables.write_rows(file, "tsv", {}, ((np.zeros_like(leaves), leaves) for leaves in chunks))
        draft.rename(path)
    return path


def hubs() -> Path:
    """Three hubs, two of them joined, that share all their other neighbours."""
    if not (path := DATA / "hubs.tsv").exists():
        shared = np.arange(3, 3 + SHARED)
        batches = [(np.array([0]), np.array([1])), *((np.full_like(shared, hub), shared) for hub in range(3))]
        with open(draft := path.with_suffix(".draft"), "wb") as file:
            tables.write_rows(file, "tsv", {}, batches)
        draft.rename(path)
    return path


def measure() -> str:
    rows, graphs = [], {"R-MAT 22": rmat(22), "star": star(), "hubs": hubs()}
    for command in ON_HARD_SHAPES:
        rows.append(row := list[Any]([f"`{command}`"]))
        for name, path in graphs.items():
            output = () if command == "triangles" else ("-o", DATA / "result", "--overwrite")
            run = graphmr(*command.split(), path, "--memory", "256M", "--cores", 2, *output)
            if any(run.answer.get(key, value) != value for key, value in EXACT.get(name, {}).items()):
                raise AssertionError(f"{command} is wrong about the {name}: {run.answer}")
            row += [run.seconds, f"{run.peak_mb:.0f}" + ("" if run.peak_mb <= MOST_MB else ", **missed**")]
    return table(["graphmr", *(cell for name in graphs for cell in (f"{name}, seconds", "peak MB"))], rows)
