"""Every index on both databases, against SciPy's Dijkstra."""

import itertools
import math
import random
import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import psycopg
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pipelines
from hdfs_tools import database
from pipelines.drivers.paths import index as building
from tests import postgres_server
from tests.test_docs import ROOT, blocks

INDEXES = {
    "labels": {},
    "hierarchy": {},
    "degree": {"threshold": 3},
    "distance": {"threshold": 2},
    "none": {},
}
every_index = pytest.mark.parametrize("index", INDEXES)


def check(db, rows, directed, pairs, paths=3):
    """Distances equal SciPy's, and the first few paths are simple and made of the graph's edges."""
    weight = {}
    for u, v, cost in rows:
        for arc in [(u, v), (v, u)][: 2 - directed]:
            weight[arc] = min(cost, weight.get(arc, math.inf))
    place = {v: i for i, v in enumerate({v for arc in weight for v in arc})}
    ends = np.array([[place[u], place[v]] for u, v in weight], np.int32).T
    matrix = csr_array((np.array(list(weight.values()), float), tuple(ends)), (len(place),) * 2)
    reach = {source: dijkstra(matrix, indices=place[source]) for source in {source for source, _ in pairs}}
    expected = [reach[source][place[target]] for source, target in pairs]
    found = pipelines.paths_query(db=db, pairs=np.array(pairs)).table["distance"].to_pylist()
    assert [math.inf if distance is None else distance for distance in found] == pytest.approx(expected)
    for (source, target), distance in itertools.islice(zip(pairs, expected, strict=True), paths):
        path = pipelines.paths_query(source, target, db=db).summary["path"]
        if math.isinf(distance):
            assert path == []
        else:
            assert (path[0], path[-1], len(set(path))) == (source, target, len(path))
            assert sum(weight[arc] for arc in itertools.pairwise(path)) == pytest.approx(distance)


@pytest.mark.slow
@every_index
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), directed=st.booleans())
def test_random_graphs_with_zero_weights_and_ties(graphmr, db, index, seed, directed):
    chance = random.Random(seed)
    rows = [
        (chance.randrange(-3, 17), chance.randrange(-3, 17), chance.choice([0, 0, 1, 1, 2, 3]))
        for _ in range(38)
    ]
    pipelines.paths_index(graphmr.edges(rows), db=db, index=index, directed=directed, **INDEXES[index])
    vertices = sorted({v for row in rows for v in row[:2]})
    check(db, rows, directed, chance.sample(list(itertools.product(vertices, repeat=2)), 60), paths=8)


NETWORKS = {
    "town": ({}, {}, 4, 40),
    "web": ({}, {}, 40, 1),
    "roads/TG.cedge.gz": ({"columns": "2,3,4"}, {"usecols": (1, 2, 3)}, 4, 60),
    "roads/rome99.gr": ({}, {"usecols": (1, 2, 3), "comments": ("c", "p")}, 4, 300),
    "static/ca-GrQc.txt.gz": ({}, {}, 25, 2),
}


@pytest.mark.slow
@every_index
@pytest.mark.parametrize("name", [name for name in NETWORKS if "TG" not in name])
def test_road_and_social_networks(graph_file, db, index, name):
    check_network(graph_file, db, index, name)


@pytest.mark.slow
@every_index
def test_a_county(graph_file, tmp_path, index):
    """On SQLite. PostgreSQL runs the same searches on the roads of Rome."""
    check_network(graph_file, str(tmp_path / "paths.db"), index, "roads/TG.cedge.gz")


def check_network(graph_file, db, index, name):
    reading, loading, degree, distance = NETWORKS[name]
    path = graph_file(name)
    rows = [(int(u), int(v), cost[0] if cost else 1) for u, v, *cost in np.loadtxt(path, **loading).tolist()]
    threshold = {"degree": degree, "distance": distance}.get(index)
    summary = pipelines.paths_index(path, db=db, index=index, threshold=threshold, **reading).summary
    assert (summary["index"], summary["directed"]) == (index, name.endswith(".gr"))
    chance = random.Random(1)
    check(
        db, rows, summary["directed"], [(chance.choice(rows)[0], chance.choice(rows)[1]) for _ in range(12)]
    )


@every_index
@pytest.mark.parametrize(("kind", "source"), [("directed", 1), ("undirected", 2)])
@pytest.mark.slow
def test_graphalytics(shared, db, index, kind, source):
    stem = shared / "graphalytics" / f"example-{kind}"
    pipelines.paths_index(f"{stem}.e", vertices=f"{stem}.v", db=db, index=index, directed=kind == "directed")
    targets, expected = np.loadtxt(f"{stem}-SSSP").T
    found = pipelines.paths_query(db=db, pairs=np.array([(source, int(v)) for v in targets])).table
    assert found["distance"].fill_null(math.inf).to_pylist() == pytest.approx(expected)


