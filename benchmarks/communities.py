"""Leiden: its quality beside igraph's."""

import gzip
import random
import statistics
from functools import partial
from pathlib import Path

import igraph
import networkx as nx
import numpy as np

import pipelines
from benchmarks.harness import public, table

PEER_RUNS = 5


def _quality(path: Path) -> list[object]:
    edges = [
        line.split()[:2] for line in gzip.decompress(path.read_bytes()).splitlines() if line[:1].isdigit()
    ]
    ids, ends = np.unique(np.array(edges, int), return_inverse=True)
    graph = igraph.Graph(edges=ends.reshape(-1, 2)).simplify()
    random.seed(1)
    theirs = [graph.community_leiden("modularity") for _ in range(PEER_RUNS)]
    result = pipelines.communities(path)
    ours = np.unique(result.table["community"].to_numpy(), return_inverse=True)[1].tolist()
    checked = nx.community.modularity(graph.to_networkx(), map(set, igraph.VertexClustering(graph, ours)))
    if abs(checked - result.summary["modularity"]) > 1e-9:
        raise AssertionError(f"NetworkX finds a modularity of {checked} on {path.name}")
    mean, nmi = statistics.mean(each.modularity for each in theirs), ""
    if path.name.startswith("email-Eu-core"):
        truth = dict(np.loadtxt(public("labelled/email-Eu-core-departments.txt.gz"), int))
        score = partial(igraph.compare_communities, [truth[v] for v in ids], method="nmi")
        nmi = f"{score(ours):.3f}, igraph {statistics.mean(map(score, theirs)):.3f}"
    verdict = "≥ 0.995" + ", **missed**" * (checked < 0.995 * mean)
    return [
        path.name,
        result.summary["communities"],
        f"{checked:.4f}",
        f"{mean:.4f}",
        f"{checked / mean:.4f}",
        verdict,
        nmi,
    ]


def measure() -> str:
    header = ["graph", "communities", "modularity", "igraph's", "ratio", "target", "NMI with the departments"]
    return table(header, map(_quality, sorted(public("static").iterdir())))
