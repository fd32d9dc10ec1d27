"""A filter gives the answer of a file that never had the other rows."""

import csv
import datetime as dt
import decimal
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphmr as api
from hdfs_tools.inputs.conditions import Condition

CHANCE = random.Random(5)
ROWS = [
    {
        "payer": CHANCE.randrange(300),
        "payee": CHANCE.randrange(300),
        "amount": CHANCE.choice([None, 9, 10, 95, 95.5, 100, 1000]),
        "kind": CHANCE.choice([None, "wire", "card", "o'neil", "a, b"]),
        "day": dt.date(2024, 4, 20) + dt.timedelta(row // 50),
    }
    for row in range(1000)
]
PASSING = {
    "amount >= 95": lambda row: row["amount"] is not None and row["amount"] >= 95,
    "amount != 95.0": lambda row: row["amount"] not in (None, 95),
    "amount in (9, 1e3)": lambda row: row["amount"] in (9, 1000),
    "kind = wire": lambda row: row["kind"] == "wire",
    "kind in ('a, b', 'o''neil')": lambda row: row["kind"] in ("a, b", "o'neil"),
    "kind NOT IN (card)": lambda row: row["kind"] not in (None, "card"),
    "day < 2024-05-01": lambda row: row["day"] < dt.date(2024, 5, 1),
    "day > 2024-05-01T12:00": lambda row: row["day"] > dt.date(2024, 5, 1),
    "payer<=17": lambda row: row["payer"] <= 17,
}
ENDS = {"columns": "payer,payee"}


def written(path, rows):
    if path.suffix == ".parquet":
        pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=100)
    elif path.suffix == ".jsonl":
        path.write_text("".join(json.dumps(row, default=str) + "\n" for row in rows))
    else:
        with open(path, "w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    return path


def degrees_of(rows):
    return api.degrees([(row["payer"], row["payee"]) for row in rows]).table


@pytest.mark.parametrize("form", ["csv", "parquet", "jsonl"])
@pytest.mark.parametrize("condition", PASSING)
def test_where(tmp_path, form, condition):
    kept = list(filter(PASSING[condition], ROWS))
    result = api.degrees(written(tmp_path / f"rows.{form}", ROWS), where=condition, memory="64K", **ENDS)
    assert result.table == degrees_of(kept)
    assert (result.summary["rows"], result.summary["rows_failing_where"]) == (len(kept), 1000 - len(kept))


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(
    "command",
    [
        "components",
        "blocks pagerank --directed",
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in ("triangles", "communities", "features", "slashburn")
        ),
    ],
)
def test_all_three_on_a_command(graphmr, tmp_path, put, form, command):
    rows = [
        {**row, "payer": f"a{row['payer']}", "payee": f"a{row['payee']}" if n % 9 else "none"}
        for n, row in enumerate(ROWS)
    ]
    passing = [row for row in rows if PASSING["amount >= 95"](row) and row["kind"] not in (None, "card")]
    kept = [row for row in passing if not {"a1", "a2", "a3"} & {row["payer"], row["payee"]}]
    plain = [{**row, "payee": None if row["payee"] == "none" else row["payee"]} for row in kept]
    filters = [
        "--where",
        "amount >= 95",
        "--where",
        "kind != card",
        "--null",
        "none",
        "--exclude",
        put("a1\na2\na3\nzz\n", "out.txt"),
    ]
    words = [*command.split(), "--columns", "payer,payee", "--memory", "64K"]
    run = graphmr.table(*words, written(tmp_path / f"all.{form}", rows), *filters)
    assert (
        run.output.read_text()
        == graphmr.table(*words, written(tmp_path / f"kept.{form}", plain)).output.read_text()
    )
    assert run.figures("rows_failing_where", "rows_excluded") == (
        1000 - len(passing),
        len(passing) - len(kept),
    )


@pytest.mark.parametrize("option", [{"where": "kind = ok"}, {"null": "none"}, {"exclude": ["none"]}])
@pytest.mark.filterwarnings("ignore:.*one end")
def test_a_dropped_row_does_not_make_the_ids_text(put, option):
    result = api.degrees(put("source,target,kind\n10,9,ok\n9,none,bad\n"), **option)
    assert result.table["vertex"].to_pylist() == [9, 10]


