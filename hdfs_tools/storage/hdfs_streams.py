"""Reading and writing HDFS files. A write survives dead DataNodes."""

import contextlib
import errno
import functools
import io
import math
import os
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from hdfs_tools import hadoop_config
from hdfs_tools.storage.ranges import RangeReader

BUFFER_BYTES = 1 << 20
SYNC_BYTES = 128 << 20  # the most that a writer keeps on the local disk, in case it has to be sent again
# A dead DataNode's machine mostly refuses at once. Then new pipelines are drawn faster than a JVM starts.
REDRAWS, REDRAW_SECONDS = 20, 2
STEP_SECONDS = 20  # for a write of BUFFER_BYTES, a sync or a close
WARY_SECONDS, WARY_FOR_SECONDS = 3, 600  # the same, while a DataNode that failed is still on offer
# The NameNode has a file recovered by the DataNode that it last heard from, and waits 90 s for a dead one.
HEARTBEAT_SECONDS, RECOVERY_SECONDS = 4, 300
# Small enough to run beside a task in its container.
_SMALL_JVM = "-Xmx64m -XX:CompressedClassSpaceSize=32m -XX:ReservedCodeCacheSize=32m -XX:+UseSerialGC"
# A small cluster may have no DataNode to spare. The NameNode makes the missing copy later.
_WITH_FEWER_COPIES = "dfs.client.block.write.replace-datanode-on-failure.best-effort=true"
_ONE_JVM = threading.Lock()
_CODES = {
    "QuotaExceeded": errno.EDQUOT,
    "could only be written to": errno.ENOSPC,
    "AccessControlException": errno.EACCES,
    "FileNotFoundException": errno.ENOENT,
    "ParentNotDirectory": errno.ENOTDIR,
    "AlreadyExists": errno.EEXIST,
}


@contextlib.contextmanager
def as_os_errors(uri: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, FileExistsError) as error:
        code = errno.ENOENT if isinstance(error, FileNotFoundError) else errno.EEXIST
        raise OSError(code, os.strerror(code), uri) from None
    except BaseException as error:
        # A panic of the Rust client is no Exception, and its class cannot be imported.
        if not isinstance(error, RuntimeError | OSError) and type(error).__name__ != "PanicException":
            raise
        cause = str(error).partition("\n")[0]
        code = next((code for sign, code in _CODES.items() if sign in cause), errno.EIO)
        if remote := re.match(r'RPCError\("([\w.$]+)", "(.*?)\\n', cause):  # Java's stack trace follows
            cause = f"{remote[1].rpartition('.')[2]}: " + remote[2].replace('\\"', '"')
        raise OSError(code, cause, uri) from None


def hdfs_reader(file: Any, uri: str) -> RangeReader:
    def fetch(start: int, count: int) -> bytes:
        with as_os_errors(uri):
            return file.read_range(start, count)

    return RangeReader(len(file), fetch)


