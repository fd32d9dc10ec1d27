"""Amazon S3. A folder is the common start of some keys, so an empty one does not exist."""

import contextlib
import errno
import io
import os
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import BinaryIO, cast

from boto3.s3.transfer import TransferConfig
from botocore.exceptions import ClientError

from hdfs_tools.storage import s3_listing
from hdfs_tools.storage.backend import Entry
from hdfs_tools.storage.s3_client import CONNECTIONS, bucket, os_errors, status
from hdfs_tools.storage.s3_streams import Upload, download

READ_BYTES = 1 << 20  # a request's latency is worth about this much transfer
KEYS_PER_DELETE = 1000  # S3's limit
WHOLE_COPY_BYTES = 1 << 30  # one request copies up to 5 GB, but parts go side by side
COPY_PART_BYTES = 256 << 20
CONFLICTS, CONFLICT_SECONDS = 8, 0.05  # the pauses double
MARK_OF_SUCCESS = "/_SUCCESS"


class S3:
    def stat(self, uri: str) -> Entry | None:
        name, key = _split(uri)
        with os_errors(uri):
            try:
                client = bucket(name).client
            except FileNotFoundError:
                return None
        return s3_listing.look_up(client, name, key, uri) if key else Entry(uri, 0, 0, True)

    def listing(self, uri: str) -> list[Entry]:
        name, key = _split(uri)
        try:
            with os_errors(uri):
                prefix = f"{key}/" if key else ""
                return list(s3_listing.children(bucket(name).client, name, prefix, f"{uri.rstrip('/')}/"))
        except FileNotFoundError:
            return []

    def open_read(self, uri: str) -> BinaryIO:
        name, key = _split(uri)
        if not key:
            raise _error(errno.EISDIR, uri)
        with os_errors(uri):
            return io.BufferedReader(download(bucket(name).client, name, key), READ_BYTES)

    def open_write(self, uri: str) -> BinaryIO:
        name, key = _split(uri)
        with os_errors(uri):
            return cast(BinaryIO, Upload(bucket(name).client, name, key))

    def create(self, uri: str, data: bytes) -> None:
        """boto3 repeats a request whose answer was lost, and is then told that the object exists. So the
        object has a token, by which we know it for ours."""
        (name, key), ours = _split(uri), {"graphmr-writer": uuid.uuid4().hex}
        with os_errors(uri):
            client = bucket(name).client
            for attempt in range(CONFLICTS):
                try:
                    client.put_object(Bucket=name, Key=key, Body=data, IfNoneMatch="*", Metadata=ours)
                    return
                except ClientError as error:
                    if status(error) == 412:
                        break
                    if status(error) != 409 or attempt + 1 == CONFLICTS:  # 409: another request is under way
                        raise
                time.sleep(CONFLICT_SECONDS * 2**attempt)
        with contextlib.suppress(FileNotFoundError), os_errors(uri):
            found = client.head_object(Bucket=name, Key=key)["Metadata"]
            if ours.items() <= {each.lower(): value for each, value in found.items()}.items():
                return
        raise _error(errno.EEXIST, uri)

    def makedirs(self, uri: str) -> None:
        """There is nothing to make, but a missing bucket is better reported now than after the work."""
        with os_errors(uri):
            bucket(_split(uri)[0])

    def rename(self, source: str, target: str) -> None:
        """Copies within S3, then deletes. A folder has its _SUCCESS only while all its parts are there."""
        (old_name, old), (new_name, new) = _split(source), _split(target)
        with os_errors(source):
            keys = _keys(old_name, old)
            if not keys:
                raise _error(errno.ENOENT, source)
            if (old_name, old) == (new_name, new):
                return
            if keys != [old] and self.stat(target):
                raise _error(errno.EEXIST, target)
            client = bucket(new_name).client
            config = TransferConfig(multipart_threshold=WHOLE_COPY_BYTES, multipart_chunksize=COPY_PART_BYTES)

            def copy(key: str) -> None:
                origin = {"Bucket": old_name, "Key": key}
                reader = bucket(old_name).client
                client.copy(origin, new_name, new + key[len(old) :], SourceClient=reader, Config=config)

            marks, parts = _marks_and_parts([key for key in keys if not key.endswith("/")])
            try:
                with ThreadPoolExecutor(CONNECTIONS) as pool:
                    list(pool.map(copy, parts))
                    list(pool.map(copy, marks))
            except BaseException:
                if keys != [old]:
                    self.delete(target)
                raise
            _delete(old_name, keys)

    def delete(self, uri: str) -> None:
        name, key = _split(uri)
        if not key:
            raise PermissionError(errno.EPERM, "a whole bucket will not be deleted", uri)
        with os_errors(uri):
            try:
                keys = _keys(name, key)
            except FileNotFoundError:
                return
            _delete(name, keys)


def _split(uri: str) -> tuple[str, str]:
    name, _, key = uri.partition("://")[2].partition("/")
    return name, key.rstrip("/")


def _error(number: int, uri: str) -> OSError:
    """Python picks the class, such as FileNotFoundError, by the number."""
    return OSError(number, os.strerror(number), uri)


def _keys(name: str, key: str) -> list[str]:
    """The object itself and all below it, but not the neighbours whose names only start alike."""
    client = bucket(name).client
    below = sorted(item["Key"] for item in s3_listing.objects(client, name, f"{key}/"))
    with contextlib.suppress(FileNotFoundError, PermissionError), os_errors(key):
        client.head_object(Bucket=name, Key=key)
        return [key, *below]
    return below


def _marks_and_parts(keys: Sequence[str]) -> tuple[list[str], list[str]]:
    marks = [key for key in keys if key.endswith(MARK_OF_SUCCESS)]
    return marks, [key for key in keys if not key.endswith(MARK_OF_SUCCESS)]


def _delete(name: str, keys: Sequence[str]) -> None:
    for group in _marks_and_parts(keys):
        for start in range(0, len(group), KEYS_PER_DELETE):
            objects = [{"Key": key} for key in group[start : start + KEYS_PER_DELETE]]
            answer = bucket(name).client.delete_objects(Bucket=name, Delete={"Objects": objects})
            for failure in answer.get("Errors", []):
                number = errno.EACCES if failure["Code"] == "AccessDenied" else errno.EIO
                raise OSError(number, failure["Message"], f"s3://{name}/{failure['Key']}")
