"""The start of a file, decompressed and in UTF-8: all that the driver reads of it."""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any

from hdfs_tools.errors import InputError
from hdfs_tools.inputs import compression, encoding, files, own_results
from hdfs_tools.inputs.options import ReadOptions
from hdfs_tools.storage import Entry

MAX_SAMPLE_BYTES = 16 << 20  # how far to look for the first rows below a long run of comments
COMMENTS = rb"(?:\xef\xbb\xbf)?(?:\s*+[#%][^\r\n]*+)*+\s*+"  # a pattern for all above the first row
_ENOUGH_ROWS = 30  # more than any title and header
# Enough output to tell the compression ratio. bzip2 and zstd take in large blocks before they give any.
_RATIO_BYTES = {
    None: 0,
    "deflate": 0,
    "gzip": 1 << 20,
    "xz": 1 << 20,
    "bzip2": 2 << 20,
    "zstd": 4 << 20,
    "zip": 1 << 20,
}
_ROW = re.compile(rb"[\r\n][ \t]*[^#%\s]")
_PROBES = 4  # places to measure lines at, since ids grow longer through a sorted file
_PROBE_BYTES = 16 << 10


@dataclass(frozen=True)
class Sample:
    uri: str
    name: str
    size: int  # as stored
    compression: str | None
    encoding: str
    head: bytes  # the first bytes after decompression, not decoded
    text: bytes
    whole: bool  # `text` is all of the file
    lines: int  # in the whole file, estimated
    choices: dict[Any, Any] = field(default_factory=dict)  # made for earlier files: `fields.Choices`
    zipped_name: str | None = None
    keys: files.Keys = field(default_factory=files.Keys)
    format: str = ""  # once it is known

    @property
    def own_delimiter(self) -> str | None:
        """If the file is a result of graphmr's."""
        return own_results.delimiter_of(self.head)

    @property
    def storage(self) -> dict[str, str | None]:
        return {"compression": self.compression, "encoding": self.encoding}


def take(name: str, entry: Entry, options: ReadOptions, choices: dict[Any, Any]) -> Sample:
    with files.opened(entry.uri, name) as file:
        codec = compression.detect(file.read(compression.MAGIC_BYTES))
        zipped_name = compression.zipped_name(file, name) if codec == "zip" else None
        if codec == "zip" and not zipped_name:
            codec = None
        if entry.size < compression.MAGIC_BYTES and name.lower().endswith(compression.SUFFIXES) and not codec:
            file.seek(0)
            if not file.read().endswith(b"\n"):
                raise InputError(f"{name}: the compressed file is truncated; copy or download it again")
        file.seek(0)
        chunks = compression.chunks(file, codec, name)
        content, whole = bytearray(), True
        for chunk in chunks:
            content += chunk
            enough = len(content) >= max(_RATIO_BYTES[codec], compression.CHUNK_BYTES)
            if enough and (len(content) >= MAX_SAMPLE_BYTES or _has_rows(content)):
                whole = False
                break
        head = bytes(content[: compression.CHUNK_BYTES])
        charset = encoding.UTF8 if own_results.delimiter_of(head) else encoding.detect(head, options.encoding)
        text = b"".join(encoding.to_utf8([bytes(content)], charset))
        lines = line_ends(text) + 1
        if not whole:
            lines = lines * entry.size // file.tell()
        if not whole and not codec and charset == encoding.UTF8:
            probes = []
            for probe in range(_PROBES):
                file.seek(entry.size * (2 * probe + 1) // (2 * _PROBES))
                probes.append(file.read(_PROBE_BYTES))
            probed = b"".join(probes)
            lines = line_ends(probed) * entry.size // max(1, len(probed)) or lines
    return Sample(entry.uri, name, entry.size, codec, charset, head, text, whole, lines, choices, zipped_name)


def _has_rows(content: bytearray) -> bool:
    return any(itertools.islice(_ROW.finditer(content), _ENOUGH_ROWS, None))


def line_ends(text: bytes) -> int:
    return max(text.count(b"\n"), text.count(b"\r"))
