"""The loop over a prepared graph: each quick path gives the plain answer, and is seen to run."""

import itertools
import time
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipelines
from hdfs_tools import paging
from hdfs_tools.paging import Growing, Pager
from mr.communities import level
from mr.core.settings import JobSettings
from mr.graph import edge_map as rounds
from mr.graph import searches
from mr.graph.build import Recipe, Rows
from mr.graph.edge_map import Frontier, edge_map
from mr.graph.graph import Graph
from mr.kernels.carrying import PLUS
from pipelines.engine.session import Session
from tests.pipelines.test_block_programs import values
from tests.support import path_edges

ARCS = st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24), st.integers(0, 9)), max_size=120)


def graph_of(arcs, ways=("out", "in"), vertices=25, threads=1, room=1e9):
    recipe = Recipe(ways, weights=True)
    rows = Rows(recipe, JobSettings(), Counter())
    rows.add(np.arange(vertices))
    rows.add(
        *np.array([arc[:2] for arc in arcs], np.int64).reshape(-1, 2).T.copy(),
        np.array([w / 3 for *_, w in arcs]),
    )
    return Graph.of_rows(rows, Pager(room), threads)


def plain_graph(arcs, kind=nx.DiGraph):
    graph = nx.empty_graph(25, kind)
    graph.add_weighted_edges_from(
        (u, v, w / 3) for u, v, w in sorted(arcs, key=lambda arc: -arc[2]) if u != v
    )
    return graph


@pytest.fixture
def counts(monkeypatch):
    """What all jobs have counted."""
    total, run = Counter(), Session.run

    def counting(*arguments, **parameters):
        total.update((done := run(*arguments, **parameters)).counts)
        return done

    monkeypatch.setattr(Session, "run", counting)
    return total


