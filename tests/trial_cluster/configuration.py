"""The configuration folder of the trial cluster."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from tests.trial_cluster.distribution import JVM_OPTIONS, jar_pattern
from tests.trial_cluster.layout import DATANODES, PORTS, SYSTEM_PATH, Layout, address

Settings = Mapping[str, str | int | Path]

NODE_MB = 12288  # what YARN may promise; tasks seldom use their whole container
POLL_MS = 100  # Hadoop's one to five seconds would be a third of a small job's time
LOG4J = """log4j.rootLogger=INFO,console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{ISO8601} %p %c{2}: %m%n
log4j.logger.org.apache.hadoop.util.NativeCodeLoader=ERROR
"""


def write(layout: Layout) -> None:
    # The HDFS daemons refuse to start without their web pages' folders, which the jars lack.
    for name in ("hdfs", "datanode", "static"):
        (layout.conf / "webapps" / name).mkdir(parents=True)
    (layout.conf / "log4j.properties").write_text(LOG4J)
    files = {
        "core-site": _core(layout),
        "hdfs-site": _hdfs(),
        "yarn-site": _yarn(layout),
        "mapred-site": _mapred(layout),
        "capacity-scheduler": _queues(),
    }
    for name, settings in files.items():
        root = ElementTree.Element("configuration")
        for key, value in settings.items():
            entry = ElementTree.SubElement(root, "property")
            ElementTree.SubElement(entry, "name").text = key
            ElementTree.SubElement(entry, "value").text = str(value)
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(layout.conf / f"{name}.xml")


def _core(layout: Layout) -> Settings:
    return {"fs.defaultFS": f"hdfs://{address('namenode')}", "hadoop.tmp.dir": layout.data}


def _hdfs() -> Settings:
    return {
        "dfs.replication": len(DATANODES),
        "dfs.namenode.http-address": address("namenode-web"),
        "dfs.namenode.safemode.extension": 0,
        # Or closing a file sleeps half a second whenever it overtakes the DataNodes' report of the block.
        "dfs.namenode.file.close.num-committed-allowed": 1,
        "dfs.datanode.hostname": "localhost",
    }


def own_arguments(layout: Layout, daemon: str) -> list[str]:
    """The settings in which the DataNodes differ."""
    if daemon not in DATANODES:
        return []
    settings = {
        "data.dir": layout.data / daemon,
        "address": address(daemon),
        "ipc.address": address(f"{daemon}-ipc"),
        "http.address": address(f"{daemon}-web"),
    }
    return [f"-Ddfs.datanode.{key}={value}" for key, value in settings.items()]


def _yarn(layout: Layout) -> Settings:
    return {
        "yarn.resourcemanager.address": address("manager"),
        "yarn.resourcemanager.scheduler.address": address("manager-scheduler"),
        "yarn.resourcemanager.resource-tracker.address": address("manager-tracker"),
        "yarn.resourcemanager.admin.address": address("manager-admin"),
        "yarn.resourcemanager.webapp.address": address("manager-web"),
        "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": POLL_MS,
        "yarn.nodemanager.hostname": "localhost",
        "yarn.nodemanager.address": address("node"),
        "yarn.nodemanager.localizer.address": address("node-localizer"),
        "yarn.nodemanager.webapp.address": address("node-web"),
        "yarn.nodemanager.aux-services": "mapreduce_shuffle",
        "yarn.nodemanager.env-whitelist": "JAVA_HOME,HADOOP_HOME,HADOOP_CONF_DIR,LANG",
        "yarn.nodemanager.force.path": f"{layout.node_python}/bin:{SYSTEM_PATH}",
        "yarn.nodemanager.log-dirs": layout.logs / "containers",
        "yarn.nodemanager.remote-app-log-dir": "/trial/logs",
        "yarn.nodemanager.resource.memory-mb": NODE_MB,
        # Despite its name, `false` turns on the polling check that kills a container past its memory.
        "yarn.nodemanager.resource.memory.enforced": "false",
        "yarn.nodemanager.container-monitor.interval-ms": 500,
        "yarn.nodemanager.vmem-check-enabled": "false",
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
        "mapreduce.shuffle.port": PORTS["shuffle"],
        "mapreduce.jobhistory.address": address("history"),
        "mapreduce.jobhistory.admin.address": address("history-admin"),
        "mapreduce.jobhistory.webapp.address": address("history-web"),
        "mapreduce.client.completion.pollinterval": POLL_MS,
        "mapreduce.client.progressmonitor.pollinterval": POLL_MS,
        # The administrator's options, which stay when a job sets its own heap.
        "mapreduce.admin.map.child.java.opts": JVM_OPTIONS,
        "mapreduce.admin.reduce.child.java.opts": JVM_OPTIONS,
        "yarn.app.mapreduce.am.admin-command-opts": JVM_OPTIONS,
        "yarn.app.mapreduce.am.command-opts": "-Xmx512m",
        "yarn.app.mapreduce.am.resource.mb": 1024,
        "yarn.app.mapreduce.am.scheduler.heartbeat.interval-ms": POLL_MS,
        "yarn.app.mapreduce.am.staging-dir": "/trial/staging",
    }


def _queues() -> Settings:
    """Two, so that choosing one can be tried. Either may borrow the whole node."""
    settings: dict[str, str | int] = {"root.queues": "default,graphs", "maximum-am-resource-percent": "0.8"}
    for queue in ("default", "graphs"):
        settings |= {f"root.{queue}.capacity": 50, f"root.{queue}.user-limit-factor": 2}
    return {f"yarn.scheduler.capacity.{key}": value for key, value in settings.items()}
