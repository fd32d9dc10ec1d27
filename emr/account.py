"""The user's AWS account: clients that retry, and a one-line remedy for what goes wrong."""

import contextlib
import os
import re
from collections.abc import Iterator
from typing import Any

import boto3
from botocore import exceptions
from botocore.config import Config

from hdfs_tools.errors import JobError, UsageError
from hdfs_tools.storage import s3_client

# EMR refills its request quota once a second or slower; ten attempts back off for about a minute.
PATIENT = Config(retries={"mode": "standard", "total_max_attempts": 10})
ONCE = Config(retries={"mode": "standard", "total_max_attempts": 1})
# For a check that can be done without: it should answer in seconds, also where its service is out of reach.
BRIEF = ONCE.merge(Config(connect_timeout=3, read_timeout=10))
SET_CREDENTIALS = "run `aws configure`, or set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
SET_REGION = "give --region, or set AWS_DEFAULT_REGION"
BAD_KEYS = {
    "ExpiredToken",
    "ExpiredTokenException",
    "InvalidAccessKeyId",
    "InvalidClientTokenId",
    "InvalidSignatureException",
    "SignatureDoesNotMatch",
    "UnrecognizedClientException",
}
_DENIED = {"403", "AccessDenied", "AccessDeniedException"}


def with_advice(reason: str) -> str:
    """AWS's own words, and what to do where those do not say."""
    if not re.search(r"eligible for free tier|free plan", reason, re.I):
        return reason
    return (
        f"{reason.rstrip('.')}. This account is on AWS's Free plan, which cannot launch EMR's instance "
        f"types, such as m5.xlarge; "
        "upgrade it to the paid plan in the Billing console, where its credits carry over"
    )


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Turns boto3's errors into ours."""
    try:
        yield
    except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError):
        raise UsageError(f"no AWS credentials; {SET_CREDENTIALS}") from None
    except (exceptions.ProfileNotFound, exceptions.InvalidRegionError) as error:
        raise UsageError(f"{error}; check --region, AWS_PROFILE and ~/.aws/config") from None
    except exceptions.ClientError as error:
        code, message = code_of(error), with_advice(error.response["Error"].get("Message", ""))
        if code in BAD_KEYS:
            raise UsageError(f"AWS refused the credentials ({code}); renew them: {SET_CREDENTIALS}") from None
        if code in _DENIED:
            raise UsageError(
                f"AWS denied {error.operation_name} ({message}); docs/emr.md lists the permissions"
            ) from None
        refused = code in ("ValidationException", "InvalidRequestException", "ResourceNotFoundException")
        kind = UsageError if refused else JobError
        raise kind(f"AWS refused {error.operation_name}: {message or code}") from error
    except exceptions.BotoCoreError as error:
        raise JobError(" ".join(str(error).split())) from error


class Account:
    def __init__(self, region: str | None, session: Any = None, config: Config = PATIENT) -> None:
        self._session, self._config = session or boto3.Session(), config
        self.region: str = region or region_of(self._session) or ""
        if not self.region:
            raise UsageError(f"no AWS region; {SET_REGION}")
        s3_client.start_in(self.region)

    def client(self, service: str, config: Config | None = None) -> Any:
        merged = self._config.merge(config) if config else self._config
        return self._session.client(service, region_name=self.region, config=merged)

    def number(self) -> str:
        return self.client("sts").get_caller_identity()["Account"]

    def own_bucket(self, create: bool) -> str:
        """The URI of the bucket that is used without --s3-dir."""
        owner = self.number()
        name = f"graphmr-{owner}-{self.region}"
        if create:
            s3 = self.client("s3")
            try:
                # Anyone could have taken this name, and the nodes run what the bucket holds.
                s3.head_bucket(Bucket=name, ExpectedBucketOwner=owner)
            except exceptions.ClientError as error:
                if code_of(error) in _DENIED:
                    raise UsageError(f"s3://{name} is not yours to use; give --s3-dir") from None
                if code_of(error) != "404":
                    raise
                place = {"CreateBucketConfiguration": {"LocationConstraint": self.region}}
                s3.create_bucket(Bucket=name, **({} if self.region == "us-east-1" else place))
        return f"s3://{name}"


def region_of(session: Any) -> str | None:
    """AWS's other tools read AWS_REGION, and boto3 does not."""
    return os.environ.get("AWS_REGION") or session.region_name


def code_of(error: Exception) -> str:
    return getattr(error, "response", {}).get("Error", {}).get("Code", "")
