"""Output that appears whole or not at all, and standard output."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import BinaryIO, cast

import pyarrow as pa
import pyarrow.csv

from hdfs_tools import graph_files, own_folders, standard_output, storage, tables, workbook
from hdfs_tools.errors import UsageError
from hdfs_tools.inputs import compression
from hdfs_tools.standard_output import StandardOutput
from hdfs_tools.tables import Kinds

FILE_FORMS = ("tsv", "csv", "parquet", "xlsx")
_MARKS = ("_SUCCESS", own_folders.GRAPH_MARK)  # of a folder that is whole
STANDARD_OUTPUT = "standard output"  # no absolute path is spelled so


@dataclass(frozen=True)
class Destination:
    """A path that the user named. `owner` tells this run's draft from those of other runs."""

    uri: str
    overwrite: bool
    owner: str
    as_folder: bool = field(default=False, kw_only=True)  # it was typed with a slash at its end

    @staticmethod
    def named(path: str | os.PathLike[str], overwrite: bool, owner: str, kept: bool = False) -> "Destination":
        """The string `-` is standard output. What goes there can be read back only if it is `kept`."""
        if path == "-":
            return Printed(STANDARD_OUTPUT, overwrite, owner, kept)
        return Destination(storage.absolute(path), overwrite, owner, as_folder=os.fspath(path).endswith("/"))

    @property
    def file_name(self) -> str:
        return self.uri.rpartition("/")[2]

    @property
    def form(self) -> str | None:
        """The format of a single file, or None for a folder of Parquet parts."""
        name, _, ending = self.file_name.lower().removesuffix(self.packing).rpartition(".")
        return ending if name and ending in FILE_FORMS else None

    @property
    def graph_form(self) -> str | None:
        """The format of a file for a graph, which a table of edges may be written as."""
        ending = self.file_name.lower().rpartition(".")[2]
        return (
            ending
            if ending in graph_files.FORMS and "." in self.file_name[1:] and not self.as_folder
            else None
        )

    def copy_for_reading(self, name: str = "rows") -> "Destination":
        """A Parquet file on the local disk, which lasts as long as this."""
        return Destination(self._scratch(f"{name}.parquet"), True, self.owner)

    @property
    def packing(self) -> str:
        """The last ending of a text file that is to be compressed, as `.gz` is of `x.csv.gz`."""
        match = re.fullmatch(r".+\.[ct]sv(\.\w+)", self.file_name.lower())
        return match[1] if match and match[1] in compression.WRITTEN else ""

    @property
    def ending_doubt(self) -> str | None:
        """For a table: a warning, if the name looks like that of a file in a format that we do not write."""
        if self.form or self.as_folder or not re.search(r".\.[A-Za-z]\w{0,7}$", self.file_name):
            return None
        return (
            f"{self.uri} is a folder of Parquet files, as a table is not written in the format that it is "
            f"named for; end it in .{', .'.join(FILE_FORMS)} or .csv.gz, or in / to confirm the folder"
        )

    @property
    def row_form(self) -> str:
        """The format in which rows are written. A workbook is made from TSV."""
        return "tsv" if self.form == "xlsx" else self.form or "parquet"

    @property
    def rows_uri(self) -> str:
        """Where the rows are in that format, once they are written."""
        return self._scratch("rows") if self.form == "xlsx" else self.uri

    def parquet_files(self) -> list[str]:
        """Of a table that was written here as Parquet."""
        if self.form:
            return [self.uri]
        return [part.uri for part in storage.listing(self.uri) if part.name != "_SUCCESS"]

    @property
    def pipe_closed(self) -> bool:
        return False

    def _scratch(self, name: str) -> str:
        return os.path.join(self._scratch_folder, name)

    @cached_property
    def _scratch_folder(self) -> str:
        """On the local disk, for as long as a result may want its table."""
        folder = tempfile.mkdtemp(prefix="graphmr-")
        weakref.finalize(self, _remove, folder, os.getpid())
        return folder

    @property
    def draft(self) -> str:
        return self._beside("draft")

    def _beside(self, purpose: str) -> str:
        return f"{self.uri if self._within else self.uri.rpartition('/')[0]}/{self._hidden(purpose)}"

    def _hidden(self, purpose: str) -> str:
        return f".{self.file_name}.{purpose}-{hashlib.sha256(self.owner.encode()).hexdigest()[:8]}"

    @cached_property
    def _within(self) -> bool:
        """Whether a draft must be inside the folder, since a policy on S3 allows only `out/*`."""
        if not storage.is_s3(self.uri) or self.form:
            return False
        try:
            storage.write_bytes(probe := f"{self.uri.rpartition('/')[0]}/{self._hidden('probe')}", b"")
            storage.delete(probe)
        except PermissionError:
            return True
        return False

    def _children(self) -> dict[str, storage.Entry]:
        """Of the folder, but for drafts."""
        drafts = f".{self.file_name}."
        return {child.name: child for child in storage.listing(self.uri) if not child.name.startswith(drafts)}

    def check(self, inputs: Sequence[str] = ()) -> None:
        """Refuse, before any work, to replace what should not be replaced."""
        if self.form == "xlsx":
            workbook.require(self.uri)
        own_folders.refuse_inside_stored(self.uri)
        entry = storage.stat(self.uri)
        if entry is None or (
            entry.is_dir
            and not self._children()
            and not storage.is_local(self.uri)
            and storage.listing(self.uri)
        ):
            return self._check_folder()
        if storage.is_local(self.uri) and not (entry.is_dir or os.path.isfile(self.uri)):
            raise UsageError(f"{self.uri} is a device or pipe; name a file or a folder")
        if not self.overwrite:
            raise UsageError(f"{self.uri} exists; --overwrite replaces it, unless it is an input")
        self.check_spares(inputs)
        children = self._children() if entry.is_dir else {}
        if children and "_SUCCESS" not in children:
            raise UsageError(
                f"{self.uri} is a folder that no job wrote (it has no _SUCCESS); it will not be replaced"
            )
        for name in filter(None, map(own_folders.added_to_output, children.values())):
            raise UsageError(f"{self.uri} holds {name}, which no job wrote; it will not be replaced")

    def check_spares(self, inputs: Iterable[str]) -> None:
        if any(map(self.holds, inputs)):
            raise UsageError(f"{self.uri} is or holds an input, so it will not be replaced")

    def holds(self, uri: str) -> bool:
        """Whether this is the path, or a folder above it: as it is spelt, or with its links followed."""
        return storage.within(uri, self.uri) or storage.within(storage.real(uri), storage.real(self.uri))

    def check_apart(self, others: Iterable["Destination"]) -> None:
        for other in others:
            if other.uri == self.uri == STANDARD_OUTPUT:
                raise UsageError("only one output can go to standard output; name a file for the other")
            if self.holds(other.uri) or other.holds(self.uri):
                raise UsageError(f"the outputs {other.uri} and {self.uri} overlap")

    def _check_folder(self) -> None:
        folder = self.uri
        while storage.is_local(folder) and not os.path.exists(folder := os.path.dirname(folder)):
            pass
        if storage.is_local(folder) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise UsageError(f"cannot write {self.uri}: {folder} is not a folder that you may write in")

    @contextlib.contextmanager
    def drafting(self) -> Iterator[str]:
        """Yields a hidden path to fill, which takes the destination's place if all goes well."""
        storage.delete(self.draft)
        try:
            yield self.draft
            self.commit()
        finally:
            storage.delete(self.draft)

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        with self.drafting() as draft, storage.open_write(draft) as file:
            yield file

    @contextlib.contextmanager
    def writing_rows(self, columns: Kinds, ids: Collection[str]) -> Iterator[BinaryIO]:
        """A file to fill with a table in `row_form`. In a workbook, even integer `ids` are text."""
        with self.writing() as file:
            if self.form != "xlsx":
                with compression.writing(file, self.packing) as packed:
                    yield packed
                return
            with open(self.rows_uri, "wb") as rows:
                yield rows
            header, path = tables.schema(columns, flat=True).names, self._scratch("workbook")
            numeric = set(tables.numeric(columns)).difference(ids)
            workbook.write(path, self.uri, header, numeric, read_texts(self.rows_uri, "tsv", header))
            with open(path, "rb") as book:
                shutil.copyfileobj(book, file, storage.COPY_BYTES)
            os.remove(path)

    def check_rows(self, rows: int) -> None:
        if self.form == "xlsx":
            workbook.check_rows(self.uri, rows)

    def commit(self) -> None:
        self.check()
        if self._within:
            return self._commit_within()
        old, new = storage.stat(self.uri), storage.stat(self.draft)
        if old is None or not (old.is_dir or (new and new.is_dir)):
            storage.rename(self.draft, self.uri)
            return
        aside = self._beside("replaced")
        storage.delete(aside)
        storage.rename(self.uri, aside)
        try:
            storage.rename(self.draft, self.uri)
        except BaseException:
            storage.rename(aside, self.uri)
            raise
        storage.delete(aside)

    def _commit_within(self) -> None:
        """The folder has its _SUCCESS only while it is whole, and old files are kept until the new are
        there."""
        aside = self._beside("replaced")
        for name in sorted(self._children(), key=lambda name: name not in _MARKS):
            storage.rename(f"{self.uri}/{name}", f"{aside}/{name}")
        for name in sorted((child.name for child in storage.listing(self.draft)), key=_MARKS.__contains__):
            storage.rename(f"{self.draft}/{name}", f"{self.uri}/{name}")
        storage.delete(aside)


