"""Starts and stops the daemons."""

import contextlib
import getpass
import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tests.trial_cluster import configuration, distribution, kerberos
from tests.trial_cluster.layout import (
    DATANODES,
    NODEMANAGERS,
    PORTS,
    SUPERUSER,
    SYSTEM_PATH,
    ClusterError,
    Layout,
    address,
    java_home,
)

DAEMONS = {
    "namenode": "hdfs.server.namenode.NameNode",
    **dict.fromkeys(DATANODES, "hdfs.server.datanode.DataNode"),
    "resourcemanager": "yarn.server.resourcemanager.ResourceManager",
    **dict.fromkeys(NODEMANAGERS, "yarn.server.nodemanager.NodeManager"),
    "historyserver": "mapreduce.v2.hs.JobHistoryServer",
}
START_SECONDS = 180  # ten are usual; a busy machine takes many times that


def start(layout: Layout) -> None:
    """Start a cluster with an empty HDFS, and return once it can run a job."""
    if _running(layout):
        raise ClusterError(f"a cluster is already running from {layout.state}; `make hadoop-down` stops it")
    if taken := [port for port in PORTS.values() if _listening(port)]:
        raise ClusterError(f"port {taken[0]} is in use; is another trial cluster running?")
    umask = os.umask(0o022)  # the daemons' user has to read what is installed
    try:
        _empty(layout)
        distribution.install(layout)
        distribution.install_python(layout)
        configuration.write(layout)
        if layout.kerberos:
            _spawn(layout, "kdc", kerberos.create_realm(layout))
            kerberos.log_in(layout)
        if _launch(layout, "namenode", "-format", "-nonInteractive").wait():
            raise ClusterError(f"HDFS could not be formatted; see {layout.logs / 'namenode.log'}")
        processes = {name: _launch(layout, name) for name in DAEMONS if name != "historyserver"}
        _await(layout, processes, lambda: _live_datanodes() == len(DATANODES))
        make_folders(layout)
        processes["historyserver"] = _launch(layout, "historyserver")
        _await(layout, processes, lambda: _listening(PORTS["history"]) and _nodes_joined())
    except BaseException:
        stop(layout)
        raise
    finally:
        os.umask(umask)


def make_folders(layout: Layout) -> None:
    """As an administrator would: places that all may write in, and a home for the one user."""
    user = layout.owner.pw_name if layout.kerberos else getpass.getuser()
    shared = ["/tmp", "/trial/logs", "/trial/staging", "/trial/staging/history/done_intermediate"]
    administer(layout, "dfs", "-D", "fs.permissions.umask-mode=022", "-mkdir", "-p", *shared, f"/user/{user}")
    administer(layout, "dfs", "-chmod", "1777", *shared)
    administer(layout, "dfs", "-chown", user, f"/user/{user}")


def administer(layout: Layout, *words: str) -> None:
    """Run an `hdfs` command as the superuser."""
    ticket = {"KRB5CCNAME": f"FILE:{layout.realm}/{SUPERUSER}-ticket"}
    environment = os.environ | layout.variables() | ticket | {"HADOOP_USER_NAME": SUPERUSER}
    subprocess.run([layout.home / "bin" / "hdfs", *words], env=environment, check=True)


def kill(layout: Layout, name: str) -> None:
    """As if a node's machine died: a NodeManager takes its containers with it."""
    for pid in _running(layout, name):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)


def revive(layout: Layout, *names: str) -> None:
    """Start the nodes that were killed."""
    processes = {name: _launch(layout, name) for name in names if not _listening(PORTS[name])}
    _await(layout, processes, lambda: all(_listening(PORTS[name]) for name in names) and _nodes_joined())


