"""Formats that declare their size, weights, attributes, vertex lists, and graphs in memory."""

import gzip
import json
import random
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
import scipy.sparse

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs import compression
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.inputs.read import read_split
from hdfs_tools.inputs.scanning import scan, scan_vertices
from hdfs_tools.inputs.spool import Spool

MTX = "%%MatrixMarket matrix coordinate "


def rows(source, rows_per_split=10**6, text_ids=False, batch_rows=50):
    return [
        row
        for split in json.loads(json.dumps(source.splits(rows_per_split)))
        for batch in read_split(
            split, text_ids=source.text_ids or text_ids, batch_rows=batch_rows, tally=Counter()
        )
        for row in zip(*(column.tolist() for column in batch), strict=True)
    ]


@pytest.fixture
def sources(tmp_path):
    """The edges and the vertices of some files' contents, or of objects in memory."""

    def given(content, name):
        if not isinstance(content, str | bytes):
            return content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def both(graph, vertices=None, name="g", **options):
        spool = Spool(str(tmp_path / "spool"))
        edges = scan(spool.graph(given(graph, name)), ReadOptions(**options), spool)
        return edges, scan_vertices(spool.vertices(given(vertices, "v")), edges, spool)

    return both


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("name", "text", "weights", "directed", "symmetric"),
    [
        ("g", MTX + "pattern symmetric\n% c\n\n4 4 2\n1 2\n2 1\n", [1, 1], False, True),
        ("g", MTX + "real general\n 4 4 2\n 1  2  .5\n\n% c\n2 1 2.5e1", [0.5, 25], False, False),
        ("g", "c x\np sp 4 2\nc 1 3 9\na 1 2 7\nc\na 2 1 0\n", [7, 0], True, False),
        ("g", "p edge 4 2\ne 1 2\ne 2 1\n", [1, 1], False, True),
        ("g", "p tw 4 2\n1 2\nc x\n2 1\n", [1, 1], False, True),
        ("g.graph", "% c\n4 1\n2\n% c\n1\n\n\n", [1, 1], False, False),
        ("g.graph", "4 1 1\n2 7\n1 7\n", [7, 7], False, False),
        ("g.graph", "4 1 10\n9 2\n9 1\n9\n9\n", [1, 1], False, False),
        ("g.graph", "4 1 100\n9 2\n9 1\n9\n9\n", [1, 1], False, False),
        ("g.metis", "4 1 111 2\n9 8 8 2 7\n9 8 8 1 7\n9 8 8\n9 8 8\n", [7, 7], False, False),
    ],
)
def test_formats_that_declare_their_vertices(sources, name, text, weights, directed, symmetric, end):
    edges, vertices = sources(text.replace("\n", end), name=name, want="weighted")
    assert rows(edges) == rows(edges, 1) == [(1, 2, weights[0]), (2, 1, weights[1])]
    assert (edges.directed, edges.symmetric) == (directed, symmetric)
    assert rows(vertices, 3) == [(1,), (2,), (3,), (4,)]
    edges, _ = sources(gzip.compress(text.replace("\n", end).encode("utf-16")), name=name)
    assert rows(edges, text_ids=True) == [("1", "2"), ("2", "1")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g", MTX + "pattern general\n% c\n% 3 3 2\n1 2\n2 3\n"),
        ("g", MTX + "integer general\r\n%3 3 2\r\n1 2 7\r\n2 3 7\r\n"),
        ("g", MTX + "pattern general\n% 3 3 2\n3 3 2\n1 2\n2 3\n"),
        ("g", MTX + "pattern general\n% 2 2 3\n3 3 2\n1 2\n2 3\n"),
        ("g.graph", "3 2\n2\n3\n\n"),
        ("g.graph", "3 2\n2\n3\n"),
    ],
)
def test_sound_files_that_bend_their_format(sources, name, text):
    edges, vertices = sources(text, name=name)
    assert (rows(edges), vertices.rows) == ([(1, 2), (2, 3)], 3)


