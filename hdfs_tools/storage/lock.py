"""A lock that a killed owner does not keep."""

import fcntl
import os
import socket

from hdfs_tools import storage


class Held(Exception):
    """The message names the owner."""


class Lock:
    """Taken when made, or raises `Held`."""

    def __init__(self, uri: str) -> None:
        self._uri = uri
        storage.makedirs(os.path.dirname(uri))
        while True:
            self._file = open(uri, "a+")  # noqa: SIM115 - held until `release`
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                with self._file:
                    self._file.seek(0)
                    raise Held(self._file.read() or "another process") from None
            if os.fstat(self._file.fileno()).st_nlink:
                break
            self._file.close()  # its owner deleted it between our opening and locking it
        self._file.truncate(0)
        self._file.write(f"process {os.getpid()} on {socket.gethostname()}")
        self._file.flush()

    def release(self) -> None:
        storage.delete(self._uri)
        self._file.close()
