"""What a file system has to offer."""

from dataclasses import dataclass
from typing import BinaryIO, Protocol


@dataclass(frozen=True)
class Entry:
    """A file or folder. `modified` is in nanoseconds since 1970."""

    uri: str
    size: int
    modified: int
    is_dir: bool
    version: str = ""  # differs between two files of one name, size and time, where the file system can tell

    @property
    def identity(self) -> tuple[int, int, str]:
        """It changes when the file is written to, or replaced."""
        return self.size, self.modified, self.version

    @property
    def name(self) -> str:
        return self.uri.rstrip("/").rpartition("/")[2]


class Backend(Protocol):
    """The operations of `hdfs_tools.storage`, which documents them, on one kind of file system."""

    def stat(self, uri: str) -> Entry | None: ...
    def listing(self, uri: str) -> list[Entry]: ...
    def open_read(self, uri: str) -> BinaryIO: ...
    def open_write(self, uri: str) -> BinaryIO: ...
    def create(self, uri: str, data: bytes) -> None: ...
    def makedirs(self, uri: str) -> None: ...
    def rename(self, source: str, target: str) -> None: ...
    def delete(self, uri: str) -> None: ...
