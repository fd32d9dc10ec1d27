"""The edge cut of `partition`, against METIS."""

import numpy as np
import pymetis
from scipy.sparse import coo_array

from benchmarks.harness import against, graphmr, public, table

WORKERS = 8
MOST_IMBALANCE = 1.05
GRAPHS = {"email-Enron.txt.gz": "8M", "out.loc-brightkite_edges.gz": "16M", "com-dblp.tsv.gz": "64M"}


def _metis(name: str) -> int:
    rows = np.loadtxt(public(f"static/{name}"), int, comments=("#", "%"))
    u, v = np.unique(rows[rows[:, 0] != rows[:, 1]], return_inverse=True)[1].reshape(-1, 2).T
    matrix = coo_array((np.ones(2 * len(u)), (np.append(u, v), np.append(v, u)))).tocsr()
    graph = pymetis.CSRAdjacency(matrix.indptr.astype(int), matrix.indices.astype(int))
    return pymetis.part_graph(WORKERS, graph, recursive=False).edge_cuts


def measure() -> str:
    rows = []
    for name, memory in GRAPHS.items():
        metis, words = _metis(name), ("partition", public(f"static/{name}"), "--workers", WORKERS)
        default, shrunk, reassigned = runs = [
            graphmr(*words, *options) for options in ((), ("--memory", memory), ("--algorithm", "reassign"))
        ]
        if max(run.answer["imbalance"] for run in runs) > MOST_IMBALANCE:
            raise AssertionError(f"a partition of {name} is out of balance")
        rows.append(
            [
                name,
                f"{metis / default.answer['edges']:.1%}",
                *against(default.answer["edge_cut"] / metis, 1.25),
                f"{shrunk.answer['edge_cut'] / metis:.2f} at {memory}",
                *against(reassigned.answer["edge_cut"] / reassigned.answer["first_edge_cut"], 0.5),
                ", ".join(f"{run.seconds:.1f}" for run in runs),
            ]
        )
    cuts = [
        "METIS cuts",
        "default, to METIS",
        "target",
        "shrunk, to METIS",
        "`reassign`, to random",
        "target",
    ]
    return table(["graph", *cuts, "seconds of each"], rows)