@dataclass(frozen=True)
class Printed(Destination):
    """Standard output. It has no draft, and a table goes there as TSV."""

    kept: bool

    @property
    def file_name(self) -> str:
        return "standard-output.tsv"

    @property
    def rows_uri(self) -> str:
        return self._scratch("rows")

    @property
    def pipe_closed(self) -> bool:
        return any(stream.pipe_closed for stream in self._streams)

    @cached_property
    def _streams(self) -> list[StandardOutput]:
        return []

    def check(self, inputs: Sequence[str] = ()) -> None:
        standard_output.require()

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        with open(self.rows_uri, "wb") if self.kept else contextlib.nullcontext() as copy:
            self._streams.append(StandardOutput(copy))
            yield cast(BinaryIO, self._streams[-1])


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # not in a forked task
        shutil.rmtree(folder, ignore_errors=True)


def append(file: BinaryIO, uri: str) -> None:
    """Copy a file's bytes, for as long as anyone wants them."""
    with storage.open_read(uri) as piece:
        while getattr(file, "wanted", True) and (block := piece.read(storage.COPY_BYTES)):
            file.write(block)


def read_texts(uri: str, form: str, names: list[str]) -> Iterator[pa.RecordBatch]:
    """Some columns of a file of ours, a block at a time."""
    with storage.open_read(uri) as file:
        yield from pyarrow.csv.open_csv(
            compression.reading(file, uri),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=storage.COPY_BYTES),
            pyarrow.csv.ParseOptions(delimiter=tables.DELIMITERS[form], newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), include_columns=names
            ),
        )
