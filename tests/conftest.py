"""Fixtures for every test. Plain functions and oracles are in `tests.support`."""

import gc
import os
import signal
import subprocess
import sys
import tempfile
import uuid

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.harness import GRAPHS

pytest.register_assert_rewrite("tests.support")

from tests import postgres_server  # noqa: E402
from tests.generated import GENERATED  # noqa: E402
from tests.support import Graphmr, write_rows  # noqa: E402 - after the line above, so that its failures show values

# The same examples on every run, and no verdict that depends on the machine's speed.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test`, and run in CI")
    config.addinivalue_line("markers", "spark: needs the spark extra; run by `make test-spark`")
    config.addinivalue_line("markers", "postgres: needs PostgreSQL's programs; run by `make test-postgres`")
    config.addinivalue_line("markers", "hadoop: needs the trial cluster; run by `make test-hadoop`")
    config.addinivalue_line("markers", "variant: another case of what is run on Hadoop; left out of CI")
    config.addinivalue_line("markers", "outage: kills the cluster's nodes, so it runs alone")
    config.addinivalue_line("markers", "kerberos: needs the secured trial cluster")
    config.addinivalue_line("markers", "hosts: needs hosts that share nothing; run by `make test-hosts`")


def pytest_collection_modifyitems(items):
    """A fork costs more as this process grows. So the pipelines, which fork most, run before the tests that
    load large libraries."""
    items.sort(key=lambda item: item.path.parent.name != "pipelines")
    gc.freeze()  # or every full collection goes through all that was imported


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GRAPHMR_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, with GRAPHMR_NO_SKIPS set: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of public graphs, which may not be redistributed."""
    if not GRAPHS.is_dir():
        pytest.skip(
            "it needs the public graphs in GRAPHMR_GRAPHS; docs/contributing.md says where they are from"
        )
    return GRAPHS


@pytest.fixture
def graph_file(request, tmp_path):
    """`graph_file(name)` is a public graph by its path, or one of `GENERATED`, which needs no data."""

    def find(name):
        if name in GENERATED:
            return write_rows(tmp_path / f"{name}.tsv", GENERATED[name]())
        return request.getfixturevalue("shared") / name

    return find


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """An empty folder that stands in for the system's temporary one."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def put(tmp_path):
    def write(content, name="edges.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def graphmr(tmp_path, scratch):
    """The command line, with its files in `tmp_path`."""
    return Graphmr(tmp_path)


@pytest.fixture
def started(scratch):
    """`started(*arguments)` starts the command line as a process, which a test can signal."""
    processes = []

    def start(*arguments, env=()):
        process = subprocess.Popen(
            [sys.executable, "-m", "pipelines", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
            env=os.environ | dict(env),
            # A shell's background jobs ignore Ctrl-C, and their children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def server():
    with postgres_server.running() as url:
        yield url


@pytest.fixture
def postgres(server):
    """The URL of an empty database."""
    import psycopg

    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {(name := f'test_{uuid.uuid4().hex}')}")
    return f"{server}/{name}"


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.postgres)])
def db(request, tmp_path):
    return (
        str(tmp_path / "paths #1?.db") if request.param == "sqlite" else request.getfixturevalue("postgres")
    )
