"""graphmr as a guest in the user's SparkSession."""

import datetime
import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import pytest

import pipelines
from hdfs_tools.errors import JobError, UsageError
from mr.core.job import GraphJob
from pipelines.engine.data import Seeds
from pipelines.engine.plan import Plan
from pipelines.engine.session import Session
from pipelines.engine.spark import actions, connection
from pipelines.engine.spark.connection import settings_changed
from pipelines.engine.spark.runner import salts
from pipelines.options import Options
from tests import outputs
from tests.hadoop.watching import until


def session(**options):
    return Session(Options.of({"runner": "spark", **options}))


def test_frames_go_in_and_out_and_the_session_is_as_it_was(spark, scratch, monkeypatch):
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", "77")
    frame = spark.range(0, 90, 1, 3).selectExpr("concat('v', id) AS src", "concat('v', id - id % 3) AS dst")
    before = spark.sql("SET").collect()
    with monkeypatch.context() as changed:
        changed.delattr("hdfs_tools.table_files.read_pieces")  # by which a table would reach the driver
        result = pipelines.components(frame, runner="spark", jobconf={"spark.sql.shuffle.partitions": "3"})
        labels = dict(result.to_spark().collect())
    assert labels.keys() == {f"v{n}" for n in range(90)} and len(set(labels.values())) == 30
    assert all(labels[f"v{n}"] == labels[f"v{n - n % 3}"] for n in range(90))
    assert result.table.num_rows == 90
    assert spark.sql("SET").collect() == before
    assert spark.sparkContext.getLocalProperty("spark.jobGroup.id") is None
    with pytest.raises(UsageError, match="runner='spark'"):
        pipelines.components(frame)


def test_a_result_that_the_driver_holds_becomes_a_frame_too(spark):
    frame = pipelines.degrees([(1, 2), (2, 3)]).to_spark()
    assert (frame.columns, list(map(tuple, frame.collect()))) == (
        ["vertex", "degree"],
        [(1, 1), (2, 2), (3, 1)],
    )


def test_calls_that_overlap_leave_the_settings_as_they_were(spark):
    key = "spark.sql.adaptive.enabled"
    first, second = (settings_changed(spark, {key: "false"}) for _ in range(2))
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert spark.conf.get(key) == "false"
    assert spark.conf.get(key) == "true"


