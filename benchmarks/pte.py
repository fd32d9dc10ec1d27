"""Triangles of graphs that do not fit one task."""

from benchmarks.harness import Run, against, graphmr, rmat, table


def _records(run: Run) -> float:
    return sum(job["shuffled_records"] for job in run.answer["jobs"]) / run.answer["edges"]


def measure() -> str:
    path = rmat(24, "parquet")
    default, ttp = graphmr("triangles", path), graphmr("triangles", path, "--algorithm", "ttp")
    if default.answer["triangles"] != ttp.answer["triangles"]:
        raise AssertionError(f"the counts differ: {default.answer} and {ttp.answer}")
    rows = [
        [
            run.answer["algorithm"],
            run.answer["partitions"],
            _records(run),
            round(run.peak_mb),
            run.seconds,
            *against(run.seconds / ttp.seconds, target),
        ]
        for run, target in ((default, 0.5), (ttp, None))
    ]
    return table(
        ["algorithm", "p", "shuffled records an edge", "peak MB", "seconds", "to TTP", "target"], rows
    )
