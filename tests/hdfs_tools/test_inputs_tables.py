"""Tables as data tools leave them, and the small formats that the driver converts."""

import gzip
import json
import sys
import zipfile

import deltalake
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.arrow import containers, json_lines
from hdfs_tools.inputs.options import ReadOptions, TextIds
from hdfs_tools.inputs.scanning import scan, scan_vertices
from hdfs_tools.inputs.spool import Spool
from tests.hdfs_tools import test_inputs_columns


def rows(source, rows_per_split=3, text_ids=False):
    return test_inputs_columns.rows(source, rows_per_split, text_ids, batch_rows=700)


@pytest.fixture
def spool(tmp_path_factory):
    return Spool(str(tmp_path_factory.mktemp("spool")))


@pytest.fixture
def edges(spool):
    return lambda graph, **options: scan(spool.graph(graph), ReadOptions(**options), spool)


@pytest.fixture
def vertices(spool):
    return lambda source, listed=None: scan_vertices(spool.vertices(listed), source, spool)


@pytest.fixture
def put(tmp_path):
    """Writes text, bytes, or columns as Parquet."""

    def write(name, content):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            pq.write_table(pa.table(content), path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def write_stream(table, path):
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write_table(table, 1000)


def json_text(table):
    return "".join(json.dumps(row) + "\n" for row in table.to_pylist()).encode()


WRITERS = {
    "parquet": lambda table, path: pq.write_table(table, path, row_group_size=1000),
    "ORC": lambda table, path: pyarrow.orc.write_table(table, path, stripe_size=1, batch_size=1000),
    "Feather": lambda table, path: pyarrow.feather.write_feather(table, path, chunksize=1000),
    "Arrow stream": write_stream,
    "JSON Lines": lambda table, path: path.write_bytes(json_text(table)),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_containers(edges, put, tmp_path, kind, monkeypatch):
    monkeypatch.setattr(json_lines, "GROUP_BYTES", 30000)
    count, path = 2500, tmp_path / "g"
    ends = {"dst": [*range(1, count), None], "src": np.arange(count, dtype=float)}
    WRITERS[kind](pa.table({"tags": [[1]] * count, "cost": [0.5] * count, **ends}), path)
    source = edges(path, want="weighted", skip_bad_lines=True, delimiter="tab")
    assert rows(source) == [(i, i + 1, 0.5) for i in range(count - 1)]
    assert source.detected[0]["format"] == kind and "--delimiter has no effect" in source.warnings[0]
    assert (len(source.splits(3)) > 1) == (kind != "Arrow stream")
    with pytest.raises(InputError, match=f"g: row {count}: an id is"):
        rows(edges(path))
    assert len(rows(edges(put("z", gzip.compress(path.read_bytes())), skip_bad_lines=True))) == count - 1
    with pytest.raises(InputError, match=r"truncated|not a JSON object"):
        rows(edges(put("cut", path.read_bytes()[:-30])))
    if kind != "JSON Lines":
        WRITERS[kind](pa.table(ends)[:0], path)
        assert rows(edges(path)) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"a": 1, "b": 2}', [(1, 2)]),
        ('\ufeff{"a": 1, "b": 2}\r\n\r\n{"b": 4.0, "a": "3", "c": []}\r\n', [(1, 2), (3, 4)]),
        ('{"a": "2024-01-01", "b": 18446744073709551615}\n', [("2024-01-01", str(2**64 - 1))]),
        ('{"n": 5, "end": {"id": 2}, "start": {"id": 1}}\n' * 2, [(1, 2)] * 2),
    ],
)
def test_json_lines(edges, put, text, expected):
    assert rows(edges(put("g", text))) == expected


def test_json_lines_that_change_after_the_sample(edges, put):
    start = '{"src": 1, "dst": 2}\n' * 13000
    source = edges(put("g", start + '{"src": "x", "dst": 2, "late": 1}\n'))
    with pytest.raises(TextIds):
        rows(source)
    assert rows(source, text_ids=True)[-2:] == [("1", "2"), ("x", "2")]
    with pytest.raises(InputError, match="the key 'late'"):
        rows(edges(put("g", start + '{"src": 1, "dst": 2, "late": 1}\n'), want="rows"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"src": {"0": 1}, "dst": {"0": 2}}\n', "is JSON,"),
        ('{"id": 1, "to": [2]}\n' * 2, "holds list"),
    ],
)
def test_json_that_lists_no_edges(edges, put, text, message):
    with pytest.raises(InputError, match=message):
        edges(put("g", text))


