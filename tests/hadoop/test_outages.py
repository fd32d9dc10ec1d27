"""Machines die, and the defaults still give the right answer."""

import random
import subprocess

import pytest

from hdfs_tools import storage
from hdfs_tools.storage import hdfs_streams
from tests.hadoop.test_answers import figures
from tests.hadoop.watching import PATIENCE_SECONDS, task_pid, until
from tests.support import Run
from tests.trial_cluster import daemons
from tests.trial_cluster.layout import NODEMANAGERS, Layout

pytestmark = pytest.mark.outage


@pytest.fixture
def kill():
    """`kill(node)` lasts until the test ends. The NameNode notices only after ten minutes."""
    killed = []

    def one(name):
        killed.append(name)
        daemons.kill(Layout.current(), name)

    yield one
    daemons.revive(Layout.current(), *killed)


def table(uri):
    return storage.read_bytes(uri).decode().splitlines()


def test_writes_go_round_a_datanode_that_dies_under_them(kill, hdfs, monkeypatch):
    monkeypatch.setattr(hdfs_streams, "SYNC_BYTES", 2 << 20)
    monkeypatch.setattr(hdfs_streams, "STEP_SECONDS", 3)
    data = random.Random(0).randbytes(5 << 20)
    # Three in four pipelines hold any one DataNode.
    files = {uri: storage.open_write(uri) for uri in (f"{hdfs}/open [{number}]*" for number in range(4))}
    for file in files.values():
        file.write(data[: 3 << 20])
    kill("datanode-2")
    for uri, file in files.items():
        with file:
            file.write(data[3 << 20 :])
        assert storage.read_bytes(uri) == data
    for number in range(20):
        storage.write_bytes(f"{hdfs}/small-{number}", data[:number])
        assert storage.read_bytes(f"{hdfs}/small-{number}") == data[:number]


def test_hadoops_client_takes_over_a_file_of_many_blocks(kill, hdfs, monkeypatch):
    monkeypatch.setattr(hdfs_streams, "SYNC_BYTES", 100 << 20)
    block, uri = random.Random(1).randbytes(1 << 20), f"{hdfs}/large"
    with storage.open_write(uri) as file:
        for number in range(140):
            file.write(block[number:] + block[:number])
            if number == 110:  # with two of four dead, the second block's pipeline is sure to hold one
                kill("datanode-1")
                kill("datanode-2")
    with subprocess.Popen(["hadoop", "fs", "-cat", uri], stdout=subprocess.PIPE) as reader:
        assert all(reader.stdout.read(1 << 20) == block[number:] + block[:number] for number in range(140))
        assert reader.stdout.read() == b""


def test_a_run_with_two_datanodes_dead_before_it(
    graphmr, kill, yarn, applications, real_graph, hdfs, tmp_path
):
    """Then no pipeline of three is whole, so the driver and the tasks both need Hadoop's client."""
    kill("datanode-3")
    kill("datanode-4")
    graphmr.ok("components", real_graph(), *yarn, "-o", f"{hdfs}/labels.tsv")
    graphmr.ok("components", real_graph(), "-o", tmp_path / "labels.tsv")
    assert table(f"{hdfs}/labels.tsv") == table(str(tmp_path / "labels.tsv"))
    assert applications.history(0)["failedMapAttempts"] == 0


def test_a_datanode_and_a_nodemanager_die_in_mid_job(
    graphmr, kill, started, yarn, applications, real_graph, hdfs
):
    graph = real_graph("com-dblp.tsv.gz")
    process = started("triangles", graph, *yarn, "--work-dir", hdfs, "--json")

    def busy_node():
        if pid := task_pid(hdfs, "--reducer"):
            with open(f"/proc/{pid}/environ") as variables:
                environment = variables.read()
            return next(name for name in NODEMANAGERS if f"/{name}/" in environment)

    kill(until(busy_node, "a reducer"))
    kill("datanode-1")
    stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0, stderr
    run = Run(0, stdout, stderr)
    assert figures(run) == figures(graphmr.ok("triangles", graph))
    assert len(run.jobs()) <= 4
    assert daemons.web("manager-web", "ws/v1/cluster/metrics")["clusterMetrics"]["lostNodes"] == 1
    assert set(applications.outcomes()) == {"SUCCEEDED"}
