"""Outputs, summaries, exit statuses, and what a run leaves behind."""

import gzip
import os
import re
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import pipelines
from mr.degree import Degree
from tests.support import degree_rows, path_edges, read_delimited, simple_graph, write_rows

EDGES = [(1, 2), (2, 3), (3, 1), (3, 4)]


@pytest.mark.parametrize("name", ["out.tsv", "out.csv", "out.parquet", "folder"])
def test_each_form_of_output_holds_the_table(graphmr, tmp_path, scratch, name):
    edges, output = path_edges(1200), tmp_path / name
    path = graphmr.edges(edges)
    graphmr.ok("degrees", path, "-o", output, "--memory", "32K")
    if name.endswith("sv"):
        header, *rows = read_delimited(output)
    else:
        table = pq.read_table(output).to_pydict()
        header, rows = list(table), zip(*table.values(), strict=True)
    assert header == ["vertex", "degree"]
    assert [tuple(map(int, row)) for row in rows] == degree_rows(simple_graph(edges))
    if name == "folder":
        assert {"_SUCCESS", "part-00000.parquet", "part-00001.parquet"} <= set(os.listdir(output))
    assert set(tmp_path.iterdir()) == {path, output}
    assert os.listdir(scratch) == []


@pytest.mark.parametrize("name", ["out.tsv", "out.parquet", "folder"])
def test_one_command_reads_what_another_wrote(graphmr, tmp_path, name):
    graphmr.ok("generate", "rmat", "--scale", 4, "--probabilities", "0,0,1,0", "-o", tmp_path / name)
    assert graphmr.table("degrees", tmp_path / name).rows == [(0, 1), (15, 1)]


def test_an_output_is_replaced_only_when_asked(graphmr, tmp_path):
    path, output = graphmr.edges(EDGES), tmp_path / "out.csv"
    output.write_text("old")
    run = graphmr("triangles", path, "-o", output)
    assert (run.status, output.read_text()) == (2, "old")
    assert "--overwrite" in run.stderr
    graphmr.ok("triangles", path, "-o", output, "--overwrite")
    assert output.read_text() == "a,b,c\n1,2,3\n"


def test_an_input_is_never_replaced(graphmr):
    before = (path := graphmr.edges(EDGES)).read_bytes()
    assert graphmr("degrees", path, "-o", path, "--overwrite").status == 2
    assert path.read_bytes() == before


@pytest.mark.parametrize(("command", "name"), [("triangles", "out.tsv"), ("components", "folder")])
def test_the_first_bad_line_is_named_and_nothing_is_left(graphmr, tmp_path, scratch, command, name):
    rows = path_edges(30_000)
    rows[24_999] = rows[29_000] = (7,)
    path = graphmr.edges(rows)
    run = graphmr(command, path, "-o", tmp_path / name, "--memory", "64K")
    assert (run.status, run.stdout) == (2, "")
    assert re.search(rf"{path.name}\D+25,?000\b", run.stderr), run.stderr
    assert "Traceback" not in run.stderr
    assert (list(tmp_path.iterdir()), os.listdir(scratch)) == ([path], [])


def test_a_truncated_file_is_named(graphmr, tmp_path):
    whole = gzip.compress(write_rows(tmp_path / "edges.txt", path_edges(5000)).read_bytes())
    (tmp_path / "cut.gz").write_bytes(whole[:-100])
    run = graphmr("degrees", tmp_path / "cut.gz")
    assert run.status == 2
    assert "cut.gz" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("triangles missing.tsv", "missing.tsv"),
        ("triangles in.tsv --algorithm gp --partitions 2", "--partitions"),
        ("triangles in.tsv --algorithm cohen --partitions 4", "--partitions"),
        ("triangles in.tsv --algorithm ttp --rounds 2", "--rounds"),
        ("triangles in.tsv --rounds 0", "--rounds"),
        ("triangles in.tsv --memory lots", "--memory"),
        ("degrees in.tsv --memory 64", "--memory"),
        ("degrees in.tsv --cores 0", "--cores"),
        ("components in.tsv --algorithm gp", "--algorithm"),
        ("generate rmat --scale 41 -o out.tsv", "--scale"),
        ("generate rmat --scale 4 --probabilities 1,1,1,1 -o out.tsv", "--probabilities"),
    ],
)
def test_bad_usage(graphmr, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write_rows(tmp_path / "in.tsv", EDGES)
    run = graphmr(*arguments.split())
    assert (run.status, run.stdout) == (2, "")
    assert cause in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("debug", [[], ["--debug"]])
def test_a_failed_task_gives_status_1_and_no_output(graphmr, tmp_path, scratch, monkeypatch, debug):
    monkeypatch.setattr(Degree, "reduce", lambda self, groups: 1 / 0)
    run = graphmr("degrees", graphmr.edges(EDGES), "-o", tmp_path / "out.tsv", *debug)
    assert run.status == 1
    assert "division by zero" in run.stderr
    assert ("Traceback" in run.stderr) == bool(debug)
    assert not (tmp_path / "out.tsv").exists()
    assert os.listdir(scratch) == []


def test_a_work_dir_keeps_only_what_was_there(graphmr, tmp_path):
    (work := tmp_path / "work").mkdir()
    (work / "mine").touch()
    graphmr.ok("degrees", graphmr.edges(EDGES), "--work-dir", work)
    assert os.listdir(work) == ["mine"]


def test_summaries(graphmr):
    path = graphmr.edges(path_edges(1201))
    assert re.search(r"^edges +1,200$", graphmr("degrees", path).stdout, re.MULTILINE)
    jobs = graphmr.ok("degrees", path).jobs()
    assert [job["name"] for job in jobs] == ["clean", "degree"]
    assert {"seconds", "reducers", "shuffled_records", "largest_reducer_records"} <= jobs[0].keys()
    # The combiner leaves one record for each vertex, of the 2,400 that were mapped.
    assert [job["shuffled_records"] for job in jobs] == [1200, 1201]


def test_the_function_gives_the_summary_and_the_table(graphmr):
    result = pipelines.triangles(graphmr.edges(EDGES))
    assert result.summary["triangles"] == 1
    assert result.table.to_pylist() == [{"a": 1, "b": 2, "c": 3}]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pipelines", "triangles", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--partitions" in done.stdout
    assert imported & {"argparse", "numpy", "pyarrow", "mrjob", "boto3"} == {"argparse"}
