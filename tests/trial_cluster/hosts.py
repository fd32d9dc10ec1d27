"""Hosts that share nothing: a client and three nodes, each in network, mount and host-name namespaces of its
own.

The bridge that joins them is in the client's namespace, which has no way out. Every host has the same
software, read-only, in `SOFTWARE`. A node has a disk of its own at /tmp, and sees none of the client's files.
"""

import os
import pwd
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.trial_cluster.layout import SUPERUSER, SYSTEM_PATH, Layout

NODES = ("node-1", "node-2", "node-3")
ADDRESSES = {name: f"192.0.2.{number}" for number, name in enumerate(("client", *NODES), 10)}
SOFTWARE = Layout(Path("/mnt"))
STATE = "GRAPHMR_TEST_HOSTS"  # names the folder that has the nodes' disks and logs
CHECKOUT = Path(__file__).resolve().parents[2]


def _shell(*words: object) -> None:
    subprocess.run(list(map(str, words)), check=True)


@dataclass(frozen=True)
class Hosts:
    state: Path

    @classmethod
    def current(cls) -> "Hosts":
        return cls(Path(os.environ[STATE]))

    @property
    def logs(self) -> Path:
        return self.state / "logs"

    def become_the_client(self) -> None:
        """In new namespaces."""
        for folder in (self.logs, self.state / "software"):
            folder.mkdir()
        names = {"localhost": "127.0.0.1", **ADDRESSES}
        (self.state / "hosts").write_text("".join(f"{address} {name}\n" for name, address in names.items()))
        socket.sethostname("client")
        _shell("mount", "--bind", self.state / "hosts", "/etc/hosts")
        _shell("mount", "--bind", self.state / "software", SOFTWARE.state)
        _shell("ip", "link", "add", "name", "switch", "type", "bridge")
        _shell("ip", "address", "add", f"{ADDRESSES['client']}/24", "dev", "switch")
        for link in ("lo", "switch"):
            _shell("ip", "link", "set", "dev", link, "up")

    def boot(self, node: str) -> subprocess.Popen[bytes]:
        """Ending the process that this returns ends all that run on the node."""
        namespaces = ["--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
        # A shell as the first process reaps those that lose their parent.
        first = ["sh", "-c", "echo up; sleep infinity & wait"]
        holder = subprocess.Popen(
            ["unshare", *namespaces, *first], stdout=subprocess.PIPE, env={"PATH": SYSTEM_PATH}
        )
        assert holder.stdout
        holder.stdout.readline()
        (self.state / f"{node}.pid").write_text(
            str(pid := int(subprocess.check_output(["pgrep", "-P", str(holder.pid)])))
        )
        (disk := self.state / node).mkdir()
        disk.chmod(0o1777)
        _shell("ip", "link", "add", "name", node, "type", "veth", "peer", "name", "eth0", "netns", pid)
        _shell("ip", "link", "set", "dev", node, "master", "switch", "up")
        hidden = {CHECKOUT, Path(sys.prefix), Path.home(), CHECKOUT.parent} - {
            Path("/"),
            Path("/usr"),
            Path("/tmp"),
        }
        for words in [
            ["hostname", node],
            ["ip", "address", "add", f"{ADDRESSES[node]}/24", "dev", "eth0"],
            *(["ip", "link", "set", "dev", link, "up"] for link in ("lo", "eth0")),
            ["mount", "-o", "remount,bind,ro", SOFTWARE.state],
            *(
                ["mount", "-t", "tmpfs", "none", path]
                for path in sorted(hidden, reverse=True)
                if Path("/tmp") not in path.parents
            ),
            ["mount", "--bind", disk, "/tmp"],
        ]:
            _shell(*self._entering(node), *words)
        return holder

    def _entering(self, node: str) -> list[str]:
        return [
            "nsenter",
            "--target",
            (self.state / f"{node}.pid").read_text(),
            "--net",
            "--mount",
            "--uts",
            "--pid",
        ]

    def start(self, node: str, name: str, command: list[str], **variables: str) -> subprocess.Popen[bytes]:
        """Run a command as the nodes' user, with none of our environment."""
        user = pwd.getpwnam("nobody")
        path = f"{SOFTWARE.node_python}/bin:{SOFTWARE.home}/bin:{SYSTEM_PATH}"
        usual = {"PATH": path, "LANG": "C.UTF-8", "MALLOC_ARENA_MAX": "4", "HADOOP_USER_NAME": SUPERUSER}
        as_user = ["--setuid", str(user.pw_uid), "--setgid", str(user.pw_gid)]
        with open(self.logs / f"{node}-{name}.log", "ab") as log:
            return subprocess.Popen(
                [*self._entering(node), *as_user, "env", "-C", "/tmp", *command],
                env=SOFTWARE.variables() | usual | variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def processes(self, node: str, word: str) -> list[int]:
        """Those of the node's that have a word in their command line, by the node's own numbers."""
        found = subprocess.run([*self._entering(node), "pgrep", "-f", "--", word], capture_output=True)
        return list(map(int, found.stdout.split()))

    def kill(self, node: str, word: str) -> None:
        _shell(*self._entering(node), "kill", "-KILL", *self.processes(node, word))

    def connect(self, node: str, connected: bool) -> None:
        """As if its cable were pulled: its processes go on, and their packets get no answer."""
        _shell("ip", "link", "set", "dev", node, *(["master", "switch"] if connected else ["nomaster"]))