class HdfsWriter(io.RawIOBase):
    """hdfs-native gives up or hangs if a pipeline holds a dead DataNode, which the NameNode goes on
    offering for ten minutes. So what is not yet synced is kept, and Hadoop's own client can take over."""

    def __init__(self, client: Any, root: str, path: str, create: Callable[[], Any]) -> None:
        self._client, self._path, self._uri, self._create = client, path, root + path, create
        self._unsynced = tempfile.SpooledTemporaryFile(BUFFER_BYTES)  # noqa: SIM115
        self._at = self._synced = 0
        self._sync_bytes: float = SYNC_BYTES
        self._file: Any = None  # and None again, once Hadoop's client has taken over
        self._refusal: OSError | None = None  # such as a quota, which Hadoop's client would meet too
        try:
            self._file = create()
        except BaseException:
            super().close()
            raise

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at

    def write(self, data: Any) -> int:
        data = bytes(memoryview(data).cast("B")[:BUFFER_BYTES])
        self._unsynced.write(data)
        self._at += len(data)
        if self._file is not None:
            try:
                self._send(data)
            except OSError as error:
                self._recover(error)
        if self._at - self._synced >= self._sync_bytes:
            self._secure("hsync")
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with self._unsynced:
                self._secure("close")

    def _send(self, data: bytes) -> None:
        _Watchdog.run(functools.partial(self._file.write, data), self._uri)

    def _secure(self, step: str) -> None:
        """Have all that was written on the DataNodes, and forget it."""
        if self._refusal:
            raise self._refusal
        try:
            if self._file is not None:
                _Watchdog.run(getattr(self._file, step), self._uri)
        except OSError as error:
            # Such a file can be neither synced nor appended to.
            if step == "hsync" and "erasure-coded" in (error.strerror or ""):
                self._sync_bytes = math.inf
                return
            self._recover(error, redraws=0)
        if self._file is None:
            self._send_by_hadoop()
        self._synced = self._at
        self._unsynced.seek(0)
        self._unsynced.truncate()

    def _recover(self, error: OSError, redraws: int = REDRAWS) -> None:
        self._let_go()
        if error.errno != errno.EIO:
            self._refusal = error
            raise error
        _Watchdog.failed_at = time.monotonic()
        deadline = time.monotonic() + REDRAW_SECONDS
        for _ in range(0 if self._synced else redraws):
            try:
                with as_os_errors(self._uri):
                    self._file = self._create()
                    self._unsynced.seek(0)
                    while block := self._unsynced.read(BUFFER_BYTES):
                        self._send(block)
                return
            except OSError:
                self._let_go()
            if time.monotonic() > deadline:
                break
        self._unsynced.seek(0, os.SEEK_END)

    def _let_go(self) -> None:
        """Without its own `close`, which would wait a minute for a block that no DataNode has."""
        if self._file is not None:
            io.RawIOBase.close(self._file)
            self._file = None

    def _send_by_hadoop(self) -> None:
        length = self._closed_length() if self._synced else 0
        if not self._synced <= length <= self._at:
            raise OSError(errno.EIO, f"{length} bytes are left of the {self._synced} synced", self._uri)
        self._unsynced.rollover()
        self._unsynced.flush()
        os.lseek(self._unsynced.fileno(), length - self._synced, os.SEEK_SET)
        action = ["-appendToFile"] if length else ["-put", "-f", "-d"]
        target = re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", self._uri)  # or it would be a pattern
        with _ONE_JVM:
            done = subprocess.run(
                [*_file_shell(), "-D", _WITH_FEWER_COPIES, *action, "-", target],
                stdin=self._unsynced,
                capture_output=True,
            )
        self._unsynced.seek(0, os.SEEK_END)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise OSError(
                errno.EIO, f"neither hdfs-native nor `hadoop fs` could write it: {cause}", self._uri
            )

    def _closed_length(self) -> int:
        deadline = time.monotonic() + RECOVERY_SECONDS
        while time.monotonic() < deadline:
            time.sleep(HEARTBEAT_SECONDS)
            with as_os_errors(self._uri):
                if self._client.recover_lease(self._path):
                    return int(self._client.get_file_info(self._path).length)
        raise OSError(errno.EIO, "the NameNode did not recover the file after a DataNode failed", self._uri)


class _Watchdog:
    """hdfs-native may hang for good while it mends a pipeline. A false alarm costs time, but no data."""

    failed_at = -math.inf

    @classmethod
    def run(cls, step: Callable[[], Any], uri: str) -> None:
        done: Future[Any] = Future()

        def run() -> None:
            try:
                done.set_result(step())
            except BaseException as error:
                done.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        wary = time.monotonic() - cls.failed_at < WARY_FOR_SECONDS
        with as_os_errors(uri):
            done.result(WARY_SECONDS if wary else STEP_SECONDS)


def _file_shell() -> list[str]:
    """`hadoop fs`. A container need not have that command, but it has Java and Hadoop's class path."""
    if hadoop_config.in_container():
        java = os.path.join(os.environ["JAVA_HOME"], "bin", "java") if "JAVA_HOME" in os.environ else "java"
        return [java, *_SMALL_JVM.split(), "org.apache.hadoop.fs.FsShell", "-conf", "job.xml"]
    if command := hadoop_config.program("hadoop"):
        return [command, "fs"]
    raise OSError(errno.EIO, "a DataNode failed, and there is no hadoop command to write round it")
