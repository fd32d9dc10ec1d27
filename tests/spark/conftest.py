"""Every test in this folder is marked `spark`, and runs cut off from the network: `make test-spark`."""

import importlib
import os
import sys
from pathlib import Path

import pytest

from tests.trial_cluster.distribution import QUICK_JVM
from tests.trial_cluster.isolation import ISOLATED

CLUSTER = "local-cluster[2,1,2048]"


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.spark)


@pytest.fixture(autouse=True, scope="session")
def _isolated_only():
    if ISOLATED not in os.environ:
        pytest.skip("Spark listens on every interface: run `make test-spark`")


@pytest.fixture(scope="session")
def spark(_isolated_only, tmp_path_factory):
    """The user's own session, with two executor processes."""
    from pyspark.sql import SparkSession

    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_DIRS"] = str(tmp_path_factory.mktemp("spark"))
    settings = {
        "spark.driver.extraJavaOptions": QUICK_JVM,
        "spark.executor.extraJavaOptions": QUICK_JVM,
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.shuffle.io.retryWait": "100ms",  # or learning that an executor is gone takes 15 s
    }
    session = SparkSession.builder.master(CLUSTER).config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def on_spark(spark):
    return ["-r", "spark"]


@pytest.fixture
def stages(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return importlib.import_module("spark_stages")
