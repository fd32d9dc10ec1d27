"""Arguments, outputs, tables and errors on their way to the primary node and back."""

import errno
import runpy
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipelines
from hdfs_tools import storage
from hdfs_tools.inputs import files
from pipelines import Result, UsageError
from pipelines.commands.declaration import Role
from pipelines.options import Options
from tests.support import declared


@declared(
    "echo",
    graph=Role.INPUT,
    output=Role.OUTPUT,
    db=Role.OUTPUT | Role.ON_DISK,
    store=Role.SHARED,
    program=Role.PROGRAM,
)
def echo(graph, *, output=None, db=None, store=None, program=None, full=False, **options):
    """A command without jobs, which says what reached it."""
    vertices = Options.of(options).vertices
    if full:
        raise OSError(errno.ENOSPC, "No space left on device", graph)
    found = list(files.expand([graph] if isinstance(graph, str) else graph))
    summary = {"files": [[name, entry.size] for name, entry in found], "python": options.get("python")}
    summary["on_s3"] = all(entry.uri.startswith("s3://") for _, entry in found)
    if output:
        storage.write_bytes(f"{output}/part-0", b"rows")
        storage.write_bytes(f"{output}/_SUCCESS", b"")
    if db:
        file, _, name = program.rpartition(":")
        Path(db).write_text(runpy.run_path(file)[name])
    return Result(summary, vertices and (lambda: pq.read_table(pa.py_buffer(storage.read_bytes(vertices)))))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.tsv").write_text("1\t2\n2\t3\n")


@pytest.mark.slow
def test_local_files_arrive_under_the_names_they_have_inline(aws):
    Path("in [1]/deep").mkdir(parents=True)
    for name in ("in [1]/deep/$(a).tsv", "in [1]/_SUCCESS", "b.csv"):
        Path(name).write_text(name)
    given = ["in [1]", "*.csv", "edges.tsv"]
    summary = echo(given, **aws.options).summary
    assert summary["files"] == echo(given).summary["files"]
    assert summary["on_s3"] and summary["python"]


def test_outputs_come_back_and_only_the_answer_stays(aws):
    Path("mine.py").write_text("WORD = 'from the program'")
    echo("edges.tsv", output="out", db="paths.db", program="mine.py:WORD", **aws.options)
    assert sorted(path.name for path in Path("out").iterdir()) == ["_SUCCESS", "part-0"]
    assert Path("paths.db").read_text() == "from the program"
    assert [key.rpartition("/")[2] for key in aws.objects()] == ["answer.json"]
    assert aws.cluster.state == "TERMINATED"


def test_frames_go_and_the_table_comes_back(aws):
    result = echo(np.array([[1, 2], [2, 3]]), vertices=pa.table({"id": ["01", "1"]}), **aws.options)
    assert result.summary["files"][0][0] == "graph"
    assert result.table.to_pydict() == {"id": ["01", "1"]}


def test_an_error_is_the_one_inline_gives(aws):
    Path("bad.tsv").write_bytes(b"\x1f\x8b\x08 not gzip after all")
    with pytest.raises(pipelines.InputError) as inline:
        pipelines.degrees("bad.tsv")
    with pytest.raises(pipelines.InputError) as remote:
        pipelines.degrees("bad.tsv", **aws.options)
    assert str(remote.value) == str(inline.value)
    assert (aws.step.state, aws.cluster.state) == ("FAILED", "TERMINATED")


def test_input_stays_the_same_object_until_the_run_succeeds(aws):
    def uploaded():
        return [key for key in aws.objects() if key.startswith("work/")]

    options = {**aws.options, "work_dir": f"{aws.root}/work"}
    with pytest.raises(OSError) as failure:
        echo("edges.tsv", full=True, **options)
    assert (failure.value.errno, failure.value.filename) == (errno.ENOSPC, "edges.tsv")
    (key,) = uploaded()
    storage.write_bytes(f"{aws.root}/{key}", b"x")  # a second upload would undo this
    assert echo("edges.tsv", **options).summary["files"] == [["edges.tsv", 1]]
    assert uploaded() == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"graph": "absent.tsv"}, "no such file"),
        ({"graph": "s3://graphs/absent.tsv"}, "no such file"),
        ({"graph": "hdfs:///edges"}, "give an s3://"),
        ({"output": "edges.tsv"}, "exists"),
        ({"output": "edges.tsv", "overwrite": True}, "holds an input"),
        ({"output": "out", "detach": True}, "--detach"),
        ({"store": "history"}, "give an s3://"),
        ({"work_dir": "work"}, "give an s3://"),
        ({"s3_dir": "s3://no-such-bucket"}, "does not exist"),
        ({"full": object()}, "cannot be sent"),
    ],
)
def test_what_cannot_work_costs_no_cluster(aws, arguments, message):
    with pytest.raises((UsageError, pipelines.InputError), match=message):
        echo(**{"graph": "edges.tsv", **aws.options, **arguments})
    assert (aws.clusters, aws.objects()) == ([], [])


def test_a_commands_own_checks_come_first(aws):
    with pytest.raises(UsageError, match="--algorithm"):
        pipelines.components("edges.tsv", algorithm="guess", **aws.options)
    assert aws.clusters == []


@pytest.mark.slow
def test_a_pipeline_resumes_on_another_cluster(aws, monkeypatch):
    def fail(*_):
        raise pipelines.JobError("the node was lost")

    options = {**aws.options, "work_dir": f"{aws.root}/work", "output": f"{aws.root}/out", "cores": 1}
    with monkeypatch.context() as patch, pytest.raises(pipelines.JobError, match="lost"):
        patch.setattr("pipelines.drivers.degrees.count_degrees", fail)
        pipelines.degrees("edges.tsv", **options)
    result = pipelines.degrees("edges.tsv", **options)
    assert [job["resumed"] for job in result.summary["jobs"]][:2] == [True, False]
    assert result.table == pipelines.degrees("edges.tsv").table
    assert {key.partition("/")[0] for key in aws.objects()} == {"out", "runs"}


@pytest.mark.slow
def test_a_text_output_is_the_one_inline_writes(aws):
    remote = pipelines.generate_rmat(scale=4, output="remote.csv", **aws.options)
    inline = pipelines.generate_rmat(scale=4, output="inline.csv")
    assert Path("remote.csv").read_bytes() == Path("inline.csv").read_bytes()
    assert remote.table == inline.table
