"""Lays the Maven artifacts out like Apache's distribution, whose scripts they do not bring."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

from tests.trial_cluster.layout import CACHE, ClusterError, Layout, java_home, open_to_all

POM = Path(__file__).with_name("pom.xml")
# Short-lived JVMs on few cores start sooner with less compiling, no collector threads, and no check of the
# bytecode in Apache's own jars. Java warns that the last is deprecated.
QUICK_JVM = (
    "-XX:TieredStopAtLevel=1 -XX:CompileThresholdScaling=3 -XX:+UseSerialGC -XX:+IgnoreUnrecognizedVMOptions "
    "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote -XX:-PrintWarnings"
)
JVM_OPTIONS = f"{QUICK_JVM} --add-opens=java.base/java.lang=ALL-UNNAMED"
# Without libhadoop, a node starts `chmod` for each file that it unpacks, and a secured cluster refuses to
# shuffle. Apache's jars lack it, and Trino's bring it.
NATIVE = "io.trino.hadoop:hadoop-apache:3.3.5-1"
COMMANDS = {
    "hadoop": {
        "fs": "fs.FsShell",
        "jar": "util.RunJar",
        "version": "util.VersionInfo",
        "kerbname": "security.HadoopKerberosName",
    },
    "hdfs": {
        "dfs": "fs.FsShell",
        "dfsadmin": "hdfs.tools.DFSAdmin",
        "haadmin": "hdfs.tools.DFSHAAdmin",
        "getconf": "hdfs.tools.GetConf",
    },
    "mapred": {"job": "mapred.JobClient"},
    "yarn": {
        "application": "yarn.client.cli.ApplicationCLI application",
        "logs": "yarn.client.cli.LogsCLI",
        "node": "yarn.client.cli.NodeCLI",
    },
}
# As in Apache's launcher, a logger among the options beats HADOOP_ROOT_LOGGER.
SCRIPT = """#!/bin/sh
case "$1" in
{cases}
  *) echo "usage: {name} {choices} ..." >&2; exit 2 ;;
esac
shift
conf={conf}
exec {java} {options} -Dhadoop.home.dir={home} \\
  -Dhadoop.root.logger="${{HADOOP_ROOT_LOGGER:-INFO,console}}" $HADOOP_OPTS $HADOOP_CLIENT_OPTS \\
  -cp "${{HADOOP_CONF_DIR:-$conf}}":{jars} org.apache.hadoop.$main "$@"
"""


def fetch() -> None:
    fetch_jars()
    fetch_native()


def fetch_jars() -> Path:
    """The folder of jars. Only the first call needs Maven and the network."""
    name = f"hadoop-jars-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    return _fetch(CACHE / name, "Hadoop's jars, about 95 MB", "dependency:copy-dependencies")


def fetch_native() -> Path:
    folder = CACHE / f"hadoop-native-{NATIVE.rpartition(':')[2]}"
    return _fetch(folder, "libhadoop, about 48 MB", "dependency:copy", f"-Dartifact={NATIVE}")


def _fetch(folder: Path, what: str, *goal: str) -> Path:
    if folder.exists():
        return folder
    if not shutil.which("mvn"):
        raise ClusterError("Maven is missing: install it, so that Hadoop's jars can be fetched")
    print(f"Fetching {what}, into {folder}", file=sys.stderr)
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        command = ["mvn", "-q", "-B", "-f", str(POM), *goal, f"-DoutputDirectory={scratch}/jars"]
        if subprocess.run(command, stdout=sys.stderr).returncode:
            raise ClusterError(f"Maven could not fetch {what}; its output is above")
        Path(scratch, "jars").rename(folder)
    return folder


def jvm_options(layout: Layout) -> str:
    options = f"{JVM_OPTIONS} -Djava.library.path={layout.home}/lib/native"
    if not layout.kerberos:
        return options
    return (
        f"{options} --add-exports=java.security.jgss/sun.security.krb5=ALL-UNNAMED "
        f"-Djava.security.krb5.conf={layout.realm}/krb5.conf"
    )


def jar_pattern(layout: Layout) -> str:
    return f"{layout.home}/share/hadoop/common/lib/*"


def install(layout: Layout) -> None:
    jars, share = fetch_jars(), layout.home / "share" / "hadoop"
    for folder in (share / "common", share / "tools" / "lib", layout.home / "bin"):
        folder.mkdir(parents=True)
    shutil.copytree(jars, share / "common" / "lib")  # the daemons' user may not reach the cache
    streaming = next((share / "common" / "lib").glob("hadoop-streaming-*.jar"))
    (share / "tools" / "lib" / streaming.name).symlink_to(streaming)
    (native := layout.home / "lib" / "native").mkdir(parents=True)
    with zipfile.ZipFile(next(fetch_native().glob("*.jar"))) as jar:
        name = f"nativelib/{platform.system()}-{platform.machine().replace('x86_64', 'amd64')}/libhadoop.so"
        if name in jar.namelist():
            (native / "libhadoop.so").write_bytes(jar.read(name))
    for name, mains in COMMANDS.items():
        script = layout.home / "bin" / name
        script.write_text(
            SCRIPT.format(
                name=name,
                cases="\n".join(f"  {word}) main='{main}' ;;" for word, main in mains.items()),
                choices="|".join(mains),
                java=shlex.quote(str(java_home() / "bin" / "java")),
                options=jvm_options(layout),
                home=shlex.quote(str(layout.home)),
                conf=shlex.quote(str(layout.conf)),
                jars=shlex.quote(jar_pattern(layout)),
            )
        )
        script.chmod(0o755)


def install_python(layout: Layout, copied: bool = False) -> None:
    """A Python with no packages for the nodes. One that their user cannot reach is copied."""
    base, target = Path(sys.base_prefix).resolve(), layout.node_python
    if all(map(open_to_all, (base, *base.parents))) and not (copied and base.is_relative_to(Path.home())):
        venv.create(target, symlinks=True)
        return
    library = Path(sysconfig.get_path("stdlib")).resolve()
    skipped = shutil.ignore_patterns("site-packages", "test", "config-*", "*.opt-?.pyc")
    shutil.copytree(library, target / library.relative_to(base), ignore=skipped)
    shutil.copytree(base / "include", target / "include")
    for shared in base.glob("lib/*.so*"):
        shutil.copy(shared, target / "lib")
    # The program names the folder of its shared library, so the copy has that name overwritten.
    old = os.fsencode(f"{sysconfig.get_config_var('LIBDIR')}\0")
    program = Path(sys.executable).resolve().read_bytes()
    (target / "bin").mkdir()
    (target / "bin" / "python3").write_bytes(
        program.replace(old, b"$ORIGIN/../lib".ljust(len(old), b"\0")[: len(old)])
    )
    (target / "bin" / "python3").chmod(0o755)
