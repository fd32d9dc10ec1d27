"""Block programs with little memory, against the last release that held their arcs, with all it wanted."""

from functools import partial

import pyarrow.parquet as pq

from benchmarks.harness import DATA, REPEATS, against, graphmr, in_turns, public, released, rmat, table

BASELINE = "1ca86c7"
MOST_MB = 200  # at 32M and below
# The program, and for each --memory the most that the ratio should be.
CASES = {
    "pagerank": {"1G": 0.6, "32M": 2, "8M": 5},
    "bfs --source 0": {"1G": 0.85, "32M": 2},
    "label-propagation": {"1G": 0.25, "32M": 0.5},
    "k-core": {"1G": None, "32M": 4},
}
# These are compared at the same --memory, and should be no slower.
ALIKE = [("R-MAT 20", "32M"), ("roads", "2M")]


def _compared(program: str, graph: str, memories: dict[str, float | None], theirs: str) -> list[list[object]]:
    given = (
        [rmat(20)]
        if graph == "R-MAT 20"
        else [public("roads/TG.cedge.gz"), "--columns", "2,3" + ",4" * ("sssp" in program)]
    )
    written = {name: DATA / f"values-{name}.parquet" for name in (BASELINE, *memories)}

    def words(name: str, memory: str) -> list[object]:
        return ["blocks", *program.split(), *given, "--memory", memory, "-o", written[name], "--overwrite"]

    contenders = {BASELINE: partial(released, BASELINE, *words(BASELINE, theirs))}
    runs = in_turns(
        contenders | {memory: partial(graphmr, *words(memory, memory)) for memory in memories},
        REPEATS if theirs == "1G" else 1,
    )
    rows: list[list[object]] = []
    for memory, target in memories.items():
        if not pq.read_table(written[memory]).equals(pq.read_table(written[BASELINE])):
            raise AssertionError(f"{program} at {memory} differs from the release")
        ours, base = runs[memory], runs[BASELINE]
        peak = f"{ours.peak_mb:.0f}" + ", **missed**" * (memory != "1G" and ours.peak_mb > MOST_MB)
        figures = [memory, ours.seconds, peak, f"{base.seconds:.2f} at {theirs}"]
        rows.append(
            [f"`{program.split()[0]}`", graph, *figures, *against(ours.seconds / base.seconds, target)]
        )
    return rows


def measure() -> str:
    rows = [row for program, each in CASES.items() for row in _compared(program, "R-MAT 20", each, "1G")]
    for graph, memory in ALIKE:
        for program in ("sssp --source 0", "min-value"):
            rows += _compared(program, graph, {memory: 1}, memory)
    return table(
        ["`blocks`", "graph", "`--memory`", "seconds", "peak MB", "release, seconds", "ratio", "target"], rows
    )
