"""A reused buffer that slides over the whole lines of one split.

A line belongs to the split that holds its first byte.
"""

import io
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, cast

from hdfs_tools.inputs import compression, encoding, files
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.tokenizer import PADDING
from hdfs_tools.inputs.layout import Split

MAX_LINE_BYTES = 1 << 20  # far past any row of an edge list, yet a file without line ends fails at once
LONG_LINE = f"the line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit; is this an edge list?"
READ_BYTES = 256 << 10  # stays in the cache between the read and the parse


class LongLine(Exception):
    """The line at the start of the window is longer than MAX_LINE_BYTES."""


class Window:
    """`text[start:end]` is whole lines, and `text[0]` is byte `offset` of the file as UTF-8."""

    def __init__(self, file: BinaryIO, split: Split) -> None:
        dialect, first = Dialect(**split["dialect"]), split["start"]
        self.text = bytearray(MAX_LINE_BYTES + 1 + PADDING)
        self.start = self.end = self._filled = 0
        self._split, self._last = split, split["end"]
        self._exhausted = False
        # One byte early, to see whether a line starts at `first` or only runs through it.
        self._inside_line = first > dialect.data_start
        self.offset = first - self._inside_line
        if dialect.splittable:
            file.seek(self.offset)
            self._stream = cast(io.RawIOBase, file)
        else:
            self._stream = compression.Stream(utf8_chunks(file, split["name"], split["dialect"]), self.offset)

    def place(self) -> str:
        """`FILE:LINE` of the line at `start`."""
        split = self._split
        with files.opened(split["uri"], split["name"]) as file:
            return place_of(file, split["name"], split["dialect"], self.offset + self.start)

    def advance(self) -> bool:
        """Drop what lies before `start` and take in more lines. False if the split has no more."""
        text, seen = self.text, self.end - self.start
        self._filled -= self.start
        text[: self._filled] = text[self.start : self.start + self._filled]
        self.offset += self.start
        self.start, self.end = 0, seen
        if self._last is not None and self.offset >= self._last:
            return False
        while self.end == seen:
            if not self._read():
                return False
            newline = text.rfind(b"\n", seen, self._filled)
            self.end = max(seen - 1, newline, text.rfind(b"\r", max(seen, newline), self._filled)) + 1
        if self._last is not None and self.offset + self.end > self._last:
            self.end = self._line_end(self._last - self.offset - 1)
        if self._inside_line:
            self.start, self._inside_line = self._line_end(0), False
        return True

    def _read(self) -> bool:
        if self._exhausted:
            return False
        if self._filled > MAX_LINE_BYTES:
            raise LongLine
        room = memoryview(self.text)[self._filled : min(self._filled + READ_BYTES, MAX_LINE_BYTES + 1)]
        count = self._stream.readinto(room)
        if not count:  # the last line may lack its end
            room[0], count, self._exhausted = ord("\n"), 1, True
        self._filled += count
        return True

    def _line_end(self, position: int) -> int:
        ends = (self.text.find(mark, position, self.end) for mark in (b"\n", b"\r"))
        return min(end for end in ends if end >= 0) + 1


def utf8_chunks(file: BinaryIO, name: str, stored: Mapping[str, Any]) -> Iterator[bytes]:
    """`stored` has the file's compression and encoding."""
    file.seek(0)
    return encoding.to_utf8(compression.chunks(file, stored["compression"], name), stored["encoding"])


def place_of(file: BinaryIO, name: str, stored: Mapping[str, Any], offset: int) -> str:
    """`FILE:LINE` of a byte. This reads all that lies before it, so it is only for failures."""
    line, previous = 1, b""
    for chunk in utf8_chunks(file, name, stored):
        chunk = chunk[:offset]
        line += chunk.count(b"\n") + chunk.count(b"\r") - (previous + chunk).count(b"\r\n")
        previous = chunk[-1:] or previous
        if not (offset := offset - len(chunk)):
            break
    return f"{name}:{line}"
