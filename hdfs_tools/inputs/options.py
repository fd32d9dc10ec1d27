"""What a caller says about its inputs. Light to import: no NumPy and no pyarrow."""

import codecs
from dataclasses import dataclass
from typing import Literal, TypeAlias

from hdfs_tools.errors import UsageError

# What follows the ids in a batch: nothing, a weight, or every other column as text.
Want: TypeAlias = Literal["edges", "weighted", "rows"]

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_SPELLINGS = {**DELIMITERS, "\\t": "\t", "spaces": " ", "whitespace": " "}


class TextIds(Exception):
    """An id is not a plain 64-bit integer, so all inputs must be read again with text ids."""


@dataclass(frozen=True)
class ReadOptions:
    """None means "detect it". `columns` is source, target and maybe weight, by name or 1-based position."""

    columns: tuple[str, ...] | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    skip_bad_lines: bool = False
    want: Want = "edges"

    def __post_init__(self) -> None:
        if self.columns is not None and (len(self.columns) not in (2, 3) or not all(self.columns)):
            raise UsageError("--columns takes S,T or S,T,W: names, or positions counted from 1")
        mark = self.delimiter_character
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n-'):
            raise UsageError(
                f"--delimiter takes one ASCII sign or one of {', '.join(DELIMITERS)}, not {self.delimiter!r}"
            )
        if self.encoding is not None:
            try:
                "\n".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(f"--encoding {self.encoding!r} is not a known text encoding") from None

    @property
    def delimiter_character(self) -> str | None:
        """The delimiter itself, also where it was given by name."""
        return None if self.delimiter is None else _SPELLINGS.get(self.delimiter.lower(), self.delimiter)
