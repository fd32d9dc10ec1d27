"""`python -m tests.trial_cluster up|down|run|fetch`. Only the exports go to standard output, for `eval`."""

import argparse
import shlex
import sys
from pathlib import Path

from tests.trial_cluster import daemons, distribution, isolation
from tests.trial_cluster.layout import CACHE, ClusterError, Layout, address

WARNING = """The daemons listen on loopback, but the shuffle service and each job's application master listen
on ALL interfaces, and the cluster checks nobody's identity. Use it behind a firewall, on a machine
whose users you trust. `make hadoop-down` stops it and discards its HDFS."""


def up(layout: Layout) -> None:
    daemons.start(layout)
    print(f"Hadoop is up: http://{address('manager-web')}, logs in {layout.logs}", file=sys.stderr)
    print(f"{WARNING}\nTo use it:\n", file=sys.stderr)
    for name, value in layout.variables().items():
        print(f"export {name}={shlex.quote(value)}")
    print('export PATH="$HADOOP_HOME/bin:$PATH"')


def down(layout: Layout) -> None:
    stopped = daemons.stop(layout)
    print("Hadoop is stopped." if stopped else f"No cluster is running from {layout.state}.", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.trial_cluster")
    actions = parser.add_subparsers(dest="action", required=True)
    for name, purpose in {"up": "start a cluster with an empty HDFS", "down": "stop it"}.items():
        action = actions.add_parser(name, help=purpose)
        action.add_argument("--state", type=Path, default=CACHE / "trial-cluster", help="its folder")
    actions.add_parser("fetch", help="only download Hadoop")
    run = actions.add_parser("run", help="run a command on a cluster of its own, cut off from the network")
    run.add_argument("--kerberos", action="store_true", help="secure the cluster, and log the command in")
    run.add_argument("--no-hadoop", action="store_true", help="only cut it off, as for Spark")
    run.add_argument("--hosts", action="store_true", help="three nodes that share nothing, with Spark too")
    run.add_argument("program")
    run.add_argument("arguments", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    try:
        if given.action == "run" and given.hosts:
            isolation.run_on_hosts([given.program, *given.arguments])
        if given.action == "run":
            isolation.run([given.program, *given.arguments], not given.no_hadoop, given.kerberos)
        if given.action == "fetch":
            distribution.fetch()
        else:
            (up if given.action == "up" else down)(Layout(given.state.expanduser().resolve()))
    except ClusterError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