def stop(layout: Layout) -> bool:
    """End the recorded processes, and say whether there were any. HDFS does not outlive them."""
    found = False
    # Twice: a NodeManager may start a container between our reading the records and its end.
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
        for folder in (layout.home, layout.node_python, layout.data, layout.logs, layout.pids, layout.realm):
            shutil.rmtree(folder, ignore_errors=True)
    elif layout.state.exists() and any(layout.state.iterdir()):
        raise ClusterError(f"{layout.state} holds other files; give an empty or new folder")
    layout.pids.mkdir(parents=True)
    layout.state.chmod(0o755)
    for folder in (layout.logs, layout.data):
        folder.mkdir()
        os.chown(folder, layout.owner.pw_uid, -1)
    (layout.data / "tmp").mkdir()
    (layout.data / "tmp").chmod(0o1777)


def _launch(layout: Layout, name: str, *arguments: str) -> subprocess.Popen[bytes]:
    command = [
        str(java_home() / "bin" / "java"),
        *shlex.split(distribution.jvm_options(layout)),
        *("-Xmx512m", f"-Dhadoop.home.dir={layout.home}", f"-Dhadoop.log.dir={layout.logs}"),
        *("-cp", f"{layout.conf}:{distribution.jar_pattern(layout)}"),
        *(f"org.apache.hadoop.{DAEMONS[name]}", *configuration.own_arguments(layout, name), *arguments),
    ]
    return _spawn(layout, name, command)


def _spawn(layout: Layout, name: str, command: list[str]) -> subprocess.Popen[bytes]:
    # None of our environment is inherited, so that it cannot reach a container.
    environment = layout.variables() | {"PATH": SYSTEM_PATH, "LANG": "C.UTF-8", "HADOOP_USER_NAME": SUPERUSER}
    environment["MALLOC_ARENA_MAX"] = "4"  # as Apache's scripts set it
    environment.pop("KRB5CCNAME", None)
    environment["KRB5_KDC_PROFILE"] = str(layout.realm / "krb5.conf")
    owner, other = layout.owner, layout.owner.pw_uid != os.geteuid()
    with open(layout.logs / f"{name}.log", "ab") as log:
        process = subprocess.Popen(
            command,
            env=environment,
            user=owner.pw_uid if other else None,
            group=owner.pw_gid if other else None,
            extra_groups=[] if other else None,
            umask=0o077,
            cwd=layout.state,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    (layout.pids / f"{name}.pid").write_text(str(process.pid))
    return process


def _await(layout: Layout, processes: dict[str, subprocess.Popen[bytes]], ready: Callable[[], bool]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while not ready():
        for name, process in processes.items():
            if process.poll() is not None:
                raise ClusterError(f"the {name} stopped; see {layout.logs / name}.log")
        if time.monotonic() > deadline:
            raise ClusterError(f"the cluster was not up after {START_SECONDS} s; see {layout.logs}")
        time.sleep(0.3)


def _live_datanodes() -> int:
    with contextlib.suppress(OSError, LookupError, ValueError):
        state = web("namenode-web", "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState")
        return int(state["beans"][0]["NumLiveDataNodes"])
    return 0


def _nodes_joined() -> bool:
    with contextlib.suppress(OSError, LookupError, ValueError):
        return web("manager-web", "ws/v1/cluster/metrics")["clusterMetrics"]["activeNodes"] == len(
            NODEMANAGERS
        )
    return False


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _running(layout: Layout, name: str = "*") -> list[int]:
    """The daemons that we recorded, and the containers that the NodeManagers did."""
    records = [*layout.pids.glob(f"{name}.pid"), *layout.data.glob(f"{name}/nmPrivate/*/*/*.pid")]
    return [pid for pid in map(_recorded_pid, records) if pid and str(layout.logs) in _command_line(pid)]


def _recorded_pid(record: Path) -> int | None:
    try:
        return int(record.read_text())
    except (OSError, ValueError):
        return None


def _command_line(pid: int) -> str:
    """Tells our process from a later one that was given its number."""
    listing = subprocess.run(["ps", "-ww", "-o", "command=", "-p", str(pid)], capture_output=True)
    return listing.stdout.decode(errors="replace")