def test_an_output_that_executors_cannot_reach_still_becomes_a_frame(spark, scratch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = pipelines.degrees([(1, 2)], runner="spark", output="/proc/self/cwd/out.parquet")
    assert result.to_spark().count() == 2


def test_jobs_are_named_in_the_ui(spark, scratch):
    pipelines.degrees([(1, 2)], runner="spark")
    context = spark.sparkContext
    page = f"{context.uiWebUrl}/api/v1/applications/{context.applicationId}/jobs"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert "graphmr clean" in [job.get("description") for job in json.load(direct.open(page))]


def test_each_reducer_has_a_partition_of_its_own(spark):
    for reducers in (2, 7, 100):
        hashes = ", ".join(f"pmod(hash({salt}), {reducers})" for salt in salts(reducers))
        assert list(spark.sql(f"SELECT {hashes}").first()) == list(range(reducers))


def test_a_bad_line_is_reported_as_it_is_inline(graphmr, on_spark):
    path = graphmr.edges([(n, n + 1) if n != 70_000 else (7,) for n in range(100_000)])
    run = graphmr("degrees", path, *on_spark, "--memory", "1M", "--quiet")
    assert (run.status, run.stderr) == (2, graphmr("degrees", path, "--quiet").stderr)


def test_a_failure_names_its_cause_and_the_run_resumes(spark, stages, tmp_path):
    for resumed in (False, True):
        with (
            pytest.raises(JobError, match="ZeroDivisionError: on purpose"),
            session(work_dir=tmp_path) as run,
        ):
            run.run(GraphJob, Seeds([[0]]))
            run.run(stages.Fails, Seeds([[0]]))
        assert run.jobs[0]["resumed"] == resumed


def test_a_folder_that_executors_cannot_reach_is_refused_before_any_job(
    graphmr, on_spark, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # /proc/self/cwd is another folder in each process, as a disk is on each node
    run = graphmr("degrees", graphmr.edges([(1, 2)]), *on_spark, "--work-dir", "/proc/self/cwd/work")
    assert run.status == 2 and "executors cannot use" in run.stderr and "HDFS" in run.stderr


def test_ctrl_c_ends_the_tasks_and_not_the_session(spark, stages, scratch, tmp_path):
    pid_file = tmp_path / "pid"

    def interrupt():
        until(lambda: pid_file.exists() and pid_file.read_text(), "the task")
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt), session() as run:
        run.run(stages.Waits, Seeds([[0]]), pid_file=str(pid_file))
    signal.signal(signal.SIGINT, before)
    until(lambda: not Path("/proc", pid_file.read_text(), "cwd").exists(), "the task to end")
    assert spark.range(3).count() == 3


def test_executors_killed_between_map_and_reduce_change_nothing(spark, stages, scratch, tmp_path):
    with session(memory="64K") as run:
        seeds, plan = Seeds([[0], [1], [2]]), Plan(buckets=4, shuffled_bytes=128 << 10)
        done = run.run(stages.LosesAnExecutor, seeds, plan, folder=str(tmp_path))
        assert run.rows(done.out) == run.rows(done["side"]) == [(key,) for key in range(3 * stages.KEYS)]
    assert done.counts["mapped"] == done.counts["shuffled_records"] == 3 * stages.KEYS
    assert run.jobs[0]["reducers"] == 4 and len(list(tmp_path.glob("mapped-*"))) > 3


def test_jobs_are_in_the_callers_group_and_pool(spark, stages, scratch, tmp_path):
    context, errors = spark.sparkContext, []

    def call():
        context.setJobGroup("theirs", "their words")
        context.setLocalProperty("spark.scheduler.pool", "their pool")
        pools = actions.perform(
            spark, "test", lambda: context.getLocalProperty("spark.scheduler.pool"), print
        )
        errors.append(pools)
        try:
            actions.perform(
                spark, "test", context.parallelize([60], 1).map(time.sleep).collect, lambda _: None
            )
        except Exception as error:
            errors.append(str(error))

    (thread := threading.Thread(target=call)).start()
    until(lambda: context.statusTracker().getJobIdsForGroup("theirs"), "the job")
    context.cancelJobGroup("theirs")
    thread.join()
    assert (errors[0], "cancelled" in errors[1]) == ("their pool", True)


def test_a_spark_that_refuses_settings(graphmr, spark, on_spark, monkeypatch):
    def refusing(method):
        def call(self, key, *more):
            if any(word in key for word in ("adaptive", "executor", "dynamic")):
                raise RuntimeError("CONFIG_NOT_AVAILABLE")
            return method(self, key, *more)

        return call

    for name in "get", "set":
        monkeypatch.setattr(type(spark.conf), name, refusing(getattr(type(spark.conf), name)))
    run = graphmr.ok("degrees", graphmr.edges([(1, 2)]), *on_spark)
    assert run.figures("vertices", "warnings") == (2, [])


def test_a_bound_on_executors_is_not_a_number_of_them(spark, monkeypatch):
    given = {"spark.dynamicAllocation.enabled": "true", "spark.dynamicAllocation.maxExecutors": "500"}
    monkeypatch.setattr(connection, "setting", lambda _, key: given.get(key))
    with pipelines.Pipeline(runner="spark") as pipeline:
        assert pipeline.budget.cores == 2


def test_spark_reads_every_kind_of_output(spark, tmp_path):
    def plain(value):
        return value.timestamp() if isinstance(value, datetime.datetime) else value

    for path, rows in outputs.written(tmp_path).items():
        found = spark.read.parquet(f"file://{path}").collect()
        assert [list(map(plain, row)) for row in found] == [list(map(plain, row)) for row in rows], path


def test_unsigned_ids_become_decimals(spark, tmp_path):
    (edges := tmp_path / "g.csv").write_text(f"from,to\n{2**63 + 1},5\n")
    found = pipelines.degrees(edges, ids="unsigned").to_spark().collect()
    assert list(map(tuple, found)) == [(5, 1), (2**63 + 1, 1)]


def test_without_pinned_threads_no_name_stays_behind():
    program = """
import graphmr, pyspark.sql
spark = pyspark.sql.SparkSession.builder.master("local[1]").getOrCreate()
assert graphmr.components([(1, 2)], runner="spark").summary["components"] == 1
assert spark.sparkContext.getLocalProperty("spark.jobGroup.id") is None
"""
    subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"PYSPARK_PIN_THREAD": "false"}, check=True
    )
