"""Several sources, repeated rows, strong components, and roads that are closed or one-way."""

import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipelines
from tests.pipelines.test_block_programs import values
from tests.pipelines.test_blocks import Dawdles
from tests.support import read_delimited

ARCS = st.lists(
    st.tuples(st.integers(0, 19), st.integers(0, 19), st.sampled_from([0.1, 0.2, 0.3, 1e9])),
    min_size=1,
    max_size=60,
)
LONE = np.arange(1000, 1250)  # too many for one task to hold with the graph
ROUTES = pytest.mark.parametrize(
    "options",
    [{}, pytest.param({"memory": "16K"}, marks=pytest.mark.slow), {"workers": 3}],
    ids=["one task", "streamed", "workers"],
)
pytestmark = pytest.mark.filterwarnings("ignore:.*exceeds --memory")


def table_of(arcs):
    return pa.table(dict(zip(("source", "target", "weight"), zip(*arcs, strict=True), strict=True)))


def graph_of(arcs, merge=min):
    graph = nx.DiGraph()
    graph.add_nodes_from([*LONE.tolist(), *(end for arc in arcs for end in arc[:2])])
    for u, v in {arc[:2] for arc in arcs if arc[0] != arc[1]}:
        graph.add_edge(u, v, weight=merge(arc[2] for arc in arcs if arc[:2] == (u, v)))
    return graph


@pytest.mark.slow
@ROUTES
@settings(max_examples=5)
@given(ARCS, st.sampled_from([min, max, sum]), st.integers(0, 3))
def test_several_sources_and_repeated_rows(options, arcs, merge, depth):
    graph, sources = graph_of(arcs, merge), [arcs[0][0], arcs[-1][1], arcs[0][0]]

    def run(program, arcs=arcs, **more):
        return values(
            pipelines.blocks(
                program, table_of(arcs), source=sources, directed=True, vertices=LONE, **options, **more
            )
        )

    hops = nx.multi_source_dijkstra_path_length(graph, {*sources}, cutoff=depth, weight=lambda *_: 1)
    assert run("bfs", max_depth=depth) == dict.fromkeys(graph) | hops
    distances = run("sssp", repeated=merge.__name__)
    assert distances == pytest.approx(
        dict.fromkeys(graph, np.inf) | nx.multi_source_dijkstra_path_length(graph, {*sources})
    )
    assert distances == run("sssp", arcs[::-1], repeated=merge.__name__)
    ranks = nx.pagerank(graph, 0.3, dict.fromkeys(sources, 1), tol=1e-14)
    assert run("pagerank", damping=0.3, weighted=True, repeated=merge.__name__) == pytest.approx(
        ranks, abs=1e-9
    )


@pytest.mark.parametrize("memory", ["1G", "16K"])
def test_sources_from_a_file_and_from_the_command_line(graphmr, tmp_path, memory):
    edges = graphmr.edges((f"v{n}", f"v{n + 1}") for n in range(300))
    (listed := tmp_path / "known.csv").write_text("id\n" + "".join(f"v{n}\n" for n in range(0, 290, 2)))
    words = (
        "blocks",
        "bfs",
        edges,
        "--memory",
        memory,
        "--source",
        "v299",
        "--source",
        "v293",
        "--sources",
        listed,
    )
    run = graphmr.table(*words)
    assert (sum(depth for _, depth in run.rows), run.summary["warnings"]) == (
        144 + 1 + 2 + 2 + 1 + 1 + 2 + 3 + 2 + 1 + 1,
        [],
    )
    assert "no vertex 'nobody'" in graphmr(*words, "--source", "nobody").stderr


def test_a_tuple_is_one_id_and_a_program_must_say_that_it_takes_many():
    pairs = {"set_l": ["a", "a"], "id_l": [1, 2], "set_r": ["b", "b"], "id_r": [1, 2]}
    for source, reached in (("a", 1), 2), ([("a", 1), ("b", 2)], 4):
        assert (
            4 - pipelines.blocks("bfs", pairs, source=source, columns="1+2,3+4").table["value"].null_count
            == reached
        )
    with pytest.raises(pipelines.UsageError, match="many_sources"):
        pipelines.blocks(Dawdles, [(1, 2)], source=[1, 2])


@pytest.mark.parametrize("command", ["blocks", "paths"])
def test_a_sum_counts_rows_that_have_no_weight(graphmr, tmp_path, command):
    edges = graphmr.edges([(1, 2), (2, 1), (1, 2), (2, 3)])
    if command == "blocks":
        assert graphmr.table("blocks", "sssp", edges, "--source", 1, "--repeated", "sum").rows == [
            (1, 0),
            (2, 3),
            (3, 4),
        ]
    else:
        graphmr.ok("paths", "index", edges, "--db", tmp_path / "p.db", "--repeated", "sum")
        assert graphmr.ok("paths", "query", 1, 3, "--db", tmp_path / "p.db").summary["distance"] == 4
    assert "no effect" in graphmr.ok("degrees", edges, "--repeated", "sum").stderr


