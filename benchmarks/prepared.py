"""A prepared graph, against the last release that read the rows for every question."""

import shutil
from functools import partial

import pyarrow.parquet as pq

from benchmarks.harness import DATA, Run, against, graphmr, in_turns, released, rmat, table

BASELINE = "3838c7a"
MOST_MB = 200  # at 32M
BY_LEIDEN = ("communities", "compress")  # whose results may differ from the release's
BFS, PAGERANK = ("blocks", "bfs", "--source", 0), ("blocks", "pagerank")
# The command, --memory, and the most that the ratio should be from rows and from a prepared graph.
CASES = [
    (BFS, "1G", 0.85, 0.5),
    (PAGERANK, "1G", 0.85, 0.7),
    (PAGERANK, "32M", 1.1, 0.65),
    (("components", "--strong"), "1G", 1.1, None),
    (("components",), "1G", 1.1, None),
    (("clustering",), "1G", 1.1, None),
    (("communities",), "1G", 1.1, None),
]


def falls_short(ours: Run, release: Run) -> bool:
    return bool(ours.answer.get("modularity", 0) < 0.99 * release.answer.get("modularity", 0))


def compared(command: tuple[object, ...], inputs: dict[str, object], memory: str) -> dict[str, Run]:
    """Runs that write the same table. The first input is for the release."""
    written = {name: DATA / f"table-{number}.parquet" for number, name in enumerate(inputs)}
    runs = in_turns(
        {
            name: partial(
                partial(released, BASELINE) if name == BASELINE else graphmr,
                *(*command, given, "--memory", memory, "-o", written[name], "--overwrite"),
            )
            for name, given in inputs.items()
        }
    )
    first, *others = [pq.read_table(path) for path in written.values()][command[0] in BY_LEIDEN :]
    if not all(map(first.equals, others)) or falls_short(runs["rows"], runs[BASELINE]):
        raise AssertionError(f"{command} at {memory} differs from the release")
    return runs


def measure() -> str:
    rows, graph = [], DATA / "rmat-20.graph"
    prepare = partial(graphmr, "prepare", rmat(20), "-o", graph, "--overwrite")
    bfs = partial(released, BASELINE, *BFS, rmat(20), "-o", DATA / "table-0.parquet", "--overwrite")
    ours, theirs = in_turns({"prepare": prepare, "bfs": bfs}).values()
    print("prepare, to the release's bfs:", *against(ours.seconds / theirs.seconds, 1))
    for command, memory, *targets in CASES:
        prepare(*["--directed"] * ("--strong" in command))
        base, *runs = compared(
            command, {BASELINE: rmat(20), "rows": rmat(20), "prepared": graph}, memory
        ).values()
        name = f"`{' '.join(map(str, command[:2]))}`"
        for run, given, target in zip(runs, ("rows", "prepared"), targets, strict=True):
            over = f", {run.peak_mb:.0f} MB **missed**" * (memory == "32M" and run.peak_mb > MOST_MB)
            print(
                f"{name} at {memory}, {given}, to the release:",
                *against(run.seconds / base.seconds, target),
                over,
            )
        rows.append([name, memory, *(run.seconds for run in runs), round(runs[1].peak_mb)])
    shutil.rmtree(graph)
    header = ["graphmr", "`--memory`", "from rows, seconds", "prepared, seconds", "prepared, peak MB"]
    size = ours.answer["bytes"] / 1e6
    return f"`prepare` takes {ours.seconds:.2f} s, and writes {size:.0f} MB.\n\n{table(header, rows)}"
