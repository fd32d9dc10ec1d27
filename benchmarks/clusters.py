"""What the options for matched records cost, beside one threshold."""

from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import DATA, against, graphmr, in_turns, table
from benchmarks.matches import MOST_MB, pairs

SOURCES = 4
LEAST = ("--min-weight", 0.1)


def _files(kind: str) -> tuple[Path, Path, Path]:
    """The pairs with a source for each record; and their first 99% and the rest."""
    paths = [DATA / f"pairs-{name}.parquet" for name in ("sourced", "earlier", "later")]
    if not paths[-1].exists():
        whole = pq.read_table(pairs(kind))
        sets = {
            f"set_{end}": pa.array(whole[end].to_numpy() % np.int64(SOURCES)) for end in ("source", "target")
        }
        earlier = len(whole) * 100 // 101
        parts = (
            pa.table({**sets, **dict(zip(whole.column_names, whole.columns, strict=True))}),
            whole[:earlier],
            whole[earlier:],
        )
        for part, path in zip(parts, paths, strict=True):
            pq.write_table(part, path)
    return paths[0], paths[1], paths[2]


def measure() -> str:
    whole, (sourced, earlier, later) = pairs("random int64"), _files("random int64")
    graphmr("components", earlier, *LEAST, "-o", previous := DATA / "previous.parquet", "--overwrite")
    two_parts = sourced, "--columns", "1+3,2+4,5", *LEAST
    # The command's own words, those of the run that it is compared with, and the most that the ratio should
    # be.
    cases = {
        "--thresholds 0.1,0.5,0.9": ((whole, "--thresholds", "0.1,0.5,0.9"), (whole, *LEAST), 1.6),
        "--max-size 10": ((whole, *LEAST, "--max-size", 10), (whole, *LEAST), 2.5),
        "--one-per-source": ((*two_parts, "--one-per-source"), two_parts, 2.5),
        "--groups-out": ((whole, *LEAST, "--groups-out", DATA / "groups.parquet"), (whole, *LEAST), 2.5),
        "--keep-labels": ((whole, *LEAST, "--keep-labels", previous), (whole, *LEAST), 2),
        "--previous --changed": ((later, *LEAST, "--previous", previous, "--changed"), (whole, *LEAST), 0.6),
    }
    run, rows = partial(graphmr, "components", "-o", DATA / "clusters.parquet", "--overwrite"), []
    for name, (words, plain, target) in cases.items():
        ours, base = in_turns({"ours": partial(run, *words), "plain": partial(run, *plain)}).values()
        if ours.answer["vertices"] != base.answer["vertices"]:
            raise AssertionError(f"{name} has other vertices")
        rows.append(
            [
                f"`{name}`",
                ours.seconds,
                round(ours.peak_mb),
                base.seconds,
                *against(ours.seconds / base.seconds, target),
            ]
        )
    for name in "--groups-out", "--keep-labels":
        tight = run(*cases[name][0], "--memory", "128M")
        rows.append(
            [
                f"`{name}`, at 128M",
                tight.seconds,
                f"{tight.peak_mb:.0f}" + ", **missed**" * (tight.peak_mb > MOST_MB),
                "",
                "",
                "",
            ]
        )
    return table(["`components`", "seconds", "peak MB", "one threshold, seconds", "ratio", "target"], rows)
