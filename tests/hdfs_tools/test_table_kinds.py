"""Tables that are easy to misread, and folders in which some files no longer count."""

import json
import random
import re
import shlex
import uuid
import zlib

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hdfs_tools import storage
from hdfs_tools.inputs.choosing import scoring
from tests.support import read_delimited

CHANCE = random.Random(1)


def degrees(graphmr, *words):
    """(vertices, edges), or None if it is refused; and all that it said."""
    run = graphmr("degrees", *words, "--json")
    assert run.status in (0, 2)
    return (
        (None, run.stderr)
        if run.status
        else (run.figures("vertices", "edges"), " ".join(run.summary["warnings"]))
    )


def lines(header, rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in [*([header.split()] if header else []), *rows])


FLOWS = [
    (f"10.0.0.{n % 3}", f"10.9.9.{n % 5}", count := CHANCE.randint(1, 9), count + n % 2) for n in range(30)
]
ALIGNED = [
    (f"read{n // 3}", 5000, start := CHANCE.randrange(900), start + 70, "+", f"ref{n}", 70, n % 2, 70)
    for n in range(12)
]
PROSE = '"We went from the inn to the sea, and on.\n\nIt was a long way to go from there."'
READ = {
    "groups beside ids": (
        lines(
            "herd_a cow_a herd_b cow_b",
            [("x", 1, "y", 4), ("x", 2, "z", 5), ("y", 4, "z", 6), ("x", 1, "z", 5), ("x", 3, "y", 4)],
        ),
        (6, 5),
        "herd_a,herd_b",
    ),
    "sets beside ids": (
        lines("table_1 row_1 table_2 row_2", [("a", 1, "b", 1), ("a", 2, "b", 3)]),
        (4, 2),
        "both parts",
    ),
    "counts beside hosts": (lines("orig_h resp_h orig_pkts resp_pkts", FLOWS), (8, 15), ""),
    "prose": (
        lines("id_1 text_1 id_2 text_2", [(f"k{n}", PROSE, f"q{n}", PROSE) for n in range(4)]),
        (8, 4),
        "",
    ),
    "a stray quote": (lines("who src dst", [('"Desk" <1>', 1, 2), ('"Hall" <2>', 2, 3)]), (3, 2), ""),
    "partners": ("cue,response\nsalt,pepper\ndog,cat\n", (4, 2), ""),
    "words above codes": ("lot,sire\nx-1,77\nx-2,x-1\n78,x-2\n", (4, 3), ""),
    "double spacing": ("from,to,note,more\r\r\n1,2,,\r\r\n2,3,,\r\r\n3,4,,\r\r\n", (4, 3), ""),
    "case": ("from,to\nAnn,bo\nbo,ann\n", (3, 2), "'Ann' and 'ann'"),
    "Unicode form": ("from,to\ncaf\u00e9,bo\nbo,cafe\u0301\n", (3, 2), r"'cafe\u0301' and 'caf\xe9'"),
    "width": ("from,to\nA1,bo\nbo,\uff21\uff11\n", (3, 2), "nearly alike"),
    "a last dot": ("from,to\na.org.,b.org\nb.org,a.org\n", (3, 2), "nearly alike"),
    "a word for nothing": (
        lines("from to", [*((f"a{n}", "b") for n in range(3000)), ("b", "\\N")]),
        (3002, 3001),
        r"--null '\N'",
    ),
    "a list": ("from,to\np1,ann; bo\np2,bo\n", (4, 2), "--split ';'"),
    "a matrix": ("name,a,b,c\na,0,0.5,1\nb,0.5,0,2\nc,1,2,0\n", None, "adjacency matrix"),
    "a matrix of numbered vertices": (
        ",1,2,3,4\n1,0,5,1,1\n2,5,0,2,1\n3,1,2,0,7\n4,1,1,7,0\n",
        None,
        "adjacency matrix",
    ),
    "a bare matrix": ("0 3 4 9\n3 0 2 2\n4 2 0 1\n9 2 1 0\n", None, "adjacency matrix"),
    "as above": ("team,member\nred,ann\n,bo\n,cy\nblue,dee\n,eve\n", None, "as above"),
}


@pytest.mark.parametrize("kind", READ)
def test_a_table_is_read_or_refused_as_what_it_is(graphmr, put, kind):
    text, expected, said = READ[kind]
    found, message = degrees(graphmr, put(text.encode()))
    assert (found, said in message) == (expected, True), message


def test_the_likeliest_text_columns_are_offered(graphmr, put):
    _, message = degrees(graphmr, path := put(lines("", ALIGNED, "\t")))
    offers = [shlex.split(each) for each in re.findall(r"--columns [\d,]+", message)]
    assert (16, 12) in [degrees(graphmr, path, *offer)[0] for offer in offers]


