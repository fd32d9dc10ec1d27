"""One-way roads, edges in the database, matrices and surroundings, and the default's choice of index."""

import math
import random
import sqlite3

import networkx as nx
import numpy as np
import psycopg
import pyarrow as pa
import pytest

import pipelines
from hdfs_tools import database
from pipelines.drivers.paths import stored
from tests.pipelines.test_paths import INDEXES, check, every_index, grid

# id, source, target, cost, reverse_cost. Only the closed road reaches 6.
WAYS = [
    (1, 1, 2, 1.5, -1),
    (2, 2, 3, 1, 2),
    (3, 1, 3, -1, 7),
    (4, 3, 4, 0, 0),
    (5, 4, 6, -1, -1),
    (6, 4, 5, 2, -1),
]
ARCS = [(1, 2, 1.5), (2, 3, 1), (3, 2, 2), (3, 1, 7), (3, 4, 0), (4, 3, 0), (4, 5, 2), (6, 6, 0)]
NAMES = ("id", "source", "target", "cost", "reverse_cost")
ALL_PAIRS = [(source, target) for source in range(1, 7) for target in range(1, 7)]


def rows_of(result):
    return [tuple(row.values()) for row in result.table.to_pylist()]


def execute(db, script):
    if database.is_server(db):
        with psycopg.connect(db, autocommit=True) as connection:
            connection.execute(script)
    else:
        with sqlite3.connect(db) as connection:
            connection.executescript(script)


@pytest.mark.parametrize("form", ["text", "frame", "positions", "commas", "seconds"])
def test_a_negative_cost_closes_that_way(graphmr, tmp_path, form):
    frame = pa.table(list(zip(*WAYS, strict=True)), names=NAMES)
    commas = [(*row[:3], *(f"{cost:.2f}".replace(".", ",") for cost in row[3:])) for row in WAYS]
    graph, options = {
        "text": (graphmr.edges([NAMES, *WAYS]), {}),
        "frame": (frame.append_column("length", [[9.0] * len(WAYS)]), {}),
        "positions": (graphmr.edges(WAYS), {"columns": "2,3,4,5"}),
        "commas": (graphmr.edges([NAMES, *commas]), {}),
        "seconds": (
            frame.rename_columns([*NAMES[:3], "cost_s", "reverse_cost_s"]),
            {},
        ),
    }[form]
    summary = pipelines.paths_index(graph, db=tmp_path / "p.db", **options).summary
    assert [summary[key] for key in ("directed", "rows", "edges", "vertices", "warnings")] == [
        True,
        6,
        7,
        6,
        [],
    ]
    check(tmp_path / "p.db", ARCS, True, ALL_PAIRS, paths=36)


def test_block_programs_read_one_way_roads_too(graphmr):
    result = pipelines.blocks("sssp", graphmr.edges([NAMES, *WAYS]), source=3)
    assert result.table["value"].to_pylist() == [7, 2, 0, 0, 2, math.inf]


def test_a_reverse_cost_that_is_not_read_gets_a_warning_whose_advice_works(graphmr, tmp_path):
    edges = graphmr.edges([("source", "target", "km", "reverse_cost"), (1, 2, 3, -1), (2, 3, 4, 5)])
    (warning,) = graphmr.ok("paths", "index", edges, "--db", tmp_path / "p.db").summary["warnings"]
    advice = warning[warning.index("--columns") :].split()[:2]
    graphmr.ok("paths", "index", edges, "--db", tmp_path / "p.db", *advice)
    check(tmp_path / "p.db", [(1, 2, 3), (2, 3, 4), (3, 2, 5)], True, [(1, 3), (3, 1), (3, 2)])


@pytest.mark.parametrize("wrong", ["closed", "nan", ""])
def test_a_bad_reverse_cost_is_a_bad_line(graphmr, tmp_path, wrong):
    command = (
        "paths",
        "index",
        graphmr.edges([NAMES, *WAYS, (7, 5, 1, 3, wrong)]),
        "--db",
        tmp_path / "p.db",
    )
    run = graphmr(*command)
    assert run.status == 2
    assert ".tsv:8: from 5 to 1, the reverse cost" in run.stderr
    assert graphmr.ok(*command, "--skip-bad-lines").figures("rows", "skipped_lines", "edges") == (6, 1, 7)


