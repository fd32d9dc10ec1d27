"""On hosts that share no disk, name, user or Python, every run ends in the bytes that inline gives."""

import importlib.metadata
import os
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

import pytest

from hdfs_tools import storage
from pipelines.engine.hadoop import shipping
from tests.hadoop.watching import PATIENCE_SECONDS, until
from tests.support import messy_edges
from tests.trial_cluster import on_hosts
from tests.trial_cluster.distribution import QUICK_JVM
from tests.trial_cluster.hosts import CHECKOUT, NODES

ON_YARN = ["-r", "hadoop"]
ON_SPARK = ["-r", "spark", "--spark-master", on_hosts.SPARK_MASTER]
for role in ("driver", "executor"):
    ON_SPARK += ["-D", f"spark.{role}.extraJavaOptions={QUICK_JVM}"]
RUNNERS = pytest.mark.parametrize("runner", [ON_YARN, ON_SPARK], ids=["YARN", "Spark"])
COMMANDS = [
    "components --sizes --ids text",
    "triangles --algorithm pte --partitions 3",
    "blocks pagerank --memory 100K",
    "communities",
    "components --bipartite --one-per-source --thresholds 2,5",
    "components --strong",
    "features --with degree,pagerank,core,betweenness",
    "similar --by cosine",
    "cycles --max-length 4",
]
PROGRAM = """
import sys, graphmr
from pyspark.sql import SparkSession
spark, (given, folder) = SparkSession.builder.getOrCreate(), sys.argv[1:]
for command in (graphmr.components, graphmr.clustering):
    command(given, runner="spark", output=f"{folder}/{command.__name__}.tsv")
assert spark.sparkContext.appName == "their-name"
"""


@pytest.fixture
def edges(graphmr):
    return graphmr.edges((u, v, (u + v) % 7) for u, v in messy_edges(1500))


def finished(process, patience=PATIENCE_SECONDS):
    _, stderr = process.communicate(timeout=patience)
    assert process.returncode == 0, stderr


def test_a_node_sees_nothing_of_the_client_or_the_others(hosts, edges):
    hosts.start(NODES[0], "test", ["touch", "/tmp/mine"]).wait()
    checks = [f"test ! -e {path}" for path in (edges, CHECKOUT / "README.md", sys.executable, "/tmp/mine")]
    checks += [
        f"test $(hostname) = {NODES[1]}",
        f"test $(id -u) != {os.getuid()}",
        "! python3 -c 'import numpy'",
    ]
    assert hosts.start(NODES[1], "test", ["sh", "-ec", " && ".join(checks)]).wait() == 0


def test_a_short_case(graphmr, started, edges, tmp_path):
    """From the client's disk to the client's disk."""
    finished(started("components", edges, *ON_YARN, "-o", tmp_path / "out.tsv"))
    assert (tmp_path / "out.tsv").read_bytes() == graphmr.table("components", edges).output.read_bytes()


@RUNNERS
@pytest.mark.parametrize("command", COMMANDS)
def test_the_main_commands(graphmr, started, edges, hdfs, runner, command):
    words = *command.split(), edges, "--columns", "1,2,3" if "--thresholds" in command else "1,2"
    finished(started(*words, *runner, "-o", f"{hdfs}/out.tsv"))
    assert storage.read_bytes(f"{hdfs}/out.tsv") == graphmr.table(*words).output.read_bytes()


def test_doctor_does_not_wait_for_ever_when_no_executor_can_start(started):
    process = started(
        "doctor", *ON_SPARK[:4], env={"PYSPARK_SUBMIT_ARGS": "--executor-memory 4g pyspark-shell"}
    )
    _, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    assert (process.returncode, "no task" in stderr, "Traceback" in stderr) == (2, True, False), stderr


