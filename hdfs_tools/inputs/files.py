"""From the paths, folders and globs that a user names to the files that hold rows."""

import contextlib
import errno
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, BinaryIO
from urllib.parse import unquote

from hdfs_tools import own_folders, storage
from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.lakes import DELTA_LOG, HUDI_MARKS, Lakes
from hdfs_tools.own_folders import WORK_LOCK
from hdfs_tools.storage import Entry

if TYPE_CHECKING:
    from hdfs_tools.inputs.delta import DeltaVersion

_KEY = re.compile(r"([^=]+)=(.*)", re.S)
_NULL_KEYS = ("__HIVE_DEFAULT_PARTITION__", "NULL")  # Hive's and DuckDB's
_LASTING = (errno.EISDIR, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG, errno.ENXIO, errno.EINVAL)
_SHEET = re.compile(r"(.*\.xls[xm])#([^/]+)", re.I | re.S)
_LISTINGS = 16  # of a Delta table's folders at once


@dataclass(frozen=True)
class Keys:
    """The columns that a file has from where it lies."""

    values: Mapping[str, str | None] = field(default_factory=dict)
    typed: Sequence[str] = ()  # the keys that are in the path as the user gave it
    table_columns: Sequence[str] = ()  # a Delta table's other columns, which the file may lack


@dataclass(frozen=True)
class DataFile(Entry):
    keys: Keys = field(default_factory=Keys)
    sheet: str | None = None  # as in book.xlsx#Edges
    log: Sequence[Entry] = ()  # of its Delta table; or the files of its prepared graph


def expand(
    inputs: Sequence[str], left_out: list[str] | None = None, tables: Lakes | None = None
) -> Iterator[tuple[str, DataFile]]:
    """Each file, with the name to show for it: as near as possible to what the user typed.

    A file that is named, but is not in the current version of its Delta table, goes to `left_out`.
    """
    if not inputs:
        raise UsageError("no input was given")
    tables = tables or Lakes()
    for given in inputs:
        if not given:
            raise UsageError("the name of an input is empty")
        uri, sheet = storage.absolute(given), None
        with _named_errors(given):
            if (book := _SHEET.fullmatch(uri)) and not storage.stat(uri):
                uri, sheet = book.groups()
            matches = [entry for entry in storage.glob(uri) if entry.uri == uri or not _is_marker(entry)]
            if not matches:
                raise InputError(f"{given}: no such file or folder")
            for entry in matches:
                name, named = (given, True) if entry.uri == uri else (entry.uri, False)
                if version := tables.around(name, entry):
                    parts = list(_current(name, entry, version))
                    if not parts and named and left_out is not None:
                        left_out.append(name)
                else:
                    parts = list(_walk(name, entry, tables))
                    if (
                        not parts
                        and named
                        and not any(storage.stat(storage.join(uri, mark)) for mark in ("_SUCCESS", DELTA_LOG))
                    ):
                        raise InputError(
                            next(iter(tables.warnings.values()), f"{name}: the folder holds no data files")
                        )
                yield from ((shown, _data_file(part, table, uri, sheet)) for shown, part, table in parts)


@contextlib.contextmanager
def opened(uri: str, name: str) -> Iterator[BinaryIO]:
    """The file's bytes as stored. A failure to open it is the user's to fix, so it is an InputError."""
    with _named_errors(name):
        file = storage.open_read(uri)
    with file:
        if not file.seekable():
            raise InputError(f"{name}: a pipe can be read only once; save it to a file first")
        yield file


_Found = tuple[str, Entry, "DeltaVersion | None"]


def _current(name: str, entry: Entry, version: "DeltaVersion", whole: bool = False) -> Iterator[_Found]:
    if not entry.is_dir:
        yield from [(name, entry, version)] * (entry.uri in version.files)
        return
    uris = [uri for uri in version.files if whole or uri.startswith(f"{entry.uri}/")]
    with ThreadPoolExecutor(_LISTINGS) as pool:
        listings = pool.map(storage.listing, {uri.rpartition("/")[0] for uri in uris})
        parts = {part.uri: part for listing in listings for part in listing}
    for uri in uris:
        shown = storage.join(name, uri[len(entry.uri) + 1 :]) if uri.startswith(f"{entry.uri}/") else uri
        if not (part := parts.get(uri) or storage.stat(uri)):
            raise InputError(f"{shown}: the Delta table's log lists this file, but it is missing")
        yield shown, part, version


def _walk(name: str, entry: Entry, tables: Lakes) -> Iterator[_Found]:
    if not entry.is_dir:
        yield from [(name, entry, None)] * tables.counts(name, entry)
        return
    children = storage.listing(entry.uri)
    names = {child.name for child in children}
    if own_folders.GRAPH_MARK in names:
        mark = next(child for child in children if child.name == own_folders.GRAPH_MARK)
        yield storage.join(name, mark.name), mark, None
        return
    if DELTA_LOG in names:
        yield from _current(name, entry, tables.delta(name, entry.uri), whole=True)
        return
    if names & {*HUDI_MARKS, "metadata", "snapshot"}:
        tables.refuse_unread(name, entry.uri, names)
    if own_folders.WORK_MARK in names:  # a --work-dir among the inputs
        children = [child for child in children if not child.is_dir]
    if own_folders.STORE_MARK in names:
        raise InputError(f"{name} is a history store; name a time, as in {name}@1998-06-01")
    if "_temporary" in names and "_SUCCESS" not in names:
        raise InputError(
            f"{name}: the job that writes this folder has not finished (it has _temporary and no _SUCCESS); "
            "name the parts with a glob to read them anyway"
        )
    for child in children:
        if not _is_marker(child):
            yield from _walk(storage.join(name, child.name), child, tables)


def _data_file(entry: Entry, table: "DeltaVersion | None", given: str, sheet: str | None) -> DataFile:
    if table:
        keys = Keys(table.files[entry.uri], (), table.columns)
    else:
        folders = {folder: key for folder in entry.uri.split("/")[:-1] if (key := _KEY.fullmatch(folder))}
        values = {
            unquote(key[1]): None if key[2] in _NULL_KEYS else unquote(key[2]) for key in folders.values()
        }
        keys = Keys(
            values, [unquote(key[1]) for folder, key in folders.items() if folder in given.split("/")]
        )
    beside: Sequence[Entry] = table.log if table else ()
    if entry.name == own_folders.GRAPH_MARK:
        beside = [each for each in storage.listing(entry.uri.rpartition("/")[0]) if not each.is_dir]
    return DataFile(**vars(entry), keys=keys, sheet=sheet, log=beside)


def _is_marker(entry: Entry) -> bool:
    """Hadoop's rule for files that hold no rows, and the folder markers that it leaves on S3."""
    if entry.is_dir and entry.name.startswith("_") and _KEY.fullmatch(entry.name):
        return False  # a key such as _id
    return entry.name.startswith(("_", ".")) or entry.name.endswith((".crc", "_$folder$", WORK_LOCK))


@contextlib.contextmanager
def _named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _LASTING and not isinstance(error, FileNotFoundError | PermissionError):
            raise  # the disk or the network failed, so another attempt may not
        raise InputError(f"{name}: {error.strerror or error}") from error
