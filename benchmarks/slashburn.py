"""SlashBurn against the same algorithm on SciPy."""

import dataclasses
from functools import partial

import pyarrow.parquet as pq

from benchmarks.harness import DATA, against, agree, graphmr, in_turns, peer, public, rmat, table
from benchmarks.peers import rank_checksum


def measure() -> str:
    rows, ranks = [], DATA / "ranks.parquet"
    graphs = {"com-dblp": public("static/com-dblp.tsv.gz")} | {
        f"R-MAT {scale}": rmat(scale) for scale in (16, 18, 20)
    }
    for name, path in graphs.items():
        ours = partial(graphmr, "slashburn", path, "-o", ranks, "--overwrite")
        mine, theirs = in_turns({"ours": ours, "peer": partial(peer, "scipy_slashburn", path)}).values()
        written = pq.read_table(ranks)
        checksum = rank_checksum(written["vertex"].to_numpy(), written["rank"].to_numpy())
        agree(dataclasses.replace(mine, answer=mine.answer | {"checksum": checksum}), theirs)
        verdict = against(mine.seconds / theirs.seconds, 1.0 if name in ("com-dblp", "R-MAT 20") else None)
        each = 1e6 * mine.seconds / mine.answer["edges"]
        rows.append([name, mine.answer["rounds"], mine.seconds, each, theirs.seconds, *verdict])
    return table(["graph", "rounds", "seconds", "µs an edge", "SciPy seconds", "ratio", "target"], rows)
