"""Whether EMR may launch into the subnet, and whether the nodes can install packages from there."""

from typing import Any

from emr import sources
from emr.account import BRIEF, Account
from emr.options import EmrOptions
from emr.preflight.readiness import Readiness
from emr.preflight.roles import bare
from emr.request import POLICY_TAG

TAG_BOUND_POLICY = "AmazonEMRServicePolicy_v2"
# EMR makes these once in a VPC and uses them again, also those that an older role left without the tag.
MANAGED_GROUPS = "ElasticMapReduce-*"


def check(account: Account, readiness: Readiness) -> None:
    ec2, subnet, region = account.client("ec2", BRIEF), readiness.options.subnet, account.region
    wanted = {"subnet-id": subnet} if subnet else {"default-for-az": "true"}
    subnets = ec2.describe_subnets(Filters=_filters(wanted))["Subnets"]
    if not subnets and subnet:
        readiness.problems.append((f"there is no subnet {subnet} in {region}", "check --subnet and --region"))
    elif not subnets:
        remedy = f"give --subnet, or run `aws ec2 create-default-vpc --region {region}`"
        readiness.problems.append((f"there is no default subnet in {region}", remedy))
    else:
        _check_tags(ec2, subnets, readiness)
        _check_zones(ec2, subnets, readiness)
        if subnet and not readiness.options.wheels and not _leads_out(ec2, subnets[0]):
            problem = f"{subnet} has no route to the internet, so the nodes cannot reach a package index"
            remedy = f"run `{sources.download_command(readiness.processor)}`, and give --wheels wheels"
            readiness.problems.append((problem, remedy))


def _check_zones(ec2: Any, subnets: list[dict[str, Any]], readiness: Readiness) -> None:
    kind, zones = readiness.options.instance_type, {each["AvailabilityZone"] for each in subnets}
    answer = ec2.describe_instance_type_offerings(
        LocationType="availability-zone", Filters=_filters({"instance-type": kind})
    )
    offered = {each["Location"] for each in answer["InstanceTypeOfferings"]}
    if readiness.vcpus and not offered & zones:
        remedy = "give another --instance-type"
        if offered:
            remedy += f", or a --subnet in {' or '.join(sorted(offered))}"
        readiness.problems.append((f"EC2 does not offer {kind} in {' or '.join(sorted(zones))}", remedy))


def _check_tags(ec2: Any, subnets: list[dict[str, Any]], readiness: Readiness) -> None:
    """Without --subnet EMR may choose any default subnet, so all of them need the tag."""
    role, policies = bare(readiness.options.service_role), readiness.policies
    if not (TAG_BOUND_POLICY in policies if policies else role == EmrOptions.service_role):
        return
    in_vpc = {"vpc-id": subnets[0]["VpcId"]}
    resources = {
        "VpcId": ec2.describe_vpcs(Filters=_filters(in_vpc))["Vpcs"],
        "SubnetId": subnets,
        "GroupId": ec2.describe_security_groups(Filters=_filters({**in_vpc, "group-name": MANAGED_GROUPS}))[
            "SecurityGroups"
        ],
    }
    tag = {"Key": POLICY_TAG, "Value": "true"}
    untagged = [each[key] for key in resources for each in resources[key] if tag not in each.get("Tags", [])]
    if not untagged:
        return
    remedy = (
        f"run `aws ec2 create-tags --region {ec2.meta.region_name} --resources {' '.join(untagged)} "
        f"--tags Key={POLICY_TAG},Value=true`"
    )
    if policies is not None and set(policies) <= {TAG_BOUND_POLICY}:
        readiness.problems.append((f"{role} can launch only into a tagged subnet and VPC", remedy))
    else:  # another policy may allow it, as the one that EMR's console adds does
        readiness.warnings.append(f"{role} may need a tagged subnet and VPC; if the launch fails, {remedy}")


def _leads_out(ec2: Any, subnet: dict[str, Any]) -> bool:
    own = {"association.subnet-id": subnet["SubnetId"]}
    main = {"vpc-id": subnet["VpcId"], "association.main": "true"}
    for wanted in (own, main):
        for table in ec2.describe_route_tables(Filters=_filters(wanted))["RouteTables"]:
            return any(
                route.get("DestinationCidrBlock", "").startswith("0.0.0.0/")
                and route.get("State") != "blackhole"
                for route in table["Routes"]
            )
    return True


def _filters(wanted: dict[str, str]) -> list[dict[str, Any]]:
    return [{"Name": name, "Values": [value]} for name, value in wanted.items()]
