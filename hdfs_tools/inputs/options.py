"""What a caller says about its inputs. Light to import: no NumPy and no pyarrow."""

import codecs
import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from hdfs_tools.errors import InputError, UsageError
from hdfs_tools.inputs.conditions import Condition

# What follows the ids in a batch: nothing, a weight, a score of any sign, or every other column as text.
# With "ids", nothing either, in a list of vertices that comes with no edges. With "sources", the same where a
# user may expect a second column to count.
Want: TypeAlias = Literal["edges", "weighted", "scores", "rows", "ids", "sources"]

ID_KINDS = ("text", "unsigned")
REPEATED = ("min", "max", "sum")
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_SPELLINGS = {**DELIMITERS, "\\t": "\t", "spaces": " ", "whitespace": " "}


class TextIds(Exception):
    """An id is not a plain 64-bit integer, so all inputs must be read again with text ids."""


class QuotedLineBreaks(Exception):
    """A quoted value runs over a line end, so delimited files must be read again, each by one task."""


class MissingId(InputError):
    """`NA` or the like among integer ids. It is a name after all if any other id turns out to be text."""


class BinaryIds(TextIds):
    """A binary id is not UTF-8, as the first ones were, so all must be read again as bytes."""


@dataclass(frozen=True)
class ReadOptions:
    """None means "detect it". `columns` is source, target, and maybe a weight and that of the way back.

    Each is a name or a position from 1. An end may be several columns, as in `A+B`.
    """

    columns: tuple[str, ...] | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    skip_bad_lines: bool = False
    ids: str | None = None
    bipartite: bool | None = None
    comments: str | None = None
    time_column: str | None = None  # by name or position: it is no end
    min_weight: float | None = None
    want: Want = "edges"
    one_way: str | None = None  # the column that says whether a road is, perhaps with =FORWARDS,BACKWARDS
    repeated: str | None = None  # min, max or sum: the weight of an edge that several rows give
    thresholds: tuple[float, ...] = ()  # that scores will be compared with
    directed: bool | None = None  # rows are arcs. If False, only where the format says so; if None, never.
    where: tuple[str, ...] = ()  # conditions that a row must pass
    null: tuple[str, ...] = ()  # spellings of a missing end
    excluded: str | None = None  # a file with a JSON list of the ids whose rows are dropped
    gives_rows: bool = False  # the command will read the rows again, with all their columns
    split: str | None = None  # what parts the items of a list in an end's cell
    lone_ends: bool = False  # below a header, a row may lack one end, and the other is then a vertex
    label: str | None = None  # the table is a result, and this names its column of labels

    def __post_init__(self) -> None:
        if self.columns is not None and (len(self.columns) not in (2, 3, 4) or not all(self.columns)):
            raise UsageError(
                "--columns takes S,T or S,T,W or S,T,W,REVERSE: names, or positions counted from 1"
            )
        if self.ids not in (None, *ID_KINDS):
            raise UsageError(f"--ids must be one of {', '.join(ID_KINDS)}, not {self.ids!r}")
        if self.repeated not in (None, *REPEATED):
            raise UsageError(f"--repeated must be one of {', '.join(REPEATED)}, not {self.repeated!r}")
        for text in self.where:
            Condition.of(text)
        if self.split == "":
            raise UsageError("--split takes the sign between the items of a list, as in --split ';'")
        least = self.min_weight
        if least is not None and not (isinstance(least, numbers.Real) and math.isfinite(least)):
            raise UsageError(f"--min-weight must be a finite number, not {least!r}")
        if self.comments not in (None, "none") and not re.fullmatch(
            r"[!#-,./:-@\[-`{-~]+", self.comments or ""
        ):
            raise UsageError(f"--comments takes ASCII signs such as '#%', or none; not {self.comments!r}")
        mark = self.delimiter_character
        if mark is not None and (
            mark not in (mark[:1], mark[:1] * 2)
            or not mark
            or not mark.isascii()
            or mark.isalnum()
            or mark[0] in '"\r\n-'
        ):
            raise UsageError(
                f"--delimiter takes one ASCII sign, the same twice, or one of {', '.join(DELIMITERS)}; "
                f"not {self.delimiter!r}"
            )
        if self.encoding is not None:
            try:
                "\n".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(f"--encoding {self.encoding!r} is not a known text encoding") from None

    @property
    def filters(self) -> list[str]:
        given = {"--where": self.where, "--null": self.null, "--exclude": self.excluded}
        return [flag for flag, value in given.items() if value]

    @property
    def unfiltered(self) -> "ReadOptions":
        return replace(self, where=(), null=(), split=None, excluded=None)

    @property
    def needs_weight(self) -> bool:
        return self.min_weight is not None or self.want == "scores"

    def sums_edges(self, format_is_directed: bool) -> bool:
        """Whether an edge that a format gives as two arcs would count twice, were both read."""
        directed = self.directed is not None and (self.directed or format_is_directed)
        return self.repeated == "sum" and self.want != "rows" and not directed

    @property
    def named_columns(self) -> list[str]:
        """Every name or position in `columns`. A + may part two of them, or be in a name."""
        return [part.strip() for column in self.columns or () for part in column.split("+")]

    @property
    def delimiter_character(self) -> str | None:
        """The delimiter itself, also where it was given by name."""
        return None if self.delimiter is None else _SPELLINGS.get(self.delimiter.lower(), self.delimiter)


def is_position(column: str) -> bool:
    return column.isascii() and column.isdigit()


def find(column: str, names: Sequence[str]) -> int | None:
    """Where a name is: as typed, or else in any letter case."""
    if column in names:
        return names.index(column)
    folded = [name.casefold() for name in names]
    return folded.index(column.casefold()) if column.casefold() in folded else None