def test_a_rectangular_matrix_is_bipartite(sources):
    for graph in (MTX + "pattern general\n2 3 1\n1 2\n", scipy.sparse.coo_array(([1], ([1], [2])), (2, 3))):
        with pytest.raises(InputError, match="bipartite"):
            sources(graph)
        assert rows(sources(graph, bipartite=True)[0]) == [("source+1", "target+2")]


def test_metis_lines_across_reads(sources, monkeypatch):
    edges, _ = sources("5 4\r\n2 3 4\r\n1 3\r\n1 2\r\n1\r\n\r\n")
    whole = rows(edges)
    monkeypatch.setattr(compression, "CHUNK_BYTES", 1)
    assert rows(edges) == whole and len(whole) == 8


@pytest.mark.parametrize("rows_per_split", [2, 1000])
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g", MTX + "pattern general\n2 3 1\n1 2\n", "rectangular"),
        ("g", "%%MatrixMarket matrix array real general\n1 1\n5\n", "dense"),
        ("g", MTX + "pattern general\n% cut", "truncated"),
        ("g", MTX + "pattern general\n2 2 1\n", "declares 1 edges.*has 0.*truncated"),
        ("g", MTX + "pattern general\n2 2 9\n" + "1 2\n" * 8, "declares 9 edges.*has 8.*truncated"),
        ("g", MTX + "pattern general\n2 2 7\n" + "1 2\n" * 8, "declares 7 edges.*has 8"),
        ("g", MTX + "pattern general\n2 2 2\n1 2\n0 1\n", "g:4: .*vertices 1 to 2"),
        ("g.mtx", "2 2 1\n1 2\n", "must start with"),
        ("g", "p sp 2 2\na 1 2 3\na 1 x 3\n", "g:3: .*vertices 1 to 2"),
        ("g", "p sp 2 2\na 1 2 3\nv 1 2 3\n", "g:3: .*starts with 'a'"),
        ("g", "p max 2 1\n", "'max'"),
        ("g.graph", "3 2\n2\n1 3\n", "3 vertices.*truncated"),
        ("g.graph", "2 3\n2\n1\n", "3 edges"),
        ("g.metis", "4 4\n2 3\n1 3\n", "4 vertices.*truncated"),
        ("g", MTX + "pattern general\n% 4 4 3\n1 2\n2 3\n", "declares 3 edges.*has 2.*truncated"),
        ("g.graph", "2 1\n2\n3\n", "graph:3: a neighbour"),
        ("g.graph", "2 1 1\n2 5\n1\n", "graph:3: a weight is missing"),
        ("g.graph", "2 1\n\n2\n1\n", "graph:4: .*only 2 vertices"),
    ],
)
def test_a_file_that_belies_its_header(sources, name, text, message, rows_per_split):
    with pytest.raises(InputError, match=message):
        rows(sources(text, name=name)[0], rows_per_split)


@pytest.mark.parametrize(
    ("text", "options", "weights", "words"),
    [
        ("1 2\n2 3\n", {}, [1, 1], "none"),
        ("1 2 5 9\n2 3 5 9\n", {}, [1, 1], "none"),
        ("1 2 5\n2 3 5\n", {"columns": ("1", "2")}, [1, 1], "none"),
        ("1 2 0.1\n2 3 1.234\n", {}, [0.1, 1.234], "column 3, the third of three"),
        ("9 1 2 1e-3\n9 2 3 +4\n", {"columns": ("2", "3", "4")}, [0.001, 4], "column 4"),
        ("src,dst,year,Length (km)\n1,2,9,3\n2,3,9,4\n", {}, [3, 4], "'Length (km)'"),
        ("1;2;1,234\n2;3;0,5\n", {}, [1.234, 0.5], "3"),
        ("1;2;1.234\n2;3;1.000,5\n", {}, [1234, 1000.5], "3"),
        ('1,2,"1,234"\n2,3,"1,000.5"\n', {}, [1234, 1000.5], "3"),
    ],
)
def test_weights(sources, text, options, weights, words):
    edges, _ = sources(text, want="weighted", **options)
    assert rows(edges) == [(1, 2, weights[0]), (2, 3, weights[1])]
    assert words in edges.weight


