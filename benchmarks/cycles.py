"""Rings of payments, against DuckDB's self-joins."""

from benchmarks.harness import DATA, against, agree, graphmr, peer, rmat, table
from benchmarks.shapes import grid
from benchmarks.tables import payments

WRITTEN = ("-o", DATA / "rings.parquet", "--overwrite")


def measure() -> str:
    path, rows = payments(5_000_000, 200_000), []
    words = (
        "cycles",
        path,
        "--min-length",
        2,
        "--max-length",
        4,
        "--time-column",
        "time",
        "--within",
        "7d",
        *WRITTEN,
    )
    theirs = peer("duckdb_rings", path, WRITTEN[1])
    for memory, target in ("1G", 0.1), ("32M", 0.25):
        agree(run := graphmr(*words, "--memory", memory), theirs)
        figures = run.answer["cycles"], run.seconds, round(run.peak_mb), theirs.seconds
        rows.append(["payments", memory, *figures, *against(run.seconds / theirs.seconds, target)])
    graphs = {
        "R-MAT 20, up to 4, `--max-degree 100`": (rmat(20), "--max-length", 4, "--max-degree", 100),
        "grid, up to 100": (grid(), "--max-length", 100),
    }
    for name, given in graphs.items():
        for memory in "1G", "32M":
            run = graphmr("cycles", *given, "--memory", memory, *WRITTEN)
            rows.append([name, memory, run.answer["cycles"], run.seconds, round(run.peak_mb), "", "", ""])
    return table(
        ["graph", "`--memory`", "cycles", "seconds", "peak MB", "DuckDB's seconds", "ratio", "target"], rows
    )
