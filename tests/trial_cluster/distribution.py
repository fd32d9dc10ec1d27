"""Lays the Maven artifacts out like Apache's distribution, whose scripts they do not bring."""

import hashlib
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.trial_cluster.layout import CACHE, ClusterError, Layout, java_home

POM = Path(__file__).with_name("pom.xml")
# Short-lived JVMs on few cores start sooner without the optimising compiler and collector threads.
JVM_OPTIONS = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC --add-opens=java.base/java.lang=ALL-UNNAMED"
COMMANDS = {
    "hadoop": {"fs": "fs.FsShell", "jar": "util.RunJar", "version": "util.VersionInfo"},
    "hdfs": {"dfs": "fs.FsShell", "dfsadmin": "hdfs.tools.DFSAdmin", "getconf": "hdfs.tools.GetConf"},
    "mapred": {"job": "mapred.JobClient"},
    "yarn": {
        "application": "yarn.client.cli.ApplicationCLI application",
        "logs": "yarn.client.cli.LogsCLI",
        "node": "yarn.client.cli.NodeCLI",
    },
}
SCRIPT = """#!/bin/sh
case "$1" in
{cases}
  *) echo "usage: {name} {choices} ..." >&2; exit 2 ;;
esac
shift
conf={conf}
exec {java} {options} $HADOOP_CLIENT_OPTS -Dhadoop.home.dir={home} \\
  -cp "${{HADOOP_CONF_DIR:-$conf}}":{jars} org.apache.hadoop.$main "$@"
"""


def fetch_jars() -> Path:
    """The folder of jars. Only the first call needs Maven and the network."""
    folder = CACHE / f"hadoop-jars-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if folder.exists():
        return folder
    if not shutil.which("mvn"):
        raise ClusterError("Maven is missing: install it, so that Hadoop's jars can be fetched")
    print(f"Fetching Hadoop's jars, about 95 MB, into {folder}", file=sys.stderr)
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={scratch}/jars"]
        if subprocess.run(["mvn", "-q", "-B", "-f", POM, *goal], stdout=sys.stderr).returncode:
            raise ClusterError("Maven could not fetch Hadoop's jars; its output is above")
        Path(scratch, "jars").rename(folder)
    return folder


def jar_pattern(layout: Layout) -> str:
    return f"{layout.home}/share/hadoop/common/lib/*"


def install(layout: Layout) -> None:
    jars, share = fetch_jars(), layout.home / "share" / "hadoop"
    for folder in (share / "common", share / "tools" / "lib", layout.home / "bin"):
        folder.mkdir(parents=True)
    (share / "common" / "lib").symlink_to(jars)
    streaming = next(jars.glob("hadoop-streaming-*.jar"))
    (share / "tools" / "lib" / streaming.name).symlink_to(streaming)
    for name, mains in COMMANDS.items():
        script = layout.home / "bin" / name
        script.write_text(
            SCRIPT.format(
                name=name,
                cases="\n".join(f"  {word}) main='{main}' ;;" for word, main in mains.items()),
                choices="|".join(mains),
                java=shlex.quote(str(java_home() / "bin" / "java")),
                options=JVM_OPTIONS,
                home=shlex.quote(str(layout.home)),
                conf=shlex.quote(str(layout.conf)),
                jars=shlex.quote(jar_pattern(layout)),
            )
        )
        script.chmod(0o755)