def test_weights_are_rounded_as_python_does(sources):
    chance = random.Random(0)
    texts = [f"{chance.random() * 10 ** chance.randrange(9):.{chance.randrange(18)}f}" for _ in range(3000)]
    edges, _ = sources("".join(f"a b {text}\n" for text in texts), want="weighted")
    assert [weight for *_, weight in rows(edges)] == list(map(float, texts))


@pytest.mark.parametrize("weight", ["-1", "nan", "inf", "1e999", "", "x", "1,234", "1_0", "0x1", "1.2.3"])
def test_a_bad_weight_is_a_bad_line(sources, weight):
    table = pa.table({"src": [1, 2], "dst": [2, 3], "cost": ["5", weight]})
    for graph, where in ((f"1\t2\t5\n2\t3\t{weight}\n", "g:2"), (table, "the graph: row 2")):
        with pytest.raises(InputError, match=f"{where}: the weight"):
            rows(sources(graph, want="weighted")[0])
        assert rows(sources(graph, want="weighted", skip_bad_lines=True)[0]) == [(1, 2, 5)]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("1,2,5\n2,3,5\n3,4,1,5\n", ":3: found 4 fields"),
        ("1;2;0,5\n2;3;1.234\n", ":2: .*ambiguous"),
        ("src,dst,cost,length\n1,2,3,4\n", "--columns src,dst,cost or --columns src,dst,length"),
        ("1 2 {'weight': 3}\n", "dictionaries"),
        ([(1, 2, -0.5)], "row 1: .*negative"),
        ([(1, 2, 0.5), (1, 2, None)], "row 2: .*empty"),
    ],
)
def test_doubtful_weights(sources, graph, message):
    with pytest.raises(InputError, match=message):
        rows(sources(graph, want="weighted")[0])


def test_rows_keep_their_attributes(sources, tmp_path):
    edges, vertices = sources('n,dst,src,note\n01,2,1,"a,""b""\nc"\n,3,2\n', "id,age\n7,1.50\n", want="rows")
    assert (edges.attributes, rows(edges)) == (["n", "note"], [(1, 2, "01", 'a,"b"\nc'), (2, 3, "", "")])
    assert (vertices.attributes, rows(vertices)) == (["age"], [(7, "1.50")])
    edges, _ = sources("a|b|-1\n", want="rows")
    assert (edges.attributes, edges.attribute_kinds, rows(edges)) == (
        ["column3"],
        ["text"],
        [("a", "b", "-1")],
    )
    table = pa.table({"u": [1], "v": [2], "i": pa.array([None], "int8"), "f": [0.5], "b": [True]})
    edges, _ = sources(table, want="rows")
    assert (edges.attribute_kinds, rows(edges)) == (["int8", "float", "bool"], [(1, 2, "", "0.5", "true")])
    with pytest.raises(InputError, match="disagree on the columns"):
        sources([tmp_path / "g", tmp_path / "v"], want="rows")
    with pytest.raises(InputError, match=":301: found 3 fields"):
        rows(sources("1 2\n" * 300 + "1 2 3\n", want="rows")[0])


