"""moto runs no step, so this plays the cluster's part."""

import json
import os
from types import SimpleNamespace

import boto3
import pytest
from boto3 import Session
from botocore.awsrequest import AWSResponse

from emr.options import EmrOptions
from hdfs_tools import storage
from pipelines.remote import node

REGION, BUCKET = "eu-west-1", "graphs"


def response(status, body):
    return AWSResponse("", status, {}, SimpleNamespace(stream=lambda: [json.dumps(body).encode()]))


def ec2_closed(**_):
    return response(403, {}), {"Error": {"Code": "UnauthorizedOperation"}}


def offered_types(request, **_):
    """moto has none. They come in two pages."""
    if "Marker" not in json.loads(request.body):
        return response(200, {"SupportedInstanceTypes": [{"Type": "m5.2xlarge"}], "Marker": "more"})
    return response(
        200, {"SupportedInstanceTypes": [{"Type": f"{each}.xlarge"} for each in ("m5", "m6g", "m7g", "g5")]}
    )


class MotoAccount:
    def __init__(self):
        self._session = None

    def begin(self, name):
        if self._session is None:
            self._set_up()
        self._backend.clusters.clear()
        self._prefix, self.root = f"{name}/", f"s3://{BUCKET}/{name}"
        self.flags = ("-r", "emr", "--s3-dir", f"{self.root}/runs")
        self.options = {"runner": "emr", "s3_dir": f"{self.root}/runs"}
        # botocore's events, for the product's clients. moto's EC2 takes seconds to load, so few tests use it.
        self.hooks = {
            "before-call.ec2": ec2_closed,
            "before-send.emr.ListSupportedInstanceTypes": offered_types,
        }
        self.meanwhile = self.serve_inline  # what happens while the caller waits

    def _set_up(self):
        self._session = boto3.Session()
        self.s3, self.emr, iam = map(self._session.client, ("s3", "emr", "iam"))
        self.s3.create_bucket(Bucket=BUCKET, CreateBucketConfiguration={"LocationConstraint": REGION})
        iam.create_role(RoleName=EmrOptions.service_role, AssumeRolePolicyDocument="{}")
        self.iam = iam
        self.add_profile(EmrOptions.instance_profile)

    def add_profile(self, name, path="/"):
        self.iam.create_role(RoleName=name, AssumeRolePolicyDocument="{}")
        made = self.iam.create_instance_profile(InstanceProfileName=name, Path=path)
        self.iam.add_role_to_instance_profile(InstanceProfileName=name, RoleName=name)
        return made["InstanceProfile"]["Arn"]

    def new_session(self, **given):
        """As boto3 makes it, but with the service models already read, which is most of its cost."""
        session = Session(**given)
        session._session.register_component("data_loader", self._session._loader)
        for event, hook in self.hooks.items():
            session.events.register(event, hook)
        return session

    @property
    def _backend(self):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.emr.models import emr_backends

        return emr_backends[DEFAULT_ACCOUNT_ID]["us-east-1"]  # it finds no region in a loopback address

    @property
    def clusters(self):
        return list(self._backend.clusters.values())

    @property
    def cluster(self):
        return self.clusters[-1]

    @property
    def step(self):
        return self.cluster.steps[-1]

    @property
    def folder(self):
        return self.step.args[-1]

    def objects(self):
        found = self.s3.list_objects_v2(Bucket=BUCKET, Prefix=self._prefix).get("Contents", [])
        return [item["Key"].removeprefix(self._prefix) for item in found]

    def someone_elses_cluster(self):
        instances = {"MasterInstanceType": "m5.xlarge", "SlaveInstanceType": "m5.xlarge", "InstanceCount": 2}
        return self.emr.run_job_flow(
            Name="shared",
            ReleaseLabel="emr-7.5.0",
            Instances={**instances, "KeepJobFlowAliveWhenNoSteps": True},
            ServiceRole="role",
            JobFlowRole="profile",
        )["JobFlowId"]

    def serve_inline(self):
        """The step's own code, with the inline runner for Hadoop, and away from the caller's folder."""
        uri = f"{self.folder}/call.json"
        call = json.loads(storage.read_bytes(uri))
        assert call["arguments"]["runner"] == "hadoop"
        call["arguments"]["runner"] = "inline"
        storage.write_bytes(uri, json.dumps(call).encode())
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(os.sep)
            self.finish(node.serve(self.folder))

    def finish(self, status):
        self.step.state = "FAILED" if status else "COMPLETED"
