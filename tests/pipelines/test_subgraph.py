"""`subgraph` against NetworkX, and the files for Gephi as NetworkX reads them."""

import datetime as dt
import decimal
import math
import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import graphmr as api
from tests.pipelines.test_filters import written
from tests.support import path_edges, read_delimited

CHANCE = random.Random(2)
ARCS = [(int(CHANCE.paretovariate(0.4)) % 900, CHANCE.randrange(900)) for _ in range(2500)]
ARCS += [*ARCS[:200], (5, 5)]


def payments(spell):
    return [
        {"note": f'"{n}", x', "payer": spell(u), "payee": spell(v), "amount": n % 7}
        for n, (u, v) in enumerate(ARCS)
    ]


def walked(rows, sources, follow="both", max_depth=None, max_degree=None):
    """(vertex, depth, parent)"""
    graph = (nx.Graph if follow == "both" else nx.DiGraph)((row["payer"], row["payee"]) for row in rows)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    graph = graph.reverse() if follow == "in" else graph.to_directed()
    hubs = [
        v
        for v, degree in graph.out_degree
        if max_degree is not None and degree > max_degree and v not in sources
    ]
    graph.remove_edges_from(list(graph.out_edges(hubs)))
    depth = nx.multi_source_dijkstra_path_length(graph, set(sources), max_depth)
    return [
        (v, d, min((u for u in graph.pred[v] if depth.get(u) == d - 1), default=None))
        for v, d in sorted(depth.items())
    ]


def check_subgraph(tmp_path, form, spell, walk, **running):
    rows, sources, listing = payments(spell), [spell(5), spell(700)], tmp_path / "reached.parquet"
    result = api.subgraph(
        written(tmp_path / f"rows.{form}", rows), source=sources, vertices_out=listing, **walk, **running
    )
    expected = walked(rows, sources, **walk)
    assert [tuple(row.values()) for row in pq.read_table(listing).to_pylist()] == expected
    reached = {v for v, *_ in expected}
    assert result.table.to_pylist() == [row for row in rows if {row["payer"], row["payee"]} <= reached]
    assert result.summary["depth"] == max(depth for _, depth, _ in expected)
    return result