def test_a_zip_of_one_file(edges, put, tmp_path):
    def zipped(**members):
        with zipfile.ZipFile(tmp_path / "g.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in {"d/": "", "__MACOSX/d/._g": "junk", **members}.items():
                archive.writestr(name, content)
        return tmp_path / "g.zip"

    assert rows(edges(zipped(g="src,dst\n" + "1,2\n" * 3))) == [(1, 2)] * 3
    assert rows(edges(zipped(g=put("p", {"u": [1], "v": [2]}).read_bytes()))) == [(1, 2)]
    assert rows(edges(zipped(**{"g.metis": "2 1\n2\n1\n"}))) == [(1, 2), (2, 1)]
    with pytest.raises(InputError, match="truncated"):
        edges(put("cut.zip", zipped(g="1 2\n").read_bytes()[:-9]))
    with pytest.raises(InputError, match=r"holds 2 \(g, README\)"):
        edges(zipped(g="1 2\n", README="hello"))


def test_feather_from_polars(edges, tmp_path):
    frame = pl.DataFrame({"u": pl.Series(["a"], dtype=pl.Categorical), "v": ["b"], "tags": [[1]]})
    frame.write_ipc(tmp_path / "g")
    assert rows(edges(tmp_path / "g")) == [("a", "b")]


def test_floats_as_ids(edges):
    assert rows(edges(pa.table({"a": [1.0, np.nan, None], "b": [2, 3, 4]}), skip_bad_lines=True)) == [(1, 2)]
    for big in (pa.array([2.0**53]), pa.array([2.0**24], pa.float32())):
        with pytest.raises(InputError, match="lost its last digits"):
            edges(pa.table({"a": big, "b": [1]}))
    with pytest.raises(InputError, match=r"row 1501: the id 0\.5 is not whole"):
        rows(edges(pa.table({"a": [1.0] * 1500 + [0.5], "b": [2] * 1501})))


def test_a_key_as_an_end(edges, put, tmp_path):
    for key in ("a%2Fb+c", "__HIVE_DEFAULT_PARTITION__", "d"):
        put(f"t/u={key}/part", {"v": ["x"], "weight": [2]})
    expected = [("a/b+c", "x", 2), ("d", "x", 2)]
    for given in (tmp_path / "t", tmp_path / "t/*/part", sorted(tmp_path.glob("t/*"))):
        source = edges(given, want="weighted", skip_bad_lines=True)
        assert (rows(source), source.warnings) == (expected, [])
    assert rows(edges(tmp_path / "t/u=d", columns=("v", "3"))) == [("x", "d")]
    with pytest.raises(InputError, match="row 1: an id is null"):
        rows(edges(tmp_path / "t"))


def test_keys_that_names_do_not_settle(edges, put, tmp_path):
    put("a/user=1.0/part", {"item": [7.0], "rating": [5]})
    source = edges(tmp_path / "a", bipartite=False)
    assert rows(source) == [(1, 7)] and "--columns user,item confirms" in source.warnings[0]
    put("b/user=1/part", {"item": [7], "shop": [5]})
    assert "not the folders' key 'user'" in edges(tmp_path / "b").warnings[0]
    put("c/from=1/to=2/part", {"item": [7], "shop": [5]})
    with pytest.raises(InputError, match="--columns from,to or --columns item,shop"):
        edges(tmp_path / "c")


def test_a_key_is_a_weight_only_by_its_name(edges, put, tmp_path):
    put("a/run=9/part", {"u": [1], "v": [2]})
    put("b/run=9/part", {"u": [1], "v": [2], "x": [3]})
    put("c/weight=0.5/part", {"u": [1], "v": [2]})
    for folder, weight in (("a", 1), ("b", 3), ("c", 0.5)):
        source = edges(tmp_path / folder, want="weighted")
        assert (rows(source), source.warnings) == ([(1, 2, weight)], [])


@pytest.mark.parametrize("as_text", [False, True])
def test_keys_and_columns_in_any_order_as_attributes(edges, put, tmp_path, as_text):
    parts = {
        "t/day=2024-01-01/n=1/p": {"src": [1], "dst": [2], "x": [3], "y": ["a"]},
        "t/n=2/day=2024-01-02/p": {"y": ["b"], "dst": [5], "x": [6], "src": [4]},
    }
    for name, columns in parts.items():
        put(name, pd.DataFrame(columns).to_csv(index=False) if as_text else columns)
    source = edges(tmp_path / "t", want="rows", time_column="day")
    assert source.attributes == ["x", "y", "day", "n"]
    assert source.attribute_kinds == (["text"] * 4 if as_text else ["int", "text", "text", "int"])
    assert rows(source) == [(1, 2, "3", "a", "2024-01-01", "1"), (4, 5, "6", "b", "2024-01-02", "2")]
    assert edges(tmp_path / "t/day=2024-01-01/n=1", want="rows").attributes == ["x", "y"]
    assert edges(tmp_path / "t/day=2024-01-01/n=1", want="rows", time_column="day").attributes[2:] == ["day"]


@pytest.mark.parametrize("text", ["dst,weight\n2,5\n", "dst\n2\n3\n", "2\n3\n"])
@pytest.mark.parametrize("columns", [None, ("src", "dst")])
def test_a_key_is_no_end_of_delimited_text(edges, put, tmp_path, text, columns):
    put("t/src=1/part.csv", text)
    with pytest.raises(InputError, match="key 'src'"):
        rows(edges(tmp_path / "t", columns=columns))


def test_later_parts_and_nested_columns_are_not_sampled(edges, put, tmp_path, monkeypatch):
    for part in "abc":
        put(f"t/{part}", {"tags": [[[1]]], "u": [1], "v": [2], "x": [0.5]})
    read, batches = [], containers.ParquetGroups.batches
    monkeypatch.setattr(
        containers.ParquetGroups, "batches", lambda *all: read.append(all[2]) or batches(*all)
    )
    edges(tmp_path / "t")
    assert read == [["u", "v", "x"]]


FRAME = pd.DataFrame({"u": [1, 2, 3], "v": [2, 3, 1], "key": 0, "osmid": [7, 8, 9], "length": 0.5})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index(["u", "v", "key"]),
        FRAME.set_index("v"),
        FRAME.drop(columns="u").set_axis(pd.RangeIndex(1, 4, name="u")),
        FRAME.set_index(["u", "v"])[["length"]].rename_axis([None, None]),
        FRAME.set_index(["u", "v"])[["length"]].rename_axis(["who", "whom"]),
        FRAME.set_index(["key", "osmid"]).rename_axis([None, None]),
        FRAME[["u", "v", "length"]].rename(columns={"length": "x"}).set_axis([5, 9, 2]),
        FRAME[["length", "u", "v"]].set_axis(["length", "id_l", "id_r"], axis=1).astype(float),
    ],
)
def test_frames_are_read_as_their_files_are(edges, tmp_path, frame):
    frame.to_parquet(tmp_path / "g", row_group_size=2)
    for graph in (frame, tmp_path / "g"):
        source = edges(graph, want="weighted")
        assert (rows(source, 2), source.warnings) == ([(1, 2, 0.5), (2, 3, 0.5), (3, 1, 0.5)], [])


