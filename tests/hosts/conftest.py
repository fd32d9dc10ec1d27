"""Every test in this folder is marked `hadoop` and `hosts`. `make test-hosts` runs them."""

import os
import uuid

import pytest

from hdfs_tools import storage
from tests.trial_cluster.hosts import STATE, Hosts


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.hadoop)
    item.add_marker(pytest.mark.hosts)


@pytest.fixture(autouse=True)
def hosts(monkeypatch):
    if STATE not in os.environ:
        pytest.skip("it needs the hosts: run `make test-hosts`")
    monkeypatch.setenv("MRJOB_CONF", os.devnull)
    return Hosts.current()


@pytest.fixture
def hdfs(hosts):
    storage.makedirs(folder := f"hdfs://trial/tmp/test-{uuid.uuid4().hex[:12]}")
    return folder
