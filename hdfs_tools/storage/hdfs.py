"""HDFS through hdfs-native, which speaks to the NameNode directly and needs no JVM."""

import contextlib
import errno
import functools
import io
import os
import posixpath
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from hdfs_tools import hadoop_config
from hdfs_tools.errors import UsageError
from hdfs_tools.storage.backend import Entry
from hdfs_tools.storage.hdfs_names import Unmounted, client_url, locate
from hdfs_tools.storage.hdfs_streams import BUFFER_BYTES, HdfsWriter, as_os_errors, hdfs_reader

try:
    import hdfs_native
except ImportError:
    raise UsageError('HDFS needs the hadoop extra: pip install ".[hadoop]" in a clone of graphmr') from None

SETTLING_SECONDS = (0, 0.02, 0.1, 0.5, 2, 5)


@functools.cache
def _site(folder: Path | None) -> dict[str, str]:
    return hadoop_config.settings()


@functools.cache
def _client(root: str, folder: Path | None) -> Any:
    site = _site(folder)
    if "CONTAINER_ID" in os.environ and "USER" in os.environ and not hadoop_config.is_secured(site):
        # A driver in a YARN container runs as the NodeManager's user, and USER names who submitted it.
        # The client takes a name in no other way.
        os.environ.setdefault("HADOOP_USER_NAME", os.environ["USER"])
    return hdfs_native.Client(client_url(root, site), config=site, config_dir=str(folder) if folder else None)


def _entry(uri: str, status: Any) -> Entry:
    return Entry(uri, status.length, status.modification_time * 1_000_000, status.isdir)


class Hdfs:
    def __init__(self) -> None:
        self._folder = hadoop_config.folder()
        self._site = _site(self._folder)

    @contextlib.contextmanager
    def _at(self, uri: str) -> Iterator[tuple[Any, str]]:
        root, path = locate(uri, self._site)
        with as_os_errors(uri):
            yield _client(root, self._folder), path

    def _mode(self, widest: int) -> int:
        return widest & ~hadoop_config.umask(self._site)

    def stat(self, uri: str) -> Entry | None:
        try:
            with self._at(uri) as (client, path):
                return _entry(uri, client.get_file_info(path))
        except Unmounted as place:
            return Entry(uri, 0, 0, True) if place.children else None
        except (FileNotFoundError, NotADirectoryError):
            return None

    def listing(self, uri: str) -> list[Entry]:
        folder = uri.removesuffix("/")
        try:
            with self._at(uri) as (client, path):
                children = [status for status in client.list_status(path) if status.path != path]
                return [_entry(f"{folder}/{child.path.rpartition('/')[2]}", child) for child in children]
        except Unmounted as place:
            return [entry for name in place.children if (entry := self.stat(f"{folder}/{name}"))]
        except FileNotFoundError:
            return []

    def open_read(self, uri: str) -> BinaryIO:
        """hdfs-native leaves out a last block that is not complete, as it may not be just after a close."""
        for pause in SETTLING_SECONDS:
            time.sleep(pause)
            with self._at(uri) as (client, path):
                if len(file := client.read(path)) >= client.get_file_info(path).length:
                    return cast(BinaryIO, io.BufferedReader(hdfs_reader(file, uri), BUFFER_BYTES))
        raise OSError(errno.EBUSY, "it is still being written", uri)

    def open_write(self, uri: str) -> BinaryIO:
        # Folders that `create` makes would take their parent's permissions, and not follow the umask.
        options = hdfs_native.WriteOptions(permission=self._mode(0o666), overwrite=True, create_parent=False)
        root, _ = locate(uri, self._site)
        with self._at(uri) as (client, path):

            def create() -> Any:
                with contextlib.suppress(FileNotFoundError), as_os_errors(uri):
                    return client.create(path, options)
                client.mkdirs(posixpath.dirname(path), self._mode(0o777), create_parent=True)
                return client.create(path, options)

            return cast(BinaryIO, io.BufferedWriter(HdfsWriter(client, root, path, create), BUFFER_BYTES))

    def create(self, uri: str, data: bytes) -> None:
        folder, _, name = uri.rpartition("/")
        draft = f"{folder}/.{name}.{uuid.uuid4().hex}"
        try:
            with self.open_write(draft) as file:
                file.write(data)
            self.rename(draft, uri, overwrite=False)
        except BaseException:
            self.delete(draft)
            raise

    def makedirs(self, uri: str) -> None:
        with self._at(uri) as (client, path):
            client.mkdirs(path, self._mode(0o777), create_parent=True)

    def make_private(self, uri: str) -> None:
        with self._at(uri) as (client, path):
            client.set_permission(path, 0o700)

    def rename(self, source: str, target: str, overwrite: bool = True) -> None:
        (here, _), (there, new_path) = locate(source, self._site), locate(target, self._site)
        if client_url(here, self._site) != client_url(there, self._site):
            raise OSError(errno.EXDEV, f"it cannot be moved to another NameNode, {there}", source)
        with self._at(source) as (client, path):
            client.rename(path, new_path, overwrite=overwrite)

    def delete(self, uri: str) -> None:
        with contextlib.suppress(Unmounted), self._at(uri) as (client, path):
            client.delete(path, recursive=True)