def test_a_stray_quote_that_shifts_the_cells_or_is_in_an_id_is_a_bad_line(graphmr, put):
    for row in '"a "b, c" d",1,2', 'x,"1"2,3':
        assert "closing quote" in degrees(graphmr, put(f"note,src,dst\ny,1,2\n{row}\n"))[1]


def test_the_work_of_choosing_does_not_grow_with_the_width(graphmr, put, monkeypatch):
    weighed, weigh = [], scoring.weigh
    monkeypatch.setattr(scoring, "weigh", lambda *about, **more: weighed.append(1) or weigh(*about, **more))
    names = " ".join(f"m{chr(97 + n % 26)}{chr(97 + n // 26 % 26)}{chr(97 + n // 676)}q" for n in range(3000))
    rows = [(*CHANCE.choices(range(9), k=3000), 1000 + n, 1001 + n) for n in range(60)]
    assert degrees(graphmr, put(lines(f"{names} winner_id loser_id", rows)))[0] == (61, 60)
    assert len(weighed) < 2000


@pytest.mark.parametrize("spell", [int, "v{}".format])
def test_lists_in_cells(graphmr, put, tmp_path, spell):
    lists = {1: [2, 3], 2: [3], 9: [], **{v: [v + 1, v + 2, v + 3] for v in range(100, 900, 4)}}
    lists = {spell(v): list(map(spell, items)) for v, items in lists.items()}
    expected = graphmr.table(
        "degrees", graphmr.edges([("from", "to"), *((u, v) for u in lists for v in lists[u] or [u])])
    ).rows
    text = put(
        lines(
            "from to",
            [(u, " ; ".join(map(str, items)) + ";" * (u != spell(9))) for u, items in lists.items()],
        )
    )
    assert graphmr.table("degrees", text, "--split", ";", "--memory", "32K").rows == expected
    pq.write_table(
        pa.table({"package": list(lists), "needs": list(lists.values())}), typed := tmp_path / "g.parquet"
    )
    assert graphmr.table("degrees", typed, "--memory", "32K").rows == expected
    assert graphmr.table(
        "subgraph", typed, "--source", spell(2), "--follow", "out"
    ).output.read_text().split()[2:] == [str(spell(2)), str(spell(3))]


def test_both_ends_may_be_lists(graphmr, put):
    run = graphmr.table("blocks", "sssp", put("from,to,cost\n1|2,3|4,5\n"), "--split", "|", "--source", 1)
    assert run.rows == [(1, 0), (2, 10), (3, 5), (4, 5)]


@pytest.mark.parametrize(
    ("codes", "option", "reached"),
    [
        ("F T B N", "way", [1, 3]),
        ("FT TF B N", "way", [1, 3]),
        ("F T T T", "way=F,T", [1]),
        ("F T T F", "way=T", [1, 2, 3, 4]),
    ],
)
def test_the_codes_of_road_files(graphmr, put, codes, option, reached):
    roads = put(lines("from to way", [(0, v + 1, code) for v, code in enumerate(codes.split())]))
    words = "blocks", "bfs", roads, "--directed", "--source", 0, "--one-way"
    found = read_delimited(graphmr.table(*words, option).output)[1:]
    assert ([int(v) for v, hops in found if hops == "1"], len(found)) == (reached, 5)
    assert "=" not in option or "=F,T" in graphmr(*words, "way").stderr


def test_a_dynamic_gexf_file(graphmr, put):
    body = '<nodes><node id="a" start="2020-01-01T10:00:00"/><node id="b"/></nodes>'
    body += '<edges><edge source="a" target="b" start="2020-01-02T10:00:00"/></edges>'
    body = f'<graph mode="dynamic" timeformat="dateTime">{body}</graph>'
    text = f'<gexf xmlns="http://gexf.net/1.3" version="1.3">{body}</gexf>'
    assert degrees(graphmr, put(text, "g.gexf")) == ((2, 1), "")


def lake(folder, files):
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            path.write_text(content)
        else:
            pq.write_table(pa.table(content), path)
    return folder