@pytest.mark.parametrize("combine", [np.add, np.minimum, np.maximum])
@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("how", ["pushed", "pulled", "pushed by threads", "windows"])
def test_every_way_of_a_round_gives_the_same_bits(combine, kind, how, monkeypatch):
    monkeypatch.setattr(rounds, "THREAD_ARCS", 64)
    monkeypatch.setattr(rounds, "PULLED_SHARE", 0 if how == "pulled" else 2)
    chance = np.random.default_rng(1)
    arcs = chance.integers(0, 200, (3000, 3)).tolist()
    graph, senders = graph_of(arcs, vertices=200, threads=1 if how == "pushed" else 3), np.arange(0, 200, 2)
    sent = chance.uniform(1, 1e6, 100).astype(kind)
    expected = {}
    for u, v in sorted({(u, v) for u, v, _ in arcs if u != v and u % 2 == 0}):
        expected[v] = combine(expected[v], sent[u // 2]) if v in expected else sent[u // 2]
    windows = [range(70), range(70, 71), range(71, 200)] if how == "windows" else [None]
    found = (edge_map(graph, [Frontier(senders, sent)], combine, window).messages() for window in windows)
    assert {v: value for batch in found for v, value in zip(*batch, strict=True)} == expected
    in_order = how == "pushed by threads" and (combine, kind) == (np.add, float)
    assert how == "windows" or list(graph.rounds) == ["pushed" if in_order else how]


def test_a_value_that_changes_nothing_still_arrives():
    graph = graph_of([(0, 1, 0), (0, 2, 3)])
    assert edge_map(graph, [Frontier(np.array([0]), np.array([0]))], np.add).messages()[0].tolist() == [1, 2]
    offer = Frontier(np.array([0]), np.array([0.5]), PLUS)
    assert edge_map(graph, [offer], np.minimum).messages()[1].tolist() == [0.5, 1.5]


@given(
    ARCS, st.sets(st.integers(0, 24), min_size=1, max_size=3), st.integers(0, 9), st.sampled_from([0, 2, 99])
)
def test_searches_and_peeling(arcs, sources, depth, thin):
    graph, plain, starts = (
        graph_of(arcs, ("out", "in", "both"), room=0),
        plain_graph(arcs),
        np.array([*sources]),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(searches, "THIN", thin)
        patch.setattr(searches, "QUICK_ROUNDS", thin)
        hops = nx.multi_source_dijkstra_path_length(plain, sources, depth, lambda *_: 1)
        assert searches.levels(graph, starts, depth).tolist() == [hops.get(v, -1) + 1 for v in plain]
        far = nx.multi_source_dijkstra_path_length(plain, sources)
        assert searches.distances(graph, starts).tolist() == [far.get(v, np.inf) for v in plain]
        assert dict(enumerate(searches.core_numbers(graph))) == nx.core_number(plain.to_undirected())
    smallest = {v: min(part) for part in nx.weakly_connected_components(plain) for v in part}
    assert dict(enumerate(searches.components(graph))) == smallest


def test_a_search_pulls_for_a_large_frontier(counts):
    graph = nx.barabasi_albert_graph(3000, 8, seed=1)
    assert values(pipelines.blocks("bfs", graph, source=0)) == nx.shortest_path_length(graph, 0)
    assert counts["rounds pulled"] > 0 < counts["rounds pushed"]


@pytest.mark.parametrize("program", ["bfs", "k-core", "sssp", "min-value"])
def test_a_long_chain_past_the_memory_takes_no_call_for_each_step(program, counts):
    edges = path_edges(5000)
    source = {"source": edges[0][0]} if program in ("bfs", "sssp") else {}
    result = pipelines.blocks(program, np.array(edges), memory="32K", **source)
    along = [edges[0][0], *(v for _, v in edges)]
    expected = {"k-core": [1] * 5000, "min-value": [0] * 5000}.get(program, range(5000))
    assert values(result) == dict(zip(along, expected, strict=True))
    assert (result.summary["supersteps"], counts["paged_bytes"] > 0) == (1, True)
    assert counts["rounds pushed"] + counts["rounds settled"] == (program != "min-value")


def test_strong_components_of_paged_lists_are_first_cut_down_by_scans(counts):
    graph = nx.disjoint_union(nx.gnm_random_graph(900, 4000, 1, True), nx.cycle_graph(300, nx.DiGraph))
    expected = {v: min(part) for part in nx.strongly_connected_components(graph) for v in part}
    assert values(pipelines.components(graph, strong=True, memory="32K")) == expected
    assert counts["rounds scanned"] > 2


@pytest.mark.slow
def test_leidens_threads_and_a_hubs_passes_change_nothing(monkeypatch, counts):
    graph = nx.powerlaw_cluster_graph(700, 4, 0.5, seed=1)
    graph.add_edges_from((0, v) for v in range(1, 700, 2))
    plain = pipelines.communities(graph, cores=1)
    assert counts["rounds shared by threads"] == 0
    monkeypatch.setattr(level, "PIECE_ARCS", (64, 512))
    monkeypatch.setattr(level, "FEWEST_KEYS", 16)
    assert pipelines.communities(graph, cores=3, memory="16K").table == plain.table
    assert counts["rounds shared by threads"] > 0 < counts["paged_bytes"]


@given(st.lists(st.integers(0, 300), max_size=12), st.integers(0, 8000), st.booleans())
def test_an_array_is_whole_wherever_its_chunks_went(lengths, room, known):
    bounds = list(itertools.accumulate(lengths, initial=0))
    made = [Growing(Pager(room), np.int64, most) for most in (bounds[-1] if known else None, None)]
    for growing, (first, stop) in itertools.product(made, itertools.pairwise(bounds)):
        growing.add(np.arange(first, stop))
    assert made[0].whole().tolist() == list(range(bounds[-1]))
    assert [chunk.tolist() for chunk in made[1].chunks()] == [
        [*range(*each)] for each in itertools.pairwise(bounds)
    ]


def test_what_was_written_survives_its_pages_being_given_back(monkeypatch):
    monkeypatch.setattr(paging, "LEAST_MAPPED", 0)
    column = (pager := Pager(0)).zeros(1 << 20, np.int64)
    column[:] = np.arange(1 << 20)
    time.sleep(0.05)
    assert (pager.mapped_bytes, column.sum()) == (8 << 20, (1 << 19) * ((1 << 20) - 1))
