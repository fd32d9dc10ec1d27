"""Every feature against NetworkX, and the same bytes at any memory."""

import math
import random
from datetime import date

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from mr.features import NAMES
from tests.support import read_delimited, write_rows

EXACT = [name for name in NAMES if name not in ("community", "embedding")]
pytestmark = pytest.mark.filterwarnings("ignore:.*(exceeds --memory|says little|no effect)")


def by_vertex(result):
    table = result.table.to_pydict()
    return {name: dict(zip(table["vertex"], column, strict=True)) for name, column in table.items()}


def smallest(parts):
    return {v: min(part) for part in parts for v in part}


def expected_of(graph, weight):
    arcs, edges = graph.to_directed(), nx.Graph(graph)
    chains, level = nx.condensation(arcs), {}
    for part in nx.topological_sort(chains):
        level[part] = max((level[before] + 1 for before in chains.pred[part]), default=0)
    degrees = (
        {"in_": graph.in_degree, "out_": graph.out_degree} if graph.is_directed() else {"": graph.degree}
    )
    return {
        **{f"{way}degree": dict(view) for way, view in degrees.items()},
        **{f"{way}weight": dict(view(weight=weight)) for way, view in degrees.items() if weight},
        "pagerank": nx.pagerank(graph, weight=weight, tol=1e-14, max_iter=1000),
        "core": nx.core_number(edges),
        "triangles": nx.triangles(edges),
        "clustering": nx.clustering(edges),
        "component": smallest(nx.connected_components(edges)),
        "strong": smallest(nx.strongly_connected_components(arcs)),
        "level": {v: level[part] for v, part in chains.graph["mapping"].items()},
        "harmonic": nx.harmonic_centrality(graph),
        "betweenness": nx.betweenness_centrality(graph, normalized=False),
    }


def check(graph, weighted=False, **options):
    result = pipelines.features(graph, with_=EXACT, weighted=weighted, samples=10**6, **options)
    found, expected = by_vertex(result), expected_of(graph, "weight" if weighted else None)
    assert list(found) == ["vertex", *expected]
    for name, column in expected.items():
        assert found[name] == pytest.approx(column, rel=1e-6, abs=1e-12), name
    return result


def tangle(directed, vertices=300):
    graph = nx.gnm_random_graph(vertices, 2 * vertices, seed=1, directed=directed)
    nx.add_path(graph, range(vertices - 1, vertices + 40))
    graph.add_edges_from((u, v) for u in range(8) for v in range(u))
    graph.add_node(10**6)
    nx.set_edge_attributes(graph, {(u, v): (u * v) % 7 / 3 for u, v in graph.edges}, "weight")
    return nx.relabel_nodes(graph, lambda v: 31 * v - 500)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_every_column_is_networkxs_at_any_memory(directed, weighted):
    whole, little = (check(tangle(directed), weighted, memory=size) for size in ("1G", "32K"))
    assert whole.table == little.table
    assert [each.summary["routes"][-1]["route"] for each in (whole, little)] == ["one task", "streamed"]
    used = {each["feature"]: (each["directed"], each["weighted"]) for each in whole.summary["features"]}
    assert (used["pagerank"], used["harmonic"], used["core"]) == (
        (directed, weighted),
        (directed, False),
        (False, False),
    )


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 15), st.integers(0, 15)), min_size=1, max_size=50), st.booleans())
def test_any_small_graph(arcs, directed):
    graph = (nx.DiGraph if directed else nx.Graph)(arcs)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    check(graph)


def test_the_columns_are_those_of_the_commands(graphmr, tmp_path):
    rows = graphmr.edges((f"v{u}", f"v{v}", 1 + u % 5) for u, v in [*tangle(True).edges] * 2)
    reading = (rows, "--weighted", "--repeated", "sum")
    graphmr.ok("prepare", *reading, "--directed", "-o", folder := tmp_path / "g")
    asked = ("--directed", "--with", "community", "--with", "pagerank,embedding", "--dimensions", 9)
    runs = [
        graphmr.table("features", *given, *asked)
        for given in (reading, (folder, "--weighted", "--memory", "16K"))
    ]
    assert runs[0].output.read_bytes() == runs[1].output.read_bytes()
    header, *table = read_delimited(runs[0].output)
    assert header == ["vertex", "community", "pagerank", *(f"embedding_{place}" for place in range(9))]
    for place, command in enumerate([("communities",), ("pagerank", "--directed")], 1):
        assert [[row[0], row[place]] for row in table] == read_delimited(
            graphmr.table(*command, *reading).output
        )[1:]