def test_edges_from_a_table_of_the_same_database(graphmr, db):
    blob = "bytea" if database.is_server(db) else "BLOB"
    values = ", ".join(f"({', '.join(map(str, way))}, 'High\nStreet, \"{way[0]}\"', NULL)" for way in WAYS)
    execute(
        db,
        f"""CREATE TABLE "Ways; ""1" (id BIGINT, source BIGINT, target BIGINT, cost FLOAT8,
            reverse_cost FLOAT8, name TEXT, the_geom {blob});
        INSERT INTO "Ways; ""1" VALUES {values};
        CREATE VIEW short AS SELECT ' a' || source AS "from", ' a' || target AS "to", 0.1 + id AS km
            FROM "Ways; ""1";
        """,
    )
    assert graphmr.ok("paths", "index", "--db", db, "--table", 'Ways; "1').summary["warnings"] == []
    check(db, ARCS, True, ALL_PAIRS)
    pipelines.paths_index(db=db, table="short")
    assert pipelines.paths_query(" a1", " a2", db=db).summary["distance"] == 1.1
    for table in ("missing", "short; DROP VIEW short", "graphmr_labels"):
        assert graphmr("paths", "index", "--db", db, "--table", table).status == 2
    assert pipelines.paths_index(db=db, table="short").summary["edges"] == 6


def one_way_grid():
    rows, chance = grid(7), random.Random(7)
    rows += [(v, u, chance.choice([cost, 5])) for u, v, cost in rows if chance.random() < 0.7]
    return [*rows, (99, 99, 1)]


@pytest.mark.slow
@every_index
@pytest.mark.parametrize("directed", [False, True])
def test_matrices_and_surroundings_equal_networkx(graphmr, db, index, directed):
    rows = one_way_grid() if directed else [*grid(7), (99, 99, 1)]
    pipelines.paths_index(graphmr.edges(rows), db=db, index=index, directed=directed, **INDEXES[index])
    (graph := nx.DiGraph() if directed else nx.Graph()).add_weighted_edges_from(rows)
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    sources, targets = [48, 3, 99, 3, 20], [0, 99, 20, 31, 48, 7]
    matrix = [(source, target, distance[source].get(target)) for source in sources for target in targets]
    assert rows_of(pipelines.paths_query(db=db, sources=sources, targets=targets, memory="70K")) == matrix
    near = pipelines.paths_query(db=db, sources=sources, targets=targets, within=4)
    assert rows_of(near) == [row for row in matrix if row[2] is not None and row[2] <= 4]
    for most in (0, 3, math.inf):
        assert rows_of(pipelines.paths_query(db=db, sources=sources, within=most)) == [
            (source, target, cost)
            for source in sources
            for cost, target in sorted((cost, target) for target, cost in distance[source].items())
            if cost <= most
        ]


def test_lists_of_names_on_the_command_line(graphmr, tmp_path):
    db = ("--db", tmp_path / "p.db")
    graphmr.ok("paths", "index", graphmr.edges([("from", "to", "km"), ("a", "b", 1), ("b", "c d", 2)]), *db)
    depots, shops = (
        graphmr.edges([("vertex",), ("b",), ("a",)]),
        graphmr.edges([("c d",), ("nowhere",), ("a",)]),
    )
    command = ("paths", "query", *db, "--sources", depots, "--targets", shops)
    run = graphmr(*command)
    assert (run.status, ".tsv:2: the graph has no vertex 'nowhere'" in run.stderr) == (2, True)
    run = graphmr.table(*command, "--skip-bad-lines")
    assert run.rows == [("b", "c d", 2), ("b", "a", 1), ("a", "c d", 3), ("a", "a", 0)]
    assert graphmr.table("paths", "query", *db, "c d", "--within", 2).rows == [
        ("c d", "c d", 0),
        ("c d", "b", 2),
    ]
    for wrong in (
        ["--sources", depots],
        ["a"],
        ["a", "b", "--within", 1],
        ["a", "--within", -1],
        ["--within", 1],
    ):
        assert graphmr("paths", "query", *db, *wrong).status == 2


@pytest.mark.parametrize(
    ("listed", "expected"),
    [("Start\nEnd\n", ["Start", "End"]), ("New York\n", ["New York"]), ("n,vertex\n1,End\n", ["End"])],
)
@pytest.mark.filterwarnings("ignore:.*was read as a vertex")
def test_a_list_is_told_from_its_header_by_the_databases_ids(tmp_path, listed, expected):
    pipelines.paths_index(
        pa.table({"from": ["Start", "End"], "to": ["End", "New York"]}), db=tmp_path / "p.db"
    )
    (tmp_path / "list.csv").write_text(listed)
    result = pipelines.paths_query(db=tmp_path / "p.db", sources=tmp_path / "list.csv", within=0)
    assert result.table["source"].to_pylist() == expected


@pytest.mark.parametrize("form", ["text", "frame"])
def test_the_column_of_a_list_is_named_or_is_a_guess_that_is_told(graphmr, tmp_path, form):
    def found(*names):
        listed = graphmr.edges([names, (1, 3)]) if form == "text" else pa.table([[1], [3]], names=names)
        return (
            pipelines.paths_query(db=tmp_path / "p.db", sources=listed, within=0).table["source"].to_pylist()
        )

    pipelines.paths_index(graphmr.edges([(1, 3, 5)]), db=tmp_path / "p.db")
    assert found("shop_id", "vertex") == found("id", "node") == [3]
    with pytest.warns(pipelines.GraphmrWarning, match="name it vertex"):
        assert found("id", "junction") == [1]


