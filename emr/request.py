"""What is asked of EMR. Building a request calls nothing, so `--dry-run` can print it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from emr.options import EmrOptions

NAME_PREFIX = "graphmr "
STARTED_TAG = "graphmr-run"
# AmazonEMRServicePolicy_v2 lets EMR touch only what has this tag.
POLICY_TAG = "for-use-with-amazon-emr-managed-policies"
# The user's text reaches the shell only as arguments. `exec` lets a cancelled step's signal through.
FETCH_AND_RUN = 'script=$(aws s3 cp "$1/node.sh" -) && exec bash -c "$script" node.sh "$@"'
_SHELL = ["bash", "-c", FETCH_AND_RUN, "step"]
LARGEST_VOLUME_GIB = 1024


@dataclass(frozen=True)
class Work:
    """One step: Python with `arguments`, in the environment built from the sources in `folder`."""

    title: str
    folder: str
    digest: str  # of the sources and their requirements
    arguments: Sequence[str]

    @property
    def run_id(self) -> str:
        return self.folder.rpartition("/")[2]

    @property
    def name(self) -> str:
        return f"{NAME_PREFIX}{self.title} {self.run_id}"


def build(work: Work, options: EmrOptions) -> tuple[str, dict[str, Any]]:
    """The name of an EMR operation, and its parameters."""
    step = {
        "Name": work.name,
        "ActionOnFailure": "CONTINUE" if options.cluster_id else "TERMINATE_CLUSTER",
        "HadoopJarStep": {
            "Jar": "command-runner.jar",
            "Args": [*_SHELL, work.folder, work.digest, *work.arguments],
        },
    }
    if options.cluster_id:
        return "AddJobFlowSteps", {"JobFlowId": options.cluster_id, "Steps": [step]}
    tags = {**options.tags, POLICY_TAG: "true", STARTED_TAG: work.run_id}
    install = {"Path": f"{work.folder}/node.sh", "Args": [work.folder, work.digest]}
    return "RunJobFlow", {
        "Name": work.name,
        "ReleaseLabel": options.release,
        "Applications": [
            *[{"Name": "Hadoop"}] * (not options.spark_only),
            *[{"Name": "Spark"}] * (options.engine == "spark"),
        ],
        "LogUri": f"{work.folder}/emr-logs/",
        "Instances": _instances(options),
        "BootstrapActions": [{"Name": "install graphmr", "ScriptBootstrapAction": install}],
        "Steps": [step],
        "AutoTerminationPolicy": {"IdleTimeout": options.idle_timeout},
        "ServiceRole": options.service_role,
        "JobFlowRole": options.instance_profile,
        "Tags": [{"Key": key, "Value": value} for key, value in tags.items()],
    }


def folder_of(step: dict[str, Any]) -> str | None:
    """The run's folder, from EMR's description of a step; None if the step is not ours."""
    arguments = step["Config"].get("Args", [])
    ours = step["Name"].startswith(NAME_PREFIX) and arguments[len(_SHELL) - 1 : len(_SHELL)] == _SHELL[-1:]
    return arguments[len(_SHELL)] if ours else None


def _instances(options: EmrOptions) -> dict[str, Any]:
    # The primary node holds the driver and the NameNode, so it is never a spot instance.
    groups = [
        ("MASTER", 1, "ON_DEMAND"),
        ("CORE", options.instance_count - 1, "SPOT" if options.spot else "ON_DEMAND"),
    ]
    return {
        "InstanceGroups": [
            {
                "InstanceRole": role,
                "InstanceType": options.instance_type,
                "InstanceCount": count,
                "Market": market,
                **({"EbsConfiguration": _disks(options.disk_size)} if options.disk_size else {}),
            }
            for role, count, market in groups
            if count
        ],
        "KeepJobFlowAliveWhenNoSteps": False,
        "TerminationProtected": False,
        **({"Ec2SubnetId": options.subnet} if options.subnet else {}),
    }


def _disks(size: int) -> dict[str, Any]:
    count = math.ceil(size / LARGEST_VOLUME_GIB)
    volume = {"VolumeType": "gp3", "SizeInGB": math.ceil(size / count)}
    return {"EbsBlockDeviceConfigs": [{"VolumeSpecification": volume, "VolumesPerInstance": count}]}
