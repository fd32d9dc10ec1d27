"""`--work-dir`: what is skipped, what runs again, and what is left behind."""

import os
import runpy
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import pipelines
from hdfs_tools import storage
from hdfs_tools.storage.lock import lock
from mr import GraphJob
from mr.degree import Degree
from pipelines.engine.data import Seeds
from pipelines.engine.forks import Forks
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session
from pipelines.engine.submission import Submission
from tests.support import component_rows, path_edges, simple_graph

EDGES = path_edges(300)
EXPECTED = component_rows(simple_graph(EDGES))


@pytest.fixture
def work(tmp_path):
    return tmp_path / "work"


@pytest.fixture
def command(graphmr, work):
    return "components", graphmr.edges(EDGES), "--algorithm", "alternating", "--work-dir", work


@pytest.fixture
def interrupted(graphmr, command, monkeypatch):
    """The command, after a run of it that was stopped once five jobs had finished."""
    execute = Session._execute

    def five_jobs(session, job):
        if len(session.jobs) == 5:
            raise KeyboardInterrupt
        execute(session, job)

    with monkeypatch.context() as patch:
        patch.setattr(Session, "_execute", five_jobs)
        run = graphmr(*command, "--cores", 2)
    assert run.status == 1
    assert "To resume, run the same command" in run.stderr
    return command


def resumed(run):
    return [job["resumed"] for job in run.jobs()]


def test_finished_jobs_are_skipped_and_nothing_is_left(graphmr, interrupted, work):
    (work / "notes.txt").write_text("the user's")
    run = graphmr.table(*interrupted)
    assert run.rows == EXPECTED
    assert resumed(run)[:6] == [True] * 5 + [False]
    assert run.summary["rows"] == len(EDGES)
    assert [path.name for path in work.iterdir()] == ["notes.txt"]


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["cut", "flip", "delete"])
def test_a_damaged_part_runs_its_job_again(graphmr, interrupted, work, damage):
    (part,) = work.glob("graphmr-work/jobs/0004-*/*/data-*")
    data = part.read_bytes()
    if damage == "delete":
        part.unlink()
    else:
        part.write_bytes(data[:-9] if damage == "cut" else data[:-9] + bytes([data[-9] ^ 1]) + data[-8:])
    run = graphmr.table(*interrupted)
    assert run.rows == EXPECTED
    assert not resumed(run)[4]


@pytest.mark.slow
def test_changed_input_runs_again(graphmr, interrupted):
    with open(interrupted[1], "a") as file:
        file.write("1000\t1001\n")
    run = graphmr.ok(*interrupted)
    assert run.summary["components"] == 2
    assert not any(resumed(run))


@pytest.mark.slow
def test_changed_options_run_again(graphmr, interrupted):
    assert not any(resumed(graphmr.ok(*interrupted, "--columns", "2,1")))


STAGE = """
import numpy as np
import pipelines
from mr import GraphJob

class Scale(GraphJob):
    def map(self, u, v):
        yield u, v * {factor}

with pipelines.Pipeline(work_dir=work) as pipeline:
    graph = pipeline.read(np.array([[1, 2]]))
    scaled = pipeline.run(Scale, graph.edges).out
    result = pipeline.finish(scaled, dict(u="id", v="int"))
    assert succeed
"""


def test_a_changed_stage_runs_again(tmp_path, work):
    (script := tmp_path / "scale.py").write_text(STAGE.format(factor=10))
    with pytest.raises(AssertionError):
        runpy.run_path(str(script), {"work": work, "succeed": False}, "scale")
    script.write_text(STAGE.format(factor=100))
    result = runpy.run_path(str(script), {"work": work, "succeed": True}, "scale")["result"]
    assert result.table["v"].to_pylist() == [200]
    assert [job["resumed"] for job in result.summary["jobs"]] == [True, False, False]


class Stamps(GraphJob):
    """Never gives the same records twice."""

    def map(self, u, v):
        yield u, np.full(len(u), time.time_ns())


class Copies(GraphJob):
    factor = 1

    def map(self, u, v):
        yield u, v * self.factor


def stamped_twice(work, stop=False, first=Stamps, factor=1):
    """Two copies of one job's records, made before and after that job's data is let go of."""
    with pipelines.Pipeline(work_dir=work) as pipeline:
        stamps = pipeline.run(first, pipeline.read(np.array([[1, 2]])).edges).out
        early = pipeline.run(Copies, stamps).out
        late = pipeline.run(Copies, stamps, factor=factor).out
        del stamps
        both = pipeline.run(Copies, early + late).out
        if stop:
            raise KeyboardInterrupt
        return pipeline.rows(both)


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["0002", "0003", "0004", "000[34]", "000[24]"])
def test_no_result_meets_another_run_of_its_input(work, lost):
    with pytest.raises(KeyboardInterrupt):
        stamped_twice(work, stop=True)
    parts = list(work.glob(f"graphmr-work/jobs/{lost}-*/*/data-*"))
    assert parts
    for part in parts:
        part.unlink()
    early, late = stamped_twice(work)
    assert early == late


