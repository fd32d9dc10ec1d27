"""Preparing R-MAT scale 26 and ranking it, against the last release that did both in one command."""

import shutil

from benchmarks.harness import DATA, against, graphmr, released, rmat, table
from benchmarks.prepared import BASELINE


def measure() -> str:
    path, graph, memory = rmat(26, "parquet"), DATA / "rmat-26.graph", ("--directed", "--memory", "4G")
    ranks = ("-o", DATA / "ranks.parquet", "--overwrite")
    runs = {
        "`prepare --directed`": graphmr("prepare", path, *memory, "-o", graph, "--overwrite"),
        "`blocks pagerank --directed`": graphmr("blocks", "pagerank", graph, *memory, *ranks),
    }
    shutil.rmtree(graph)
    print({name: run.seconds for name, run in runs.items()}, flush=True)
    base = released(BASELINE, "blocks", "pagerank", path, *memory, *ranks)
    if any(run.answer[key] != base.answer[key] for run in runs.values() for key in ("vertices", "edges")):
        raise AssertionError("the graph differs from the release's")
    ratio = sum(run.seconds for run in runs.values()) / base.seconds
    print(f"both, to the release's {base.seconds:.0f} s:", *against(ratio, 0.7))
    return table(
        ["graphmr", "seconds", "peak MB"],
        [[name, round(run.seconds), round(run.peak_mb)] for name, run in runs.items()],
    )
