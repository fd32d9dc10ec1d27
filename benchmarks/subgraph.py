"""Two steps from one account against DuckDB, what a filter costs, and a walk down a chain."""

from functools import partial

from benchmarks.harness import DATA, against, agree, graphmr, in_turns, peer, table
from benchmarks.shapes import CHAIN, chain
from benchmarks.tables import payments

ACCOUNT = 17
WRITTEN = ("-o", DATA / "case.parquet", "--overwrite")


def measure() -> str:
    rows = payments(20_000_000, 2_000_000)
    words = ("subgraph", rows, "--source", ACCOUNT, "--max-depth", 2, *WRITTEN)
    contenders = {memory: partial(graphmr, *words, "--memory", memory) for memory in ("1G", "32M")}
    *runs, duckdb = in_turns(
        contenders | {"peer": partial(peer, "duckdb_two_steps", rows, WRITTEN[1], ACCOUNT)}
    ).values()
    lines = []
    for memory, run, target in zip(contenders, runs, (2, 4), strict=True):
        agree(run, duckdb)
        figures = run.seconds, round(run.peak_mb), f"DuckDB, {duckdb.seconds:.2f}"
        lines.append([f"two steps, at {memory}", *figures, *against(run.seconds / duckdb.seconds, target)])
    components = partial(graphmr, "components", rows, *WRITTEN)
    filtered, plain = in_turns(
        {"where": partial(components, "--where", "amount >= 0"), "plain": components}
    ).values()
    figures = filtered.seconds, round(filtered.peak_mb), f"no filter, {plain.seconds:.2f}"
    lines.append(["`components --where`", *figures, *against(filtered.seconds / plain.seconds, 1.25)])
    for memory in "1G", "8M":
        run = graphmr(
            "subgraph", chain(), "--source", CHAIN[0], "--follow", "out", "--memory", memory, *WRITTEN
        )
        lines.append(
            [
                f"{run.answer['depth']:,} steps down a chain, at {memory}",
                run.seconds,
                round(run.peak_mb),
                "",
                "",
                "",
            ]
        )
    return table(["graphmr", "seconds", "peak MB", "against, seconds", "ratio", "target"], lines)
