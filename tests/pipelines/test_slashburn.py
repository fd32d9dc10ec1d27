"""SlashBurn against a plain NetworkX version, the paper's Table 1, and published block counts."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from mr.slashburn.spoke_output import locate, plan
from tests.support import messy_edges, simple_graph


def slashburn_rows(graph, k):
    graph, front, back, round = graph.copy(), [], [], 0
    while graph and (round == 0 or len(graph) >= k):
        round += 1
        hubs = sorted(graph, key=lambda v: (-graph.degree[v], v))[:k]
        front += [(v, "hub", round) for v in hubs]
        graph.remove_nodes_from(hubs)
        parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (-len(part), part[0]))
        spokes = [v for part in parts[bool(parts and len(parts[0]) > 1) :] for v in part]
        back[:0] = [(v, "spoke", round) for v in spokes]
        graph.remove_nodes_from(spokes)
    order = front + [(v, "core", round) for v in sorted(graph)] + back
    return sorted((v, rank, role, round) for rank, (v, role, round) in enumerate(order))


def rows(result):
    return [tuple(row.values()) for row in result.table.to_pylist()]


SHAPES = {
    "star": (nx.star_graph(9), 1),
    "clique, with rounds that have no spokes": (nx.complete_graph(7), 3),
    "path": (nx.path_graph(9), 2),
    "equal components": (nx.disjoint_union_all([nx.cycle_graph(4)] * 3), 3),
    "isolated vertices": (nx.empty_graph(5), 2),
    "k = n": (nx.path_graph(4), 4),
    "k > n": (nx.path_graph(4), 9),
    "empty": (nx.Graph(), 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["auto", "alternating"])
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, algorithm):
    graph, k = SHAPES[shape]
    assert rows(pipelines.slashburn(graph, k=k, algorithm=algorithm)) == slashburn_rows(graph, k)


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.integers(-9, 30), st.integers(-9, 30)), min_size=1, max_size=70), st.integers(1, 6)
)
@pytest.mark.slow
def test_random_graphs(edges, k):
    assert rows(pipelines.slashburn(np.array(edges), k=k)) == slashburn_rows(simple_graph(edges), k)


@pytest.mark.slow
@pytest.mark.parametrize("name", [int, "v{}".format], ids=["integers", "text"])
def test_distributed_rounds_hand_over_to_one_task(graphmr, name):
    edges = [(name(u), name(v)) for u, v in messy_edges(350)]
    result = pipelines.slashburn(graphmr.edges(edges), k=25, memory="16K", cores=2)
    assert rows(result) == slashburn_rows(simple_graph(edges), 25)
    jobs = result.summary["jobs"]
    assert {"slash", "burn", "slashburn-remaining"} <= {job["name"] for job in jobs}
    assert max(job["reducers"] for job in jobs if job["name"] == "slash") > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"memory": "256K"}, {"algorithm": "alternating", "memory": "1M"}], ids=str
)
@pytest.mark.parametrize(("name", "ratio"), [("web", 0.1), ("static/ca-GrQc.txt.gz", 0.02)])
def test_a_graph_of_many_rounds(graph_file, name, ratio, options):
    graph = simple_graph(np.loadtxt(path := graph_file(name), int).tolist())
    expected = slashburn_rows(graph, math.ceil(ratio * len(graph)))
    assert rows(pipelines.slashburn(path, hub_ratio=ratio, **options)) == expected


@pytest.mark.parametrize(("name", "blocks"), [("email-Enron", 21_400), ("as-caida20071105", 4_750)])
def test_published_block_counts(graphmr, shared, name, blocks):
    summary = graphmr.ok("slashburn", shared / "static" / f"{name}.txt.gz").summary
    assert summary["slashburn_order"]["blocks"] == pytest.approx(blocks, rel=0.01)
    assert summary["k"] == math.ceil(summary["vertices"] / 200)


@pytest.mark.slow
def test_the_cost_model_the_relabelled_edges_and_the_plot(graphmr, tmp_path):
    edges, b = messy_edges(), 8
    graph = simple_graph(edges)
    result = pipelines.slashburn(
        graphmr.edges(edges), k=5, block_size=b, edges_out=tmp_path / "e.tsv", plot=tmp_path / "m.png"
    )
    ranks = {v: rank for v, rank, *_ in rows(result)}
    for key, rank in ("input_order", {v: i for i, v in enumerate(sorted(graph))}), ("slashburn_order", ranks):
        ones = Counter((rank[u] // b, rank[v] // b) for u in graph for v in graph[u])
        shares = np.array(list(ones.values())) / b**2
        entropy = -(shares * np.log2(shares) + (1 - shares) * np.log2(1 - shares)).sum()
        bits = len(ones) * 2 * math.log2(len(graph) / b) + b**2 * entropy
        assert result.summary[key] == {
            "blocks": len(ones),
            "bits_per_edge": pytest.approx(bits / ones.total()),
        }
    written = np.loadtxt(tmp_path / "e.tsv", int, skiprows=1).tolist()
    assert written == sorted(sorted((ranks[u], ranks[v])) for u, v in graph.edges)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert result.summary["wing_width_ratio"] == 5 * result.summary["rounds"] / len(graph)


def test_table_1():
    spokes = [(1000, 1), (100, 1), (50, 1), (40, 1), (30, 1), (10, 1), (2, 2)]
    runs = plan([(3, 1, False), (10_000, 1, False), *((size, count, True) for size, count in spokes)], 100)
    start, end, key, _ = locate(runs, 100, np.arange(10_003, 11_237))
    assert sorted(set(zip(start.tolist(), end.tolist(), key.tolist(), strict=True))) == [
        (10_003, 11_002, 10),
        (11_003, 11_102, 1),
        (11_103, 11_152, -1),
        (11_153, 11_192, -1),
        (11_193, 11_222, -2),
        (11_223, 11_232, -2),
        (11_233, 11_234, -2),
        (11_235, 11_236, -2),
    ]


@given(st.lists(st.integers(1, 9), min_size=1, max_size=40))
def test_merge_keys_are_those_of_packing_one_component_at_a_time(sizes):
    sizes.sort(reverse=True)
    expected, group, free = [], 0, 0
    for size in sizes:
        group, free = (group, free - size) if size <= free else (group + 1, 10 - size)
        expected += [-group] * size
    runs = plan([(size, count, True) for size, count in Counter(sizes).items()], 10)
    assert locate(runs, 10, np.arange(sum(sizes)))[2].tolist() == expected


@pytest.mark.parametrize("name", [int, "v{:03}".format], ids=["integers", "text"])
@pytest.mark.slow
def test_range_files_hold_the_ranks_of_the_table(graphmr, tmp_path, name):
    graph = nx.disjoint_union_all(map(nx.path_graph, (40, 25, 10, 4, 4, 3, 2, 1, 1)))
    graph.add_edges_from((200, v) for v in list(graph))
    graph = nx.relabel_nodes(graph, name)
    options = ("-k", 30, "--layout", "ranges", "--split-size", 10, "--memory", "16K")
    graphmr.ok("slashburn", graphmr.edges(graph.edges), *options, "-o", tmp_path / "ranges")
    files = sorted((tuple(map(int, path.name.split("_"))), path) for path in tmp_path.glob("ranges/[0-9]*"))
    written = [line for _, path in files for line in path.read_text().split()]
    assert written == [str(v) for v, *_ in sorted(slashburn_rows(graph, 30), key=lambda row: row[1])]
    names = [path.name for _, path in files]
    assert names[:3] == ["0_29_0", "0_29_1", "0_29_2"]
    assert {"30_54_2", "55_64", "65_74", "75_78", "79_82"} <= set(names)