def strong(graph):
    return {v: min(group) for group in nx.strongly_connected_components(graph) for v in group}


@pytest.mark.parametrize("memory", ["1G", pytest.param("16K", marks=pytest.mark.slow)])
@settings(max_examples=15)
@given(ARCS)
def test_strong_components(memory, arcs):
    result = pipelines.components(table_of(arcs), strong=True, vertices=LONE, memory=memory)
    assert values(result) == (expected := strong(graph_of(arcs)))
    assert (result.summary["components"], result.summary["vertices"]) == (
        len({*expected.values()}),
        len(expected),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [pytest.param("a chain of cycles", marks=pytest.mark.slow), "one long cycle", "two giants"]
)
def test_strong_components_of_a_graph_far_larger_than_a_task(shape):
    graph = nx.DiGraph(
        {
            "a chain of cycles": [(v, v + 1) for v in range(6000)] + [(v + 2, v) for v in range(0, 6000, 3)],
            "one long cycle": [(v, (v + 1) % 3000) for v in range(3000)],
            "two giants": [
                (u + far, v + far)
                for far in (0, 700)
                for u, v in nx.gnm_random_graph(800, 2500, far, True).edges
                if u + far < 750 or v + far >= 750
            ],
        }[shape]
    )
    graph = nx.relabel_nodes(
        graph, {v: f"v{n}" for n, v in enumerate(random.Random(1).sample([*graph], len(graph)))}
    )
    result = pipelines.components(graph, strong=True, memory="16K")
    assert values(result) == strong(graph)
    jobs = [job["name"] for job in result.summary["jobs"]]
    assert jobs.count("strong") == 1
    assert len(jobs) < 12  # the others name the vertices and sort the arcs


def test_a_closed_road_is_no_link_once_the_costs_are_read(graphmr, tmp_path):
    (path := tmp_path / "roads.csv").write_text(
        "source,target,cost,reverse_cost\n1,2,5,-1\n2,3,-1,-1\n3,4,2,2\n"
    )
    for command in "components", "triangles", "communities":
        assert "--min-weight 0 reads it" in graphmr.ok(command, path).stderr
    assert graphmr.ok("components", path, "--min-weight", 0).figures("components", "warnings") == (2, [])
    assert graphmr.ok("components", path, "--min-weight", 0, "--strong").figures(
        "components", "warnings"
    ) == (3, [])


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("flags", [("True", "False", "False"), ("yes", "no", ""), ("1", "0", "0")])
def test_a_column_that_says_one_way(graphmr, tmp_path, flags, form):
    (path := tmp_path / "roads.csv").write_text(
        "u,v,oneway,length\n1,2,{},5\n2,3,{},6\n3,4,{},7\n".format(*flags)
    )
    if form == "parquet":
        pq.write_table(pyarrow.csv.read_csv(path), path := tmp_path / "roads.parquet")
    assert "--one-way oneway reads it" in graphmr.ok("blocks", "sssp", path, "--source", 4).stderr
    run = graphmr.table("blocks", "sssp", path, "--source", 4, "--one-way", "oneway")
    assert ([row[1] for row in read_delimited(run.output)[1:]], run.summary["warnings"]) == (
        ["inf", "13", "7", "0"],
        [],
    )
    assert graphmr.ok("components", path, "--strong", "--one-way", 3).figures("components", "rows") == (2, 3)
    assert graphmr.ok("components", path).summary["warnings"] == []


def test_a_flag_that_could_mean_either(graphmr, tmp_path):
    (path := tmp_path / "roads.csv").write_text("u,v,oneway\n1,2,-1\n2,3,F\n")
    words = "blocks", "bfs", path, "--source", 2, "--one-way", "oneway"
    assert "roads.csv:3" in graphmr(*words).stderr
    assert graphmr.table(*words, "--skip-bad-lines").rows == [(1, 1), (2, 0)]


@pytest.mark.parametrize(("gap", "place"), [(",", ":5"), ("\t", ":5"), ("  ", ":5"), (None, ": row 4")])
def test_a_bad_flag_is_not_taken_for_an_equal_id(tmp_path, gap, place):
    rows = {"source": [1, 2, 3, 4], "target": [2, 3, 4, 5], "oneway": [0, 1, 0, 2]}
    if gap:
        lines = [rows, *zip(*rows.values(), strict=True)]
        (tmp_path / "roads").write_text("".join(gap.join(map(str, line)) + "\n" for line in lines))
    else:
        pq.write_table(pa.table(rows), tmp_path / "roads")
    with pytest.raises(pipelines.InputError, match=f"roads{place}: "):
        pipelines.blocks("bfs", tmp_path / "roads", source=1, directed=True, one_way="oneway")