def test_groups_and_folders_that_cannot_pass_are_not_read(tmp_path):
    for kind in "wire", "card":
        (folder := tmp_path / "lake" / f"kind={kind}").mkdir(parents=True)
        written(folder / "0.parquet", [{key: row[key] for key in row if key != "kind"} for row in ROWS])
    for kind, group in ("wire", 9), ("card", 3):  # a read of these would fail
        path = tmp_path / "lake" / f"kind={kind}" / "0.parquet"
        chunk, whole = pq.read_metadata(path).row_group(group).column(2), bytearray(path.read_bytes())
        whole[chunk.data_page_offset : chunk.data_page_offset + 9] = bytes(9)
        path.write_bytes(whole)
    result = api.degrees(tmp_path / "lake", where=["kind = wire", "day < 2024-05-01", "amount > 0"], **ENDS)
    assert result.table == degrees_of(
        [row for row in ROWS if PASSING["day < 2024-05-01"](row) and row["amount"]]
    )
    with pytest.raises(api.InputError):
        api.degrees(tmp_path / "lake", where="amount > 0", **ENDS)


@pytest.mark.parametrize(
    ("cells", "condition", "passing"),
    [
        (pa.array([2**63, 2**63 + 1, None], pa.uint64()), f"x > {2**63}", [1]),
        (pa.array([2**60, 2**60 + 1, 0]), f"x = {2**60 + 1}", [1]),
        (pa.array([str(2**60), str(2**60 + 1), ""]), f"x = {2**60 + 1}", [1]),
        (pa.array([0.9, 0.8, float("nan")], pa.float32()), "x >= 0.9", [0]),
        (pa.array([1, 2, 3]), "x < 2.5", [0, 1]),
        (pa.array([decimal.Decimal("0.10"), decimal.Decimal("0.30"), None]), "x = 0.1", [0]),
        (pa.array([True, False, None]), "x != true", [1]),
        (pa.array(["007", "7", "b"]), "x = '007'", [0]),
        (pa.array(["b", "a", None]).dictionary_encode(), "x < b", [1]),
        (pa.array([0, 1, None], pa.timestamp("ns", "UTC")), "x > 1970-01-01", [1]),
        (pa.array(["2024-05-01T01:00+02:00", "2024-05-01 00:00", ""]), "x < 2024-05-01", [0]),
    ],
)
def test_each_type_compares_as_itself(cells, condition, passing):
    table = pa.table({"source": [0, 1, 2], "target": [0, 1, 2], "x": cells})
    assert api.degrees(table, where=condition).table["vertex"].to_pylist() == passing


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("amont > 1", "the columns are 'source', 'target', 'amount'"),
        ("amount > 1", "in.csv:3: 'lots' is not a number"),
        ("amount > 1 and source = 2", "one --where for each condition"),
        ("__import__('os').getcwd() = 1", "give a column"),
    ],
)
def test_what_cannot_be_applied_is_refused(graphmr, put, condition, said):
    run = graphmr("degrees", put("source,target,amount\n1,2,5\n2,3,lots\n", "in.csv"), "--where", condition)
    assert (run.status, said in run.stderr) == (2, True), run.stderr


def test_a_cell_that_cannot_be_compared_can_be_skipped(graphmr, put):
    rows = put('source,target,amount,note\n1,2,5,"a\nb"\n2,3,lots,\n3,4,0,"c\nd"\n4,5,7,\n')
    run = graphmr.table("degrees", rows, "--where", "amount > 1", "--skip-bad-lines")
    assert ([v for v, _ in run.rows], run.figures("skipped_lines", "rows_failing_where")) == (
        [1, 2, 4, 5],
        (1, 1),
    )


def test_a_prepared_graph_refuses_filters_and_remembers_its_own(graphmr, tmp_path, put):
    rows = written(tmp_path / "rows.csv", ROWS)
    graphmr.ok("prepare", rows, "--where", "kind = wire", "-o", folder := tmp_path / "g")
    assert api.degrees(folder).table == degrees_of(filter(PASSING["kind = wire"], ROWS))
    for option in ("--where", "amount > 1"), ("--null", "x"), ("--exclude", put("1\n", "x.txt")):
        run = graphmr("degrees", folder, *option)
        assert (run.status, f"{option[0]} is for reading rows" in run.stderr) == (2, True)
    assert "--where 'kind = wire'" in graphmr("components", folder, "--strong").stderr


@pytest.mark.slow
@settings(max_examples=60)
@given(st.text(min_size=1), st.lists(st.text(), min_size=1, max_size=3))
def test_any_text_can_be_quoted(column, values):
    quoted = ["'" + each.replace("'", "''") + "'" for each in (column, *values)]
    assert Condition.of(f"{quoted[0]} in ({', '.join(quoted[1:])})")[1:4] == (column, "in", tuple(values))


def test_numbers_are_read_in_the_notation_of_their_column(put):
    rows = "from;to;amount\n1;2;12,5\n3;4;1.099\n"
    with pytest.raises(api.InputError, match=r"'1\.099' is not a number"):
        api.degrees(put(rows), where="amount > 95")
    assert api.degrees(put(f"{rows}5;6;2.000,5\n"), where="amount > 95").table["vertex"].to_pylist() == [
        3,
        4,
        5,
        6,
    ]
