"""The hierarchy's kernel, and the estimate of labels, against NetworkX."""

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mr.kernels.contraction import Contraction
from mr.kernels.dijkstra import Search
from mr.kernels.labelling import Labelling


def arcs_of(graph):
    tail, head, weight = zip(*sorted(graph.to_directed().edges(data="weight")), strict=True)
    return np.array(tail, np.int32), np.array(head, np.int32), np.array(weight, float)


def search_in(graph):
    tail, head, weight = arcs_of(graph)
    return Search(np.searchsorted(tail, np.arange(len(graph) + 1)), head, weight)


def contracted(graph, directed):
    kernel = Contraction(len(graph), *arcs_of(graph), directed)
    for most_links in (3, 1 << 30):
        kernel.begin(most_links)
        while kernel.contract(most_links, 10):
            pass
    return kernel, [
        row for batch in kernel.batches(7) for row in zip(*(each.tolist() for each in batch), strict=True)
    ]


def random_graph(seed, directed, costs):
    graph = nx.gnm_random_graph(30, 40 + seed % 90, seed, directed)
    graph = nx.convert_node_labels_to_integers(graph.edge_subgraph(graph.edges).copy())
    chance = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: chance.choice(costs) for edge in graph.edges}, "weight")
    return graph


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), directed=st.booleans())
def test_every_distance_is_that_of_a_path_that_climbs_and_then_descends(seed, directed):
    graph = random_graph(seed, directed, [0, 0, 1, 1, 2, 5])
    kernel, rows = contracted(graph, directed)
    assert (sorted(kernel.rank), kernel.rows, kernel.links) == (list(range(len(graph))), len(rows), 0)
    both = nx.DiGraph((("up", v), ("down", v), {"weight": 0}) for v in graph)
    for lower, higher, way, via, cost in rows:
        assert kernel.rank[via] <= kernel.rank[lower] < kernel.rank[higher]
        both.add_weighted_edges_from([(("up", lower), ("up", higher), cost)] * (way & 1))
        both.add_weighted_edges_from([(("down", higher), ("down", lower), cost)] * (way >> 1))
    for source, expected in nx.all_pairs_dijkstra_path_length(graph):
        found = nx.single_source_dijkstra_path_length(both, ("up", source))
        assert {v: cost for (side, v), cost in found.items() if side == "down"} == expected


def test_a_star_takes_linear_time_and_no_shortcut():
    leaves, hub = np.arange(1, 300_000), np.zeros(299_999, np.int64)
    tail, head = np.array([np.append(hub, leaves), np.append(leaves, hub)], np.int32)
    kernel = Contraction(300_000, tail, head, np.ones(len(tail)), False)
    kernel.begin(1 << 30)
    kernel.contract(1 << 30, 1 << 60)
    assert (kernel.contracted, kernel.rows) == (300_000, len(leaves))


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), directed=st.booleans())
def test_the_sizes_of_labels_are_known_before_they_are_built(seed, directed):
    graph = random_graph(seed, directed, [1, 2, 3])
    labelling = Labelling(search_in(graph), search_in(graph.reverse()) if directed else None)
    turn = np.random.default_rng(seed).permutation(len(graph)).astype(np.int32)
    expected = sum(labelling.size_of(vertex, turn) for vertex in range(len(turn)))
    for hub in np.argsort(turn):
        labelling.add_hub(hub)
    assert labelling.rows == expected
