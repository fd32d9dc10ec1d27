"""Connections to S3, and its errors as `OSError`s.

Only S3's own "not found" and "denied" are FileNotFoundError and PermissionError. Whatever may pass is a
plain OSError, so that a task which meets it is tried again.
"""

import base64
import contextlib
import errno
import functools
import hashlib
import os
from collections.abc import Iterator
from typing import Any

import boto3
from botocore import UNSIGNED
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError
from urllib3.exceptions import HTTPError

ATTEMPTS = 8  # with exponential back-off, about a minute of SlowDown answers
CONNECTIONS = 16  # a server-side copy waits on S3, not on this machine
NO_CREDENTIALS = "no AWS credentials; run `aws configure`, or set AWS_PROFILE or AWS_ACCESS_KEY_ID"
BROKEN_CONNECTION = (BotoCoreError, HTTPError, ConnectionError)
_ERRNO_OF_STATUS = {403: errno.EACCES, 404: errno.ENOENT}
_region: str | None = None


class Bucket:
    """Without credentials its requests are unsigned, which a public bucket accepts."""

    def __init__(self, name: str, first_region: str | None) -> None:
        session = boto3.Session()
        unsigned = session.get_credentials() is None
        config = Config(
            retries={"mode": "standard", "total_max_attempts": ATTEMPTS},
            max_pool_connections=CONNECTIONS,
            **({"signature_version": UNSIGNED} if unsigned else {}),
        )
        self.client: Any = session.client("s3", region_name=first_region, config=config)
        try:
            answer, self._public = self.client.head_bucket(Bucket=name), True
        except ClientError as error:
            if status(error) == 404:
                raise FileNotFoundError(errno.ENOENT, f"the bucket {name} does not exist") from None
            if status(error) >= 500:
                raise
            # A refusal names the region too, and the keys may still be readable.
            answer, self._public = error.response, False
        region = answer["ResponseMetadata"]["HTTPHeaders"].get("x-amz-bucket-region")
        if region and region != self.client.meta.region_name:
            self.client = session.client("s3", region_name=region, config=config)
        self.client.meta.events.register("before-sign.s3.DeleteObjects", _add_md5)
        if unsigned:
            self.client.meta.events.register("after-call.s3", self._note_unsigned_answer)

    def _note_unsigned_answer(self, http_response: Any, **_: Any) -> None:
        """boto3 also finds no credentials when a node's metadata service is busy, so look again next time."""
        self._public |= http_response.status_code < 300
        if http_response.status_code == 403 and not self._public:
            _bucket.cache_clear()
            raise NoCredentialsError


def _add_md5(request: Any, **_: Any) -> None:
    """boto3 sends only a CRC32, and some other stores insist on this."""
    del request.headers["Content-MD5"]  # of an earlier try
    request.headers["Content-MD5"] = base64.b64encode(
        hashlib.md5(request.body, usedforsecurity=False).digest()
    ).decode()


def start_in(region: str) -> None:
    """Look for buckets from there. S3 sends a client on to another region, but not into GovCloud or China."""
    global _region
    _region = region


def bucket(name: str) -> Bucket:
    """The client of a bucket: made once, and again after a fork or a change of AWS settings."""
    settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
    return _bucket(name, _region or os.environ.get("AWS_REGION"), os.getpid(), settings)


@functools.cache
def _bucket(name: str, region: str | None, process: int, settings: object) -> Bucket:
    return Bucket(name, region)


def status(error: ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]


@contextlib.contextmanager
def os_errors(uri: str) -> Iterator[None]:
    try:
        yield
    except NoCredentialsError:
        raise OSError(errno.EIO, NO_CREDENTIALS, uri) from None
    except ClientError as error:
        number = _ERRNO_OF_STATUS.get(status(error), errno.EIO)
        # The answer to a HEAD request has no words of its own.
        wordless = number != errno.EIO and error.operation_name == "HeadObject"
        raise OSError(number, os.strerror(number) if wordless else str(error), uri) from error
    except BROKEN_CONNECTION as error:
        raise OSError(errno.EIO, " ".join(str(error).split()), uri) from error
    except RuntimeError as error:
        if "credentials" not in str(error):  # botocore has no class for a renewal that came too late
            raise
        raise OSError(errno.EIO, str(error), uri) from error
