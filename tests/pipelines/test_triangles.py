"""Exactly-once listing, and the laws of the triangle paper from counted records."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import pipelines
from mr.kernels.wire import hash_to
from mr.triangles import pte
from pipelines.drivers.triangle_plan import cut_calls
from pipelines.engine.plan import Budget
from tests.support import clustering_rows, messy_edges, simple_graph, triangle_rows

MESSY = messy_edges()
RANDOM = list(nx.gnm_random_graph(600, 6000, seed=1).edges)
METHODS = [
    "auto",
    "auto --rounds 2",
    "cohen",
    "gp --partitions 3",
    "gp --partitions 6",
    "ttp --partitions 2",
    "ttp --partitions 5",
    "cttp --partitions 6 --rounds 3",
    "cttp --partitions 2 --rounds 3",
    "pte",
    "pte --partitions 2",
    "pte --partitions 5 --cores 3",
    "auto --memory 16K",
]


def shuffled_records(jobs):
    return sum(job["shuffled_records"] for job in jobs)


@pytest.mark.parametrize("method", METHODS)
def test_each_triangle_is_listed_and_counted_once(graphmr, method):
    arguments = ["triangles", graphmr.edges(MESSY), "--algorithm", *method.split()]
    expected = triangle_rows(simple_graph(MESSY))
    assert graphmr.table(*arguments).rows == expected
    assert graphmr.ok(*arguments).summary["triangles"] == len(expected)


@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "cohen",
        "gp --partitions 5",
        "cttp --partitions 4 --rounds 2",
        "pte --partitions 6 --memory 16K",
    ],
)
def test_clustering(graphmr, method):
    graph = simple_graph(MESSY)
    run = graphmr.table("clustering", graphmr.edges(MESSY), "--algorithm", *method.split())
    assert run.rows == clustering_rows(graph)
    expected = nx.average_clustering(graph), nx.transitivity(graph)
    assert run.figures("average_clustering", "transitivity") == pytest.approx(expected)


@pytest.mark.parametrize("p", [2, 3, 7])
def test_ttp_shuffles_each_edge_p_minus_1_times(graphmr, p):
    run = graphmr.ok("triangles", graphmr.edges(RANDOM), "--algorithm", "ttp", "--partitions", p)
    assert shuffled_records(run.jobs("ttp")) == len(RANDOM) * (p - 1)


@pytest.mark.parametrize("p", [4, 7])
@pytest.mark.parametrize("inner", [True, False])
def test_gp_shuffles_inner_and_outer_edges_as_the_paper_says(graphmr, p, inner):
    h = hash_to(np.arange(600), p)
    edges = [(u, v) for u, v in RANDOM if (h[u] == h[v]) == inner]
    run = graphmr.ok("triangles", graphmr.edges(edges), "--algorithm", "gp", "--partitions", p)
    assert shuffled_records(run.jobs("gp")) == len(edges) * ((p - 1) * (p - 2) // 2 if inner else p - 2) > 0


@pytest.mark.parametrize(("p", "rounds"), [(8, 2), (9, 3), (12, 4)])
def test_cttp_shares_out_the_shuffle_of_ttp(graphmr, p, rounds):
    run = graphmr.ok(
        "triangles", graphmr.edges(RANDOM), "--algorithm", "cttp", "--partitions", p, "--rounds", rounds
    )
    shares, total = [job["shuffled_records"] for job in run.jobs("cttp")], len(RANDOM) * (p - 1)
    assert sum(shares) == total
    assert shares == pytest.approx([total / rounds] * rounds, rel=0.15)


@pytest.mark.slow
def test_p_and_the_rounds_follow_from_the_budgets(graphmr):
    path = graphmr.edges(RANDOM)
    roomy = graphmr.ok("triangles", path, "--memory", "96K", "--shuffle-budget", "3M")
    tight = graphmr.ok("triangles", path, "--memory", "48K", "--shuffle-budget", "100K")
    assert roomy.summary["warnings"] == tight.summary["warnings"] == []
    assert 1 < roomy.summary["partitions"] < tight.summary["partitions"]
    assert (roomy.summary["algorithm"], tight.summary["algorithm"]) == ("ttp", "cttp")
    assert max(job["shuffled_bytes"] for job in tight.jobs("cttp")) <= 100 << 10
    assert roomy.summary["triangles"] == tight.summary["triangles"] == len(triangle_rows(nx.Graph(RANDOM)))


def test_a_shuffle_budget_that_cannot_be_kept_is_reported(graphmr):
    run = graphmr.ok("triangles", graphmr.edges(RANDOM), "--partitions", 2, "--shuffle-budget", "1K")
    (warning,) = run.summary["warnings"]
    assert f"{max(job['shuffled_bytes'] for job in run.jobs('cttp')):,} bytes, more than" in warning


def largest_pair(edges, p):
    """The bytes that the fullest reducer of PTE's blocks holds."""
    colour = hash_to(np.arange(np.max(edges) + 1), p)
    pairs, sizes = Counter(frozenset(colour[[u, v]]) for u, v in edges), np.bincount(colour)
    return max(pte.STORING.of(sizes[list(pair)].sum(), n) for pair, n in pairs.items())


