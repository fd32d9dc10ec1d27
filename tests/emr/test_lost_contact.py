"""Trouble between the caller and AWS costs neither a second cluster nor the run's work."""

import errno
import json
import time
from pathlib import Path

import pytest
from botocore.exceptions import ReadTimeoutError

import pipelines
from emr import busy
from hdfs_tools import storage
from pipelines import Result
from pipelines.commands.declaration import Role
from tests.emr.moto_account import response
from tests.support import declared

pytestmark = pytest.mark.slow


@declared("write", output=Role.OUTPUT)
def write(*, output, fail=False, **options):
    if fail:
        raise pipelines.InputError("a bad line")
    storage.write_bytes(output, b"rows")
    return Result({"rows": 1})


@declared("work alone")
def work_alone(**options):
    """Lasts until the mark has been renewed, or for five seconds."""
    busy.MARK.unlink()
    deadline = time.monotonic() + 5
    while not busy.MARK.exists() and time.monotonic() < deadline:
        pass
    return Result({"renewed": busy.MARK.exists()})


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.sleep", lambda seconds: None)


def failing(monkeypatch, function, name, times):
    """Has a function of storage fail on a file, as it does after a minute of SlowDown."""
    real, faults = getattr(storage, function), [OSError(errno.EIO, "SlowDown")] * times

    def act(uri, *more):
        if uri.endswith(name) and faults:
            raise faults.pop()
        return real(uri, *more)

    monkeypatch.setattr(storage, function, act)
    return faults


@pytest.mark.parametrize(
    ("function", "name"), [("read_bytes", "progress.log"), ("write_bytes", "answer.json")]
)
def test_the_run_outlasts_a_fault_of_s3(aws, monkeypatch, function, name):
    faults = failing(monkeypatch, function, name, 2)
    write(output="out.tsv", **aws.options)
    assert (Path("out.tsv").read_bytes(), faults) == (b"rows", [])


def test_the_run_outlasts_a_fault_of_emr(aws):
    faults = [response(503, {})] * 12
    aws.hooks["before-send.emr.DescribeCluster"] = lambda **_: faults.pop() if faults else None
    assert (write(output="out.tsv", **aws.options).summary["rows"], faults) == (1, [])


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("arrives", ["at once", "late", "never"])
def test_a_request_whose_answer_is_lost_takes_effect_once(aws, joined, arrives):
    requests, cancelled = [], []
    send = aws.emr.add_job_flow_steps if joined else aws.emr.run_job_flow

    def lose_the_first(request, **_):
        requests.append(json.loads(request.body))
        if len(requests) == {"at once": 1, "late": 2, "never": 0}[arrives]:
            send(**requests[0])
            aws.cluster.state = "RUNNING"
        if len(requests) == 1:
            raise ReadTimeoutError(endpoint_url=request.url)

    def cancel(request, **_):  # moto has no CancelSteps
        cancelled.extend(json.loads(request.body)["StepIds"])
        return response(200, {})

    aws.hooks[f"before-send.emr.{'AddJobFlowSteps' if joined else 'RunJobFlow'}"] = lose_the_first
    aws.hooks["before-send.emr.CancelSteps"] = cancel
    cluster = aws.someone_elses_cluster() if joined else None
    summary = write(output=f"{aws.root}/out", detach=True, cluster_id=cluster, **aws.options).summary
    steps = [step.id for each in aws.clusters if each.state != "TERMINATED" for step in each.steps]
    assert [step for step in steps if step not in cancelled] == [summary["step_id"]]
    assert len(requests) == (1 if arrives == "at once" else 2)


def expire(aws, **arguments):
    """Starts a run, and loses it. Returns the command that the caller is told to run."""
    aws.hooks["before-send.emr.DescribeCluster"] = lambda **_: response(
        400, {"__type": "ExpiredTokenException"}
    )
    with pytest.raises(pipelines.UsageError, match="renew") as failure:
        write(**arguments, **aws.options)
    del aws.hooks["before-send.emr.DescribeCluster"]
    assert aws.cluster.state != "TERMINATED"
    aws.cluster.state = "RUNNING"
    return failure.value.__notes__[0].partition("graphmr ")[2].split()


def test_the_output_is_fetched_after_the_credentials_expired(aws, graphmr):
    output = Path("out.tsv").absolute()
    fetch = expire(aws, output=output)
    assert "still" in graphmr(*fetch).stderr
    aws.serve_inline()
    aws.cluster.state = "TERMINATED"
    output.write_text("newer")
    assert "--overwrite" in graphmr(*fetch).stderr
    assert graphmr(*fetch, "--overwrite", "--json").figures("rows", "fetched") == (1, [str(output)])
    assert output.read_bytes() == b"rows"
    assert [key.rpartition("/")[2] for key in aws.objects()] == ["answer.json"]
    assert "fetched already" in graphmr(*fetch).stderr


@pytest.mark.parametrize(
    ("output", "into", "path"), [("a/out.tsv", "b", "b/out.tsv"), ("-", None, "standard-output.tsv")]
)
def test_an_output_is_fetched_to_another_place(aws, output, into, path):
    expire(aws, output=output)
    aws.serve_inline()
    pipelines.emr_fetch(aws.cluster.id, into=into)
    assert Path(path).read_bytes() == b"rows" and not Path("a").exists()


def test_fetch_raises_the_runs_error(aws):
    expire(aws, output="out.tsv", fail=True)
    aws.serve_inline()
    with pytest.raises(pipelines.InputError, match="a bad line"):
        pipelines.emr_fetch(aws.cluster.id)


def test_an_answer_that_cannot_be_read_keeps_the_output(aws, monkeypatch):
    failing(monkeypatch, "read_bytes", "answer.json", 1)
    with pytest.raises(OSError, match="SlowDown"):
        write(output="out.tsv", **aws.options)
    pipelines.emr_fetch(aws.cluster.id)
    assert Path("out.tsv").read_bytes() == b"rows"


def test_a_driver_that_works_alone_does_not_look_idle(aws, monkeypatch, tmp_path):
    monkeypatch.setattr(busy, "MARK", tmp_path / "isbusy")
    monkeypatch.setattr(busy, "TOUCH_SECONDS", 0.01)
    assert work_alone(**aws.options).summary["renewed"]
