"""Graphs larger than a task's memory: time, peak memory and scratch space."""

import contextlib
import os
import tempfile
import threading
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import DATA, Run, graphmr, rmat, table
from hdfs_tools import tables

COMMANDS = (
    *("degrees", "components --strong", "clustering", "slashburn", "compress"),
    *("partition --workers 8", "blocks pagerank"),
)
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
WATCH_SECONDS = 0.1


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


def watched(*arguments: Any) -> tuple[Run, float]:
    """A run, and the most megabytes that its scratch folder was seen to hold."""
    most, done = 0, threading.Event()

    def watch(folder: str) -> None:
        nonlocal most
        while not done.wait(WATCH_SECONDS):
            with contextlib.suppress(FileNotFoundError):
                sizes = (
                    os.path.getsize(f"{root}/{name}") for root, _, names in os.walk(folder) for name in names
                )
                most = max(most, sum(sizes))

    with tempfile.TemporaryDirectory(dir=DATA) as folder:
        threading.Thread(target=watch, args=(folder,), daemon=True).start()
        try:
            run = graphmr(*arguments, "--cores", 2, env=os.environ | {"TMPDIR": folder})
        finally:
            done.set()
    return run, most / 1e6


def _run(command: str, path: Path, memory: str) -> tuple[Run, float]:
    result = DATA / ("result.gmr" if command == "compress" else "result")
    output = () if command == "triangles" else ("-o", result, "--overwrite")
    return watched(*command.split(), path, "--memory", memory, *output)


def _cost_of_little_memory() -> str:
    rows = []
    for command in COMMANDS:
        (roomy, _), (tight, scratch) = (_run(command, rmat(20), memory) for memory in ("1G", "32M"))
        figures = [len(tight.answer["jobs"]), round(tight.peak_mb), round(scratch)]
        rows.append([f"`{command}`", roomy.seconds, tight.seconds, tight.seconds / roomy.seconds, *figures])
    return table(
        ["graphmr", "seconds at 1G", "at 32M", "ratio", "jobs at 32M", "peak MB", "scratch MB"], rows
    )


def _hard_shapes() -> str:
    rows, graphs = [], {"R-MAT 22": rmat(22), "star": star(), "hubs": hubs()}
    for command in ON_HARD_SHAPES:
        rows.append(row := list[Any]([f"`{command}`"]))
        for name, path in graphs.items():
            run, _ = _run(command, path, "256M")
            if any(run.answer.get(key, value) != value for key, value in EXACT.get(name, {}).items()):
                raise AssertionError(f"{command} is wrong about the {name}: {run.answer}")
            row += [run.seconds, f"{run.peak_mb:.0f}" + ("" if run.peak_mb <= MOST_MB else ", **missed**")]
    return table(["graphmr", *(cell for name in graphs for cell in (f"{name}, seconds", "peak MB"))], rows)


def measure() -> str:
    return f"{_cost_of_little_memory()}\n\n{_hard_shapes()}"
