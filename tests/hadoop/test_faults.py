"""On YARN, a fault ends in the right answer, or in a message that says what to do."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from hdfs_tools import storage
from hdfs_tools.errors import JobError
from pipelines.engine.data import Seeds
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session
from pipelines.options import Options
from tests.hadoop.watching import PATIENCE_SECONDS, task_pid, until

TTP = ["triangles", "--algorithm", "ttp", "--partitions", 4]
THREE_REDUCERS = "mapreduce.job.reduces=3"


def session(*jobconf, **options):
    return Session(Options.of({"runner": "hadoop", "jobconf": jobconf, **options}))


def answer(summary):
    return summary["triangles"], [(job["name"], job["shuffled_records"]) for job in summary["jobs"]]


def test_a_killed_task_changes_no_answer(graphmr, started, yarn, applications, real_graph, hdfs):
    graph = real_graph()
    process = started(*TTP, graph, *yarn, "-D", THREE_REDUCERS, "--work-dir", hdfs, "--json")
    os.kill(until(lambda: task_pid(hdfs, "--reducer"), "a reducer"), signal.SIGKILL)
    stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0, stderr
    assert applications.history(0)["failedReduceAttempts"] == 1
    assert answer(json.loads(stdout)) == answer(graphmr.ok(*TTP, graph).summary)


def test_what_a_killed_attempt_wrote_and_counted_is_dropped(stages, applications, open_folder):
    pid_file = open_folder / "pid"
    with session(applications.setting, THREE_REDUCERS) as run, ThreadPoolExecutor() as pool:
        job = pool.submit(run.run, stages.Stalls, Seeds([[0]]), Plan(buckets=6), pid_file=str(pid_file))
        until(lambda: job.done() or (pid_file.exists() and pid_file.read_text()), "a reducer to stall")
        assert not job.done(), job.result()
        os.kill(int(pid_file.read_text()), signal.SIGKILL)
        done = job.result()
        keys = sorted(key for (column,) in run.batches(done.out) for key in column.tolist())
    assert keys == list(range(stages.KEYS))
    assert done.counts["seen"] == done.counts["shuffled_records"] == stages.KEYS


def test_a_killed_driver_resumes(graphmr, started, yarn, applications, real_graph, hdfs):
    graph = real_graph()
    words = [*TTP, graph, *yarn, "-D", THREE_REDUCERS, "--work-dir", hdfs, "--cores", 2]
    process = started(*words)
    applications.await_running(1)

    rival = graphmr(*words)
    assert rival.status == 2
    assert f"in use by process {process.pid}" in rival.stderr

    process.kill()
    process.wait()
    run = graphmr.ok(*words)
    assert [job["resumed"] for job in run.jobs()] == [True, False]
    assert answer(run.summary) == answer(graphmr.ok(*TTP, graph).summary)
    assert applications.outcomes()[:2] == ["SUCCEEDED", "KILLED"]
    assert storage.listing(hdfs) == []


def test_a_speculative_attempt_overtakes_a_straggler_and_one_copy_counts(stages, applications):
    with session(applications.setting) as run:
        done = run.run(stages.Straggles, Seeds([[0], [1]]))
        assert run.rows(done.out) == run.rows(done["side"]) == [(key,) for key in range(2 * stages.KEYS)]
    assert done.counts["seen"] == 2 * stages.KEYS
    job = applications.history(0)
    assert job["killedMapAttempts"] >= 1 and job["failedMapAttempts"] == 0


def test_a_kernel_may_outlast_the_task_timeout(stages, applications):
    timeout = ["mapreduce.task.timeout=15000", "mapreduce.task.timeout.check-interval-ms=500"]
    with session(applications.setting, *timeout, "mapreduce.map.maxattempts=1") as run:
        assert run.rows(run.run(stages.LongKernel, Seeds([[7]]), seconds=25).out) == [(7,)]


def test_ctrl_c_kills_the_job(started, yarn, applications, real_graph, hdfs, monkeypatch):
    monkeypatch.setenv("HADOOP_CLIENT_OPTS", "-Dhadoop.root.logger=INFO,DRFA")  # as in a step of EMR
    process = started("degrees", real_graph(), *yarn, "-o", f"{hdfs}/degrees.tsv")
    applications.await_running(0)
    os.killpg(process.pid, signal.SIGINT)
    _, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 1
    assert "interrupted" in stderr and "Traceback" not in stderr
    assert applications.outcomes() == ["KILLED"]
    assert storage.listing(hdfs) == []


def test_a_bad_line_is_reported_as_it_is_inline(graphmr, yarn, applications):
    rows = [(number, number + 1) for number in range(100_000)]
    rows[70_000] = (7,)
    path = graphmr.edges(rows)
    run = graphmr("degrees", path, *yarn, "--memory", "1M", "-D", "mapreduce.job.reduces=1", "--quiet")
    assert run.status == 2
    assert str(path) in run.stderr and "70001" in run.stderr
    assert run.stderr == graphmr("degrees", path, "--quiet").stderr
    assert len(applications.all()) == 1


def test_a_container_killed_for_memory_names_the_option(stages, applications):
    with (
        pytest.raises(JobError, match=r"killed a container for memory.*--memory"),
        session(applications.setting, "mapreduce.map.maxattempts=2", memory="64M") as run,
    ):
        run.run(stages.Hog, Seeds([[0]]))


def test_a_node_python_that_does_not_match_is_named(graphmr, yarn, tmp_path, open_folder):
    # Under linux32 the node's own Python finds itself on another kind of processor.
    python, output = open_folder / "python3", tmp_path / "edges.tsv"
    python.write_text('#!/bin/sh\nexec linux32 python3 "$@"\n')
    python.chmod(0o755)
    run = graphmr("generate", "rmat", "--scale", 6, "--seed", 1, "-o", output, *yarn, "--python", python)
    assert run.status == 1
    assert "does not match" in run.stderr and "--python" in run.stderr
    assert not output.exists()