def test_objects_leave_the_ends_to_the_reader(edges, vertices):
    assert rows(edges({"note": ["1"], "left": [1], "right": [2]})) == [(1, 2)]
    assert rows(edges(FRAME.groupby(["u", "v"]).size(), want="weighted"))[0] == (1, 2, 1)
    with pytest.raises(InputError, match="1 and '1'"):
        edges({"n": [0.5], "left": [1], "right": ["1"]})
    with pytest.raises(UsageError, match="adjacency lists"):
        edges({"a": ["b"], "b": ["c"]})
    pairs = edges(pa.table({"s_l": ["a"], "i_l": [1], "s_r": ["b"], "i_r": [2]}), columns=("1+2", "3+4"))
    assert rows(vertices(pairs, [("erp", 9)])) == [("erp+9",)]


@pytest.fixture
def delta(tmp_path):
    """Its current rows are (a b%, 2) and (c, 4)."""
    path = tmp_path / "lake" / "t"
    deltalake.write_deltalake(path, pa.table({"src": ["a b%", "a b%"], "dst": [2, 3]}), partition_by="src")
    table = deltalake.DeltaTable(path)
    table.create_checkpoint()
    table.delete("dst = 3")
    later = pa.table({"src": ["c"], "dst": [4], "n": [7]})
    deltalake.write_deltalake(path, later, mode="append", schema_mode="merge")
    return path


