"""What a store holds, and how a change to it is committed.

Data files are never changed. A writer makes new ones, then creates the next numbered manifest, which
only one writer can do. Readers take the manifest with the highest number.
"""

import bisect
import json
import re
import uuid
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any

from hdfs_tools import own_folders, storage
from hdfs_tools.errors import InputError, JobError, UsageError
from hdfs_tools.history.times import When, parse, show

VERSION = 2
_KINDS_OF_VERSION_1 = {"int", "float", "text"}
TABLES = ("edges", "vertices")
_MANIFEST = re.compile(r"manifest-(\d+)\.json")
_DATA = re.compile(r"data-(\d+)-[0-9a-f]{8}")


@dataclass(frozen=True)
class StoredPart:
    """A range of a group's rows, as the three files of `hdfs_tools.history.csr`."""

    first_source: int | str
    last_source: int | str
    rows: int  # stored
    files: dict[str, Any]  # for each kind: its path in the store, size and CRC-32


@dataclass(frozen=True)
class StoredTable:
    """The edges of a group, or its listed vertices as rows (v, v, attributes…)."""

    attributes: list[str]
    kinds: list[str]
    rows: list[int]  # in each snapshot
    intersection_rows: int
    parts: list[StoredPart] = field(default_factory=list)


@dataclass(frozen=True)
class Group:
    """Consecutive snapshots that share an intersection."""

    times: list[int]
    text_ids: bool
    tables: dict[str, StoredTable]
    symmetric: bool = False  # its edges have no direction, and are stored with the smaller id first

    @property
    def files(self) -> list[Any]:
        return [
            file for table in self.tables.values() for part in table.parts for file in part.files.values()
        ]


@dataclass(frozen=True)
class Manifest:
    threshold: float
    dated: bool
    groups: list[Group]

    @property
    def text_ids(self) -> bool:
        return any(group.text_ids for group in self.groups)

    @property
    def snapshots(self) -> list[tuple[Group, int]]:
        return [(group, place) for group in self.groups for place in range(len(group.times))]

    @property
    def times(self) -> list[int]:
        return [time for group in self.groups for time in group.times]

    def show(self, time: int) -> int | str:
        return show(time, self.dated)

    def at(self, when: When) -> int:
        """The number of the latest snapshot at or before a time."""
        number = bisect.bisect_right(self.times, parse(when, self.dated).value) - 1
        if number < 0:
            raise UsageError(f"{when} is before the first snapshot, which is at {self.show(self.times[0])}")
        return number


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _content(manifest: Manifest) -> dict[str, Any]:
    """In the lowest version that can hold it, so that earlier releases open all that they can read."""
    content = asdict(manifest)
    kinds = {kind for group in manifest.groups for table in group.tables.values() for kind in table.kinds}
    if kinds <= _KINDS_OF_VERSION_1 and not any(group.symmetric for group in manifest.groups):
        for group in content["groups"]:
            del group["symmetric"]
        return {"format": "graphmr history", "version": 1, **content}
    return {"format": "graphmr history", "version": VERSION, **content}


def _parse(data: bytes, name: str) -> Manifest:
    try:
        content = json.loads(data)
        if content["version"] > VERSION:
            raise InputError(
                f"{name}: the store has format version {content['version']}, which needs a newer graphmr"
            )
        whole = content.pop("checksum") == _checksum(content)
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        whole = False
    if not whole:
        raise InputError(f"{name} is damaged")
    for group in content["groups"]:
        for kind, table in group["tables"].items():
            group["tables"][kind] = StoredTable(
                **{**table, "parts": [StoredPart(**part) for part in table["parts"]]}
            )
    return Manifest(content["threshold"], content["dated"], [Group(**group) for group in content["groups"]])


class Store:
    """A store's folder as it was when this was made. `generation` is 0 where there is none yet."""

    def __init__(self, path: str) -> None:
        self.name, self.uri = path, storage.absolute(path)
        self.generation = self._newest()

    def _newest(self) -> int:
        matches = (_MANIFEST.fullmatch(entry.name) for entry in storage.listing(self.uri))
        return max((int(match[1]) for match in matches if match), default=0)

    def _manifest(self, generation: int) -> str:
        return f"manifest-{generation:06}.json"

    def read(self) -> Manifest:
        if not self.generation:
            raise InputError(f"{self.name}: there is no history store here; history build makes one")
        while True:
            name = self._manifest(self.generation)
            try:
                return _parse(storage.read_bytes(storage.join(self.uri, name)), storage.join(self.name, name))
            except (InputError, OSError):
                if self._newest() <= self.generation:
                    raise
                self.generation = self._newest()  # a writer has just replaced and emptied it

    def check_empty(self) -> None:
        """A new store needs a folder with nothing in it but what a killed writer left."""
        own_folders.refuse_inside_stored(self.uri)
        entry = storage.stat(self.uri)
        others = [
            child
            for child in storage.listing(self.uri)
            if not _DATA.fullmatch(child.name) and child.name[0] != "."
        ]
        if not self.generation and (others or (entry and not entry.is_dir)):
            raise UsageError(f"{self.name} exists and is not a history store; name a new or empty folder")

    def new_folder(self) -> str:
        """The name of a folder for the next generation's files."""
        return f"data-{self.generation + 1:06}-{uuid.uuid4().hex[:8]}"

    def check_unchanged(self) -> None:
        if self._newest() != self.generation:
            raise JobError(f"another writer changed {self.name} first, so nothing was added; run this again")

    def commit(self, manifest: Manifest, before: Manifest | None) -> None:
        content = _content(manifest)
        data = json.dumps({**content, "checksum": _checksum(content)}, separators=(",", ":")).encode()
        try:
            storage.create(storage.join(self.uri, self._manifest(self.generation + 1)), data)
        except FileExistsError:
            self.check_unchanged()
            raise
        self.generation += 1
        self._sweep([*manifest.groups, *(before.groups if before else ())])

    def _sweep(self, needed: list[Group]) -> None:
        """The last generation's files stay, for those who are still reading it."""
        kept = {path for group in needed for path, _, _ in group.files}
        for entry in storage.listing(self.uri):
            data, manifest = _DATA.fullmatch(entry.name), _MANIFEST.fullmatch(entry.name)
            if manifest and int(manifest[1]) < self.generation and entry.size:
                storage.write_bytes(entry.uri, b"")  # its name must stay taken, or a slow writer could win it
            elif data and int(data[1]) <= self.generation:
                files = storage.listing(entry.uri)
                unneeded = [file.uri for file in files if f"{entry.name}/{file.name}" not in kept]
                for uri in unneeded if len(unneeded) < len(files) else [entry.uri]:
                    storage.delete(uri)


def split_reference(path: str) -> tuple[Store, str] | None:
    """The store and time of `STORE@TIME`, unless a file has that very name."""
    name, at, when = path.rpartition("@")
    if not at or not name or "/" in when[:1] or storage.stat(storage.absolute(path)):
        return None
    return (store, when) if (store := Store(name)).generation else None
