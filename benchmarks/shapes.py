"""Loops with little memory, on R-MAT and on long, thin graphs."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import DATA, against, graphmr, in_turns, released, rmat, table
from benchmarks.prepared import BASELINE, BY_LEIDEN, MOST_MB, falls_short
from hdfs_tools import tables

SIDE, LINKS = 1000, 100_000
CHAIN = np.random.default_rng(1).permutation(LINKS)


def _written(name: str, edges: list[tuple[np.ndarray, np.ndarray]]) -> Path:
    with open(path := DATA / name, "wb") as file:
        tables.write_rows(file, "tsv", {}, edges)
    return path


def grid() -> Path:
    cells = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    steps = (cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])
    return _written("grid.tsv", [(u.ravel(), v.ravel()) for u, v in steps])


def chain() -> Path:
    return _written("chain.tsv", [(CHAIN[:-1], CHAIN[1:])])


GRAPHS = {"R-MAT 20": partial(rmat, 20), "grid": grid, "chain": chain}
# The command, the graph, --memory, and the most that the ratio to the release at 1G should be.
CASES = [
    ("slashburn", "R-MAT 20", "32M", 2.5),
    ("compress", "R-MAT 20", "32M", 2),
    ("blocks k-core", "R-MAT 20", "32M", 2.5),
    ("communities", "R-MAT 20", "256M", 1.6),
    ("blocks k-core", "grid", "64M", 4),
    ("blocks bfs --source 0", "grid", "16M", 4),
    ("blocks sssp --source 0", "grid", "16M", None),
    ("components --strong", "grid", "16M", None),
    (f"blocks bfs --source {CHAIN[0]}", "chain", "8M", 4),
]


def measure() -> str:
    rows = []
    for command, graph, memory, target in CASES:
        written = [
            DATA / f"shape-{number}.{'gmr' if command == 'compress' else 'tsv'}" for number in range(3)
        ]
        words = [(*command.split(), GRAPHS[graph](), "-o", path, "--overwrite") for path in written]
        contenders = {
            "release": partial(released, BASELINE, *words[0]),
            "1G": partial(graphmr, *words[1]),
            memory: partial(graphmr, *words[2], "--memory", memory),
        }
        base, roomy, tight = in_turns(contenders, 1 if command == "compress" else 3).values()
        same = written[command in BY_LEIDEN :]
        if len({path.read_bytes() for path in same}) > 1 or falls_short(roomy, base):
            raise AssertionError(f"{command} on the {graph} differs from the release")
        name, over = f"`{command.partition(' --source')[0]}`", memory != "256M" and tight.peak_mb > MOST_MB
        print(name, graph, f"to the release: at 1G {roomy.seconds / base.seconds:.2f}, at {memory}", end=" ")
        print(*against(tight.seconds / base.seconds, target), "and its peak **missed**" * over, flush=True)
        rows.append(
            [
                name,
                graph,
                roomy.seconds,
                memory,
                tight.seconds,
                tight.seconds / roomy.seconds,
                round(tight.peak_mb),
            ]
        )
    return table(["graphmr", "graph", "seconds at 1G", "`--memory`", "seconds", "ratio", "peak MB"], rows)
