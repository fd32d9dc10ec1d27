"""What a graph is: clean-up, ids, and answers that depend on nothing but the graph."""

import bz2
import gzip
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import ORACLES, messy_edges, shuffled, simple_graph

COMMANDS = pytest.mark.parametrize("command", ORACLES)


def test_the_summary_counts_what_was_merged_and_dropped(graphmr):
    run = graphmr.table("degrees", graphmr.edges([(1, 2), (2, 1), (1, 2), (4, 4), (2, 3)]))
    assert run.rows == [(1, 1), (2, 2), (3, 1), (4, 0)]
    assert run.figures("vertices", "edges", "max_degree") == (4, 2, 2)
    assert run.figures("rows", "merged_rows", "self_loops") == (5, 2, 1)


@pytest.mark.parametrize("algorithm", ["auto", "alternating"])
def test_a_vertex_with_only_a_loop_is_a_component(graphmr, algorithm):
    run = graphmr.table("components", graphmr.edges([(1, 2), (4, 4)]), "--algorithm", algorithm)
    assert run.rows == [(1, 1), (2, 1), (4, 4)]


@pytest.mark.parametrize("edges", [[(5, 6), (5, 7), (6, 7), (6, 6)], [(5, 6), (6, 5), (6, 7), (7, 5)]])
def test_loops_and_repeats_leave_clustering_alone(graphmr, edges):
    assert graphmr.table("clustering", graphmr.edges(edges)).rows == [(v, 2, 1, 1) for v in (5, 6, 7)]


@pytest.mark.parametrize("text", ["", "# nothing\n% at all\n", "1 2\n"], ids=["empty", "comments", "edge"])
@pytest.mark.parametrize(
    "command",
    [
        *ORACLES,
        "components --algorithm alternating",
        "clustering --algorithm cohen",
        "triangles --algorithm gp",
    ],
)
def test_next_to_nothing(graphmr, tmp_path, command, text):
    (tmp_path / "in.txt").write_text(text)
    run = graphmr.table(*command.split(), tmp_path / "in.txt")
    edges = [(1, 2)] if text == "1 2\n" else []
    assert run.rows == ORACLES[command.split()[0]](simple_graph(edges))
    expected = {"edges": len(edges), "vertices": 2 * len(edges), "components": len(edges)}
    expected |= dict.fromkeys(["triangles", "average_clustering", "transitivity"], 0)
    assert all(run.summary[key] == expected[key] for key in expected.keys() & run.summary.keys())


@pytest.mark.parametrize(
    "ids",
    [
        [400_000_000 + step for step in range(6)],
        [2**31, 2**53, 2**53 + 1, -7, 2**63 - 1, -(2**63)],
        [str(number) for number in (2**31, 2**53, 2**53 + 1, -7, 2**64)],
        ["1", "01", "001", "1.0", "NA", "null", "nan"],
        ["http://a.example/#x", "http://a.example/#y", "http://a.example/", "é", "\U0001f600", "\uffee"],
    ],
    ids=["sparse", "int64", "past-int64", "look-alikes", "urls"],
)
@pytest.mark.parametrize("command", ["components", "clustering"])
def test_ids_are_names(graphmr, command, ids):
    edges = [*itertools.pairwise(ids), (ids[0], ids[2])]
    run = graphmr.table(command, graphmr.edges(edges), "--no-header", "--memory", "1M")
    assert run.rows == ORACLES[command](simple_graph(edges))


def test_a_text_id_first_met_in_the_last_line(graphmr):
    edges = [(str(v), str(v + 1)) for v in range(30_000)] + [("7", "07")]
    run = graphmr.table("degrees", graphmr.edges(edges), "--memory", "4M")
    assert run.rows == ORACLES["degrees"](simple_graph(edges))
    assert run.summary["rows"] == len(edges)


def test_one_plain_file_is_split_across_mappers(graphmr):
    run = graphmr.ok("degrees", graphmr.edges(itertools.pairwise(range(100_001))), "--memory", "1M")
    assert run.jobs("clean")[0]["mappers"] > 1
    assert run.figures("rows", "edges") == (100_000, 100_000)


def test_a_budget_beyond_the_machine_is_not_reserved(graphmr):
    assert graphmr.ok("components", graphmr.edges([(1, 2)]), "--memory", "1000T").summary["components"] == 1


def test_each_file_has_its_own_header(graphmr, tmp_path):
    (tmp_path / "a.csv").write_text("src,dst\n1,2\n2,3\n")
    (tmp_path / "b.csv").write_text("src,dst\n3,1\n")
    assert graphmr.table("triangles", tmp_path / "*.csv").rows == [(1, 2, 3)]


@pytest.mark.parametrize(("ending", "codec"), [("gz", gzip), ("bz2", bz2)])
def test_every_member_of_a_compressed_file_is_read(graphmr, tmp_path, ending, codec):
    path = tmp_path / f"edges.{ending}"
    path.write_bytes(b"".join(map(codec.compress, [b"1 2\n", b"2 3\n", b"3 1\n"])))
    assert graphmr.ok("triangles", path).figures("edges", "triangles") == (3, 1)


@pytest.mark.slow
@COMMANDS
def test_the_bytes_depend_on_neither_line_order_nor_memory(graphmr, command):
    edges = messy_edges(450 if command == "components" else 250)
    one = graphmr.table(command, graphmr.edges(edges), "--cores", 1)
    many = graphmr.table(command, graphmr.edges(shuffled(edge[::-1] for edge in edges)), "--memory", "16K")
    assert max(job["mappers"] for job in many.jobs()) > 1
    assert max(job["reducers"] for job in one.jobs()) <= 1 < max(job["reducers"] for job in many.jobs())
    assert one.output.read_bytes() == many.output.read_bytes()
    assert one.summary.get("average_clustering") == many.summary.get("average_clustering")
    assert one.rows == ORACLES[command](simple_graph(edges))


@pytest.mark.parametrize("command", ["components", pytest.param("clustering", marks=pytest.mark.slow)])
def test_the_bytes_do_not_depend_on_the_runner(graphmr, command):
    path = graphmr.edges(messy_edges())
    inline, local = (graphmr.table(command, path, "-r", runner) for runner in ("inline", "local"))
    assert inline.output.read_bytes() == local.output.read_bytes()


IDS = st.one_of(st.integers(-3, 6), st.sampled_from([-(2**63), 2**40, 2**63 - 1]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "components",
        "components --algorithm alternating",
        "clustering --algorithm cohen",
        "triangles --algorithm gp --partitions 4",
        "triangles --algorithm ttp --partitions 3",
    ],
)
@settings(max_examples=5)
@given(edges=st.lists(st.tuples(IDS, IDS), min_size=12, max_size=50))
def test_any_small_graph(graphmr, command, edges):
    run = graphmr.table(*command.split(), graphmr.edges(edges))
    assert run.rows == ORACLES[command.split()[0]](simple_graph(edges))