@pytest.mark.parametrize("index", ["hierarchy", "none"])
def test_a_vertex_is_within_its_own_distance(graphmr, tmp_path, index):
    costs, db = [0.1, 0.2, 0.3, 0.7, 0.1, 0.6, 0.4, 1.1], tmp_path / "p.db"
    pipelines.paths_index(graphmr.edges((v, v + 1, cost) for v, cost in enumerate(costs)), db=db, index=index)
    for source, target in [(8, 0), (0, 5), (0, 8), (2, 7)]:
        distance = pipelines.paths_query(source, target, db=db).summary["distance"]
        assert target in pipelines.paths_query(source, db=db, within=distance).table["target"].to_pylist()


def test_a_program_that_reads_no_costs_says_so_on_one_way_roads(graphmr):
    (warning,) = graphmr.ok("blocks", "bfs", graphmr.edges([NAMES, *WAYS]), "--source", 1).summary["warnings"]
    assert "one-way and closed roads" in warning


def test_a_pair_with_an_unknown_vertex_can_be_skipped(graphmr, db):
    pipelines.paths_index(graphmr.edges([(1, 2, 7)]), db=db)
    command = ("paths", "query", "--db", db, "--skip-bad-lines", "--pairs")
    run = graphmr.table(*command, graphmr.edges([(1, 2), (1, 5), (6, 1), ("2.0", 1)]))
    assert (run.rows, run.summary["skipped_lines"]) == ([(1, 2, 7), (2, 1, 7)], 2)
    assert ".tsv:2: the graph has no vertex '5'" in run.summary["warnings"][0]
    assert graphmr(*command, graphmr.edges([(1, 5)])).status == 2


@pytest.mark.parametrize("index", ["hierarchy", "none"])
@pytest.mark.parametrize(
    "asked", [{"pairs": np.array([[1, 2]] * 6)}, {"sources": [1] * 3, "targets": [2, 2]}]
)
def test_a_rebuild_gets_its_turn_within_a_long_run(graphmr, db, monkeypatch, index, asked):
    pipelines.paths_index(graphmr.edges([(1, 2, 7)]), db=db, index=index)
    monkeypatch.setattr(stored, "TURN_SECONDS", 0)
    turns, refresh = iter(range(100)), stored.PathIndex.refresh

    def rebuilding_once(self):
        if next(turns) == 7 - 5 * ("pairs" in asked):
            self.pause()
            pipelines.paths_index(graphmr.edges([(1, 2, 9)]), db=db, index=index)
        return refresh(self)

    monkeypatch.setattr(stored.PathIndex, "refresh", rebuilding_once)
    with pytest.warns(pipelines.GraphmrWarning, match="rebuilt meanwhile"):
        distances = pipelines.paths_query(db=db, **asked).table["distance"].to_pylist()
    assert (len(distances), distances[-1], sorted(distances)) == (6, 9, distances)


def weighted(graph):
    chance = random.Random(0)
    return [(u, v, chance.uniform(1, 2)) for u, v in nx.convert_node_labels_to_integers(graph).edges]


@pytest.mark.parametrize(
    ("graph", "most_rows", "index", "jobs"),
    [
        (lambda: nx.grid_2d_graph(40, 40), 10**6, "labels", ["hierarchy", "hub-labels"]),
        (lambda: nx.grid_2d_graph(40, 40), 30_000, "hierarchy", ["hierarchy", "hub-labels"]),
        (lambda: nx.barabasi_albert_graph(2000, 2, seed=1), 10**6, "labels", ["hub-labels"]),
        (lambda: nx.barabasi_albert_graph(4000, 12, seed=1), 120_000, "degree", ["hub-labels", "hierarchy"]),
        (lambda: nx.random_regular_graph(4, 20_000, seed=1), 500_000, "degree", ["hierarchy", "hub-labels"]),
    ],
    ids=["town", "city", "club", "social", "expander"],
)
@pytest.mark.slow
def test_the_default_suits_the_graph(graphmr, tmp_path, graph, most_rows, index, jobs):
    rows = weighted(graph())
    summary = pipelines.paths_index(graphmr.edges(rows), db=tmp_path / "p.db", max_rows=most_rows).summary
    tried = [job["name"] for job in summary["jobs"] if job["name"] in ("hierarchy", "hub-labels")]
    assert (summary["index"], tried) == (index, jobs)
    assert ("would fill with shortcuts" in summary.get("fallback", "")) == (index == "degree")
    check(tmp_path / "p.db", rows, False, [(0, 1599), (700, 33)])


def test_a_hierarchy_that_is_asked_for_is_not_replaced_by_another_index(graphmr, tmp_path):
    with pytest.raises(pipelines.UsageError, match="does not fit --max-rows"):
        pipelines.paths_index(graphmr.edges(grid()), db=tmp_path / "p.db", index="hierarchy", max_rows=270)
