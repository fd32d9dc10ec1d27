"""The ten nearest items, against a sparse product that keeps the best of each row."""

from functools import partial

import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import DATA, against, agree, graphmr, in_turns, peer, rmat, table
from benchmarks.shapes import grid
from benchmarks.tables import clicks

OURS, THEIRS = DATA / "also.parquet", DATA / "peer-also.parquet"
WRITTEN = ("-o", OURS, "--overwrite")


def measure() -> str:
    words = ("similar", clicks(), "--side", "target", "--by", "cosine", *WRITTEN)
    contenders = {memory: partial(graphmr, *words, "--memory", memory) for memory in ("1G", "32M")}
    *runs, theirs = in_turns(contenders | {"peer": partial(peer, "topn_cosine", clicks(), THEIRS)}).values()
    agree(runs[0], theirs)
    np.testing.assert_allclose(*(pq.read_table(path)["score"] for path in (OURS, THEIRS)), rtol=1e-2)
    rows = [
        [
            "clicks",
            memory,
            run.seconds,
            round(run.peak_mb),
            theirs.seconds,
            *against(run.seconds / theirs.seconds, target),
        ]
        for memory, run, target in zip(contenders, runs, (0.6, 2), strict=True)
    ]
    for name, given in {
        "R-MAT 20, `--max-degree 500`": (rmat(20), "--max-degree", 500),
        "grid": (grid(),),
    }.items():
        for memory in contenders:
            run = graphmr("similar", *given, "--memory", memory, *WRITTEN)
            rows.append([name, memory, run.seconds, round(run.peak_mb), "", "", ""])
    return table(["graph", "`--memory`", "seconds", "peak MB", "peer's seconds", "ratio", "target"], rows)
