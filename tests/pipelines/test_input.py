"""Every kind of input, through the commands."""

import gzip
import io
import os
import subprocess
import sys

import networkx as nx
import pytest

import pipelines
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.source import scan
from pipelines.commands.mining import DEGREES
from pipelines.options import Options
from pipelines.remote.staging import Staging

# vertices, edges, triangles, components, largest component, average clustering
PUBLISHED = {
    "formats/chesapeake.mtx": (39, 170, 194, 1, 39, 0.450237),
    "formats/Ragusa16.mtx": (24, 58, 45, 1, 24, 0.342741),
    "formats/hep-th.graph": (8361, 15751, 13302, 1332, 5835, 0.441964),
    "formats/out.opsahl-powergrid": (4941, 6594, 651, 1, 4941, 0.080104),
    "formats/asoiaf-book1-edges.csv": (187, 684, 1480, 1, 187, 0.512119),
    "roads/TG.cedge.gz": (18263, 23797, 444, 1, 18263, 0.018819),
    "roads/rome99.gr": (3353, 4831, 132, 1, 3353, 0.030271),
    "history/CollegeMsg.txt.gz": (1899, 13838, 14319, 4, 1893, 0.109399),
}


@pytest.fixture
def stdin(monkeypatch):
    return lambda data: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_figures(graphmr, shared, name):
    run = graphmr.ok("stats", shared / name, *(["--columns", "2,3,4"] if "cedge" in name else []))
    keys = "vertices", "edges", "triangles", "components", "largest_component", "average_clustering"
    assert run.figures(*keys) == pytest.approx(PUBLISHED[name], abs=5e-7)


def test_a_real_pajek_file(graphmr, shared):
    assert graphmr.ok("degrees", shared / "formats/USAir97.net").figures("vertices", "edges") == (332, 2126)


@pytest.mark.parametrize(("name", "cause"), [("roads/TG.cedge.gz", "--columns 2,3")])
def test_real_files_that_only_look_like_edge_lists(graphmr, shared, name, cause):
    run = graphmr("degrees", shared / name)
    assert run.status == 2 and cause in run.stderr


@pytest.mark.parametrize(
    ("vertex", "rows"),
    [(3, [(1, 1), (2, 1), (3, 3), (4, 4)]), ("x", [("1", "1"), ("2", "1"), ("4", "4"), ("x", "x")])],
)
def test_listed_vertices(graphmr, vertex, rows):
    edges, listed = graphmr.edges([(1, 2), (4, 4)]), graphmr.edges([[1]] * 300 + [[vertex]])
    run = graphmr.table("components", edges, "--vertices", listed)
    assert (run.figures("components", "rows"), run.rows) == ((3, 2), rows)


def test_declared_vertices_beside_text_ids(graphmr, tmp_path):
    (tmp_path / "g.gr").write_text("p sp 3 1\na 1 2 5\n")
    run = graphmr.table("degrees", tmp_path / "g.gr", graphmr.edges([("a", 1)]))
    assert run.rows == [("1", 2), ("2", 1), ("3", 0), ("a", 1)]


def test_an_unfamiliar_header_is_reported_as_an_edge(graphmr):
    run = graphmr("degrees", graphmr.edges([("foo", "bar"), ("a", "b")]))
    assert r"'foo\tbar', was read as an edge" in run.stderr


def test_standard_input(graphmr, stdin, scratch):
    stdin(gzip.compress(b"1 2\n2 3\n"))
    assert graphmr.ok("degrees", "-").figures("edges") == (2,)
    stdin(b"1 2\n3\n")
    assert "standard input:2: expected 2 fields" in graphmr("degrees", "-").stderr
    stdin(b"1 2\n")
    assert "only once" in graphmr("degrees", "-", "--vertices", "-").stderr
    assert not list(scratch.iterdir())


def test_a_pipe(graphmr):
    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as file:
        file.write("1 2\n")
        file.close()
        assert graphmr.ok("degrees", f"/dev/fd/{reader}").figures("edges") == (1,)


def test_a_graph_in_memory(scratch):
    graph = nx.karate_club_graph()
    graph.add_node(50)
    table = pipelines.degrees(graph, vertices=[60]).table
    assert list(zip(*table.to_pydict().values(), strict=True)) == [*graph.degree, (60, 0)]
    assert not list(scratch.iterdir())


def test_vertices_without_any_edge():
    assert pipelines.components([], vertices=[1, 2]).summary["components"] == 2
    with pytest.raises(pipelines.UsageError, match="no input"):
        pipelines.components([])


def test_objects_and_standard_input_are_staged_for_emr(stdin, tmp_path, scratch):
    stdin(b"7\n")
    staging = Staging(str(tmp_path), Options())
    staging.place({"graph": nx.DiGraph([(1, 2)]), "vertices": "-"}, DEGREES)
    staging.upload()
    sent = staging.arguments
    assert staging.names[sent["vertices"]] == "standard input"
    del staging
    assert not list(scratch.iterdir())
    assert scan(sent["graph"], ReadOptions()).directed
    assert pipelines.degrees(**sent).summary["vertices"] == 3


def test_no_library_is_imported_for_another_ones_object():
    script = """
import sys, numpy, pipelines
assert pipelines.degrees(numpy.array([[1, 2]]), vertices=[3], table=False).summary["vertices"] == 3
assert not {"networkx", "scipy", "polars", "pandas"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
