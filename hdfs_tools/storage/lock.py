"""Locks that a killed owner does not keep."""

import contextlib
import fcntl
import json
import os
import socket
import time
import uuid
from collections.abc import Iterator
from typing import Any

from hdfs_tools import repeating, storage

RENEW_SECONDS = 20
_MOST_BYTES = 4096  # of a lock
LEASE_SECONDS = 180  # several renewals, with room for clocks that disagree


class Held(Exception):
    """The message names the owner."""


def lock(uri: str) -> contextlib.AbstractContextManager[None]:
    """Hold `uri` for a `with` block, or raise `Held` on entering it."""
    return _file_lock(uri) if storage.is_local(uri) else _lease(uri)


def _owner() -> dict[str, Any]:
    return {"process": os.getpid(), "host": socket.gethostname()}


def _owner_in(content: str | bytes, uri: str) -> dict[str, Any]:
    """A file that names no owner is the user's, and must stay as it is."""
    with contextlib.suppress(ValueError, TypeError):
        if {*(owner := json.loads(content))} >= _owner().keys():
            return owner
    raise Held(f"{uri}, which is no lock of graphmr's")


def _held_by(owner: dict[str, Any]) -> Held:
    return Held(f"process {owner.get('process', '?')} on {owner.get('host', 'this machine')}")


@contextlib.contextmanager
def _file_lock(path: str) -> Iterator[None]:
    storage.makedirs(os.path.dirname(path))
    while True:
        with open(path, "a+", errors="replace") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.seek(0)
                raise _held_by(json.loads(file.read() or "{}")) from None
            if not os.fstat(file.fileno()).st_nlink:
                continue  # its owner deleted it between our opening and locking it
            file.seek(0)
            if left := file.read(_MOST_BYTES):
                _owner_in(left, path)
            try:
                file.truncate(0)
                file.write(json.dumps(_owner()))
                file.flush()
                yield
            finally:
                storage.delete(path)
            return


@contextlib.contextmanager
def _lease(uri: str) -> Iterator[None]:
    """HDFS and S3 cannot tell that an owner died, so it shows that it lives by touching a second file."""
    _take(uri)

    def renew() -> None:
        with contextlib.suppress(OSError):
            storage.write_bytes(f"{uri}.renewed", b"")

    try:
        with repeating.every(RENEW_SECONDS, renew):
            yield
    finally:
        for entry in (*storage.glob(f"{uri}.renewed"), *storage.glob(f"{uri}.after-*")):
            storage.delete(entry.uri)
        storage.delete(uri)


def _take(uri: str) -> None:
    mine = json.dumps(_owner() | {"token": uuid.uuid4().hex}).encode()
    while True:
        with contextlib.suppress(FileExistsError):
            return storage.create(uri, mine)
        try:
            owner = _owner_in(storage.read_bytes(uri), uri)
        except FileNotFoundError:
            continue
        if _lives(owner, uri):
            raise _held_by(owner)
        try:  # of several runs that find the same dead owner, only one may remove its lock
            storage.create(f"{uri}.after-{owner['token']}", mine)
        except FileExistsError:
            raise Held(f"another run that is starting (if none is, delete {uri})") from None
        storage.delete(uri)


def _lives(owner: dict[str, Any], uri: str) -> bool:
    touched = [entry.modified for entry in map(storage.stat, (uri, f"{uri}.renewed")) if entry]
    if time.time() - max(touched, default=0) / 1e9 > LEASE_SECONDS:
        return False
    if owner["host"] == socket.gethostname():
        try:
            os.kill(owner["process"], 0)
        except OSError as error:
            return not isinstance(error, ProcessLookupError)
    return True
