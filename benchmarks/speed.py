"""File to answer, against the in-memory libraries."""

import dataclasses
from functools import partial

from benchmarks.harness import against, agree, graphmr, in_turns, peer, rmat, table

PEERS = {
    "networkit_triangles": "NetworKit",
    "networkit_components": "NetworKit",
    "scipy_components": "pyarrow + SciPy",
}
# command, peer, and the most that the ratio should be at each scale
CASES = [
    ("triangles", "networkit_triangles", {18: 0.5, 20: 0.3}),
    ("triangles --algorithm ttp --partitions 4", "networkit_triangles", {18: 1.0, 20: 1.0}),
    ("clustering", "networkit_triangles", {20: 0.3}),
    ("components", "scipy_components", {20: 0.7}),
    ("components --algorithm alternating", "networkit_components", {20: 1.5}),
]


def measure() -> str:
    rows = []
    for scale in (18, 20):
        path = rmat(scale)
        ours = {command: partial(graphmr, *command.split(), path) for command, _, _ in CASES}
        runs = in_turns(ours | {name: partial(peer, name, path) for name in PEERS})
        for command, name, targets in CASES:
            mine, theirs = runs[command], runs[name]
            if command.startswith("triangles"):
                answer = {key: theirs.answer[key] for key in ("edges", "triangles")}
                theirs = dataclasses.replace(theirs, answer=answer)
            agree(mine, theirs)
            verdict = against(mine.seconds / theirs.seconds, targets.get(scale))
            rows.append([scale, f"`{command}`", mine.seconds, PEERS[name], theirs.seconds, *verdict])
    return table(["scale", "graphmr", "seconds", "peer", "seconds", "ratio", "target"], rows)
