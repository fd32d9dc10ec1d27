"""S3's flat keys as files and folders.

Tools leave keys that no file system could hold. An empty object `m` beside `m/part-0` only marks the
folder, and `d//part-1` is a file of `d`.
"""

import contextlib
import itertools
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from botocore.exceptions import ClientError

from hdfs_tools.errors import InputError
from hdfs_tools.storage.backend import Entry
from hdfs_tools.storage.s3_client import os_errors

_SAME_FOLDER = ("", ".")


def objects(client: Any, name: str, prefix: str, most: int | None = None) -> list[dict[str, Any]]:
    """A page may be empty and not be the last, as where a versioned bucket has many deleted objects."""
    paginator = client.get_paginator("list_objects_v2")
    pages = paginator.paginate(Bucket=name, Prefix=prefix, PaginationConfig={"PageSize": most})
    return list(itertools.islice((item for page in pages for item in page.get("Contents", [])), most))


def look_up(client: Any, name: str, key: str, uri: str) -> Entry | None:
    file, denied = None, None
    try:
        with os_errors(uri):
            head = client.head_object(Bucket=name, Key=key)
        file = _file(uri, head["ContentLength"], head["LastModified"], head.get("ETag", ""))
    except FileNotFoundError:
        pass
    except PermissionError as error:
        denied = error  # also the answer for a missing key, if only some prefixes may be listed
    try:
        with os_errors(uri):
            below = objects(client, name, f"{key}/", 2)
    except PermissionError:
        if file is None:
            raise
        return file  # the right to read an object is none to list
    if file and file.size:
        if any(item["Key"] != f"{key}/" for item in below):
            raise InputError(f"{uri} is both an object and a folder of objects; rename or delete one of them")
        return file
    if below:
        return Entry(uri, 0, 0, True)
    if denied and _is_listed(client, name, key):
        raise denied
    return file


def _is_listed(client: Any, name: str, key: str) -> bool:
    """False also where that may not be asked, as of `out` under a policy for `out/*`, or in a directory
    bucket."""
    with contextlib.suppress(ClientError):
        return any(item["Key"] == key for item in objects(client, name, key, 1))
    return False


def children(client: Any, name: str, prefix: str, uri: str) -> Iterator[Entry]:
    """What the folder holds. `prefix` and `uri` end with its slash."""
    pages = list(client.get_paginator("list_objects_v2").paginate(Bucket=name, Prefix=prefix, Delimiter="/"))
    folders = {item["Prefix"][len(prefix) : -1] for page in pages for item in page.get("CommonPrefixes", [])}
    for folder in folders:
        if folder in _SAME_FOLDER:
            yield from children(client, name, f"{prefix}{folder}/", f"{uri}{folder}/")
        else:
            yield Entry(uri + folder, 0, 0, True)
    for page in pages:
        for item in page.get("Contents", []):
            child = item["Key"][len(prefix) :]
            if child and (item["Size"] or child not in folders):
                yield _file(uri + child, item["Size"], item["LastModified"], item.get("ETag", ""))


def _file(uri: str, size: int, modified: datetime, tag: str) -> Entry:
    # To the second: a listing may give milliseconds where the object's own header does not.
    return Entry(uri, size, int(modified.timestamp()) * 10**9, False, tag.strip('"'))
