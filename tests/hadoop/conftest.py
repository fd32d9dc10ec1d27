"""Every test in this folder is marked `hadoop`, and runs on the trial cluster: `make test-hadoop`.

A job costs about 3 s with `quick` and 15 to 20 s with `yarn`, so keep `yarn` for what only YARN shows.
"""

import importlib
import os
import shutil
import sys
import tempfile
import uuid
from pathlib import Path

import pytest

from benchmarks.harness import GRAPHS
from hdfs_tools import storage
from tests.hadoop.watching import Applications
from tests.support import messy_edges, write_rows
from tests.trial_cluster import configuration
from tests.trial_cluster.layout import FILE_SYSTEM, Layout

HERE = Path(__file__).resolve().parent


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.hadoop)


@pytest.fixture(autouse=True)
def _trial_cluster_only(monkeypatch, request):
    """These tests kill things, so they never run on another cluster, nor with the user's mrjob.conf."""
    site = Path(os.environ.get("HADOOP_CONF_DIR", os.devnull), "core-site.xml")
    if not (site.exists() and "HADOOP_HOME" in os.environ and Layout.current().pids.exists()):
        pytest.skip("it needs the trial cluster: run `make test-hadoop`")
    if request.node.get_closest_marker("kerberos") and not Layout.current().kerberos:
        pytest.skip("it needs the secured trial cluster: run `make test-hadoop`")
    if request.node.get_closest_marker("outage") and "PYTEST_XDIST_WORKER" in os.environ:
        pytest.skip("it has to run alone: run `make test-hadoop`")
    monkeypatch.setenv("MRJOB_CONF", os.devnull)


@pytest.fixture
def applications():
    """The YARN applications that this test started with the `yarn` options."""
    ours = Applications(uuid.uuid4().hex)
    yield ours
    ours.kill_unfinished()


@pytest.fixture
def yarn(applications):
    """Options for YARN, with the environment shipped to a node that has only Python."""
    return ["-r", "hadoop", "-D", applications.setting]


@pytest.fixture
def quick(yarn):
    """Options for Hadoop's local framework: real Streaming and HDFS. GRAPHMR_TEST_YARN=1 makes it YARN."""
    if os.environ.get("GRAPHMR_TEST_YARN"):
        return yarn
    return ["-r", "hadoop", "-D", "mapreduce.framework.name=local", "--python", sys.executable]


@pytest.fixture
def hdfs():
    """The URI of an empty folder on HDFS."""
    folder = f"{FILE_SYSTEM}/tmp/test-{uuid.uuid4().hex[:12]}"
    storage.makedirs(folder)
    yield folder
    storage.delete(folder)


@pytest.fixture
def open_folder():
    """A local folder that tasks can use, although they run as another user."""
    with tempfile.TemporaryDirectory(dir=Layout.current().data / "tmp") as folder:
        os.chmod(folder, 0o777)
        yield Path(folder)


@pytest.fixture
def stages(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    return importlib.import_module("faulty_stages")


@pytest.fixture
def configured(tmp_path, monkeypatch):
    """`configured(settings)` changes the client's configuration alone, by an included file."""

    def change(settings):
        folder = shutil.copytree(Layout.current().conf, tmp_path / "conf")
        configuration.write_settings(folder / "included.xml", settings)
        include = '<include xmlns="http://www.w3.org/2001/XInclude" href="included.xml"/></configuration>'
        site = folder / "core-site.xml"
        site.write_text(site.read_text().replace("</configuration>", include))
        monkeypatch.setenv("HADOOP_CONF_DIR", str(folder))

    return change


@pytest.fixture
def upload(hdfs):
    """`upload(path)` copies a local file into `hdfs`, and returns its URI."""

    def copy(path):
        storage.copy(str(path), uri := f"{hdfs}/{Path(path).name}")
        return uri

    return copy


@pytest.fixture
def real_graph(tmp_path):
    """`real_graph(name)` is a public graph, or a generated one of ca-GrQc's size where those are absent."""

    def find(name="ca-GrQc.txt.gz"):
        path = GRAPHS / "static" / name
        return path if path.exists() else write_rows(tmp_path / "generated.tsv", messy_edges(4000))

    return find
