"""The local disk."""

import contextlib
import os
import shutil
import stat
import uuid
from typing import BinaryIO

from hdfs_tools.storage.backend import Entry


class LocalDisk:
    def stat(self, uri: str) -> Entry | None:
        try:
            status = os.stat(uri)
        except (FileNotFoundError, NotADirectoryError):
            return None
        return Entry(
            uri, status.st_size, status.st_mtime_ns, stat.S_ISDIR(status.st_mode), str(status.st_ino)
        )

    def listing(self, uri: str) -> list[Entry]:
        try:
            paths = [os.path.join(uri, name) for name in os.listdir(uri)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        # A dangling link stays in the list, so that reading it fails instead of losing its rows.
        return [self.stat(path) or Entry(path, 0, 0, False) for path in paths]

    def open_read(self, uri: str) -> BinaryIO:
        return open(uri, "rb")

    def open_write(self, uri: str) -> BinaryIO:
        self.makedirs(os.path.dirname(uri))
        return open(uri, "wb")

    def create(self, uri: str, data: bytes) -> None:
        folder, name = os.path.split(uri)
        draft = os.path.join(folder, f".{name}.{uuid.uuid4().hex}")
        try:
            with self.open_write(draft) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.link(draft, uri)
        finally:
            self.delete(draft)

    def makedirs(self, uri: str) -> None:
        os.makedirs(uri or ".", exist_ok=True)

    def make_private(self, uri: str) -> None:
        os.chmod(uri, 0o700)

    def rename(self, source: str, target: str) -> None:
        os.replace(source, target)

    def delete(self, uri: str) -> None:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            if os.path.isdir(uri) and not os.path.islink(uri):
                shutil.rmtree(uri)
            else:
                os.unlink(uri)