@pytest.mark.parametrize("memory", ["64K", "24K"])
def test_the_default_shuffles_each_edge_once_however_small_the_memory(graphmr, memory):
    run = graphmr.ok("triangles", graphmr.edges(RANDOM), "--memory", memory)
    assert run.figures("algorithm", "triangles") == ("pte", len(triangle_rows(nx.Graph(RANDOM))))
    assert [job["shuffled_records"] for job in run.jobs("pte")] == [600, len(RANDOM), 0]
    p = run.summary["partitions"]
    assert largest_pair(RANDOM, p) / 1.2 <= int(memory[:-1]) << 10 < 1.2 * largest_pair(RANDOM, p - 1)


def test_huge_hubs_raise_p_until_their_blocks_fit(graphmr):
    edges = [*nx.complete_bipartite_graph(3, 4000).edges, (0, 1)]
    run = graphmr.ok("triangles", graphmr.edges(edges), "--memory", "64K")
    assert run.figures("algorithm", "triangles") == ("pte", 4000)
    assert largest_pair(edges, run.summary["partitions"]) <= 1.1 * (64 << 10)


@pytest.mark.parametrize("edges", [[], [(1, 1)], [(1, 2), (2, 3)]], ids=["empty", "a loop", "a path"])
def test_pte_with_no_block_to_search(edges):
    result = pipelines.clustering(nx.Graph(edges), algorithm="pte", partitions=3)
    assert (result.summary["triangles"], len(result.table)) == (0, len(nx.Graph(edges)))


@pytest.mark.parametrize("p", [1, 2, 3, 4])
def test_every_call_is_made_once_and_keeps_a_block_of_the_one_before(p):
    calls = [pte.call_at(number, p) for number in range(p**3)]
    assert sorted(calls) == list(itertools.product(range(p), repeat=3))
    for (a, b, c), (x, y, z) in itertools.pairwise(calls):
        assert (a, b) == (x, y) or (a, c) == (x, z) or a != x


def test_calls_are_cut_by_their_work_and_not_their_number():
    # Only the blocks that leave colour 0 are large, so its 16 calls are nearly all the work.
    blocks = [(block, 10**6 if block < 4 else 1, 0) for block in range(16)]
    runs = cut_calls(blocks, 4, 0, Budget(1 << 30, 4))
    assert [first for first, _ in runs] + [64] == [0] + [stop for _, stop in runs]
    assert len(runs) == 4
    assert runs[2][0] < 16


def test_ids_that_are_multiples_of_p_spread_over_the_reducers(graphmr):
    path = graphmr.edges((4 * u, 4 * v) for u, v in RANDOM)
    (job,) = graphmr.ok("triangles", path, "--algorithm", "ttp", "--partitions", 4, "--memory", "64K").jobs(
        "ttp"
    )
    assert job["reducers"] == 10
    # The largest subgraph has 6|E|/p² edges; with h(u) = u mod p it would have all.
    assert job["largest_reducer_records"] < 1.25 * 6 * len(RANDOM) / 16


@pytest.mark.parametrize("algorithm", ["auto", "cohen", "gp", "ttp", "cttp", "pte"])
def test_a_wheel_needs_no_quadratic_work(graphmr, algorithm):
    run = graphmr.ok("triangles", graphmr.edges(nx.wheel_graph(10_001).edges), "--algorithm", algorithm)
    assert run.figures("edges", "triangles") == (20_000, 10_000)
    assert max(job["shuffled_records"] for job in run.jobs()) <= 3 * 20_000


def test_cohen_shuffles_a_wedge_for_each_pair_of_higher_neighbours(graphmr):
    graph = nx.Graph(RANDOM)
    order = {v: (degree, v) for v, degree in graph.degree}
    wedges = sum(math.comb(sum(order[v] > order[u] for v in graph[u]), 2) for u in graph)
    run = graphmr.ok("triangles", graphmr.edges(RANDOM), "--algorithm", "cohen")
    assert [job["shuffled_records"] for job in run.jobs("cohen")] == [len(RANDOM), len(RANDOM) + wedges]


def test_a_list_far_larger_than_the_memory(graphmr):
    run = graphmr.table("triangles", graphmr.edges(nx.complete_graph(45).edges), "--memory", "64K")
    assert run.rows == list(itertools.combinations(range(45), 3))


def test_auto_drops_leaves_before_it_partitions(graphmr):
    edges = [*((0, leaf) for leaf in range(1, 3000)), (1, 2), (2, 3)]
    run = graphmr.table("triangles", graphmr.edges(edges), "--memory", "32K")
    assert run.rows == [(0, 1, 2), (0, 2, 3)]
    assert run.figures("edges", "partitions") == (3001, 1)
