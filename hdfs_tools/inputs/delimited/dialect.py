"""How one delimited file is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # one sign, or the same twice. A space stands for any run of spaces and tabs.
    fields: Sequence[int]  # of the ids, from 0
    compression: str | None = None
    encoding: str = "utf-8"
    names: Sequence[str] = ()  # of all the columns; empty without a header
    max_fields: int = 0  # a row with more is bad; 0 for no limit
    ragged: bool = False  # except that a row with integer ids may have any number
    multiline: bool = False  # quoted fields hold line breaks
    data_start: int = 0  # the bytes above the first row, in the text as UTF-8
    attributes: Sequence[int | str | None] = ()  # each as its place, or its one value if it is not stored
    weight: int | None = None
    notation: Sequence[Any] = ()  # of the weights: a `weights.Notation`
    comments: str = "#%"  # the signs that open one
    shape: int = 0  # the fields of a row, unless `--comments` has settled what a line like both is
    shape_wins: bool = False  # such a line is a row
    above: Sequence[int] = (0, 0)  # before `data_start`: the comments, and those of them that are like rows
    verbatim: bool = False  # graphmr wrote it: no id is missing, a float, the header again, or damaged
    triples: bool = False  # N-Triples: what follows a literal's closing quote belongs to it
    whole: Sequence[int | str | None] | None = None  # every column, to be read in place of the attributes
    # For formats that declare their size:
    vertices: int | None = None  # ids are 1 to this
    entries: int = 0
    tag: str = ""  # the letter that opens every row
    remark: str = ""  # the letter that opens a comment

    @property
    def places(self) -> list[int]:
        """Of the attributes that are stored."""
        return [each for each in self.attributes if isinstance(each, int)]

    @property
    def splittable(self) -> bool:
        """Whether a reader can start at any byte of the stored file and find the next row."""
        return not self.compression and self.encoding == "utf-8" and not self.multiline
