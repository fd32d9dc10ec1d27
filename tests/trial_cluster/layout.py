"""Where a trial cluster keeps its files, and which ports it uses."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphmr"
# The NameNode honours `num-committed-allowed` only for a block that has a second copy.
DATANODES = ("datanode-1", "datanode-2")
# None of Hadoop's defaults, so that code which assumes one fails here; and below the ephemeral range.
FIRST_PORT = 21700
SERVICES = (
    *("namenode", "namenode-web", "datanode-1", "datanode-1-ipc", "datanode-1-web"),
    *("manager", "manager-scheduler", "manager-tracker", "manager-admin", "manager-web"),
    *("node", "node-localizer", "node-web", "shuffle", "history", "history-admin", "history-web"),
    *("datanode-2", "datanode-2-ipc", "datanode-2-web"),
)
PORTS = {service: FIRST_PORT + number for number, service in enumerate(SERVICES)}
SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin"


class ClusterError(Exception):
    """The message says what to do."""


def address(service: str) -> str:
    return f"127.0.0.1:{PORTS[service]}"


def java_home() -> Path:
    if home := os.environ.get("JAVA_HOME"):
        return Path(home)
    if not (java := shutil.which("java")):
        raise ClusterError("Java is missing: install version 17, or set JAVA_HOME")
    return Path(java).resolve().parents[1]


@dataclass(frozen=True)
class Layout:
    state: Path

    @property
    def home(self) -> Path:
        return self.state / "hadoop"

    @property
    def conf(self) -> Path:
        return self.home / "etc" / "hadoop"

    @property
    def node_python(self) -> Path:
        return self.state / "node-python"

    @property
    def data(self) -> Path:
        return self.state / "data"

    @property
    def logs(self) -> Path:
        return self.state / "logs"

    @property
    def pids(self) -> Path:
        return self.state / "pids"

    def variables(self) -> dict[str, str]:
        """What a client needs in its environment, besides `home / "bin"` on the PATH."""
        return {
            "JAVA_HOME": str(java_home()),
            "HADOOP_HOME": str(self.home),
            "HADOOP_CONF_DIR": str(self.conf),
        }
