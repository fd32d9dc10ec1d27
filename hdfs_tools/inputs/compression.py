"""gzip, deflate, bzip2, xz, zstd and a zip of one file, known by their first bytes. All is read; damage is
refused."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from hdfs_tools.errors import InputError

MAGIC_BYTES = 10  # bzip2's is the longest
CHUNK_BYTES = 256 << 10  # of output at a time: stays in the cache, however well the file compresses
_FEED_BYTES = 32 << 10  # small, so that the position in the file tells the ratio from a short sample

_GZIP_LEVEL = 6  # the gzip command's. Python's own is several times slower, and gains little.
_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "deflate": re.compile(rb"x\x9c"),  # zlib, as Hadoop's DefaultCodec writes it
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),  # pzstd opens with a skippable frame
    "zip": re.compile(rb"PK\x03\x04"),
}
_WINDOWS = {"gzip": 16 + zlib.MAX_WBITS, "deflate": zlib.MAX_WBITS}
SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
WRITTEN = SUFFIXES[:-1]


def detect(head: bytes) -> str | None:
    return next((codec for codec, magic in _MAGIC.items() if magic.match(head)), None)


def chunks(file: BinaryIO, codec: str | None, name: str) -> Iterator[bytes]:
    """The file's content from its current position, in pieces of at most CHUNK_BYTES."""
    if codec is None:
        return iter(lambda: file.read(CHUNK_BYTES), b"")
    if codec == "zip":
        return _unzipped(file, name)
    return _zstd(file, name) if codec == "zstd" else _members(file, codec, name)


class Stream(io.RawIOBase):
    """Chunks as a file, without their first `skip` bytes."""

    def __init__(self, chunks: Iterator[bytes], skip: int = 0) -> None:
        self._chunks, self._skip, self._rest = chunks, skip, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, room: memoryview) -> int:  # type: ignore[override]
        while not self._rest:
            if (chunk := next(self._chunks, None)) is None:
                return 0
            self._rest, self._skip = memoryview(chunk)[self._skip :], max(0, self._skip - len(chunk))
        count = min(len(room), len(self._rest))
        room[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def reading(file: BinaryIO, name: str) -> BinaryIO:
    """The content of a file that may be compressed."""
    codec = detect(file.read(MAGIC_BYTES))
    file.seek(0)
    return io.BufferedReader(Stream(chunks(file, codec, name))) if codec else file


def writing(file: BinaryIO, suffix: str) -> contextlib.AbstractContextManager[Any]:
    """Compresses what goes to the file, as one of `WRITTEN` says. The bytes hold no name and no time."""
    import pyarrow as pa

    writers: dict[str, Callable[[], Any]] = {
        ".gz": lambda: gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0),
        ".bz2": lambda: bz2.BZ2File(file, "wb"),
        ".xz": lambda: lzma.LZMAFile(file, "wb"),  # noqa: SIM115 - the caller closes it
        ".zst": lambda: pa.CompressedOutputStream(pa.PythonFile(file, mode="w"), "zstd"),
    }
    return writers[suffix]() if suffix else contextlib.nullcontext(file)


def zipped_name(file: BinaryIO, name: str) -> str | None:
    """The name of a zip's one file. None for an office document, which is a zip of its own parts."""
    with _archive(file, name) as (_, inside):
        if {"[Content_Types].xml", "mimetype"}.intersection(inside):
            return None
    if len(inside) != 1:
        raise InputError(
            f"{name}: a zip archive is read if it holds one file, but this holds {len(inside):,} "
            f"({', '.join(inside[:5])}); unpack it, and name those with edges"
        )
    return inside[0]


def _unzipped(file: BinaryIO, name: str) -> Iterator[bytes]:
    with _archive(file, name) as (archive, inside), archive.open(inside[0]) as member:
        yield from iter(lambda: member.read(CHUNK_BYTES), b"")


@contextlib.contextmanager
def _archive(file: BinaryIO, name: str) -> Iterator[tuple[Any, list[str]]]:
    """With the names of its files, except those that macOS adds."""
    import zipfile

    try:
        with zipfile.ZipFile(file) as archive:
            added = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$|\._)|/$")
            yield archive, [each for each in archive.namelist() if not added.search(each)]
    except (zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name}: the zip archive is truncated or damaged ({error})") from error
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise InputError(f"{name}: the zip archive cannot be read ({error}); unpack it") from error


def _members(file: BinaryIO, codec: str, name: str) -> Iterator[bytes]:
    # Not BZ2File or LZMAFile: they take a damaged later member for trailing rubbish and say nothing.
    data = b""
    while data := data or file.read(_FEED_BYTES):
        if not (data := data.lstrip(b"\0")):  # padding between and after members
            continue
        member = _decompressor(codec)
        while not member.eof:
            try:
                chunk = member.decompress(data, CHUNK_BYTES)
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name}: the {codec} data is damaged ({error})") from error
            data = member.unconsumed_tail if codec in _WINDOWS else b""
            if chunk:
                yield chunk
            elif not (member.eof or data or (data := file.read(_FEED_BYTES))):
                raise InputError(f"{name}: the {codec} data is truncated; copy or download the file again")
        data = member.unused_data


def _decompressor(codec: str) -> Any:
    if codec in _WINDOWS:
        return zlib.decompressobj(_WINDOWS[codec])
    return bz2.BZ2Decompressor() if codec == "bzip2" else lzma.LZMADecompressor()


def _zstd(file: BinaryIO, name: str) -> Iterator[bytes]:
    import pyarrow as pa  # only now, because integer text needs none of it

    stream = pa.CompressedInputStream(pa.PythonFile(file, mode="r"), "zstd")
    try:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk
    except (OSError, pa.ArrowInvalid) as error:
        if getattr(error, "errno", None):  # the disk or the network failed, not the data
            raise
        raise InputError(f"{name}: the zstd data is truncated or damaged ({error})") from error
