"""Other commands and graphs, against the in-memory libraries."""

from benchmarks.contest import COMMUNITIES, PAGERANK, TRIANGLES, Peer, contest
from benchmarks.harness import against, dblp, rmat, table

TTP = "triangles --algorithm ttp --partitions 4"
# graph, peer, and for each command the most that the ratio should be
CASES: list[tuple[str, Peer, dict[str, float | None]]] = [
    ("R-MAT 20", TRIANGLES, {TTP: 1, "clustering": 0.3}),
    ("R-MAT 20", Peer("networkit_components"), {"components --algorithm alternating": 1.5}),
    ("R-MAT 20", Peer("scipy_strong", writes=True), {"components --strong": 0.8}),
    ("R-MAT 20", PAGERANK, {"blocks pagerank --directed --workers 4": 3}),
    ("R-MAT 20", Peer("networkit_cores", writes=True, unique=True), {"blocks k-core": 1}),
    ("R-MAT 20", Peer("networkit_bfs", True, True, arguments=("0",)), {"blocks bfs --source 0": 1}),
    ("com-dblp", COMMUNITIES, {"communities": None}),
]


def measure() -> str:
    rows, graphs = [], {"com-dblp": dblp(), "R-MAT 20": rmat(20)}
    for graph, rival, targets in CASES:
        runs, other = contest(graphs[graph], list(targets), rival)
        for (command, target), run in zip(targets.items(), runs, strict=True):
            verdict = against(run.seconds / other.seconds, target)
            rows.append([f"`{command}`", graph, run.seconds, rival.library, other.seconds, *verdict])
    return table(["graphmr", "graph", "seconds", "peer", "seconds", "ratio", "target"], rows)
