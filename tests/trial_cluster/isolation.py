"""Runs a command against a cluster of its own, in a network namespace that holds only loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

from tests.trial_cluster import daemons, distribution
from tests.trial_cluster.layout import ClusterError, Layout

ISOLATED = "GRAPHMR_TEST_ISOLATED"  # is set inside
_INSIDE = "import sys, tests.trial_cluster.isolation as it; sys.exit(it.inside(sys.argv[1:], {}, {}))"


def run(command: list[str], hadoop: bool, kerberos: bool) -> NoReturn:
    if not (shutil.which("unshare") and shutil.which("ip")):
        raise ClusterError("a network namespace needs Linux, with util-linux and iproute2 installed")
    if hadoop:
        distribution.fetch()  # while there is still a network
    as_root = ["--map-root-user"] if os.geteuid() else []
    inner = [sys.executable, "-c", _INSIDE.format(hadoop, kerberos), *command]
    os.execvp("unshare", ["unshare", "--net", "--uts", *as_root, *inner])


def run_on_hosts(command: list[str]) -> NoReturn:
    if os.geteuid() or not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        raise ClusterError("hosts of another user need root on Linux, with util-linux and iproute2 installed")
    distribution.fetch()
    inner = "import sys, tests.trial_cluster.on_hosts as it; sys.exit(it.inside(sys.argv[1:]))"
    os.execvp("unshare", ["unshare", "--net", "--mount", "--uts", sys.executable, "-c", inner, *command])


def inside(command: list[str], hadoop: bool, kerberos: bool) -> int:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    socket.sethostname("localhost")  # Hadoop looks the name up, and the machine's may lead outside
    os.environ[ISOLATED] = "1"
    if not hadoop:
        os.execvp(command[0], command)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    layout = Layout(Path(tempfile.mkdtemp(prefix="graphmr-cluster-")).resolve(), kerberos)
    path = f"{layout.home / 'bin'}{os.pathsep}{os.environ['PATH']}"
    try:
        daemons.start(layout)
        status = subprocess.call(command, env=os.environ | layout.variables() | {"PATH": path}, umask=0o077)
    except ClusterError as error:
        print(error, file=sys.stderr)
        status = 1
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    finally:
        daemons.stop(layout)
    if status:
        print(f"The cluster is stopped; its logs are kept in {layout.logs}", file=sys.stderr)
    else:
        shutil.rmtree(layout.state)
    return status
