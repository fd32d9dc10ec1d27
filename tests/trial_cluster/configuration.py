"""The configuration folder of the trial cluster."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from tests.trial_cluster import kerberos
from tests.trial_cluster.distribution import jar_pattern, jvm_options
from tests.trial_cluster.layout import (
    DATANODES,
    FILE_SYSTEM,
    NODEMANAGERS,
    PORTS,
    SYSTEM_PATH,
    Layout,
    address,
)

Settings = Mapping[str, str | int | Path]

NODE_MB = 8192  # what YARN may promise; tasks seldom use their whole container
POLL_MS = 100  # Hadoop's one to five seconds would be a third of a small job's time
LOST_MS = 20_000  # after this silence a node counts as lost; a test cannot wait Hadoop's ten minutes
LOG4J = """hadoop.root.logger=INFO,console
log4j.rootLogger=${hadoop.root.logger}
log4j.appender.DRFA=org.apache.log4j.varia.NullAppender
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{ISO8601} %p %c{2}: %m%n
log4j.logger.org.apache.hadoop.util.NativeCodeLoader=ERROR
"""


def write(layout: Layout, sites: Mapping[str, Settings] | None = None) -> None:
    # The HDFS daemons refuse to start without their web pages' folders, which the jars lack.
    for name in ("hdfs", "datanode", "journal", "static"):
        (layout.conf / "webapps" / name).mkdir(parents=True)
    (layout.conf / "log4j.properties").write_text(LOG4J)
    secured = kerberos.settings(layout) if layout.kerberos else {}
    for name, settings in (sites or files(layout)).items():
        write_settings(layout.conf / f"{name}.xml", {**settings, **secured.get(name, {})})


def files(layout: Layout) -> dict[str, Settings]:
    return {
        "core-site": _core(layout),
        "hdfs-site": _hdfs(layout),
        "yarn-site": _yarn(layout),
        "mapred-site": _mapred(layout),
        "capacity-scheduler": _queues(),
    }


def write_settings(path: Path, settings: Settings) -> None:
    root = ElementTree.Element("configuration")
    for key, value in settings.items():
        entry = ElementTree.SubElement(root, "property")
        ElementTree.SubElement(entry, "name").text = key
        ElementTree.SubElement(entry, "value").text = str(value)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path)


def _core(layout: Layout) -> Settings:
    return {
        "fs.defaultFS": FILE_SYSTEM,
        "fs.permissions.umask-mode": "077",
        "hadoop.tmp.dir": layout.data / "tmp" / "${user.name}",
    }


def _hdfs(layout: Layout) -> Settings:
    return {
        "dfs.namenode.name.dir": layout.data / "namenode",
        "dfs.namenode.http-address": address("namenode-web"),
        "dfs.namenode.safemode.extension": 0,
        # Or closing a file sleeps half a second whenever it overtakes the DataNodes' report of the block.
        "dfs.namenode.file.close.num-committed-allowed": 1,
        "dfs.datanode.hostname": "localhost",
    }


def own_arguments(layout: Layout, daemon: str) -> list[str]:
    """The settings in which the nodes differ."""
    settings: Settings = {}
    if daemon in DATANODES:
        settings = {
            "dfs.datanode.data.dir": layout.data / daemon,
            "dfs.datanode.address": address(daemon),
            "dfs.datanode.ipc.address": address(f"{daemon}-ipc"),
            "dfs.datanode.http.address": address(f"{daemon}-web"),
        }
    elif daemon in NODEMANAGERS:
        settings = {
            "yarn.nodemanager.local-dirs": layout.data / daemon,
            "yarn.nodemanager.log-dirs": layout.logs / daemon,
            "yarn.nodemanager.address": address(daemon),
            "yarn.nodemanager.localizer.address": address(f"{daemon}-localizer"),
            "yarn.nodemanager.webapp.address": address(f"{daemon}-web"),
            "mapreduce.shuffle.port": PORTS[f"{daemon}-shuffle"],
        }
    return [f"-D{key}={value}" for key, value in settings.items()]


def _yarn(layout: Layout) -> Settings:
    return {
        "yarn.resourcemanager.address": address("manager"),
        "yarn.resourcemanager.scheduler.address": address("manager-scheduler"),
        "yarn.resourcemanager.resource-tracker.address": address("manager-tracker"),
        "yarn.resourcemanager.admin.address": address("manager-admin"),
        "yarn.resourcemanager.webapp.address": address("manager-web"),
        "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": POLL_MS,
        # Its default is one folder in /tmp for all the clusters on a machine.
        "yarn.node-attribute.fs-store.root-dir": "file://${hadoop.tmp.dir}/node-attributes",
        "yarn.nodemanager.hostname": "localhost",
        "yarn.nm.liveness-monitor.expiry-interval-ms": LOST_MS,
        "yarn.client.nodemanager-connect.max-wait-ms": LOST_MS // 10,
        "yarn.client.nodemanager-connect.retry-interval-ms": LOST_MS // 20,
        "yarn.nodemanager.aux-services": "mapreduce_shuffle",
        "yarn.nodemanager.env-whitelist": "JAVA_HOME,HADOOP_HOME,HADOOP_CONF_DIR,KRB5_CONFIG,LANG",
        "yarn.nodemanager.force.path": f"{layout.node_python}/bin:{SYSTEM_PATH}",
        "yarn.nodemanager.remote-app-log-dir": "/trial/logs",
        "yarn.nodemanager.resource.memory-mb": NODE_MB,
        # Despite its name, `false` turns on the polling check that kills a container past its memory.
        "yarn.nodemanager.resource.memory.enforced": "false",
        "yarn.nodemanager.container-monitor.interval-ms": 500,
        # A workstation's disk is often past the 90% at which YARN gives a node up.
        "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": 99,
        "yarn.scheduler.minimum-allocation-mb": 128,
        "yarn.log-aggregation-enable": "true",
        "yarn.application.classpath": f"{layout.conf},{jar_pattern(layout)}",
    }


def _mapred(layout: Layout) -> Settings:
    return {
        "mapreduce.framework.name": "yarn",
        "mapreduce.application.classpath": f"{layout.conf},{jar_pattern(layout)}",
        "mapreduce.jobhistory.address": address("history"),
        "mapreduce.jobhistory.admin.address": address("history-admin"),
        "mapreduce.jobhistory.webapp.address": address("history-web"),
        "mapreduce.client.completion.pollinterval": POLL_MS,
        "mapreduce.client.progressmonitor.pollinterval": POLL_MS,
        # The administrator's options, which stay when a job sets its own heap.
        "mapreduce.admin.map.child.java.opts": jvm_options(layout),
        "mapreduce.admin.reduce.child.java.opts": jvm_options(layout),
        "yarn.app.mapreduce.am.admin-command-opts": jvm_options(layout),
        "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": POLL_MS,
        "yarn.app.mapreduce.am.staging-dir": "/trial/staging",
    }


def _queues() -> Settings:
    """Two, so that choosing one can be tried. Either may borrow the whole node."""
    settings: dict[str, str | int] = {"root.queues": "default,graphs", "maximum-am-resource-percent": "0.8"}
    for queue in ("default", "graphs"):
        settings |= {f"root.{queue}.capacity": 50, f"root.{queue}.user-limit-factor": 2}
    return {f"yarn.scheduler.capacity.{key}": value for key, value in settings.items()}
