"""Connections to S3, and its errors as `OSError`s.

boto3 settles the endpoint, region and credentials for both clients. Left alone, pyarrow ignores a
configured endpoint and does not follow a bucket to its region.
"""

import contextlib
import errno
import functools
import os
from collections.abc import Iterator
from typing import Any

import boto3
import pyarrow.fs
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError

ATTEMPTS = 8  # with exponential back-off, about a minute of SlowDown answers
CONNECTIONS = 16  # a server-side copy waits on S3, not on this machine
TIMEOUT_SECONDS = 60  # boto3's; pyarrow's own 3 seconds end a read from a busy bucket
NO_CREDENTIALS = "no AWS credentials; run `aws configure`, or set AWS_PROFILE or AWS_ACCESS_KEY_ID"
# pyarrow finds these itself, and then renews them in the middle of a long read.
_RENEWED_BY_ARROW = ("iam-role", "container-role")
_ERRNO_OF_STATUS = {403: errno.EACCES, 404: errno.ENOENT, 412: errno.EEXIST}


class Bucket:
    def __init__(self, name: str) -> None:
        session = boto3.Session()
        self._credentials = session.get_credentials()
        if self._credentials is None:
            raise NoCredentialsError
        config = Config(
            retries={"mode": "standard", "total_max_attempts": ATTEMPTS}, max_pool_connections=CONNECTIONS
        )
        self.client: Any = session.client("s3", config=config)
        try:
            answer = self.client.head_bucket(Bucket=name)
        except ClientError as error:
            answer = error.response  # a refusal names the region too, and the keys may still be readable
            if status(error) == 404:
                raise FileNotFoundError(errno.ENOENT, f"the bucket {name} does not exist") from None
        region = answer["ResponseMetadata"]["HTTPHeaders"].get("x-amz-bucket-region")
        if region and region != self.client.meta.region_name:
            self.client = session.client("s3", region_name=region, config=config)
        self._arrow: tuple[dict[str, str], Any] | None = None

    @property
    def arrow(self) -> Any:
        keys = {}
        if self._credentials.method not in _RENEWED_BY_ARROW:
            now = self._credentials.get_frozen_credentials()
            keys = {"access_key": now.access_key, "secret_key": now.secret_key, "session_token": now.token}
        if self._arrow is None or self._arrow[0] != keys:
            endpoint, region = self.client.meta.endpoint_url, self.client.meta.region_name
            usual = endpoint in ("https://s3.amazonaws.com", f"https://s3.{region}.amazonaws.com")
            files = pyarrow.fs.S3FileSystem(
                region=region,
                endpoint_override=None if usual else endpoint,
                request_timeout=TIMEOUT_SECONDS,
                connect_timeout=TIMEOUT_SECONDS,
                retry_strategy=pyarrow.fs.AwsStandardS3RetryStrategy(ATTEMPTS),
                **keys,
            )
            self._arrow = keys, files
        return self._arrow[1]


def bucket(name: str) -> Bucket:
    """The clients of a bucket: made once, and again after a fork or a change of AWS settings."""
    settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
    return _bucket(name, os.getpid(), settings)


@functools.cache
def _bucket(name: str, process: int, settings: object) -> Bucket:
    return Bucket(name)


def status(error: ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]


@contextlib.contextmanager
def os_errors(uri: str) -> Iterator[None]:
    try:
        yield
    except NoCredentialsError:
        raise PermissionError(errno.EACCES, NO_CREDENTIALS, uri) from None
    except ClientError as error:
        raise OSError(_ERRNO_OF_STATUS.get(status(error), errno.EIO), str(error), uri) from error
    except (BotoCoreError, pyarrow.ArrowInvalid) as error:
        raise OSError(errno.EIO, " ".join(str(error).split()), uri) from error
