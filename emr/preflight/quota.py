"""The size of a node, and EC2's quotas on vCPUs. A new account's may be as low as 5."""

import re
from typing import Any

from botocore.exceptions import ClientError

from emr.account import BRIEF, Account, code_of
from emr.preflight.readiness import Readiness

STANDARD_FAMILY = re.compile(r"([acdhimrtz]|im|is)\d")  # the others have quotas of their own
QUOTA_CODES = {"on-demand": "L-1216C47A", "spot": "L-34B43A08"}


def read_instance_type(account: Account, readiness: Readiness) -> None:
    name = readiness.options.instance_type
    try:
        types = account.client("ec2", BRIEF).describe_instance_types(InstanceTypes=[name])
    except ClientError as error:
        if not code_of(error).startswith("InvalidInstanceType"):
            raise
        readiness.problems.append(
            (f"there is no instance type {name} in {account.region}", "check --instance-type")
        )
        return
    for described in types["InstanceTypes"]:
        readiness.vcpus = described["VCpuInfo"]["DefaultVCpus"]
        if "arm64" in described["ProcessorInfo"]["SupportedArchitectures"]:
            readiness.processor = "aarch64"


def check_offered(account: Account, readiness: Readiness) -> None:
    options, marker = readiness.options, dict[str, str]()
    while readiness.vcpus:  # otherwise EC2 does not know it, or could not be asked
        page = account.client("emr", BRIEF).list_supported_instance_types(
            ReleaseLabel=options.release, **marker
        )
        if any(each["Type"] == options.instance_type for each in page["SupportedInstanceTypes"]):
            return
        if not (marker := {"Marker": page.get("Marker")})["Marker"]:
            problem = f"{options.release} does not run on {options.instance_type} in {account.region}"
            return readiness.problems.append((problem, "give another --instance-type"))


def check(account: Account, readiness: Readiness) -> None:
    options, vcpus = readiness.options, readiness.vcpus
    if vcpus is None or not STANDARD_FAMILY.match(options.instance_type):
        return
    spot = options.instance_count - 1 if options.spot else 0
    quotas, used = account.client("service-quotas", BRIEF), dict.fromkeys(QUOTA_CODES, 0)
    with readiness.trying("the vCPUs in use"):
        used = _in_use(account.client("ec2", BRIEF))
    for market, nodes in [("on-demand", options.instance_count - spot), ("spot", spot)]:
        if not nodes:
            continue
        code, needed = QUOTA_CODES[market], nodes * vcpus
        limit = int(quotas.get_service_quota(ServiceCode="ec2", QuotaCode=code)["Quota"]["Value"])
        if needed + used[market] > limit:
            problem = (
                f"the cluster needs {needed} {market} vCPUs, and the account's quota in {account.region} "
                f"is {limit}, with {used[market]} in use"
            )
            remedy = (
                "lower --instance-count, or run `aws service-quotas request-service-quota-increase "
                f"--region {account.region} --service-code ec2 --quota-code {code} "
                f"--desired-value {needed + used[market]}`"
            )
            readiness.problems.append((problem, remedy))


def _in_use(ec2: Any) -> dict[str, int]:
    used = dict.fromkeys(QUOTA_CODES, 0)
    running = [{"Name": "instance-state-name", "Values": ["pending", "running"]}]
    pages = ec2.get_paginator("describe_instances").paginate(Filters=running)
    for instance in pages.search("Reservations[].Instances[]"):
        if STANDARD_FAMILY.match(instance["InstanceType"]):
            market = "spot" if instance.get("InstanceLifecycle") == "spot" else "on-demand"
            processor = instance.get("CpuOptions", {})
            used[market] += processor.get("CoreCount", 0) * processor.get("ThreadsPerCore", 1)
    return used
