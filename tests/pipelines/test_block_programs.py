"""The built-in block programs against NetworkX, SciPy and Graphalytics, wherever their vertices are."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from tests.support import component_rows, messy_edges, read_delimited, simple_graph

MOVING = {"workers": 3, "rebalance": "paper", "tolerance": 0}
IN_ONE_TASK = [{}, {"workers": 4, "rebalance": False}, MOVING]
pytestmark = pytest.mark.filterwarnings("ignore:.*exceeds --memory")


def values(result):
    return dict(zip(*result.table.to_pydict().values(), strict=True))


def weighted_graph(directed, vertices=70):
    """With sinks, weights of 0, a second component and a vertex that has no edge."""
    graph = nx.gnm_random_graph(vertices, vertices * 17 // 7, seed=1, directed=directed)
    graph.add_edges_from([(90, 91), (91, 92), (92, 90)])
    nx.set_edge_attributes(graph, {(u, v): (u * v) % 5 / 3 for u, v in graph.edges}, "weight")
    graph.add_node(99)
    return nx.relabel_nodes(graph, lambda v: 7919 * v - 10**5)


SOURCE = 7919 * 3 - 10**5


def propagated(graph, iterations):
    label = {v: v for v in graph}
    for _ in range(iterations):
        heard = {v: Counter(label[u] for u in nx.all_neighbors(graph, v)) for v in graph}
        label = {v: min(heard[v], key=lambda x: (-heard[v][x], x), default=label[v]) for v in graph}
    return label


def powered(graph, iterations):
    rank = np.full(len(graph), 1 / len(graph)) @ np.linalg.matrix_power(
        nx.google_matrix(graph, weight=None), iterations
    )
    return pytest.approx(dict(zip(graph, rank, strict=True)), rel=1e-12)


def converged(graph, **options):
    return pytest.approx(nx.pagerank(graph, tol=1e-15, max_iter=1000, **options), abs=1e-9)


# name → the program, its options, and its answer
CASES = {
    "min-value": ("min-value", {}, lambda graph: dict(component_rows(graph.to_undirected()))),
    "k-core": ("k-core", {}, lambda graph: nx.core_number(graph.to_undirected())),
    "bfs": (
        "bfs",
        {"source": SOURCE},
        lambda graph: dict.fromkeys(graph) | nx.shortest_path_length(graph, SOURCE),
    ),
    "sssp": (
        "sssp",
        {"source": SOURCE},
        lambda graph: dict.fromkeys(graph, np.inf) | nx.single_source_dijkstra_path_length(graph, SOURCE),
    ),
    "labels": ("label-propagation", {"iterations": 4}, lambda graph: propagated(graph, 4)),
    "pagerank": ("pagerank", {"iterations": 6}, lambda graph: powered(graph, 6)),
    "converged": ("pagerank", {"epsilon": 1e-10}, lambda graph: converged(graph, weight=None)),
    "weighted": (
        "pagerank",
        {"weighted": True, "source": SOURCE, "damping": 0.1, "epsilon": 1e-10},
        lambda graph: converged(graph, alpha=0.1, personalization={SOURCE: 1}),
    ),
}
KINDS = pytest.mark.parametrize("directed", [False, True], ids=["undirected", "directed"])


@pytest.mark.slow
@KINDS
@pytest.mark.parametrize("case", CASES)
def test_the_answer_is_right_and_placement_changes_no_bit(case, directed):
    (program, options, answer), graph = CASES[case], weighted_graph(directed)
    alone, fixed, moving = (pipelines.blocks(program, graph, **options, **each) for each in IN_ONE_TASK)
    assert values(alone) == answer(graph)
    assert values(alone) == values(fixed) == values(moving)
    assert fixed.summary["moved_vertices"] == 0 < moving.summary["moved_vertices"]


@KINDS
@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] * (case != "bfs")) for case in CASES if case != "converged"],
)
def test_a_job_for_each_superstep_does_what_one_task_does(case, directed):
    (program, options, _), graph = CASES[case], weighted_graph(directed)
    whole, apart = (
        pipelines.blocks(program, graph, **options, **MOVING, memory=size) for size in ("1G", "18K")
    )
    assert values(apart) == values(whole)
    for key in ("edges", "supersteps", "messages", "edge_cut", "blocks", "moved_vertices", "modelled_time"):
        assert apart.summary[key] == whole.summary[key], key
    steps = [job for job in apart.summary["jobs"] if job["name"].startswith("superstep-")]
    assert len(steps) == whole.summary["supersteps"]


def test_only_messages_between_workers_are_shuffled():
    summary = pipelines.blocks(
        "pagerank", weighted_graph(True), iterations=3, workers=3, memory="18K"
    ).summary
    steps = [job for job in summary["jobs"] if job["name"].startswith("superstep-")][1:]
    assert sum(job["shuffled_records"] - 3 for job in steps) == summary["messages"] > 0  # and a turn for each


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), min_size=1, max_size=70), st.integers(1, 5)
)
def test_core_numbers_of_any_graph(edges, workers):
    result = pipelines.blocks("k-core", np.array(edges), **MOVING | {"workers": workers})
    assert values(result) == nx.core_number(simple_graph(edges))


def test_text_ids_and_the_counts_of_a_messy_file(graphmr):
    edges = [*messy_edges(), ("x", "y")]
    graph, path = nx.relabel_nodes(simple_graph(edges), str), graphmr.edges(edges)
    run = graphmr.table("blocks", "bfs", path, "--source", "x")
    assert dict(read_delimited(run.output)[1:]) == dict.fromkeys(graph, "") | {"x": "0", "y": "1"}
    keys = ("vertices", "edges", "rows", "self_loops", "merged_rows")
    assert run.figures(*keys) == graphmr.ok("degrees", path).figures(*keys)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("bfs", "need --source"),
        ("bfs --source 9", "no vertex '9'"),
        ("bfs --source x", "no vertex 'x'"),
        ("k-core --iterations 2", "--iterations is for"),
        ("bfs --source 1 --damping 0.5", "are for pagerank"),
        ("pagerank --damping 1", "below 1"),
        ("pagerank --epsilon 0", "above 0"),
    ],
)
def test_options_that_cannot_be_met(graphmr, words, complaint):
    program, *options = words.split()
    run = graphmr("blocks", program, graphmr.edges([(1, 2)]), *options)
    assert (run.status, complaint in run.stderr) == (2, True)


@pytest.mark.parametrize(
    ("rows", "warning"), [([(1, 2)], "no weights were found"), ([(1, 2, 0.5), (1, 2, 1.5)], "not their sum")]
)
def test_weights_that_may_not_be_what_the_user_thinks(graphmr, rows, warning):
    (said,) = graphmr.ok("blocks", "pagerank", graphmr.edges(rows), "--weighted").summary["warnings"]
    assert warning in said


def test_an_epsilon_below_the_rounding_still_ends():
    summary = pipelines.blocks("pagerank", weighted_graph(True), epsilon=1e-30, damping=0.5).summary
    assert 20 < summary["supersteps"] < 110


@pytest.mark.parametrize("placement", ["", "--workers 3 --no-rebalance", "--workers 3 --rebalance paper"])
@pytest.mark.parametrize("kind", ["directed", "undirected"])
@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("SSSP", "sssp"),
        ("BFS", "bfs"),
        ("PR", "pagerank"),
        ("CDLP", "label-propagation"),
        ("WCC", "min-value"),
    ],
)
@pytest.mark.slow
def test_graphalytics(graphmr, shared, name, program, kind, placement):
    stem, source = shared / "graphalytics" / f"example-{kind}", ["--source", 1 + (kind == "undirected")]
    options = {"SSSP": source, "BFS": source, "WCC": []}.get(name, ["--iterations", 2])
    options = [*options, *placement.split(), *["--directed"] * (kind == "directed")]
    run = graphmr.table("blocks", program, f"{stem}.e", "--vertices", f"{stem}.v", *options)
    rows = [(float(v), float(value or 2**63 - 1)) for v, value in read_delimited(run.output)[1:]]
    np.testing.assert_allclose(rows, np.loadtxt(f"{stem}-{name}"))
