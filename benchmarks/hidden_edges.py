"""How many hidden edges each measure of `similar` finds again."""

import itertools

import numpy as np

import pipelines
from benchmarks.harness import public, table

GRAPHS = ("ca-GrQc", "facebook_combined")
TOP = 10


def _found(name: str) -> dict[str, float]:
    edges = np.loadtxt(public(f"static/{name}.txt.gz"), np.int64)
    edges = np.random.default_rng(1).permutation(
        np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]]), axis=0)
    )
    hidden, kept = np.split(edges, [len(edges) // 10])
    suggested = {}
    for by in "common", "jaccard", "cosine", "adamic-adar":
        rows = pipelines.similar(kept, by=by, linked="exclude", top=TOP).table.to_pydict()
        suggested[f"`--by {by}`"] = set(zip(rows["vertex"], rows["other"], strict=True))
    vertices, degrees = np.unique(kept, return_counts=True)
    popular, linked = vertices[np.argsort(-degrees, kind="stable")].tolist(), {*map(tuple, kept.tolist())}
    suggested["the highest degrees"] = {
        (u, v)
        for u in vertices.tolist()
        for v in itertools.islice(
            (v for v in popular if v != u and (min(u, v), max(u, v)) not in linked), TOP
        )
    }
    return {
        by: float(np.mean([(u, v) in pairs or (v, u) in pairs for u, v in hidden.tolist()]))
        for by, pairs in suggested.items()
    }


def measure() -> str:
    found = list(map(_found, GRAPHS))
    return table(
        ["ten suggestions for each vertex", *GRAPHS],
        ([by, *(f"{each[by]:.0%}" for each in found)] for by in found[0]),
    )
