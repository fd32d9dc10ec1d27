"""Ctrl-C and SIGTERM, at the moments when Python would drop them."""

import signal
import sqlite3
import subprocess
import sys
import time

import pytest

from tests.support import path_edges

PROGRAM = """
import os, signal, sys, time
import graphmr
from pipelines.cli.main import main
from pipelines.engine.session import Session

number, moment, caller, edges = int(sys.argv[1]), *sys.argv[2:]
signal.signal(signal.SIGINT, signal.default_int_handler)
driver, calls, submission = os.getpid(), [], Session._submission

def send():
    calls.append(None)
    if len(calls) == 1:
        os.killpg(0, number)  # as a terminal does, so a task that is just starting gets it too
        time.sleep(0.01)

class Finalized:
    def __del__(self):
        send()

def in_a_finalizer(*arguments):
    Finalized()
    time.sleep(60 * (len(calls) == 1))
    return submission(*arguments)

def in_a_careless_library(*arguments):
    try:
        send()
    except BaseException:
        pass
    return submission(*arguments)

if moment in globals():
    Session._submission = globals()[moment]
else:
    os.register_at_fork(**{moment: send})
if caller == "command":
    sys.exit(main(["components", edges, "--algorithm", "alternating", "--quiet"]))
try:
    graphmr.components(edges, algorithm="alternating")
except KeyboardInterrupt:
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    sys.exit(3)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "moment", "caller", "status"),
    [
        (signal.SIGINT, "after_in_parent", "command", 1),
        (signal.SIGTERM, "before", "command", 1),
        (signal.SIGINT, "before", "call", 3),
        (signal.SIGTERM, "after_in_parent", "call", -signal.SIGTERM),
        (signal.SIGINT, "in_a_finalizer", "call", 3),
        (signal.SIGINT, "in_a_careless_library", "command", 1),
    ],
)
def test_a_signal_ends_the_run_cleanly(graphmr, scratch, number, moment, caller, status):
    words = [sys.executable, "-c", PROGRAM, str(number.value), moment, caller, graphmr.edges(path_edges(300))]
    done = subprocess.run(words, capture_output=True, text=True, process_group=0, timeout=40)
    assert done.returncode == status, done.stderr
    assert done.stdout == ""
    assert done.stderr.splitlines()[:1] == ["graphmr: interrupted"] * (caller == "command")
    assert "Traceback" not in done.stderr
    assert not list(scratch.iterdir())


@pytest.mark.slow
def test_a_query_that_waits_for_a_rebuild_can_be_interrupted(graphmr, started, tmp_path):
    graphmr.ok("paths", "index", graphmr.edges([(1, 2, 5)]), "--db", db := tmp_path / "paths.db")
    rebuild = sqlite3.connect(db, isolation_level=None)
    rebuild.execute("BEGIN EXCLUSIVE")
    query = started("paths", "query", "--db", db, 1, 2)
    time.sleep(3)
    query.send_signal(signal.SIGINT)
    assert query.communicate(timeout=30)[1] == "graphmr: interrupted\n"
    rebuild.close()
