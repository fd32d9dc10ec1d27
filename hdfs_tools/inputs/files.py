"""From the paths, folders and globs that a user names to the files that hold rows."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from hdfs_tools import storage
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.storage import Entry


def expand(inputs: Sequence[str]) -> Iterator[tuple[str, Entry]]:
    """Each file, with the name to show for it: as near as possible to what the user typed."""
    if not inputs:
        raise UsageError("no input was given")
    for given in inputs:
        if not given:
            raise UsageError("the name of an input is empty")
        uri = storage.absolute(given)
        with _named_errors(given):
            matches = [entry for entry in storage.glob(uri) if entry.uri == uri or not _is_marker(entry)]
            if not matches:
                raise InputError(f"{given}: no such file or folder")
            for entry in matches:
                name = given if entry.uri == uri else entry.uri
                parts = list(_walk(name, entry))
                if not parts and entry.uri == uri and not storage.stat(storage.join(uri, "_SUCCESS")):
                    raise InputError(f"{name}: the folder holds no data files")
                yield from parts


@contextlib.contextmanager
def opened(uri: str, name: str) -> Iterator[BinaryIO]:
    """The file's bytes as stored. A failure to open it is the user's to fix, so it is an InputError."""
    with _named_errors(name):
        file = storage.open_read(uri)
    with file:
        if not file.seekable():
            raise InputError(f"{name}: a pipe can be read only once; save it to a file first")
        yield file


def _walk(name: str, entry: Entry) -> Iterator[tuple[str, Entry]]:
    if not entry.is_dir:
        yield name, entry
        return
    children = storage.listing(entry.uri)
    names = {child.name for child in children}
    if "manifest-000001.json" in names:
        raise InputError(f"{name} is a history store; name a time, as in {name}@1998-06-01")
    if "_temporary" in names and "_SUCCESS" not in names:
        raise InputError(
            f"{name}: the job that writes this folder has not finished (it has _temporary and no _SUCCESS); "
            "name the parts with a glob to read them anyway"
        )
    for child in children:
        if not _is_marker(child):
            yield from _walk(storage.join(name, child.name), child)


def _is_marker(entry: Entry) -> bool:
    """Hadoop's rule for files that hold no rows, and the folder markers that it leaves on S3."""
    return entry.name.startswith(("_", ".")) or entry.name.endswith((".crc", "_$folder$"))


@contextlib.contextmanager
def _named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from error