def test_paths_that_no_integer_and_no_float64_can_count():
    """A chain of 1,100 diamonds has 2^1100 paths from end to end."""
    edges = [(3 * n + side, 3 * n + end) for n in range(1100) for side in (1, 2) for end in (0, 3)]
    found = by_vertex(pipelines.features(edges, with_="betweenness", samples=10**6))["betweenness"]
    assert [found[3 * n] for n in (1, 550)] == pytest.approx([3 * n * 3 * (1100 - n) + 1 for n in (1, 550)])


@pytest.mark.parametrize("seed", range(6))
def test_a_stars_centre_never_exceeds_its_maximum(seed):
    result = pipelines.features(nx.star_graph(5), with_="betweenness,harmonic", samples=3, seed=seed)
    assert result.table.slice(0, 1).to_pylist() == [{"vertex": 0, "betweenness": 10, "harmonic": 5}]
    assert result.summary["exact"] is False


@pytest.mark.slow
def test_sampled_centralities_are_unbiased():
    graph, names = nx.gnm_random_graph(12, 25, seed=2, directed=True), ["harmonic", "betweenness"]
    prepared = pipelines.prepare(graph)
    draws = [pipelines.features(prepared, with_=names, samples=6, seed=seed).table for seed in range(120)]
    for name in names:
        found, expected = np.array([each[name] for each in draws]), expected_of(graph, None)[name]
        assert (
            abs(found.mean(0) - [expected[v] for v in range(12)]) <= 4 * found.std(0) / math.sqrt(120) + 1e-9
        ).all()


def vectors(result):
    return {v: np.array(each) for v, each in by_vertex(result)["embedding"].items()}


def test_an_embedding_follows_the_ids_and_not_their_positions():
    graph = nx.relabel_nodes(nx.karate_club_graph(), "v{}".format)
    result = pipelines.features(graph, with_="embedding", vertices=["alone"])
    today = vectors(result)
    assert result.table.schema.field("embedding").type == pa.list_(pa.float32())
    assert not today["alone"].any()
    graph.add_edge("a", "b")
    tomorrow, other = (vectors(pipelines.features(graph, with_="embedding", seed=seed)) for seed in (0, 1))
    assert (today["v5"] == tomorrow["v5"]).all()
    assert (today["v5"] != other["v5"]).all()


def test_an_embeddings_nearest_neighbour_is_mostly_a_colleague(shared):
    found = vectors(pipelines.features(shared / "static" / "email-Eu-core.txt.gz", with_="embedding"))
    department = dict(np.loadtxt(shared / "labelled" / "email-Eu-core-departments.txt.gz", int))
    labels, rows = np.array([department[v] for v in found]), np.array(list(found.values()))
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
    nearest = (rows @ rows.T - 9 * np.eye(len(rows))).argmax(axis=1)
    assert (labels[nearest] == labels).mean() >= 0.7


@pytest.mark.slow
@pytest.mark.parametrize("name", [int, "v{:04}".format])
@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_the_other_columns_of_the_vertices_keep_their_types(tmp_path, name, memory):
    listed = random.Random(1).sample(range(1, 700), 699)
    accounts = pa.table(
        {
            "account": [name(v) for v in listed],
            "opened": [date.fromordinal(738000 + v) for v in listed],
            "risk": pa.array([None if v % 5 else v for v in listed], pa.int16()),
        }
    )
    pq.write_table(accounts, path := tmp_path / "accounts.parquet")
    edges = [(name(v), name(v + 1)) for v in range(500)]
    table = pipelines.features(edges, with_="degree", vertices=path, memory=memory).table
    assert table.column_names == ["vertex", "opened", "risk", "degree"]
    assert table.select([1, 2]).slice(1) == accounts.sort_by("account").select([1, 2])
    assert table.slice(0, 1).to_pylist() == [{"vertex": name(0), "opened": None, "risk": None, "degree": 1}]


