"""The first rows of a sample as Python values, split by the same tokenizer that tasks use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hdfs_tools.inputs.choosing.values import CELLS, FEWEST_ROWS
from hdfs_tools.inputs.delimited.dialect import Dialect
from hdfs_tools.inputs.delimited.tokenizer import PADDING, Status, Tokenizer

SAMPLE_ROWS = 200  # enough to outvote a title and some bad lines, and quick for thousands of parts
_MAX_COLUMNS = 16384  # as many as a spreadsheet has
_OPEN_QUOTE = re.compile(rb'(?<![\w"])"(?:[^"]++|"")*+$')
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Row:
    start: int
    values: list[str]  # up to the last one that is not empty; none if the quotes are wrong
    after_gap: bool  # a blank line or a comment lies just above

    def has_numbers(self, fields: Sequence[int] = (0, 1)) -> bool:
        return all(field < len(self.values) and is_number(self.values[field]) for field in fields)


class Lines:
    """Text that ends with a line end."""

    def __init__(self, text: bytes, comments: str = "#%", verbatim: bool = False) -> None:
        self.text, self._end, self.comments = text + bytes(PADDING), len(text), comments
        self.verbatim = verbatim  # as in a `Dialect`

    def rows(self, delimiter: str, start: int = 0, limit: int = SAMPLE_ROWS, shape: int = 0) -> list[Row]:
        """A line like a comment is a row if it has `shape` fields."""
        plain = Dialect(delimiter, [_MAX_COLUMNS - 1], comments=self.comments)
        tokenizer = Tokenizer(
            replace(plain, multiline=True, shape=shape, shape_wins=True, verbatim=self.verbatim)
        )
        by_line = Tokenizer(plain)
        rows: list[Row] = []
        gap, cells = False, 0
        while start < self._end and len(rows) < limit and (cells < CELLS or len(rows) < FEWEST_ROWS):
            status, fields = tokenizer.row(self.text, start, self._end)
            if status != Status.BLANK:
                values = [field.decode(errors="replace") for field in fields] if status == Status.OK else []
                rows.append(Row(start, values, gap))
                cells += len(values)
            gap, after = status == Status.BLANK, tokenizer.next_row
            if status > Status.BLANK:  # a stray quote must not swallow the lines below it
                by_line.row(self.text, start, self._end)
                after = by_line.next_row
            start = after
        if len(rows) > 3 and all(row.after_gap for row in rows[1:]):  # double spacing sets no row apart
            return [Row(row.start, row.values, False) for row in rows]
        return rows

    def comments_above(self, end: int) -> list[bytes]:
        lines = map(bytes.strip, self.text[:end].removeprefix(b"\xef\xbb\xbf").splitlines())
        return [line for line in lines if line and chr(line[0]) in self.comments]

    def has_open_quote(self, start: int) -> bool:
        """Whether a quoted field may run over a line end, anywhere from `start` on."""
        return b'"' in self.text and any(
            line.count(b'"') % 2 and not line.startswith((b"#", b"%")) and _OPEN_QUOTE.search(line)
            for line in self.text[start:].splitlines()
        )

    def number(self, offset: int) -> int:
        """The line that starts at a byte."""
        return len(self.text[:offset].splitlines()) + 1


def is_number(value: str) -> bool:
    return bool(_NUMBER.fullmatch(value))


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of fields among rows that could be edges; in a tie, that of the first."""
    widths = Counter(len(row.values) for row in rows if len(row.values) > 1)
    return widths.most_common(1)[0][0] if widths else 0
