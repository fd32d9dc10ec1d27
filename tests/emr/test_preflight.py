"""A fresh account: what stops its first run is found before the launch, with the command that mends it."""

import json
import os
import re
import shlex

import boto3
import pytest

from emr.options import EmrOptions
from pipelines import Result
from tests.emr.moto_account import ec2_closed, response
from tests.support import declared

pytestmark = pytest.mark.slow  # moto's EC2 takes seconds to load
TAG = {"Key": "for-use-with-amazon-emr-managed-policies", "Value": "true"}
POLICY = json.dumps(
    {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "ec2:*", "Resource": "*"}]}
)


@declared("cores")
def cores(**options):
    return Result({"cores": os.environ.get("GRAPHMR_CLUSTER_CORES")})


@pytest.fixture
def quotas(aws):
    """moto has none for EC2."""
    values = {"L-1216C47A": 64, "L-34B43A08": 64}
    aws.hooks["before-send.service-quotas"] = lambda request, **_: response(
        200, {"Quota": {"Value": values[json.loads(request.body)["QuotaCode"]]}}
    )
    return values


@pytest.fixture
def untagged(aws, quotas):
    """EC2 as a new account has it."""
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.ec2.models import ec2_backends

    ec2_backends[DEFAULT_ACCOUNT_ID].clear()
    del aws.hooks["before-call.ec2"]
    return boto3.Session().client("ec2")


@pytest.fixture
def ec2(untagged):
    subnets = untagged.describe_subnets()["Subnets"]
    untagged.create_tags(Resources=[subnets[0]["VpcId"], *(each["SubnetId"] for each in subnets)], Tags=[TAG])
    return untagged


def command_in(text):
    return shlex.split(re.search("`(.*?)`", text)[1])


def test_the_printed_command_tags_what_the_role_needs(aws, untagged, degrees, graphmr):
    vpc = untagged.describe_vpcs()["Vpcs"][0]["VpcId"]
    group = untagged.create_security_group(GroupName="ElasticMapReduce-master", Description="old", VpcId=vpc)
    run, doctor = degrees(), graphmr("doctor", "-r", "emr")
    assert (run.status, doctor.status, aws.clusters) == (2, 2, [])
    words = command_in(run.stderr)
    assert words == command_in(doctor.stderr) and words[:3] == ["aws", "ec2", "create-tags"]
    assert words[-1] == "Key={Key},Value={Value}".format(**TAG) and {vpc, group["GroupId"]} < set(words)
    untagged.create_tags(Resources=words[words.index("--resources") + 1 : -2], Tags=[TAG])
    assert (degrees("--detach").status, graphmr("doctor", "-r", "emr").status) == (0, 0)


def test_a_role_as_the_console_makes_it(aws, untagged, degrees):
    role = aws.iam.create_role(RoleName="console", Path="/service-role/", AssumeRolePolicyDocument="{}")
    for name in ("AmazonEMRServicePolicy_v2", "its-own-subnet"):
        policy = aws.iam.create_policy(PolicyName=name, PolicyDocument=POLICY)["Policy"]
        aws.iam.attach_role_policy(RoleName="console", PolicyArn=policy["Arn"])
    profile = aws.add_profile("nodes", "/team/")
    run = degrees("--service-role", "console", "--instance-profile", "team/nodes", "--detach")
    assert run.status == 0 and "may need a tagged subnet" in run.stderr
    assert (aws.cluster.service_role, aws.cluster.role) == (role["Role"]["Arn"], profile)


def test_the_roles_of_create_default_roles_are_offered_and_used(aws, untagged, degrees, graphmr):
    aws.iam.delete_role(RoleName=EmrOptions.service_role)
    try:
        for run in (degrees(), graphmr("doctor", "-r", "emr")):
            assert run.status == 2 and "aws emr create-default-roles" in run.stderr
        aws.iam.create_role(RoleName="EMR_DefaultRole", AssumeRolePolicyDocument="{}")
        assert "EMR_DefaultRole is used" in degrees("--detach", "--json").summary["warnings"][0]
        assert aws.cluster.service_role == "EMR_DefaultRole"
    finally:
        aws.iam.create_role(RoleName=EmrOptions.service_role, AssumeRolePolicyDocument="{}")