@pytest.mark.parametrize(
    ("graph", "listed", "ids"),
    [
        ("1 2", "3\n4", [3, 4]),
        ("1 2", "who\r\n3\r\n4\r\n", [3, 4]),
        ("1 2", "3 Ann Lee\n4 Bo, jr\n", [3, 4]),
        ("1 2", "My list\n\nId;Label\n3;x\n4\n", [3, 4]),
        ("1 2", ",id\n0,3\n1,4\n", [3, 4]),
        ("1 2", "Label,Id\nx,3\n", [3]),
        ("a,b", "name,id\na,3\n", ["a"]),
        ("1 2", "id\n", []),
        ("1 2", "3.0\n4.0\n", [3, 4]),
        ("1 2", "3\nx\n", ["3", "x"]),
        ("a,b", "name\nc\n", ["c"]),
        ("a,b", "a 1\nc 2\n", ["a", "c"]),
        ("a,b", "who,age\nc,1\nd,2\n", ["c", "d"]),
        ("name,b\nb,name", "name\nc\n", ["name", "c"]),
        ("Ann Lee,Bo", "Cy Young\nDi Ng\n", ["Cy Young", "Di Ng"]),
        ("Lee, Ann\tBo", "Ng, Di\n", ["Ng, Di"]),
        ('"Lee, Ann",Bo', 'id,x\n"Ng, Di",y\n', ["Ng, Di"]),
        ("1 2", [3, 4], [3, 4]),
        ("1 2", [], []),
        ("1 2", ["x", "y"], ["x", "y"]),
        ("1 2", range(3, 5), [3, 4]),
        ("1 2", np.array([3, 4]), [3, 4]),
        ("1 2", pa.table({"k": [3], "other": [0.5]}), [3]),
    ],
)
def test_vertex_lists(sources, graph, listed, ids):
    assert rows(sources(graph, listed)[1]) == [(vertex,) for vertex in ids]


@pytest.mark.parametrize(
    ("listed", "message"),
    [("```\n1\n```\n", "Markdown"), ("Cy Young\n", "quotes")],
)
def test_doubtful_vertex_lists(sources, listed, message):
    with pytest.raises(InputError, match=message):
        sources("1 2", listed)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(sources, library):
    module = pytest.importorskip(library)
    frame = module.DataFrame({"cost": [0.5], "Target": ["b"], "Source": ["a"], "tags": [[1, 2]]})
    edges, vertices = sources(frame, module.Series(["c"]), want="weighted")
    assert (rows(edges), rows(vertices)) == ([("a", "b", 0.5)], [("c",)])


def test_arrays_matrices_and_networkx(sources):
    assert rows(sources(np.array([[1, 2, 0.5]]), want="weighted")[0]) == [(1, 2, 0.5)]
    assert rows(sources(np.empty((0, 2)))[0]) == rows(sources(nx.Graph())[0]) == []
    edges, vertices = sources(scipy.sparse.coo_array(([2, 3], ([0, 0], [1, 1])), (3, 3)), want="weighted")
    assert (rows(edges), rows(vertices)) == ([(0, 1, 5)], [(0,), (1,), (2,)])
    graph = nx.DiGraph([(1, "a", {"weight": 2.5}), ("a", 2**64)])
    graph.add_node("lone")
    edges, vertices = sources(graph, want="weighted")
    assert edges.directed and rows(edges) == [("1", "a", 2.5), ("a", str(2**64), 1)]
    assert ("lone",) in rows(vertices)
    edges, _ = sources(nx.Graph([(1, 2, {"year": 1999})]), want="weighted")
    assert edges.symmetric and rows(edges) == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.grid_2d_graph(2, 2), r"\(0, 0\) is a tuple"),
        (nx.Graph([(1, "1")]), "1 and '1'"),
        ([(1, "1")], "1 and '1'"),
        (np.array([[1.5, 2]]), "holds double"),
        (np.zeros((2, 9), int), r"give its \.T"),
        (np.eye(4), "adjacency matrix"),
        (scipy.sparse.coo_array((2, 3)), "square"),
        ({1: [2], 2: [1]}, "adjacency lists"),
        (None, "cannot read a NoneType"),
    ],
)
def test_objects_that_are_refused(sources, graph, message):
    with pytest.raises((InputError, UsageError), match=message):
        sources(graph)


def test_a_header_quoted_in_the_title_is_not_the_header(sources):
    title = "<NODES> 3\n<OLD HEADER>\tInit node\tTerm node\tCapacity\n<END OF METADATA>\n\n"
    edges, _ = sources(f"{title}~\tinit_node\tterm_node\tcapacity\n\t1\t2\t9.5\n\t2\t3\t1.5\n\t3\t1\t2.5\n")
    assert rows(edges) == [(1, 2), (2, 3), (3, 1)]