def test_only_the_current_version_of_a_delta_table(edges, delta):
    parts = sorted(delta.glob("src=*/*.parquet"))
    for given in (delta, delta.parent, delta / "*", delta / "*/*", sorted(delta.iterdir()), parts):
        assert rows(edges(given)) == [("a b%", "2"), ("c", "4")]
    assert "not in the current version" in edges(parts).warnings[0]
    source = edges(delta, want="rows")
    assert (source.attribute_kinds, [row[2] for row in rows(source)]) == (["int"], ["", "7"])
    deltalake.DeltaTable(delta).delete()
    assert rows(edges(delta)) == []
    with pytest.raises(InputError, match="name the table's folder"):
        edges(parts[0])


def test_delta_features(edges, tmp_path):
    settings = {"delta.enableDeletionVectors": "true"}
    deltalake.write_deltalake(tmp_path, pa.table({"u": [1, 2], "v": [2, 3]}), configuration=settings)
    assert rows(edges(tmp_path)) == [(1, 2), (2, 3)]
    log = tmp_path / "_delta_log" / f"{0:020}.json"
    actions = {
        kind: action for line in log.read_text().splitlines() for kind, action in json.loads(line).items()
    }

    def refusal():
        log.write_text("\n".join(json.dumps({kind: action}) for kind, action in actions.items()))
        with pytest.raises(InputError) as caught:
            edges(tmp_path)
        return str(caught.value)

    vector = {"storageType": "u", "pathOrInlineDv": "ab^-aqEH.-t@S}K{vb[*k^", "offset": 1}
    actions["add"]["deletionVector"] = vector | {"sizeInBytes": 34, "cardinality": 1}
    assert "uses deletion vectors" in refusal()
    schema = json.loads(actions["metaData"]["schemaString"])
    for place, field in enumerate(schema["fields"]):
        field["metadata"] = {
            "delta.columnMapping.id": place + 1,
            "delta.columnMapping.physicalName": f"c{place}",
        }
    actions["metaData"].update(
        schemaString=json.dumps(schema), configuration={"delta.columnMapping.mode": "name"}
    )
    actions["protocol"] = {"minReaderVersion": 2, "minWriterVersion": 5}
    assert "uses column mapping" in refusal()


