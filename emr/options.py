"""What a caller says about the cluster. Light to import: no boto3."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from hdfs_tools.errors import UsageError

ENGINES = ("hadoop", "spark")
IDLE_SECONDS = range(60, 7 * 24 * 3600 + 1)  # what EMR's AutoTerminationPolicy accepts
DISK_GIB = range(10, 16 * 1024 + 1)  # from the least volume that EMR takes, to 16 of its largest


@dataclass(frozen=True)
class EmrOptions:
    """docs/emr.md describes each."""

    region: str | None = None
    s3_dir: str | None = None
    cluster_id: str | None = None
    release: str = "emr-7.13.0"
    instance_type: str = "m5.xlarge"
    instance_count: int = 3
    spot: bool = False
    subnet: str | None = None
    service_role: str = "EMR_DefaultRole_V2"
    instance_profile: str = "EMR_EC2_DefaultRole"
    tags: Mapping[str, str] = field(default_factory=dict)
    idle_timeout: int = 900  # a last resort: the cluster ends with its step
    dry_run: bool = False
    detach: bool = False
    disk_size: int | None = None
    wheels: str | os.PathLike[str] | None = None
    engine: str = "hadoop"

    @property
    def spark_only(self) -> bool:
        return self.release.startswith("emr-spark-")

    def __post_init__(self) -> None:
        if self.s3_dir is not None and not re.match(r"s3://[^/]", self.s3_dir):
            raise UsageError(f"--s3-dir {self.s3_dir}: give s3://BUCKET or s3://BUCKET/FOLDER")
        if self.cluster_id is not None and not self.cluster_id.startswith("j-"):
            raise UsageError(f"--cluster-id {self.cluster_id}: a cluster's id starts with j-")
        release = re.fullmatch(r"emr-(?:spark-)?(\d+)\.(\d+)\.\d+", self.release)
        if not release or (int(release[1]), int(release[2])) < (7, 1):
            raise UsageError(f"--release {self.release}: give emr-7.1.0 or later, which has Python 3.11")
        if self.engine not in ENGINES:
            raise UsageError(f"--engine must be one of {', '.join(ENGINES)}, not {self.engine!r}")
        if self.spark_only and self.engine != "spark" and not self.cluster_id:
            raise UsageError(f"--release {self.release} is a runtime for Spark, so give --engine spark")
        if self.instance_count < 1:
            raise UsageError(f"--instance-count must be at least 1, not {self.instance_count}")
        if self.spot and self.instance_count == 1:
            raise UsageError("--spot is for the core nodes, so it needs an --instance-count of 2 or more")
        if self.disk_size is not None and self.disk_size not in DISK_GIB:
            raise UsageError(f"--disk-size must be from {DISK_GIB[0]} to {DISK_GIB[-1]} GiB")
        if self.idle_timeout not in IDLE_SECONDS:
            raise UsageError(f"--idle-timeout must be from {IDLE_SECONDS[0]} to {IDLE_SECONDS[-1]} seconds")
