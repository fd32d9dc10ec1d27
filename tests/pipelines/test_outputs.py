"""Standard output, workbooks, and the warning about formulas."""

import gc
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import duckdb
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipelines
from hdfs_tools import formulas, workbook
from tests import outputs

pytestmark = pytest.mark.filterwarnings("ignore::hdfs_tools.errors.GraphmrWarning")

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("1.tsv").write_text("1\t2\n2\t3\n3\t1\n-4\t1\n")


def cells(path):
    return [
        [(cell.value, cell.data_type) for cell in row] for row in openpyxl.load_workbook(path).active.rows
    ]


@pytest.mark.parametrize(
    ("before", "command"),
    [
        ("", "components 1.tsv -o"),
        ("", "degrees 1.tsv -o"),
        ("", "generate rmat --scale 3 -o"),
        ("history build store 1.tsv", "history get store --time 1 -o"),
        ("history build store 1.tsv --vertices 1.tsv", "history get store --time 1 --vertices-out"),
        pytest.param("", "slashburn 1.tsv --edges-out", marks=pytest.mark.slow),
    ],
)
def test_a_dash_prints_what_a_tsv_file_holds(graphmr, scratch, before, command):
    if before:
        graphmr.ok(*before.split())
    printed = graphmr.ok(*command.split(), "-", "-q")
    graphmr.ok(*command.split(), "out.tsv")
    assert printed.stdout == Path("out.tsv").read_text()
    assert json.loads(printed.stderr)["warnings"] == []
    gc.collect()
    assert (Path("-").exists(), list(scratch.iterdir())) == (False, [])


def test_the_table_outlives_standard_output(capsys):
    result = pipelines.degrees([("é", "b")], output="-")
    assert capsys.readouterr().out == "vertex\tdegree\nb\t1\né\t1\n"
    assert result.table == pipelines.degrees([("é", "b")]).table


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o - --edges-out -", "only one output"),
        ("-o - --layout ranges", "writes a folder"),
        ("--plot -", "must name a .png"),
    ],
)
def test_what_cannot_be_printed_is_refused(graphmr, options, cause):
    run = graphmr("slashburn", "1.tsv", *options.split())
    assert (run.status, run.stdout, cause in run.stderr) == (2, "", True)


def test_a_closed_pipe_ends_quietly(scratch):
    command = [sys.executable, "-m", "pipelines", "generate", "rmat", "--scale", "13", "-q", "-o", "-"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment) as run:
        assert run.stdout.readline() == b"source\ttarget\n"
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 0)
    assert list(scratch.iterdir()) == []


def test_what_counts_as_a_formula():
    risky = ["=1+1", "+cmd", "-a", "@SUM(A1)", "-1+1", "\t=1", "=\n1"]
    safe = ["-1", "-1.5e-3", "-", "a=b", "", "1-2"]
    assert list(formulas.examples(pa.array(["", each], pa.large_string()) for each in risky + safe)) == risky


def test_a_formula_gets_a_warning_whose_advice_keeps_it_text():
    edges = [("=1+1", "#N/A"), ("007", "a\x01")]
    (warning,) = pipelines.degrees(edges, output="o.csv", ids="text").summary["warnings"]
    assert "'=1+1'" in warning and "-o FILE.xlsx" in warning
    assert '\n"=1+1",1\n' in Path("o.csv").read_text()
    result = pipelines.degrees(edges, output="o.xlsx", ids="text")
    assert cells("o.xlsx")[1:] == [[(name, "s"), (1, "n")] for name in ("#N/A", "007", "=1+1", "a_x0001_")]
    assert result.summary["warnings"] == []
    assert result.table == pipelines.degrees(edges, output="o.parquet").table


def test_attributes_and_their_names_are_users_text_too():
    rows = {"source": [2**62], "target": [1], "count": [2**60], "low": [float("-inf")], "w": [-0.5]}
    pipelines.history_build("store", {1: rows, 2: rows | {"note": ["@me"]}, 3: rows | {"=A1": [1]}})
    found = [pipelines.history_get("store", time=n, output=f"{n}.csv").summary["warnings"] for n in (1, 2, 3)]
    assert (found[0], "'@me'" in found[1][0], "'=A1'" in found[2][0]) == ([], True, True)
    pipelines.history_get("store", time=1, output="o.xlsx")
    assert [value for value, _ in cells("o.xlsx")[1]] == [str(2**62), "1", str(2**60), "-inf", -0.5]


def test_integer_ids_are_text_cells():
    result = pipelines.components([(2**63 - 1, -5)], sizes=True, output="o.xlsx")
    assert cells("o.xlsx")[2] == [(str(2**63 - 1), "s"), ("-5", "s"), (2, "n")]
    assert result.table["vertex"].to_pylist() == [-5, 2**63 - 1]


def test_what_a_sheet_cannot_hold_is_an_error(graphmr, monkeypatch):
    graphmr.ok("history", "build", "store", "1.tsv")
    with pytest.raises(pipelines.UsageError, match="32,767 characters"):
        pipelines.degrees([("a" * 40_000, "b")], output="o.xlsx")
    monkeypatch.setattr(workbook, "SHEET_ROWS", 3)
    for command in ("degrees 1.tsv", "components 1.tsv", "history get store --time 1"):
        run = graphmr(*command.split(), "-o", "o.xlsx")
        assert (run.status, "rows that a sheet holds" in run.stderr) == (2, True)
    assert sorted(os.listdir()) == ["1.tsv", "store"]


def test_a_missing_library_is_named_before_any_work(graphmr, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    run = graphmr("degrees", "absent.tsv", "-o", "o.xlsx")
    assert (run.status, 'pip install ".[formats]"' in run.stderr) == (2, True)


def test_duckdb_reads_every_kind_of_output(tmp_path):
    for path, rows in outputs.written(tmp_path).items():
        found = duckdb.read_parquet(f"{path}/*.parquet" if path.is_dir() else str(path)).to_arrow_table()
        assert [list(row.values()) for row in found.to_pylist()] == rows, path
        assert "timestamp[ns" not in str(pq.read_table(path).schema)


def test_nanoseconds_are_kept_if_a_time_needs_them(tmp_path):
    for ticks, unit in ([1000, 2000], "us"), ([1000, 2001], "ns"):
        rows = pa.table({"source": [1, 2], "target": [2, 3], "time": pa.array(ticks, pa.timestamp("ns"))})
        pipelines.history_add(store := tmp_path / unit, rows, time=1)
        for name, write in enumerate(
            [partial(pipelines.subgraph, rows, source=1), partial(pipelines.history_get, store, time=1)]
        ):
            assert write(output=(path := tmp_path / f"{unit}{name}.parquet")).table == rows
            assert pq.read_schema(path).field("time").type.unit == unit