@pytest.mark.parametrize(("kind", "mark"), [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/x")])
def test_other_tables_with_versions_are_refused(edges, put, tmp_path, kind, mark):
    put(f"t/{mark}", "{}")
    part = put("t/data/day=1/p.parquet", {"u": [1], "v": [2]})
    for given in (tmp_path, tmp_path / "t/data", tmp_path / "t/*", tmp_path / "t/*/*/*.parquet", part):
        with pytest.raises(InputError, match=kind):
            edges(given)


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        for title, cells in sheets.items():
            sheet = book.create_sheet(title)
            for row in cells:
                sheet.append(row)
        book.save(tmp_path / "g.xlsx")
        return tmp_path / "g.xlsx"

    return write


@pytest.mark.parametrize(
    "cells",
    [
        [[1, 2, 0.5], [2.0, "3", 1.234]],
        [["Cost", "To", "From"], [0.5, 2, 1], [], [1.234, 3, 2]],
        [["Roads, 2024"], [], [None, "a", "b", "km"], [None, 1, 2, 0.5], [None, 2, 3, 1.234]],
        [[], [None, "# Roads"], [None, "src", "dst", "w"], [None, 1, 2, 0.5], [None, 2, 3, 1.234]],
    ],
)
def test_a_sheet(edges, workbook, cells):
    source = edges(workbook(one=cells), want="weighted")
    assert (rows(source), source.warnings) == ([(1, 2, 0.5), (2, 3, 1.234)], [])
    assert source.detected[0]["format"] == "xlsx"


def test_several_sheets(edges, vertices, workbook):
    path = workbook(Nodes=[["id"], ["z"]], Edges=[["from", "to"], ["#a", 'b\t"c"']])
    source = edges(path, encoding="cp1252")
    assert rows(source) == [("#a", 'b\t"c"')] and rows(vertices(source, path)) == [("z",)]
    assert "only the sheet 'Edges'" in source.warnings[0] and "--encoding has no effect" in source.warnings[1]
    path = workbook(May=[[1, 2]], June=[[3, 4], [5]])
    with pytest.raises(InputError, match=r"g\.xlsx#May.* or .*g\.xlsx#June"):
        edges(path)
    assert rows(edges(f"{path}#May")) == [(1, 2)]
    with pytest.raises(InputError, match="#June:2: "):
        rows(edges(f"{path}#June"))


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graph_documents(edges, vertices, put, tmp_path, write, kind):
    graph = kind([("é a", "b", {"weight": 2.5}), ("b", "c")])
    graph.add_node("lone")
    write(graph, tmp_path / "g.gz")
    source = edges(tmp_path / "g.gz", want="weighted")
    assert (rows(source), source.warnings) == ([("é a", "b", 2.5), ("b", "c", 1)], [])
    assert source.directed == graph.is_directed() and ("lone",) in rows(vertices(source))
    if write is not nx.write_pajek:  # which has no mark at its end
        with pytest.raises(InputError, match="cannot be read"):
            edges(put("cut", gzip.decompress((tmp_path / "g.gz").read_bytes())[:-20]))


@pytest.mark.parametrize(
    ("text", "directed", "expected"),
    [
        ("*Vertices 3\n*Arcs\n*Edges\n1 2 5 c Blue\n2 3\n", False, [(1, 2, 5), (2, 3, 1)]),
        ('*vertices 2\n1 "a"\n2 "a"\n*arcs :1 "likes"\n1 2\n', True, [(1, 2, 1)]),
        (
            "*Vertices 3\n*Arcs\n1 2\n*Edgeslist\n3 1 2\n",
            True,
            [(1, 2, 1), (1, 3, 1), (2, 3, 1), (3, 1, 1), (3, 2, 1)],
        ),
        ("*Vertices 2\n*Matrix\n0 0\n.5 0\n", True, [(2, 1, 0.5)]),
        ("*Vertices 3 1\n*Matrix\n0 2\n", False, [(1, 3, 2)]),
        (
            "graph [ node [ id 1 ] node [ id 2 ]" + " edge [ source 1 target 2 value 4 ]" * 2 + "]",
            False,
            [(1, 2, 4)] * 2,
        ),
    ],
)
def test_pajek_and_gml_as_others_write_them(edges, put, text, directed, expected):
    source = edges(put("g", text), want="weighted")
    assert (source.directed, sorted(rows(source))) == (directed, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the vertices are 1 to 2"),
        ("*Vertices 2\n*Edges\n1\n", "line 3: numbers are expected"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "only one network"),
        (b'*Vertices 1\n1 "\xe9"\n', "--encoding"),
        (
            "<graphml>" + '<graph><edge source="a" target="b"/></graph>' * 2 + "</graphml>",
            "only 1 of its 2 edges",
        ),
    ],
)
def test_documents_that_are_refused(edges, put, text, message):
    with pytest.raises(InputError, match=message):
        edges(put("g", text))


def test_a_missing_extra(edges, put, workbook, delta, monkeypatch):
    inputs = {"deltalake": delta, "openpyxl": workbook(), "networkx": put("g", "*Vertices 1\n")}
    for module, given in inputs.items():
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(UsageError, match=rf'needs {module}: pip install "\.\[(delta|formats)\]"'):
            edges(given)
