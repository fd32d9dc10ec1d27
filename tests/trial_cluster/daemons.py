"""Starts and stops the daemons."""

import contextlib
import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
import venv
from pathlib import Path
from typing import Any

from tests.trial_cluster import configuration, distribution
from tests.trial_cluster.layout import DATANODES, PORTS, SYSTEM_PATH, ClusterError, Layout, address, java_home

DAEMONS = {
    "namenode": "hdfs.server.namenode.NameNode",
    **dict.fromkeys(DATANODES, "hdfs.server.datanode.DataNode"),
    "resourcemanager": "yarn.server.resourcemanager.ResourceManager",
    "nodemanager": "yarn.server.nodemanager.NodeManager",
    "historyserver": "mapreduce.v2.hs.JobHistoryServer",
}
START_SECONDS = 180  # ten are usual; a busy machine takes many times that


def start(layout: Layout) -> None:
    """Start a cluster with an empty HDFS, and return once it can run a job."""
    if _running(layout):
        raise ClusterError(f"a cluster is already running from {layout.state}; `make hadoop-down` stops it")
    if taken := [port for port in PORTS.values() if _listening(port)]:
        raise ClusterError(f"port {taken[0]} is in use; is another trial cluster running?")
    _empty(layout)
    distribution.install(layout)
    configuration.write(layout)
    venv.create(layout.node_python, symlinks=True)
    try:
        if _launch(layout, "namenode", "-format", "-nonInteractive").wait():
            raise ClusterError(f"HDFS could not be formatted; see {layout.logs / 'namenode.log'}")
        _await_ready(layout, {name: _launch(layout, name) for name in DAEMONS})
        folders = ["/tmp", f"/user/{getpass.getuser()}"]
        environment = os.environ | layout.variables()
        subprocess.run(
            [layout.home / "bin" / "hadoop", "fs", "-mkdir", "-p", *folders], env=environment, check=True
        )
    except BaseException:
        stop(layout)
        raise


def stop(layout: Layout) -> bool:
    """End the recorded processes, and say whether there were any. HDFS does not outlive them."""
    found = False
    # Twice: the NodeManager may start a container between our reading the records and its end.
    for _ in range(2):
        for pid in _running(layout):
            found = True
            # Each daemon and container leads a process group; a container's holds its Python.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGKILL)
        time.sleep(0.3 if found else 0)
    if layout.pids.exists():
        shutil.rmtree(layout.data, ignore_errors=True)
    return found


def web(service: str, path: str) -> Any:
    """The JSON that a daemon's web interface answers with."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address(service)}/{path}", timeout=30) as response:
        return json.load(response)


def _empty(layout: Layout) -> None:
    if layout.pids.exists():
        for folder in (layout.home, layout.node_python, layout.data, layout.logs, layout.pids):
            shutil.rmtree(folder, ignore_errors=True)
    elif layout.state.exists() and any(layout.state.iterdir()):
        raise ClusterError(f"{layout.state} holds other files; give an empty or new folder")
    layout.pids.mkdir(parents=True)
    layout.logs.mkdir()
    layout.state.chmod(0o755)  # YARN shares a cached archive between jobs only below readable folders


def _launch(layout: Layout, name: str, *arguments: str) -> subprocess.Popen[bytes]:
    command = [
        str(java_home() / "bin" / "java"),
        *distribution.JVM_OPTIONS.split(),
        *("-Xmx512m", f"-Dhadoop.home.dir={layout.home}", f"-Dhadoop.log.dir={layout.logs}"),
        *("-cp", f"{layout.conf}:{distribution.jar_pattern(layout)}"),
        *(f"org.apache.hadoop.{DAEMONS[name]}", *configuration.own_arguments(layout, name), *arguments),
    ]
    # None of our environment is inherited, so that it cannot reach a container.
    with open(layout.logs / f"{name}.log", "ab") as log:
        process = subprocess.Popen(
            command,
            env=layout.variables() | {"PATH": SYSTEM_PATH, "LANG": "C.UTF-8"},
            cwd=layout.state,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    (layout.pids / f"{name}.pid").write_text(str(process.pid))
    return process


def _await_ready(layout: Layout, processes: dict[str, subprocess.Popen[bytes]]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while not _ready():
        for name, process in processes.items():
            if process.poll() is not None:
                raise ClusterError(f"the {name} stopped; see {layout.logs / name}.log")
        if time.monotonic() > deadline:
            raise ClusterError(f"the cluster was not up after {START_SECONDS} s; see {layout.logs}")
        time.sleep(0.3)


def _ready() -> bool:
    try:
        hdfs = web("namenode-web", "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState")["beans"][0]
        yarn = web("manager-web", "ws/v1/cluster/metrics")["clusterMetrics"]
    except (OSError, LookupError, ValueError):
        return False
    joined = hdfs["NumLiveDataNodes"] == len(DATANODES) and yarn["activeNodes"] == 1
    return joined and _listening(PORTS["history"])


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _running(layout: Layout) -> list[int]:
    """The daemons that we recorded, and the containers that the NodeManager did."""
    records = [*layout.pids.glob("*.pid"), *layout.data.glob("nm-local-dir/nmPrivate/*/*/*.pid")]
    return [pid for pid in map(_recorded_pid, records) if pid and f"={layout.logs}" in _command_line(pid)]


def _recorded_pid(record: Path) -> int | None:
    try:
        return int(record.read_text())
    except (OSError, ValueError):
        return None


def _command_line(pid: int) -> str:
    """Tells our process from a later one that was given its number."""
    listing = subprocess.run(["ps", "-ww", "-o", "command=", "-p", str(pid)], capture_output=True)
    return listing.stdout.decode(errors="replace")
