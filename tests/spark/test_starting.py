"""The command line starts a Spark of its own, or connects to one."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.hadoop.watching import until
from tests.support import messy_edges
from tests.trial_cluster.distribution import QUICK_JVM

CONNECT_PORT = 21800
QUICK = f"spark.driver.extraJavaOptions={QUICK_JVM}"


def command(*words):
    words = [sys.executable, "-m", "pipelines", *map(str, words)]
    return subprocess.run(words, capture_output=True, text=True, timeout=600)


def test_the_users_configuration_is_followed_and_spark_keeps_quiet(graphmr, tmp_path, monkeypatch):
    (tmp_path / "events").mkdir()
    lines = ["spark.master local[2]", "spark.eventLog.enabled true", f"spark.eventLog.dir {tmp_path}/events"]
    (tmp_path / "spark-defaults.conf").write_text("\n".join(lines))
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    edges = graphmr.edges(messy_edges())
    run = command("triangles", edges, "-r", "spark", "-D", QUICK, "--json", "--quiet")
    assert (run.returncode, run.stderr) == (0, "")
    assert json.loads(run.stdout)["triangles"] == graphmr.ok("triangles", edges).summary["triangles"]
    assert [path for path in (tmp_path / "events").iterdir() if "local-" in path.name]


def test_doctor_says_why_the_master_of_spark_submit_does_not_start(monkeypatch):
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", "--master nowhere pyspark-shell")
    run = command("doctor", "-r", "spark")
    assert run.returncode == 2 and "Spark did not start" in run.stderr and "aster" in run.stderr


def test_the_defaults_over_spark_connect(graphmr, tmp_path):
    import pyspark

    submit = Path(pyspark.__file__).with_name("bin") / "spark-submit"
    if not list(submit.parents[1].glob("jars/spark-connect_*.jar")):
        pytest.skip("pyspark brings a Connect server only from release 4 on")
    server = [
        submit,
        "--class",
        "org.apache.spark.sql.connect.service.SparkConnectServer",
        "--master",
        "local[2]",
    ]
    server += [
        "--conf",
        f"spark.connect.grpc.binding.port={CONNECT_PORT}",
        "--conf",
        QUICK,
        "--conf",
        "spark.log.level=ERROR",
        "spark-internal",
    ]

    def listens():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", CONNECT_PORT)) == 0

    edges, environment = graphmr.edges(messy_edges()), os.environ | {"PYSPARK_PYTHON": sys.executable}
    with subprocess.Popen(server, cwd=tmp_path, env=environment, process_group=0) as process:
        try:
            until(listens, "the Connect server")
            master, output = f"sc://localhost:{CONNECT_PORT}", tmp_path / "connect.tsv"
            run = command("clustering", edges, "-r", "spark", "--spark-master", master, "-o", output)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    assert run.returncode == 0, run.stderr
    assert output.read_text() == graphmr.table("clustering", edges).output.read_text()


def test_a_master_that_is_given_wins_over_spark_remote(graphmr, monkeypatch):
    monkeypatch.setenv("SPARK_REMOTE", "sc://127.0.0.1:9")
    run = command(
        "degrees",
        graphmr.edges([(1, 2)]),
        "-r",
        "spark",
        "--spark-master",
        "local[1]",
        "-D",
        QUICK,
        "--quiet",
    )
    assert (run.returncode, run.stderr) == (0, "")