def test_a_text_files_columns_get_the_type_that_all_their_values_have(graphmr, tmp_path):
    (listed := tmp_path / "v.csv").write_text(
        "id,age,score,zip\n1,30,0.5,01234\n2,,2,99999\n1,30,0.5,01234\n"
    )
    table = pipelines.features([(1, 2)], with_="core", vertices=listed).table
    assert [tuple(row.values()) for row in table.to_pylist()] == [
        (1, 30, 0.5, "01234", 1),
        (2, None, 2.0, "99999", 1),
    ]
    for text, said in ("id,age\n1,30\n1,31\n", "lists 1 twice"), ("id,core\n1,a\n", "column 'core'"):
        listed.write_text(text)
        run = graphmr("features", graphmr.edges([(1, 2)]), "--vertices", listed, "-o", tmp_path / "out.csv")
        assert (run.status, said in run.stderr) == (2, True), run.stderr


def test_no_vertices_and_an_unknown_feature(graphmr, tmp_path):
    (rows := tmp_path / "rows.csv").write_text("source,target\n")
    assert len(pipelines.features(rows, with_=NAMES).table.columns) == 1 + len(NAMES)
    run = graphmr("features", rows, "--with", "degree,closeness")
    assert (run.status, "harmonic" in run.stderr) == (2, True)


@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_pagerank_settles_and_takes_its_sources_weights(graphmr, tmp_path, memory):
    graph = tangle(True, 100)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    one, other = list(graph)[3:5]
    sources = write_rows(tmp_path / "sources.tsv", [("id", "weight"), (one, 2), (other, 0.5), (one, 1)])
    words = ("pagerank", graphmr.edges(graph.edges), "--directed", "--damping", 0.5, "--memory", memory)
    for some, jumps in ((), None), (("--sources", sources), {one: 3, other: 0.5}):
        run = graphmr.table(*words, *some)
        expected = nx.pagerank(graph, 0.5, jumps, weight=None, tol=1e-14)
        assert (dict(run.rows), run.summary["warnings"]) == (pytest.approx(expected, abs=1e-9), [])
    write_rows(sources, [("id", "weight"), (one, 2), (other, -1)])
    assert "is negative" in graphmr(*words, "--sources", sources).stderr


@pytest.mark.parametrize("program", ["bfs", "sssp"])
@pytest.mark.parametrize("workers", [(), ("--workers", 2)])
def test_a_search_says_what_it_reached(graphmr, program, workers):
    words = ("blocks", program, graphmr.edges([(1, 2), (2, 3), (8, 9)]), "--source", 2, *workers)
    assert graphmr.ok(*words).figures("reached", "directed") == (3, False)
    assert graphmr.ok(*words, "--directed").figures("reached", "directed") == (2, True)


def test_a_later_column_of_the_vertices_is_not_taken_in_silence(graphmr, put):
    graph, listed = put("source,target\nann,bo\n"), put("account,referrer\nzed,ann\n", "v.csv")
    assert (
        "'referrer' was taken for the vertices" in graphmr.ok("features", graph, "--vertices", listed).stderr
    )
    listed = put("referrer,vertex\nann,zed\n", "v.csv")
    assert graphmr.ok("features", graph, "--vertices", listed).figures("vertices") == (3,)


def test_weights_of_sources_are_not_taken_for_ids(graphmr, put):
    graph = put("source,target\nroot,1\n" + "".join(f"{n},{n + 1}\n" for n in range(1, 30_000)))
    run = graphmr.ok(
        "pagerank", graph, "--directed", "--sources", put("vertex,weight\n15001,1\n17003,3\n", "s.csv")
    )
    assert run.summary["top"][0]["vertex"] == "17003"
