"""Delimited text: what is detected, what is refused, and that splits never change the rows."""

import json
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.delimited import window
from hdfs_tools.inputs.options import ReadOptions, TextIds
from hdfs_tools.inputs.read import read_split
from hdfs_tools.inputs.scanning import scan

NUMBERS = [(1, 2), (2, 3)]
NAMES = [("Ann Lee", "José"), ("José", "Bo")]


def rows_of(splits, text_ids, tally=None, batch_rows=1000):
    tally = Counter() if tally is None else tally
    batches = [
        batch
        for split in json.loads(json.dumps(splits))
        for batch in read_split(split, text_ids=text_ids, batch_rows=batch_rows, tally=tally)
    ]
    assert all(0 < len(source) <= batch_rows for source, _ in batches)
    return [row for source, target in batches for row in zip(source.tolist(), target.tolist(), strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(content, rows_per_split=10**6, tally=None, **options):
        path = tmp_path / "g.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = scan([str(path)], ReadOptions(**options))
        try:
            return rows_of(source.splits(rows_per_split), source.text_ids, tally)
        except TextIds:
            return rows_of(source.splits(rows_per_split), True, tally)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "1\t2\n2\t3",
        "  1   2 \r\n\r\n2\t3\r\n",
        "1\t2\n2 3\n",
        "1,2\r2,3\r",
        "1 | 2\n2 | 3\n",
        "1\x012\n2\x013\n",
        '"1","2"\n"2","3"\n',
        "% a\n# b, c\n1 2\n  # d\n2 3\n",
        "1;2;0,5\n2;3;1,5\n;;\n",
        "1 2 0,5\n2 3 1,5\n",
        "1 2\t7\n2 3\t8\n",
        "1 2\n2 3 0.5\n",
        "1 2 {}\n2 3 {'a': 1, 'b': 2}\n",
        "\ufeffsrc,dst\n1,2\n2,3\n",
        "Weight,TO,From\n9,2,1\n9,3,2\n",
        ",source,target\n0,1,2\n1,2,3\n",
        "# weight,source,target\n9,1,2\n9,2,3\n",
        "a b\n1 2\n2 3\n",
        "My graph\nsource,target\n1,2\n2,3\n",
        "Exported,today\n\nleft,right\n1,2\n2,3\n",
        "My graph\n\n1\t2\n2\t3\n",
        "Details,,,Values\ntrip,start_id,end_id,km\nA,1,2,5\nB,2,3,6\n",
        "sep=;\n1;2\n2;3\n",
        'src,dst,note\n1,2,"x\n7,8,y"\n2,3,z\n',
        b"# caf\xe9\n1 2\n2 3\n",
        "1\t2\r\n2\t3\r\n".encode("utf-16"),
        "1\t2\r\n2\t3\r\n".encode("utf-16-be"),
        "1\t2\r\n2\t3\r\n".encode("utf-32"),
        pytest.param("# long preamble\n" * 40000 + "1 2\n2 3\n", id="preamble"),
    ],
)
def test_ordinary_files_give_the_same_edges(read, content):
    assert read(content) == read(content, rows_per_split=1) == NUMBERS


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Ann Lee,José\nJosé,Bo\n", {}),
        ("Ann Lee\tJosé\nJosé\tBo\n", {}),
        ('"Ann Lee" José\nJosé Bo\n', {}),
        ("Ann Lee;José;0,5\nJosé;Bo;1,5\n", {}),
        ("user,friend\n Ann Lee , José\nJosé,Bo\n", {}),
        ("x,y,strength\nAnn Lee,José,1\nJosé,Bo,2\n", {}),
        ("x,y\nAnn Lee,José\nJosé,Bo\n", {"header": True}),
        ("y,x\nJosé,Ann Lee\nBo,José\n", {"columns": ("X", "y")}),
        ("José:Ann Lee\nBo:José\n", {"columns": ("2", "1"), "delimiter": ":"}),
        ("Ann Lee,José\nJosé,Bo\n".encode("cp1252"), {"encoding": "cp1252"}),
    ],
)
def test_text_ids(read, content, options):
    assert read(content, **options) == NAMES


@pytest.mark.parametrize(
    "content", ["", "\n\n", "# only\n% comments", "source,target\n", "trip,start_id,end_id\n", "\ufeff"]
)
def test_no_rows(read, content):
    assert read(content) == []


def test_integers_of_every_length(read):
    ids = [0, -7, 2**53 + 1, 2**63 - 1, -(2**63), *(10**n + d for n in range(19) for d in (-1, 0))]
    assert read("".join(f"{i} {i}\n" for i in ids)) == [(i, i) for i in ids]


@pytest.mark.parametrize("odd", ["01", "+1", "-0", "1.5", "-", "1e5", "a#b", str(2**63), str(2**64)])
def test_one_odd_id_in_the_last_line_makes_all_text(read, odd):
    assert read("1 2\n" * 300 + f"{odd} 3") == [("1", "2")] * 300 + [(odd, "3")]


