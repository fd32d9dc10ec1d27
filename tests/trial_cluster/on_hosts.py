"""HDFS with two NameNodes, YARN and a standalone Spark, on `hosts`."""

import contextlib
import importlib.util
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tests.trial_cluster import configuration, daemons, distribution
from tests.trial_cluster.hosts import NODES, SOFTWARE, STATE, Hosts
from tests.trial_cluster.layout import PORTS, ClusterError, java_home

FIRST = NODES[0]  # has the masters
NAMENODES = {"one": NODES[0], "two": NODES[1]}
SPARK_HOME = SOFTWARE.state / "spark"
SPARK_MASTER = f"spark://{FIRST}:7077"
WORKER = ("--cores", "1", "--memory", "2g")
FAILOVER = "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider"
MAINS = daemons.DAEMONS | {"journal": "hdfs.qjournal.server.JournalNode"}


def _settings() -> dict[str, dict[str, Any]]:
    """Those of the cluster on one host, with names in place of loopback and a disk for each node."""
    files = {
        name: {
            key: str(value).replace("127.0.0.1", FIRST)
            for key, value in each.items()
            if not key.endswith(".hostname")
        }
        for name, each in configuration.files(SOFTWARE).items()
    }
    files["core-site"] |= {"fs.defaultFS": "hdfs://trial", "hadoop.tmp.dir": "/tmp/hadoop-${user.name}"}
    hdfs = files["hdfs-site"]
    del hdfs["dfs.namenode.name.dir"], hdfs["dfs.namenode.http-address"]
    hdfs |= {
        "dfs.replication": 2,  # of three nodes, so that one is left to take a lost one's place
        "dfs.nameservices": "trial",
        "dfs.ha.namenodes.trial": ",".join(NAMENODES),
        "dfs.namenode.shared.edits.dir": f"qjournal://{FIRST}:8485/trial",
        "dfs.client.failover.proxy.provider.trial": FAILOVER,
    }
    for name, node in NAMENODES.items():
        hdfs[f"dfs.namenode.rpc-address.trial.{name}"] = f"{node}:{PORTS['namenode']}"
        hdfs[f"dfs.namenode.http-address.trial.{name}"] = f"{node}:{PORTS['namenode-web']}"
    files["yarn-site"]["yarn.nodemanager.log-dirs"] = "/tmp/container-logs"
    return files


def _install() -> None:
    distribution.install(SOFTWARE)
    distribution.install_python(SOFTWARE, copied=True)
    configuration.write(SOFTWARE, _settings())
    if (spark := importlib.util.find_spec("pyspark")) is None:
        raise ClusterError("the hosts need the spark extra")
    SPARK_HOME.mkdir()
    subprocess.run(["mount", "--bind", os.path.dirname(spark.origin or ""), SPARK_HOME], check=True)


def web(node: str, port: int, path: str) -> Any:
    with contextlib.suppress(OSError, ValueError):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{node}:{port}/{path}", timeout=10) as response:
            return json.load(response)
    return None


def namenode_state(name: str) -> dict[str, Any]:
    beans = web(NAMENODES[name], PORTS["namenode-web"], "jmx?qry=Hadoop:service=NameNode,name=FSNamesystem")
    return next(iter(beans["beans"] if beans else []), {})


def yarn_state() -> dict[str, Any]:
    return dict((web(FIRST, PORTS["manager-web"], "ws/v1/cluster/metrics") or {}).get("clusterMetrics", {}))


def hadoop_daemon(hosts: Hosts, node: str, name: str, *arguments: str) -> subprocess.Popen[bytes]:
    java = [str(java_home() / "bin" / "java"), *shlex.split(distribution.jvm_options(SOFTWARE)), "-Xmx512m"]
    places = [
        f"-Dhadoop.home.dir={SOFTWARE.home}",
        "-Dhadoop.log.dir=/tmp",
        "-cp",
        f"{SOFTWARE.conf}:{distribution.jar_pattern(SOFTWARE)}",
    ]
    return hosts.start(node, name, [*java, *places, f"org.apache.hadoop.{MAINS[name]}", *arguments])


def _spark_daemon(hosts: Hosts, node: str, role: str, *arguments: str) -> None:
    command = [
        f"{SPARK_HOME}/bin/spark-class",
        f"org.apache.spark.deploy.{role.lower()}.{role}",
        "--host",
        node,
        *arguments,
    ]
    folders = {
        "SPARK_HOME": str(SPARK_HOME),
        "SPARK_WORKER_DIR": "/tmp/spark-work",
        "SPARK_SCALA_VERSION": "2.13",
    }
    hosts.start(node, role.lower(), command, SPARK_DAEMON_JAVA_OPTS=distribution.JVM_OPTIONS, **folders)


def await_that(ready: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + daemons.START_SECONDS
    while not ready():
        if time.monotonic() > deadline:
            raise ClusterError(f"gave up waiting for {what}")
        time.sleep(0.3)


def activate(name: str) -> None:
    daemons.administer(SOFTWARE, "haadmin", "-transitionToActive", "--forceactive", name)


def _start(hosts: Hosts) -> None:
    hadoop_daemon(hosts, FIRST, "journal")
    for node, first_step in zip(NAMENODES.values(), ("-format", "-bootstrapStandby"), strict=True):
        if hadoop_daemon(hosts, node, "namenode", first_step, "-nonInteractive").wait():
            raise ClusterError(f"the NameNode on {node} could not be set up")
        hadoop_daemon(hosts, node, "namenode")
    hadoop_daemon(hosts, FIRST, "resourcemanager")
    _spark_daemon(hosts, FIRST, "Master")
    for node in NODES:
        hadoop_daemon(hosts, node, "datanode-1")
    await_that(
        lambda: all(namenode_state(name).get("NumLiveDataNodes") == len(NODES) for name in NAMENODES), "HDFS"
    )
    activate("one")
    daemons.make_folders(SOFTWARE)
    hadoop_daemon(hosts, FIRST, "historyserver")
    for node in NODES:
        hadoop_daemon(hosts, node, "nodemanager-1")
        _spark_daemon(hosts, node, "Worker", *WORKER, SPARK_MASTER)
    await_that(lambda: yarn_state().get("activeNodes") == len(NODES), "YARN")
    await_that(lambda: (web(FIRST, 8080, "json/") or {}).get("aliveworkers") == len(NODES), "Spark")


def inside(command: list[str]) -> int:
    """In new namespaces: start the cluster, and run a command as its client."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    os.umask(0o022)
    hosts, booted, status = Hosts(Path(tempfile.mkdtemp(prefix="graphmr-hosts-"))), [], 1
    try:
        hosts.become_the_client()
        _install()
        for node in NODES:
            booted.append(hosts.boot(node))
        _start(hosts)
        variables = {STATE: str(hosts.state), "PATH": f"{SOFTWARE.home}/bin:{os.environ['PATH']}"}
        status = subprocess.call(command, env=os.environ | SOFTWARE.variables() | variables, umask=0o077)
    except ClusterError as error:
        print(error, file=sys.stderr)
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    finally:
        for holder in booted:
            holder.kill()
            holder.wait()
    if status:
        print(f"The hosts are stopped; their logs and disks are kept in {hosts.state}", file=sys.stderr)
    else:
        shutil.rmtree(hosts.state, ignore_errors=True)
    return status
