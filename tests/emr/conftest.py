"""A moto server on loopback in place of AWS."""

import logging
import os
import uuid

import pytest

from tests.emr.moto_account import REGION, MotoAccount


@pytest.fixture(scope="session")
def moto_endpoint():
    # In this process, because only its back end can finish a step.
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture(autouse=True)
def aws_environment(moto_endpoint, monkeypatch):
    """Nothing of the developer's own account, and no address but the server's."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": REGION,
        "AWS_ENDPOINT_URL": moto_endpoint,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "BOTO_CONFIG": os.devnull,
        "no_proxy": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    return settings


@pytest.fixture(scope="session")
def moto_account():
    return MotoAccount()


@pytest.fixture
def aws(moto_account, aws_environment, monkeypatch):
    """An account with the default roles, no cluster, and an empty folder `aws.root`."""
    moto_account.begin(uuid.uuid4().hex[:8])
    monkeypatch.setattr("boto3.Session", lambda **given: moto_account.new_session(**given))
    monkeypatch.setattr("emr.run.sleep", lambda seconds: moto_account.meanwhile())
    return moto_account


@pytest.fixture
def degrees(aws, graphmr):
    """Runs a command on EMR, with more flags."""
    edges = graphmr.edges([(1, 2)])
    return lambda *flags: graphmr("degrees", edges, *aws.flags, *flags)