@every_index
def test_the_cases_that_other_tools_got_wrong(graphmr, db, index):
    odd = "x'); DROP TABLE graphmr_meta; --%s:nid"
    rows = [
        ("a", "b", 1),
        ("b", "c", 1),
        ("c", "a", 1.5),
        ("d", "e", 100),
        ("e", "d", 10),
        ("f", "g", 10),
        ("f", "g", 100),
    ]
    edges = graphmr.edges([("source", "target", "weight"), *rows, ("h", "i", 0), ("i", odd, 100)])
    graphmr.ok("paths", "index", edges, "--db", db, "--index", index)
    for path, distance in [("ca", 1.5), ("de", 10), ("fg", 10), (("h", "i", odd), 100), ("a", 0)]:
        summary = pipelines.paths_query(path[0], path[-1], db=db).summary
        assert (summary["distance"], summary["path"]) == (distance, list(path))
    assert graphmr("paths", "query", "--db", db, "a", "d", "--json").summary["distance"] is None
    run = graphmr(
        "paths", "query", "--db", db, "--pairs", graphmr.edges([("from", "to"), ("a", "b"), ("o", "a")])
    )
    assert (run.status, ".tsv:3: the graph has no vertex 'o'" in run.stderr) == (2, True)


@pytest.mark.parametrize("weight", ["-1", "nan"])
def test_a_bad_weight_names_its_line_and_makes_no_file(graphmr, tmp_path, weight):
    run = graphmr("paths", "index", graphmr.edges([(1, 2, 3), (2, 3, weight)]), "--db", tmp_path / "p.db")
    assert (run.status, ".tsv:2:" in run.stderr, (tmp_path / "p.db").exists()) == (2, True, False)


def grid(side=12):
    chance = random.Random(side)
    return [
        (u, v, chance.randrange(4))
        for u, v in nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges
    ]


def segments(db):
    with database.connect(db) as opened:
        return sorted(opened.run("SELECT fid, tid, pid, cost FROM graphmr_segments"))


@pytest.mark.slow
def test_algorithm_1_by_jobs_gives_the_rows_of_the_definition(graphmr, tmp_path):
    graph = nx.gnm_random_graph(60, 170, seed=2)
    rows, db = [(u, v, (u + v) % 3) for u, v in graph.edges], tmp_path / "p.db"
    graph.add_weighted_edges_from(rows)
    core = graph.subgraph(v for v in graph if graph.degree[v] >= 4)
    expected = {(u, v): cost for u, v, cost in graph.to_directed().edges(data="weight")}
    expected |= {
        (u, v): cost
        for u, costs in nx.all_pairs_dijkstra_path_length(core)
        for v, cost in costs.items()
        if u != v
    }
    pipelines.paths_index(graphmr.edges(rows), db=db, threshold=4)
    at_once = segments(db)
    assert {(fid, tid): cost for fid, tid, _, cost in at_once} == expected
    jobs = pipelines.paths_index(graphmr.edges(rows), db=db, threshold=4, memory="24K").summary["jobs"]
    assert max(job["reducers"] for job in jobs if job["name"] == "expand") > 1
    assert segments(db) == at_once


@pytest.mark.parametrize("index", ["degree", "distance"])
@pytest.mark.slow
def test_the_threshold_follows_max_rows(graphmr, tmp_path, index):
    rows = [(u, v, 1 + (u * v) % 7) for u, v in nx.barabasi_albert_graph(200, 2, seed=1).edges]
    command = (
        "paths",
        "index",
        graphmr.edges(rows),
        "--db",
        tmp_path / "p.db",
        "--index",
        index,
        "--max-rows",
        3000,
    )
    threshold, count = graphmr.ok(*command).figures("threshold", "index_rows")
    assert 2 * len(rows) < count == len(segments(tmp_path / "p.db")) <= 3000
    run = graphmr(*command, "--threshold", threshold + (-1 if index == "degree" else 2))
    assert (run.status, "--max-rows is 3,000" in run.stderr, "trees" in run.stderr) == (2, True, False)


@pytest.mark.slow
def test_the_quadratic_index_of_enron_is_refused(shared, tmp_path):
    with pytest.raises(pipelines.UsageError, match=r"about 16[78],\d{3},\d{3} rows"):
        pipelines.paths_index(shared / "static" / "email-Enron.txt.gz", db=tmp_path / "p.db", threshold=5)


@pytest.mark.parametrize(
    ("limit", "index"),
    [
        ({"max_rows": 700}, "hierarchy"),
        ({"memory": "80K"}, "hierarchy"),
        ({"memory": "60K", "max_rows": 900}, "degree"),
    ],
)
@pytest.mark.slow
def test_labels_that_do_not_fit_fall_back(graphmr, tmp_path, limit, index):
    with pytest.warns(pipelines.GraphmrWarning, match="do not fit --" + next(iter(limit)).replace("_", "-")):
        summary = pipelines.paths_index(
            graphmr.edges(grid()), db=tmp_path / "p.db", index="labels", **limit
        ).summary
    assert (summary["index"], [summary["fallback"]]) == (index, summary["warnings"])
    check(tmp_path / "p.db", grid(), False, [(0, 143), (5, 77)])