def test_cluster_deploy_mode(graphmr, edges, hdfs, tmp_path):
    """The driver is in a container, where it has no home, and only it is given graphmr."""
    members = [(each.path, each.name) for each in shipping.environment()]
    for name in "pandas", "python-dateutil", "six", "packaging":
        members += [(Path(file.locate()), str(file)) for file in importlib.metadata.files(name)]
    (record,) = Path(sysconfig.get_path("purelib")).glob("graphmr-*.dist-info")
    members.append((record, record.name))
    with tarfile.open(tmp_path / "env.tar", "w") as archive:
        for path, name in {
            name: (path, name)
            for path, name in members
            if path.exists() and "/tests/" not in name and ".." not in name
        }.values():
            archive.add(path, name)
    (tmp_path / "program.py").write_text(PROGRAM)
    storage.copy(str(edges), given := f"{hdfs}/edges.tsv")
    settings = {
        "yarn.jars": f"local:{on_hosts.SPARK_HOME}/jars/*",
        "yarn.appMasterEnv.PYTHONPATH": "env",
        "yarn.maxAppAttempts": 1,
        "ui.enabled": "false",
        **{
            f"{role}.extraJavaOptions": f"{QUICK_JVM} -XX:CompressedClassSpaceSize=128m "
            "-XX:ReservedCodeCacheSize=64m"
            for role in ("driver", "executor")
        },
        **{f"{role}.memoryOverhead": "2g" for role in ("driver", "executor")},
    }
    words = [
        on_hosts.SPARK_HOME / "bin" / "spark-submit",
        "--master",
        "yarn",
        "--deploy-mode",
        "cluster",
        "--name",
        "their-name",
    ]
    words += [
        "--archives",
        f"{tmp_path}/env.tar#env",
        *(f"--conf=spark.{key}={value}" for key, value in settings.items()),
    ]
    done = subprocess.run(
        [*words, tmp_path / "program.py", given, hdfs],
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
        env=os.environ | {"SPARK_HOME": str(on_hosts.SPARK_HOME)},
    )
    assert done.returncode == 0, done.stderr[-3000:]
    for command in "components", "clustering":
        assert (
            storage.read_bytes(f"{hdfs}/{command}.tsv") == graphmr.table(command, edges).output.read_bytes()
        )


def running_a_task(hosts, node):
    """On Spark a task is a fork of the server that starts it."""
    return hosts.processes(node, "--mapper|--reducer") or len(hosts.processes(node, "forkserver")) > 1


@pytest.fixture
def long_run(graphmr, started, tmp_path, hdfs):
    """Starts a run that keeps all nodes busy, and returns a function that checks how it ends."""
    graphmr.ok("generate", "rmat", "--scale", 18, "-o", graph := tmp_path / "g.tsv")
    storage.copy(str(graph), f"{hdfs}/g.tsv")

    def start(runner):
        process = started("degrees", f"{hdfs}/g.tsv", *runner, "--cores", 4, "-o", f"{hdfs}/out.tsv")

        def check():
            finished(process, 3 * PATIENCE_SECONDS)
            assert (
                storage.read_bytes(f"{hdfs}/out.tsv") == graphmr.table("degrees", graph).output.read_bytes()
            )

        return check

    return start


@RUNNERS
def test_the_namenode_fails_over_in_mid_job(hosts, long_run, runner):
    active, standby = sorted(
        on_hosts.NAMENODES, key=lambda name: on_hosts.namenode_state(name)["tag.HAState"]
    )
    check = long_run(runner)
    until(lambda: any(running_a_task(hosts, node) for node in NODES), "a task")
    hosts.kill(on_hosts.NAMENODES[active], "server.namenode.NameNode")
    try:
        on_hosts.activate(standby)
        check()
    finally:
        on_hosts.hadoop_daemon(hosts, on_hosts.NAMENODES[active], "namenode")
        on_hosts.await_that(
            lambda: on_hosts.namenode_state(active).get("NumLiveDataNodes") == len(NODES), "the NameNode"
        )


@RUNNERS
def test_a_node_is_cut_off_in_mid_job(hosts, long_run, runner):
    check = long_run(runner)
    until(lambda: running_a_task(hosts, NODES[2]), "a task on the node")
    hosts.connect(NODES[2], False)
    try:
        check()
    finally:
        hosts.connect(NODES[2], True)
