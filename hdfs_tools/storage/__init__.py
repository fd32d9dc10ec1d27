"""One way to list, read, write, rename and delete, wherever the bytes are.

A URI is a local path, or starts with a scheme such as `hdfs://`. Failures are `OSError`s.
"""

import contextlib
import fnmatch
import io
import itertools
import os
import re
import shutil
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from hdfs_tools.errors import UsageError
from hdfs_tools.storage.backend import Backend, Entry
from hdfs_tools.storage.local import LocalDisk

__all__ = ["Entry"]

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*)://")
_WILDCARD = re.compile(r"[*?\[]")
_CHOICE = re.compile(r"(?<!\\)\{([^{}]*)\}")
_LOOKED_UP = 4  # files one by one, in the time of a listing
COPY_BYTES = 4 << 20  # large enough to hide the latency of a remote call


def scheme(uri: str) -> str:
    """`hdfs` for `hdfs://…`, and the empty string for a local path."""
    match = _SCHEME.match(uri)
    return match[1].lower() if match else ""


def is_local(uri: str) -> bool:
    return not scheme(uri)


def is_s3(uri: str) -> bool:
    return scheme(uri) in ("s3", "s3a", "s3n")


def is_hdfs(uri: str) -> bool:
    return scheme(uri) in ("hdfs", "viewfs")


def remote_roots(json_text: bytes) -> set[str]:
    """The `scheme://host` of each string in a JSON document that is a URI of HDFS or S3."""
    return {root.decode() for root in re.findall(rb'"((?:hdfs|viewfs|s3[an]?)://[^/"]*)', json_text)}


def absolute(path: str | os.PathLike[str]) -> str:
    """The form of a user's path that means the same in every process."""
    uri = re.sub(r"^file:(//(localhost(?=/))?|(?=/))", "", os.fspath(path))
    uri = re.sub(r"^(hdfs|viewfs):/(?!/)", r"\1:///", uri)  # as Hadoop prints a path with no host
    return os.path.abspath(os.path.expanduser(uri)) if is_local(uri) else uri.rstrip("/")


def real(uri: str) -> str:
    """An absolute URI with its symbolic links followed."""
    return os.path.realpath(uri) if is_local(uri) else uri


def within(uri: str, folder: str) -> bool:
    """Whether it is the folder, or lies below it."""
    return f"{uri}/".startswith(join(folder, ""))


def join(uri: str, *names: str) -> str:
    return "/".join([uri.removesuffix("/"), *names])


def _backend(uri: str) -> Backend:
    if is_local(uri):
        return LocalDisk()
    # Imported on use: each costs a task start-up time, and the HDFS client is an extra.
    if is_hdfs(uri):
        from hdfs_tools.storage.hdfs import Hdfs

        return Hdfs()
    if is_s3(uri):
        from hdfs_tools.storage.s3 import S3

        return S3()
    raise UsageError(f"{uri}: {scheme(uri)}:// is not supported; give a local path, hdfs:// or s3://")


def stat(uri: str) -> Entry | None:
    """The file or folder at `uri`, or None."""
    return _backend(uri).stat(uri)


def listing(uri: str) -> list[Entry]:
    """A folder's children by name; none if it does not exist."""
    return sorted(_backend(uri).listing(uri), key=lambda entry: entry.uri)


def changed(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Those that are no longer as they were. Many in one folder take one listing."""
    for folder, files in itertools.groupby(entries, lambda entry: entry.uri.rpartition("/")[0]):
        listed = {}
        if len(known := list(files)) > _LOOKED_UP:
            with contextlib.suppress(PermissionError):
                listed = {entry.uri: entry for entry in listing(folder)}
        for entry in known:
            now = listed.get(entry.uri) or stat(entry.uri)
            if now is None or now.identity != entry.identity:
                yield entry


def glob(pattern: str) -> list[Entry]:
    """What Hadoop would expand an absolute pattern to; and `**` is any folders. A name that exists is taken
    literally. No match is given twice, nor inside a folder that matches too."""
    found = {entry.uri: entry for entry in _matches(pattern)}

    def is_covered(uri: str) -> bool:
        return any(uri[:at] in found for at, sign in enumerate(uri) if sign == "/")

    return [entry for uri, entry in found.items() if not is_covered(uri)]


def _matches(pattern: str) -> list[Entry]:
    if entry := stat(pattern):
        return [entry]
    if choice := _CHOICE.search(pattern):
        before, after = pattern[: choice.start()], pattern[choice.end() :]
        return [entry for each in choice[1].split(",") for entry in _matches(before + each + after)]
    if not _WILDCARD.search(pattern):
        return []
    parent, _, name = pattern.rpartition("/")
    folders = [folder for folder in _matches(parent or "/") if folder.is_dir]
    if name == "**":
        for folder in folders:  # which grow meanwhile
            folders += [child for child in listing(folder.uri) if child.is_dir and child.name[0] not in "._"]
        return folders
    shell = re.sub(
        r"\\(.)|(\[\^)",
        lambda found: "[!" if found[2] else f"[{found[1]}]" if found[1] in "*?[" else found[1],
        name,
    )
    return [
        child
        for folder in folders
        for child in listing(folder.uri)
        if fnmatch.fnmatchcase(child.name, shell) and (name[0] == "." or child.name[0] != ".")
    ]


def open_read(uri: str) -> BinaryIO:
    """A seekable stream, so any byte range can be read."""
    return _backend(uri).open_read(uri)


def open_write(uri: str) -> BinaryIO:
    """A stream that replaces the file. Missing folders are made."""
    return _backend(uri).open_write(uri)


def read_lines(file: BinaryIO) -> Iterator[bytes]:
    """Lines that may be megabytes long, which the default buffer would gather in many small reads.
    The file is closed after the last."""
    with io.BufferedReader(file, COPY_BYTES // 4) as reader:  # type: ignore[type-var]
        yield from reader


def read_bytes(uri: str) -> bytes:
    with open_read(uri) as file:
        return file.read()


def write_bytes(uri: str, data: bytes) -> None:
    with open_write(uri) as file:
        file.write(data)


def checksum(uri: str) -> int:
    """The CRC-32 of a file."""
    total = 0
    with open_read(uri) as file:
        while block := file.read(COPY_BYTES):
            total = zlib.crc32(block, total)
    return total


def create(uri: str, data: bytes) -> None:
    """Make a file that appears whole. Of several callers one wins; the others get FileExistsError."""
    _backend(uri).create(uri, data)


def makedirs(uri: str, private: bool = False) -> None:
    """Make a folder if it is missing. A private one is closed to other users, except on S3."""
    backend = _backend(uri)
    backend.makedirs(uri)
    if private and hasattr(backend, "make_private"):
        backend.make_private(uri)


def rename(source: str, target: str) -> None:
    """Move a file or folder within one file system. A file replaces a file."""
    _backend(source).rename(source, target)


def copy(source: str, target: str) -> None:
    """Stream one file to any file system."""
    with open_read(source) as reader, open_write(target) as writer:
        shutil.copyfileobj(reader, writer, COPY_BYTES)


def delete(uri: str) -> None:
    """Remove a file, or a folder with all in it, if it exists."""
    _backend(uri).delete(uri)