def test_the_documented_join(graphmr, db):
    pipelines.paths_index(graphmr.edges([(17, 5, 2), (5, 4242, 3), (17, 4242, 6)]), db=db)
    with database.connect(db) as opened:
        assert opened.run(blocks(ROOT / "docs" / "paths.md", "sql")[0]) == [(5,)]


def test_a_failed_rebuild_leaves_the_old_index(graphmr, db, monkeypatch):
    pipelines.paths_index(graphmr.edges([(1, 2, 7)]), db=db)
    tables = building._tables

    def failing(*arguments):
        *whole, last = tables(*arguments)
        return [*whole, type(last)(last.name, last.columns, last.key, [*last.rows] * 2)]

    monkeypatch.setattr(building, "_tables", failing)
    with pytest.raises(pipelines.JobError, match=r"(?i)unique"):
        pipelines.paths_index(graphmr.edges([(1, 2, 9)]), db=db, index="none")
    assert pipelines.paths_query(1, 2, db=db).summary["distance"] == 7


def test_queries_run_side_by_side_and_change_nothing(graphmr, db):
    pipelines.paths_index(graphmr.edges(grid()), db=db, index="none")
    before = None if database.is_server(db) else Path(db).read_bytes()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda source: check(db, grid(), False, [(source, 143), (source, 60)]), range(6)))
    assert before is None or Path(db).read_bytes() == before


@pytest.mark.postgres
def test_a_reader_needs_only_select_and_keeps_it_after_a_rebuild(graphmr, postgres):
    pipelines.paths_index(graphmr.edges([(1, 2, 7)]), db=postgres)
    with psycopg.connect(postgres, autocommit=True) as owner:
        owner.execute(
            "CREATE ROLE reader LOGIN PASSWORD 'r'; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader"
        )
    pipelines.paths_index(graphmr.edges([(1, 2, 9)]), db=postgres, index="none")
    assert pipelines.paths_query(1, 2, db=re.sub("owner:.*@", "reader:r@", postgres)).summary["distance"] == 9


@pytest.mark.postgres
@pytest.mark.parametrize("password", ["wrong-hunter2", "hun@ter2", "hunter2%zz", "hun/ter2"])
def test_a_password_is_never_printed(graphmr, postgres, password):
    run = graphmr(
        "paths", "query", "--db", postgres.replace(postgres_server.PASSWORD, password), 1, 2, "--debug"
    )
    assert run.status in (1, 2)
    assert "ter2" not in run.stdout + run.stderr


def test_a_file_that_is_no_database_is_left_alone(graphmr):
    edges = graphmr.edges([(1, 2)] * 100)
    run = graphmr("paths", "index", edges, "--db", edges)
    assert (run.status, "not a database" in run.stderr, edges.read_text()) == (2, True, "1\t2\n" * 100)


@pytest.mark.parametrize("sample", ["1-labels", "1-degree", "2-hierarchy"])
def test_every_format_version_opens(db, sample, tmp_path):
    script = (Path(__file__).parents[1] / "stored" / f"paths-{sample}.sql").read_text()
    if database.is_server(db):
        with psycopg.connect(db, autocommit=True) as connection:
            connection.execute(script.replace(" WITHOUT ROWID", ""))
    else:
        with sqlite3.connect(db) as connection:
            connection.executescript(script)
    assert pipelines.paths_query("a", "d", db=db).summary["path"] == ["a", "b", "c", "d"]
    assert pipelines.paths_query("d", "a", db=db).summary["distance"] is None
    if sample == "2-hierarchy":
        assert pipelines.paths_query("g", "a", db=db).summary["path"] == ["g", "f", "e", "a"]
    assert pipelines.paths_query("b", db=db, within=1.5).table["target"].to_pylist() == ["b", "c", "d"]
    assert pipelines.paths_query("a", db=db, targets=["d", "b"]).table["distance"].to_pylist() == [2.5, 1]


def test_distances_never_replace_the_database(graphmr, tmp_path):
    edges, db = graphmr.edges([(1, 2, 7)]), tmp_path / "roads.db"
    pipelines.paths_index(edges, db=db, index="none")
    assert graphmr("paths", "query", "--db", db, "--pairs", edges, "-o", db, "--overwrite").status == 2
    assert pipelines.paths_query(1, 2, db=db).summary["distance"] == 7


@pytest.mark.postgres
def test_a_rebuild_spares_the_index_of_another_schema(graphmr, postgres):
    pipelines.paths_index(graphmr.edges([(1, 2, 7)]), db=postgres)
    with psycopg.connect(postgres, autocommit=True) as owner:
        owner.execute('CREATE SCHEMA "Mine"')
    mine = f"{postgres}?options=-csearch_path%3D%22Mine%22,public"
    pipelines.paths_index(graphmr.edges([(1, 2, 9)]), db=mine, index="none")
    assert [pipelines.paths_query(1, 2, db=db).summary["distance"] for db in (postgres, mine)] == [7, 9]