LIVE, DEAD = {"src": [1], "dst": [2]}, {"src": [3], "dst": [4]}
ONE, TWO, THREE = (f"part-00000-tid-{n}-ab-1-c000.parquet" for n in (1, 2, 3))
LAKES = {
    "Hive": ({"base_0000005/000000_0": LIVE, "delta_0000001_0000001_0000/000000_0": DEAD}, "", (4, 2)),
    "DuckLake": (
        {f"main/t/ducklake-{uuid.UUID(int=n)}.parquet": each for n, each in enumerate([LIVE, DEAD])},
        "",
        (4, 2),
    ),
    "Paimon table, which": ({"snapshot/snapshot-1": "{}", "bucket-0/data-a-0.parquet": DEAD}, "", None),
    "Paimon table, whose": (
        {"snapshot/snapshot-1": "{}", "bucket-0/data-a-0.parquet": DEAD},
        "bucket-*",
        (2, 1),
    ),
    "Spark stream": (
        {
            "_spark_metadata/0": 'v1\n{"path":"file:///x/k=1/part-a.parquet","action":"add"}',
            "k=1/part-a.parquet": LIVE,
            "k=1/part-b.parquet": DEAD,
        },
        "k=1/*",
        (2, 1),
    ),
    "Databricks": (
        {
            "_started_2": "",
            "_started_3": "",
            "_committed_2": json.dumps({"added": [TWO], "removed": [ONE]}),
            ONE: DEAD,
            TWO: LIVE,
            THREE: DEAD,
        },
        "",
        (2, 1),
    ),
    "Hudi": ({".hoodie/hoodie.properties": "", "2024/january/a.parquet": DEAD}, "2024/*/*.parquet", None),
    "Iceberg": ({"metadata/v1.metadata.json": "{}", "data/0101/1100/a.parquet": DEAD}, "data/0101", None),
    "still copying": ({"a.csv": "src,dst\n1,2\n", "b.csv._COPYING_": "src,dst\n3,4"}, "", None),
    "deleted rows": ({"a.parquet": DEAD, "b.parquet": {"file_path": ["a.parquet"], "pos": [0]}}, "", None),
    "other columns": ({"a.parquet": LIVE, "b.parquet": {"u": [8], "v": [9]}}, "", (4, 2)),
    "only one end": ({"src=1/a.parquet": {"dst": [2]}, "src=NULL/a.parquet": {"dst": [3]}}, "", (3, 1)),
}


@pytest.mark.parametrize("said", LAKES)
def test_files_that_may_not_count_are_never_read_in_silence(graphmr, tmp_path, said):
    files, below, expected = LAKES[said]
    found, message = degrees(graphmr, lake(tmp_path / "t", files) / below)
    assert (found, said in message) == (expected, True), message


def test_a_folder_deep_in_a_delta_table_gives_its_live_rows(graphmr, tmp_path):
    import deltalake

    for rows in DEAD, LIVE:
        deltalake.write_deltalake(
            tmp_path / "t",
            pa.table(rows | {"a": ["x"], "b": ["y"]}),
            partition_by=["a", "b"],
            mode="overwrite",
        )
    lake(tmp_path / "t", {"exports/own.parquet": DEAD})
    for below in "a=x/b=y", "*=*/*/*.parquet", "a=x/**/*.parquet", "exports":
        assert degrees(graphmr, tmp_path / "t" / below)[0] == (2, 1)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("p[^1]", "p2"),
        ("p[!1]", "p2"),
        ("{p1,d/{p3,e}}", "p1 d/p3 d/e"),
        ("{p1,p?}", "p1 p2"),
        ("**/p*", "p1 p2 d/p3 d/e/p4"),
        ("d/**/*", "d/e d/p3"),
        ("{x}", "{x}"),
    ],
)
def test_globs_follow_hadoop(tmp_path, pattern, expected):
    lake(tmp_path, dict.fromkeys(["p1", "p2", "d/p3", "d/e/p4", "_temporary/p5", "{x}"], ""))
    assert [each.uri for each in storage.glob(f"{tmp_path}/{pattern}")] == [
        f"{tmp_path}/{name}" for name in expected.split()
    ]


def test_hadoops_codecs_are_read_or_refused_by_name(graphmr, put):
    text = b"1\t2\n2\t3\n"
    assert degrees(graphmr, put(zlib.compress(text), "part-0.deflate")) == ((3, 2), "")
    for codec, name in ("snappy", "snappy"), ("lz4_raw", "lz4"):
        block = pa.compress(text, codec, asbytes=True)
        framed = len(text).to_bytes(4) + len(block).to_bytes(4) + block
        assert f"compressed as .{name}" in degrees(graphmr, put(framed, f"part-0.{name}"))[1]


def test_a_delta_table_whose_types_were_widened(graphmr, tmp_path):
    import deltalake

    deltalake.write_deltalake(tmp_path, pa.table(LIVE, pa.schema(dict.fromkeys(LIVE, pa.int32()))))
    actions = [json.loads(line) for line in (tmp_path / f"_delta_log/{0:020}.json").read_text().splitlines()]
    (table,), features = (each for each in actions if "metaData" in each), ["typeWidening-preview"]
    table["metaData"]["schemaString"] = table["metaData"]["schemaString"].replace("integer", "long")
    protocol = {
        "minReaderVersion": 3,
        "minWriterVersion": 7,
        "readerFeatures": features,
        "writerFeatures": features,
    }
    wide = lake(tmp_path, {"wide.parquet": {"src": [2], "dst": [2**40]}}) / "wide.parquet"
    added = {
        "path": wide.name,
        "partitionValues": {},
        "size": wide.stat().st_size,
        "modificationTime": 1,
        "dataChange": True,
    }
    (tmp_path / f"_delta_log/{1:020}.json").write_text(
        "\n".join(map(json.dumps, [{"protocol": protocol}, table, {"add": added}]))
    )
    assert degrees(graphmr, tmp_path) == ((3, 2), "")
