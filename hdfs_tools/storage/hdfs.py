"""HDFS through hdfs-native, which speaks to the NameNode directly and needs no JVM."""

import contextlib
import errno
import functools
import io
import os
import uuid
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

from hdfs_tools import hadoop_config
from hdfs_tools.errors import UsageError
from hdfs_tools.storage.backend import Entry

try:
    import hdfs_native
except ImportError:
    raise UsageError('HDFS needs the hadoop extra: pip install ".[hadoop]" in a clone of graphmr') from None

BUFFER_BYTES = 1 << 20


@functools.cache
def _client(url: str, config: str | None) -> Any:
    url = url or hadoop_config.default_file_system()
    if not url.startswith(("hdfs://", "viewfs://")):
        raise UsageError(
            "no HDFS is configured: set HADOOP_CONF_DIR, or name the NameNode, as in hdfs://host:8020/"
        )
    return hdfs_native.Client(url, config_dir=config)


def _split(uri: str) -> tuple[str, str]:
    scheme, _, rest = uri.partition("://")
    authority, _, path = rest.partition("/")
    return f"{scheme}://{authority}", f"/{path}"


@contextlib.contextmanager
def _as_os_errors(uri: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, FileExistsError) as error:
        code = errno.ENOENT if isinstance(error, FileNotFoundError) else errno.EEXIST
        raise OSError(code, os.strerror(code), uri) from None
    except (RuntimeError, OSError) as error:
        cause = str(error).partition("\n")[0]
        codes = {
            "QuotaExceeded": errno.EDQUOT,
            "could only be written to": errno.ENOSPC,
            "AccessControlException": errno.EACCES,
            "FileNotFoundException": errno.ENOENT,
            "ParentNotDirectory": errno.ENOTDIR,
            "AlreadyExists": errno.EEXIST,
        }
        raise OSError(
            next((code for sign, code in codes.items() if sign in cause), errno.EIO), cause, uri
        ) from None


@contextlib.contextmanager
def _at(uri: str) -> Iterator[tuple[Any, str]]:
    root, path = _split(uri)
    config = hadoop_config.folder()
    with _as_os_errors(uri):
        yield _client("" if root.endswith("//") else root, config and str(config)), path


class _Reader(io.RawIOBase):
    def __init__(self, file: Any, uri: str) -> None:
        self._file, self._uri, self._at = file, uri, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, len(self._file))[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._read(len(self._file))

    def _read(self, size: int) -> bytes:
        size = min(size, len(self._file) - self._at)
        with _as_os_errors(self._uri):
            data = self._file.read_range(self._at, size) if size > 0 else b""
        self._at += len(data)
        return data


class _Writer(io.RawIOBase):
    def __init__(self, file: Any, uri: str) -> None:
        self._file, self._uri, self._at = file, uri, 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at

    def write(self, data: Any) -> int:
        with _as_os_errors(self._uri):
            written = self._file.write(bytes(data))
        self._at += written
        return written

    def close(self) -> None:
        if not self.closed:
            super().close()
            with _as_os_errors(self._uri):
                self._file.close()


def _entry(uri: str, status: Any) -> Entry:
    return Entry(uri, status.length, status.modification_time * 1_000_000, status.isdir)


class Hdfs:
    def stat(self, uri: str) -> Entry | None:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError), _at(uri) as (client, path):
            return _entry(uri, client.get_file_info(path))
        return None

    def listing(self, uri: str) -> list[Entry]:
        with contextlib.suppress(FileNotFoundError), _at(uri) as (client, path):
            children = [status for status in client.list_status(path) if status.path != path]
            return [
                _entry(f"{uri.removesuffix('/')}/{child.path.rpartition('/')[2]}", child)
                for child in children
            ]
        return []

    def open_read(self, uri: str) -> BinaryIO:
        with _at(uri) as (client, path):
            return cast(BinaryIO, io.BufferedReader(_Reader(client.read(path), uri), BUFFER_BYTES))

    def open_write(self, uri: str) -> BinaryIO:
        with _at(uri) as (client, path):
            file = client.create(path, hdfs_native.WriteOptions(overwrite=True, create_parent=True))
            return cast(BinaryIO, io.BufferedWriter(_Writer(file, uri), BUFFER_BYTES))

    def create(self, uri: str, data: bytes) -> None:
        folder, _, name = uri.rpartition("/")
        draft = f"{folder}/.{name}.{uuid.uuid4().hex}"
        try:
            with self.open_write(draft) as file:
                file.write(data)
            with _at(uri) as (client, path):
                client.rename(_split(draft)[1], path, overwrite=False)
        except BaseException:
            self.delete(draft)
            raise

    def makedirs(self, uri: str) -> None:
        with _at(uri) as (client, path):
            client.mkdirs(path, create_parent=True)

    def rename(self, source: str, target: str) -> None:
        with _at(source) as (client, path):
            client.rename(path, _split(target)[1], overwrite=True)

    def delete(self, uri: str) -> None:
        with _at(uri) as (client, path):
            client.delete(path, recursive=True)