def test_first_rows_that_are_edges_stay(read):
    assert read("user1,user2\nuser3,user4\n") == [("user1", "user2"), ("user3", "user4")]
    assert read('a,"b, ""c"""\n') == [("a", 'b, "c"')]
    assert read("from,to\n", header=False) == [("from", "to")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3\n", "g.txt:2: expected 2 fields"),
        ("oops\n1 2\n2 3\n", "g.txt:1: expected 2 fields"),
        ("1\t2\t9\n3\t\t9\n4\t5\t9\n", ":2: an id is empty"),
        ("src,dst\nLee, Ann,Bo\n", ":2: found 3 fields"),
        pytest.param("1 2\n" * 300 + "not an edge\n", ":301: found 3 fields", id="prose"),
        ('a,b\n"c,d\ne,f\n', ":2: a quote is not closed"),
        ("src,dst\n1,2\nsrc,dst\n", ":3: the header comes again"),
        ("src,dst\na,b\nsrc,dst\n", ":3: the header comes again"),
        (b"a,b\nJos\xe9,b\n", ":2: .*--encoding"),
        ("a;b,c\nd;e,f\n", "--delimiter semicolon or --delimiter comma"),
        ("user,x\na,b\n", ":1: .*--header or --no-header"),
        ("src,dst\n-,-\n1,2\n", ":2: .*units"),
        ("id,x,y,z\n1,8,3,4\n2,5,6,7\n", "--columns"),
        ("1 2 3 4\n2 1\n3 1 4\n", "adjacency list"),
        ("0 1 1\n1 0 0\n1 0 0\n", "adjacency matrix"),
        ("digraph {\n a -> b }", "DOT"),
        ('<?xml version="1.0"?>\n<edges>', "XML"),
        (b"PK\x03\x04\0\0[Content_Types].xml", "zip archive is truncated"),
        (bytes(range(256)), "binary"),
    ],
)
def test_refusals_name_their_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ("1", "3")},
        {"columns": ("a", "b")},
        {"columns": ("1", "1")},
        {"columns": ("0", "1")},
        {"columns": ("1",)},
        {"delimiter": "ab"},
        {"encoding": "nope"},
    ],
)
def test_wrong_options(read, options):
    with pytest.raises(UsageError):
        read("1 2\n", **options)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_bad_line_in_a_late_split(read, end):
    content = end.join(["# c", "src,dst", *["10,20"] * 90000, "7", "1,2"])
    with pytest.raises(InputError, match=r"g\.txt:90003: .*--skip-bad-lines"):
        read(content, rows_per_split=7000)
    tally = Counter()
    assert read(content, 7000, tally, skip_bad_lines=True)[-2:] == [(10, 20), (1, 2)]
    assert (tally["rows"], tally["skipped_lines"], tally["comment_lines"]) == (90001, 1, 1)


def test_the_longest_line(read):
    longest = "x" * (window.MAX_LINE_BYTES - 2)
    assert read("a b\n" * 300 + f"{longest} b\n" * 3, 50)[-4:] == [("a", "b")] + [(longest, "b")] * 3
    with pytest.raises(InputError, match=":301: the line is longer than 1,048,576"):
        read("a b\n" * 300 + f"{longest} bc\n", 50)


def test_quoted_line_breaks_across_reads(read, monkeypatch):
    monkeypatch.setattr(window, "READ_BYTES", 5)
    assert read("src,dst,note\n" + '1,2,"a\n""\n\nb"\n' * 9) == [(1, 2)] * 9


IDS = st.integers(-(2**63), 2**63 - 1) | st.integers(0, 99)
LINES = st.tuples(IDS, IDS, st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\r\n# 5 6\n", "{d}0.5\n", " \n"]))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(LINES, min_size=1, max_size=20), st.sampled_from("\t ,;|"), st.booleans(), st.data())
def test_any_cut_gives_the_same_rows(tmp_path_factory, lines, delimiter, text_ids, data):
    path = tmp_path_factory.getbasetemp() / "cut.txt"
    text = "src{d}dst{d}w\r\n" + "".join(f"{u}{{d}}{v}{end}" for u, v, end in lines)
    path.write_bytes(text.format(d=delimiter).removesuffix("\n").encode())
    (whole,) = scan([str(path)], ReadOptions()).splits(10**6)
    whole["end"] = path.stat().st_size
    cuts = sorted(data.draw(st.sets(st.integers(whole["start"], whole["end"]), max_size=12)))
    ranges = zip([whole["start"], *cuts], [*cuts, whole["end"]], strict=True)
    splits = [{**whole, "start": start, "end": end} for start, end in ranges]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(window, "READ_BYTES", data.draw(st.integers(1, 200)))
        rows = rows_of(splits, text_ids, batch_rows=data.draw(st.integers(1, 8)))
    assert rows == [(str(u), str(v)) if text_ids else (u, v) for u, v, _ in lines]
