"""The edge cut of `partition`, against METIS."""

import numpy as np
import pymetis
from scipy.sparse import coo_array

from benchmarks.harness import against, graphmr, public, table

WORKERS = 8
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
        metis = _metis(name)
        for label, options in {
            "default": (),
            f"shrunk, {memory}": ("--memory", memory),
            "`reassign`": ("--algorithm", "reassign"),
        }.items():
            run = graphmr("partition", public(f"static/{name}"), "--workers", WORKERS, *options)
            cut, edges = run.answer["edge_cut"], run.answer["edges"]
            if label == "`reassign`":
                peer, verdict = "random start", against(cut / run.answer["first_edge_cut"], 0.5)
            else:
                peer, verdict = f"METIS, {metis / edges:.1%}", against(cut / metis, None if options else 1.25)
            rows.append(
                [
                    name,
                    label,
                    f"{cut / edges:.1%}",
                    f"{run.answer['imbalance']:.3f}",
                    run.seconds,
                    peer,
                    *verdict,
                ]
            )
    return table(["graph", "algorithm", "cut", "imbalance", "seconds", "against", "ratio", "target"], rows)
