"""Leiden against NetworkX, planted communities, and figures measured with igraph."""

import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from tests.support import simple_graph

pytestmark = pytest.mark.filterwarnings("ignore:.*exceeds --memory")


def groups(result):
    found = {}
    for row in result.table.to_pylist():
        found.setdefault(row["community"], set()).add(row["vertex"])
    return found


def check(result, graph, **options):
    found = groups(result)
    assert all(label == min(members) for label, members in found.items())
    assert all(nx.is_connected(graph.subgraph(members)) for members in found.values())
    assert (result.summary["communities"], sum(map(len, found.values()))) == (len(found), len(graph))
    if graph.size(options.get("weight")):
        expected = nx.community.modularity(graph, found.values(), **{"weight": None, **options})
        assert result.summary["modularity"] == pytest.approx(expected, abs=1e-9)


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(-5, 30), st.integers(-5, 30), st.sampled_from([0, 1e-3, 0.5, 1, 7e4])),
        min_size=1,
        max_size=90,
    ),
    st.sampled_from([0.3, 1, 2.5]),
    st.integers(0, 9),
)
def test_communities_are_connected_and_the_modularity_is_networkxs(rows, resolution, seed):
    graph = simple_graph([row[:2] for row in rows])
    graph.add_weighted_edges_from(sorted((row for row in rows if row[0] != row[1]), key=lambda row: -row[2]))
    result = pipelines.communities(
        rows, weighted=True, resolution=resolution, seed=seed, columns="1,2,3", repeated="min"
    )
    check(result, graph, weight="weight", resolution=resolution)


def test_planted_communities_are_recovered():
    graph = nx.planted_partition_graph(12, 40, 0.4, 0.01, seed=1)
    result = pipelines.communities(graph, sizes=True)
    assert sorted(map(sorted, groups(result).values())) == [list(range(v, v + 40)) for v in range(0, 480, 40)]
    assert set(result.table["size"].to_pylist()) == {40}
    assert result.summary["largest_communities"][:2] == [{"community": v, "size": 40} for v in (0, 40)]


def test_weights_and_the_resolution_count():
    ring = [(v, (v + 1) % 12, 1 if v % 4 == 1 else 50) for v in range(12)]
    assert sorted(groups(pipelines.communities(ring, weighted=True, resolution=0.5))) == [0, 2, 6]
    cliques = nx.ring_of_cliques(30, 4)
    assert [len(groups(pipelines.communities(cliques, resolution=r))) for r in (0.001, 3)] == [1, 30]


@pytest.mark.parametrize("weighted", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("memory", ["48K", pytest.param("16K", marks=pytest.mark.slow)])
def test_memory_cores_and_the_order_of_lines_change_nothing(memory, weighted):
    graph = nx.relabel_nodes(nx.powerlaw_cluster_graph(900, 3, 0.6, seed=1), "v{}".format)
    rows = [(u, v, random.Random(u + v).lognormvariate(0, 2)) for u, v in graph.edges]
    whole = pipelines.communities(rows, weighted=weighted, cores=1)
    apart = pipelines.communities([(v, u, w) for u, v, w in reversed(rows)], weighted=weighted, memory=memory)
    assert apart.table == whole.table
    for key in "modularity", "levels", "edges", "largest_communities":
        assert apart.summary[key] == whole.summary[key], key
    assert [each.summary["routes"][0]["route"] for each in (whole, apart)] == ["one task", "streamed"]


@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_pairs_do_not_swap_for_ever_and_lone_vertices_stay_alone(memory):
    result = pipelines.communities([(v, v + 1) for v in range(0, 200, 2)], vertices=[999], memory=memory)
    assert groups(result) == {v: {v, v + 1} for v in range(0, 200, 2)} | {999: {999}}


def test_no_edges():
    assert pipelines.communities(nx.Graph()).summary["communities"] == 0
    assert pipelines.communities(nx.empty_graph(300), memory="16K").summary["communities"] == 300


def test_label_propagation_says_when_it_has_not_settled():
    with pytest.warns(pipelines.GraphmrWarning, match="still changing.*graphmr communities"):
        assert pipelines.blocks("label-propagation", nx.star_graph(3)).summary["communities"] == 2
    summary = pipelines.blocks("label-propagation", nx.barbell_graph(5, 0), workers=2).summary
    assert (summary["communities"], summary["warnings"]) == (2, [])


@pytest.mark.parametrize("memory", ["1G", pytest.param("32K", marks=pytest.mark.slow)])
def test_communities_as_an_order_for_compression(tmp_path, memory):
    graph = nx.planted_partition_graph(10, 30, 0.9, 0.003, seed=1)
    graph = nx.relabel_nodes(graph, dict(enumerate(random.Random(1).sample(range(300), 300))))
    summary = pipelines.compress(graph, output=tmp_path / "g.gmr", memory=memory).summary
    assert summary["order"] == "communities"
    assert pipelines.decompress(tmp_path / "g.gmr").table.num_rows == graph.number_of_edges()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "igraph"), [("email-Enron", 0.625), ("facebook_combined", 0.836), ("wiki-Vote", 0.4265)]
)
def test_real_graphs(shared, name, igraph):
    result = pipelines.communities(path := shared / "static" / f"{name}.txt.gz")
    check(result, simple_graph(np.loadtxt(path, int).tolist()))
    assert result.summary["modularity"] >= 0.995 * igraph
