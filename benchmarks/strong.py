"""Strong components from file to file."""

from functools import partial

from benchmarks.harness import DATA, against, agree, graphmr, in_turns, peer, rmat, table


def measure() -> str:
    ours = partial(graphmr, "components", "--strong", rmat(20), "-o", DATA / "strong.parquet", "--overwrite")
    theirs = partial(peer, "scipy_strong", rmat(20), DATA / "peer-labels.parquet")
    roomy, tight, other = in_turns(
        {"1G": ours, "32M": partial(ours, "--memory", "32M"), "peer": theirs}
    ).values()
    agree(roomy, other)
    agree(tight, other)
    rows = [
        [
            "1G",
            roomy.seconds,
            round(roomy.peak_mb),
            f"pyarrow + SciPy, {other.seconds:.2f}",
            *against(roomy.seconds / other.seconds, 0.8),
        ],
        [
            "32M",
            tight.seconds,
            round(tight.peak_mb),
            "itself at 1G",
            *against(tight.seconds / roomy.seconds, 4),
        ],
    ]
    return table(["`--memory`", "seconds", "peak MB", "against", "ratio", "target"], rows)