@pytest.mark.parametrize(
    ("flags", "code", "needed"), [([], "L-1216C47A", "12"), (["--spot"], "L-34B43A08", "8")]
)
def test_a_quota_that_is_too_low(aws, ec2, quotas, degrees, graphmr, flags, code, needed):
    quotas[code] = 5
    for run in (degrees(*flags), graphmr("doctor", "-r", "emr", *flags)):
        assert (run.status, command_in(run.stderr)[-3:]) == (2, [code, "--desired-value", needed])
    assert aws.clusters == []
    assert degrees(*flags, "--instance-count", 1 + len(flags), "--detach").status == 0


def test_running_instances_count_against_the_quota(aws, ec2, degrees):
    busy = {"InstanceType": "c5.18xlarge", "CpuOptions": {"CoreCount": 30, "ThreadsPerCore": 2}}
    found = {"Reservations": [{"Instances": [busy, {**busy, "InstanceLifecycle": "spot"}]}]}
    aws.hooks["before-call.ec2.DescribeInstances"] = lambda **_: (response(200, {}), found)
    assert "is 64, with 60 in use" in degrees().stderr


def test_a_subnet_without_internet_needs_wheels(aws, ec2, degrees, tmp_path):
    vpc = ec2.create_vpc(CidrBlock="10.0.0.0/16")["Vpc"]["VpcId"]
    subnet = ec2.create_subnet(VpcId=vpc, CidrBlock="10.0.0.0/24")["Subnet"]["SubnetId"]
    ec2.create_tags(Resources=[vpc, subnet], Tags=[TAG])
    words = command_in(degrees("--subnet", subnet, "--instance-type", "m7g.xlarge").stderr)
    assert words[:2] == ["pip", "download"] and "--platform=manylinux_2_28_aarch64" in words
    (tmp_path / "a.whl").write_bytes(b"")
    assert degrees("--subnet", subnet, "--wheels", tmp_path, "--detach").status == 0

    (table,) = ec2.describe_route_tables(Filters=[{"Name": "vpc-id", "Values": [vpc]}])["RouteTables"]
    gateway = ec2.create_internet_gateway()["InternetGateway"]["InternetGatewayId"]
    ec2.create_route(RouteTableId=table["RouteTableId"], DestinationCidrBlock="0.0.0.0/0", GatewayId=gateway)
    assert degrees("--subnet", subnet, "--detach").status == 0


@pytest.mark.parametrize("flag", ["--subnet", "--instance-type"])
def test_a_name_that_ec2_does_not_know(aws, ec2, degrees, flag):
    run = degrees(flag, "absent")
    assert (run.status, aws.clusters) == (2, []) and flag in run.stderr


def test_the_step_knows_the_cores_of_its_workers(aws, ec2, graphmr):
    assert cores(instance_type="m5.2xlarge", instance_count=4, **aws.options).summary["cores"] == "24"
    assert cores(instance_count=1, **aws.options).summary["cores"] == "4"
    aws.hooks["before-call.ec2"] = ec2_closed
    assert cores(**aws.options).summary["cores"] is None
    assert "could not check the subnet" in graphmr("doctor", "-r", "emr").stderr


def test_an_instance_type_that_emr_or_the_zone_does_not_offer(aws, ec2, graphmr):
    assert "does not run on t3.large" in graphmr("doctor", "-r", "emr", "--instance-type", "t3.large").stderr

    def elsewhere(parsed, **_):
        parsed["InstanceTypeOfferings"] = [{"Location": "another-zone"}]

    aws.hooks["after-call.ec2.DescribeInstanceTypeOfferings"] = elsewhere
    run = graphmr("doctor", "-r", "emr")
    assert (run.status, "or a --subnet in another-zone" in run.stderr) == (2, True)
