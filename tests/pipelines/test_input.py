"""Every kind of input, through the commands."""

import gzip
import io
import os
import subprocess
import sys

import networkx as nx
import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import pipelines
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.scanning import scan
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


def test_a_real_file_that_numbers_its_rows(graphmr, shared):
    run = graphmr.ok("degrees", shared / "roads/TG.cedge.gz")
    assert (run.figures("vertices", "edges"), "--columns 2,3 confirms" in run.stderr) == (
        (18_263, 23_797),
        True,
    )


@pytest.mark.parametrize("name", [str, "v{}".format], ids=["integers", "text"])
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_row_with_one_end_is_a_vertex(graphmr, tmp_path, name, form):
    rows = [(name(1), ""), (name(2), name(1)), ("", name(7)), (name(3), name(1))] * 100
    (path := tmp_path / "staff.csv").write_text(
        "".join(f"{u},{v}\n" for u, v in [("child", "parent"), *rows])
    )
    if form == "parquet":
        pq.write_table(pyarrow.csv.read_csv(path), path := tmp_path / "staff.parquet")
    run = graphmr.ok("components", path, "--memory", "16K")
    assert run.figures("vertices", "components", "rows", "rows_with_one_end") == (4, 2, 400, 200)
    assert "200 of the 400 rows had only one end" in run.stderr
    assert graphmr.ok("degrees", path, "--bipartite").figures("vertices", "edges") == (5, 2)
    assert graphmr.ok("degrees", path, "--skip-bad-lines").figures("vertices", "skipped_lines") == (3, 200)


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("gap", ["", "none"])
def test_so_is_a_lone_end_of_two_parts(graphmr, put, form, gap):
    path = put(f"a,b,c,d\nt,x,u,y\nt,z,{gap},{gap}\n{gap},{gap},v,w\n")
    if form == "parquet":
        pq.write_table(pyarrow.csv.read_csv(path), path := path.with_suffix(".parquet"))
    run = graphmr.table("degrees", path, "--columns", "a+b,c+d", *["--null", gap] * bool(gap))
    assert run.output.read_text().split()[4::4] == ["t+x", "t+z", "u+y", "v+w"]


def test_half_of_an_end_is_still_refused(graphmr, put):
    assert ":3: " in graphmr("degrees", put("a,b,c,d\nt,x,u,y\nt,z,u,\n"), "--columns", "a+b,c+d").stderr


def test_a_result_whose_ids_have_parts_describes_vertices(graphmr, put, tmp_path):
    graph = put("a,b,c,d\nt,x,u,y\n"), "--columns", "a+b,c+d"
    graphmr.ok("subgraph", *graph, "--source", "t+x", "--vertices-out", near := tmp_path / "near.csv")
    run = graphmr.table("features", *graph, "--vertices", near, "--with", "degree")
    header, _, last = map(str.split, run.output.read_text().splitlines())
    assert len(set(header)) == len(header)
    assert (header[:3], last[:3]) == (["vertex", "depth", "parent"], ["u+y", "1", "t+x"])


def test_downstream_before_upstream_is_not_followed_in_silence(graphmr, put):
    run = graphmr.ok("subgraph", put("downstream,upstream\nb,a\nc,b\n"), "--source", "a", "--follow", "out")
    assert "--columns upstream,downstream turns them round" in run.stderr


def test_a_row_that_is_cut_short_is_still_refused(graphmr, tmp_path):
    (path := tmp_path / "g.csv").write_text("source,target,weight\n1,2,5\n3\n")
    assert "g.csv:3" in graphmr("degrees", path).stderr


def test_infinite_scores(graphmr, tmp_path):
    (path := tmp_path / "g.csv").write_text("a,b,match_weight\n1,2,inf\n2,3,-Infinity\n3,4,0\n4,5,Inf\n")
    pq.write_table(pyarrow.csv.read_csv(path), tmp_path / "g.parquet")
    for each in path, tmp_path / "g.parquet":
        assert graphmr.ok("components", each, "--min-weight", 1).figures("vertices", "components") == (5, 3)
        assert graphmr("blocks", "sssp", each, "--source", 1, "--min-weight", 1).status == 2


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (
            "#separator \\x09\n#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\n#types\ttime\n"
            "1800000000.5\t192.0.2.1\t4000\t192.0.2.9\t53\n#close\t2027\n",
            ["192.0.2.1", "192.0.2.9"],
        ),
        (
            '# people\n<a:x> <a:p> "chat, \\"noir\\" ."@fr .\n<a:x> <a:p> "chat" .\n_:b <a:p> <a:x>.\n'
            '_:b <a:p> "1"^^<a:int> <a:graph> .\n',
            ['"1"^^<a:int>', '"chat, \\"noir\\" ."@fr', "<a:x>", "_:b", "chat"],
        ),
        *(
            (
                f'<gexf xmlns="http://{host}/1.3" version="1.3"><graph><nodes><node id="a"/><node id="b"/>'
                '</nodes><edges><edge source="a" target="b"/></edges></graph></gexf>',
                ["a", "b"],
            )
            for host in ("gexf.net", "www.gexf.net")
        ),
    ],
    ids=["Zeek", "N-Triples", "GEXF", "GEXF with www"],
)
def test_formats_that_say_where_their_ends_are(tmp_path, scratch, text, ids):
    (path := tmp_path / "graph").write_text(text)
    result = pipelines.degrees(path)
    assert (result.table["vertex"].to_pylist(), result.summary["warnings"]) == (ids, [])


def test_an_order_against_the_names_is_kept_with_a_warning_where_directions_count(graphmr, tmp_path):
    (path := tmp_path / "g.csv").write_text("callee,caller\n1,2\n")
    run = graphmr.table("blocks", "bfs", path, "--source", 1, "--directed")
    assert (run.rows, "--columns caller,callee turns them round" in run.stderr) == ([(1, 0), (2, 1)], True)
    assert graphmr.ok("degrees", path).summary["warnings"] == []


def test_pairs_in_an_unnamed_index_beside_their_comparisons(scratch):
    frame = pd.DataFrame(
        {"surname": [1, 0, 1], "city": [0, 1, 1]}, pd.MultiIndex.from_tuples([(4, 5), (5, 6), (8, 9)])
    )
    assert pipelines.degrees(frame).table["vertex"].to_pylist() == [4, 5, 6, 8, 9]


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