@pytest.mark.parametrize(
    "walk",
    [
        {"max_depth": 0},
        {"max_depth": 2, "max_degree": 6},
        {"max_depth": 3, "follow": "in"},
        {"follow": "out"},
        {"follow": "in", "max_degree": 3},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("form", "spell", "memory"),
    [
        ("csv", "a{}".format, "64K"),
        ("parquet", int, "1G"),
        pytest.param("csv", int, "64K", marks=pytest.mark.slow),
        pytest.param("parquet", "a{}".format, "1G", marks=pytest.mark.slow),
    ],
)
def test_rows_depths_and_parents(tmp_path, form, spell, memory, walk):
    result = check_subgraph(tmp_path, form, spell, walk, memory=memory)
    route = next(each["route"] for each in result.summary["routes"] if each["step"] == "subgraph")
    too_many = (memory, walk.get("max_depth")) == (
        "64K",
        2,
    ) and spell is not int  # arcs leave the hubs that it reaches
    assert route == ("scans" if "max_depth" in walk and not too_many else "lists")


def test_the_summary_names_the_hubs():
    star = [(0, 1), *((1, v) for v in range(2, 9)), *((0, v) for v in range(10, 30))]
    for depth in 3, None:
        summary = api.subgraph(star, source=0, max_degree=5, max_depth=depth).summary
        assert (summary["vertices"], summary["largest_hubs"]) == (22, [{"vertex": 1, "degree": 8}])


def test_a_long_chain_takes_a_few_jobs():
    edges = path_edges(5000)
    summary = api.subgraph(np.array(edges), source=edges[0][0], follow="out").summary
    assert (summary["depth"], summary["edges"], len(summary["jobs"]) < 8) == (4999, 4999, True)


def test_every_type_comes_back_as_it_was():
    table = pa.table(
        {
            "source": pa.array([1, 2, 7], pa.uint16()),
            "target": pa.array([2, 1, 8], pa.uint16()),
            "text": ["", None, "x"],
            "bytes": [b"\xff", None, b""],
            "list": [[1, None], None, []],
            "struct": [{"a": "b"}, None, {"a": None}],
            "float": pa.array([0.1, -math.inf, 0], pa.float32()),
            "decimal": [decimal.Decimal("1.10"), None, decimal.Decimal(0)],
            "time": pa.array([1, None, 3], pa.timestamp("ns", "Asia/Seoul")),
            "day": [dt.date(1, 1, 1), None, None],
            "flag": [True, None, False],
            "category": pa.array(["a", None, "b"]).dictionary_encode(),
        }
    )
    found = api.subgraph(table, source=1, max_depth=1).table
    assert (found.schema.types, found.to_pydict().keys()) == (table.schema.types, table.to_pydict().keys())
    assert found.drop_columns("category").equals(table[:2].drop_columns("category"))
    assert found["category"].to_pylist() == ["a", None]


def test_text_is_written_as_it_was_read(graphmr, put, tmp_path):
    rows = put('id,from,to,zip,amount,note\n1,a,b,007,1.50,"x\ny"\n2,b,a,1,1e3,\n3,c,d,2,1,\n')
    graphmr.ok("subgraph", rows, "--source", "a", "-o", out := tmp_path / "out.csv")
    assert read_delimited(out) == read_delimited(rows)[:3]


def test_vertices_bring_their_columns(graphmr, put, tmp_path):
    accounts = put("account,country,age\na,NL,30\nz,FR,4\n", "accounts.csv")
    words = "subgraph", put("payer,payee\na,b\n"), "--source", "a", "--vertices", accounts
    graphmr.ok(*words, "--vertices-out", out := tmp_path / "v.csv")
    assert out.read_text() == "vertex,depth,parent,country,age\na,0,,NL,30\nb,1,a,,\n"


def test_a_prepared_graph_gives_its_edges_and_says_so():
    graph = api.prepare(
        [("a", "b", 1.0), ("a", "b", 2.0), ("c", "a", 4.0)], directed=True, weighted=True, repeated="sum"
    )
    with pytest.warns(api.GraphmrWarning, match="not its input's rows"):
        table = api.subgraph(graph, source="a", follow="out").table
    assert table.to_pylist() == [{"source": "a", "target": "b", "weight": 3.0}]


@pytest.mark.parametrize("depth", [1, None])
def test_a_source_that_the_graph_lacks_is_refused(depth):
    with pytest.raises(api.GraphmrError, match="'c'"):
        api.subgraph([("a", "b")], source=["a", "c"], max_depth=depth)


@pytest.mark.parametrize(("form", "read"), [("gexf", nx.read_gexf), ("graphml", nx.read_graphml)])
def test_files_for_gephi(tmp_path, form, read):
    names = ['<a & "b">', "x\x01", "x_x0001_", " two\nlines "]
    rows = pa.table(
        {
            "payer": [names[0]] * 3,
            "payee": names[1:],
            "weight": [0.0, math.inf, None],
            "id": [7, 7, 8],
            "pid": ["007", "", None],
            "day": [dt.date(2024, 5, 1), None, None],
            "flag": [True, False, None],
        }
    )
    accounts = pa.table({"vertex": names[:1], "pid": [3], "id": ["other"], "score": [0.5]})
    with pytest.warns(api.GraphmrWarning, match="XML forbids"):
        api.subgraph(rows, source=names[0], vertices=accounts, output=(path := tmp_path / f"case.{form}"))
    graph = read(path)
    assert graph.is_directed()
    assert set(graph) == {names[0], "x_x0001_", "x_x005F_x0001_", names[3]}
    assert {"depth": 0, "pid": 3, "score": 0.5}.items() <= graph.nodes[names[0]].items()
    first, second, third = (graph[names[0]][v] for v in ("x_x0001_", "x_x005F_x0001_", names[3]))
    assert {"weight": 0, "id": 7, "pid": "007", "day": "2024-05-01", "flag": True}.items() <= first.items()
    assert (second["weight"], second["flag"], "weight" in third, "flag" in third) == (
        math.inf,
        False,
        False,
        False,
    )


def test_repeated_rows_are_parallel_edges_and_other_commands_write_graphs_too(graphmr, tmp_path):
    edges = graphmr.edges([(1, 2), (1, 2), (2, 3)])
    graphmr.ok("subgraph", edges, "--source", 1, "-o", case := tmp_path / "case.gexf")
    assert sorted(nx.read_gexf(case).edges()) == [("1", "2"), ("1", "2"), ("2", "3")]
    graphmr.ok("compress", edges, "-o", packed := tmp_path / "g.gmr")
    graphmr.ok("decompress", packed, "-o", out := tmp_path / "g.graphml")
    assert nx.utils.graphs_equal(nx.Graph(nx.read_graphml(out).edges), nx.Graph([("1", "2"), ("2", "3")]))