@pytest.mark.slow
def test_a_changed_run_makes_deleted_data_again_only_if_it_comes_out_the_same(work):
    with pytest.raises(KeyboardInterrupt):
        stamped_twice(work, stop=True, first=Copies)
    assert stamped_twice(work, first=Copies, factor=-1) == [(1, -2), (1, 2)]

    with pytest.raises(KeyboardInterrupt):
        stamped_twice(work, stop=True)
    with pytest.raises(pipelines.JobError, match="Stamps cannot make the same again"):
        stamped_twice(work, factor=-1)
    (_, late), (_, early) = stamped_twice(work, factor=-1)
    assert early == -late


class Spreads(GraphJob):
    repeatable = False

    def map(self, seed):
        yield np.arange(100), np.full(100, 0 if self.repeatable else time.time_ns())

    def reduce(self, groups):
        yield groups.columns


@pytest.mark.parametrize("repeatable", [False, True])
def test_reducers_never_take_records_from_different_attempts(monkeypatch, repeatable):
    """As on a cluster that loses a node, the mapper runs again after the first reducer has its records."""
    run_all, phases = Forks.run_all, []

    def losing_a_node(forks, tasks, tick, *_):
        phases.append(tasks := list(tasks))
        for task in [tasks[0], *phases[0], *tasks[1:]] if len(phases) == 2 else tasks:
            run_all(forks, [task], tick)

    monkeypatch.setattr(Forks, "run_all", losing_a_node)
    with pipelines.Pipeline(cores=2, memory="64K") as pipeline:
        done = pipeline.run(Spreads, Seeds([[0]]), Plan(buckets=2, shuffled_bytes=1e6), repeatable=repeatable)
        rows = pipeline.rows(done.out)
    assert len(rows) == 100 and len({stamp for _, stamp in rows}) == 1
    assert len(phases) == (2 if repeatable else 4)


@pytest.mark.parametrize("fault", ["lost", "doubled"])
def test_every_reducer_is_accounted_for(monkeypatch, fault):
    output = Submission.output

    def faulty(submission):
        *others, last = output(submission)
        return others if fault == "lost" else [*others, last, last]

    monkeypatch.setattr(Submission, "output", faulty)
    with (
        pipelines.Pipeline(cores=2, memory="64K") as pipeline,
        pytest.raises(pipelines.JobError, match="every"),
    ):
        pipeline.run(Spreads, Seeds([[0]]), Plan(buckets=2, shuffled_bytes=1e6))


def test_a_refusal_by_a_lost_attempt_never_gives_a_short_answer(monkeypatch):
    submit = Session._submission

    def after_a_lost_attempt(session, job):
        submission = submit(session, job)
        storage.write_bytes(submission.path("refused/0"), b"")
        return submission

    with pipelines.Pipeline() as pipeline:
        edges = pipeline.read(np.array([[1, 2]])).edges
        monkeypatch.setattr(Session, "_submission", after_a_lost_attempt)
        with pytest.raises(pipelines.JobError, match="another attempt"):
            pipeline.run(Degree, edges)


@pytest.mark.slow
def test_a_killed_driver_resumes(graphmr, command):
    words = [sys.executable, "-m", "pipelines", *map(str, command), "--cores", "2"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as driver:
        for _ in range(3):
            driver.stderr.readline()
        os.kill(driver.pid, signal.SIGKILL)
        driver.stderr.read()  # ends when its tasks have gone too
    run = graphmr.table(*command)
    assert driver.returncode == -signal.SIGKILL
    assert run.rows == EXPECTED
    assert resumed(run)[:3] == [True] * 3


def test_two_runs_cannot_share_a_folder(graphmr, command, work):
    with lock(str(work / "graphmr-work.lock")):
        run = graphmr(*command)
    assert run.status == 2
    assert f"in use by process {os.getpid()}" in run.stderr


@pytest.mark.slow
@pytest.mark.parametrize("lost", [False, True], ids=["at once", "after losing every part"])
def test_scratch_stays_bounded_over_many_rounds(graphmr, command, work, monkeypatch, request, lost):
    if lost:
        request.getfixturevalue("interrupted")
        for part in work.rglob("data-*"):
            part.unlink()
    execute, parts = Session._execute, []

    def counting(session, job):
        execute(session, job)
        parts.append(len(list(work.rglob("data-*"))))

    monkeypatch.setattr(Session, "_execute", counting)
    assert graphmr.table(*command).rows == EXPECTED
    assert len(parts) > 12
    assert max(parts) <= 5


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("full", ["/data-", ".out.tsv"], ids=["in a task", "in the driver"])
def test_a_full_disk_is_named_and_leaves_no_output(graphmr, tmp_path, scratch, monkeypatch, full):
    edges, open_write = graphmr.edges(EDGES), storage.open_write
    monkeypatch.setattr(storage, "open_write", lambda uri: open_write("/dev/full" if full in uri else uri))
    run = graphmr("degrees", edges, "-o", tmp_path / "out.tsv")
    assert run.status == 1
    assert "the disk is full" in run.stderr
    assert list(tmp_path.iterdir()) == [edges]
    assert not list(scratch.iterdir())
