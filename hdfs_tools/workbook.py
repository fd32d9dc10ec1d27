"""A table as an Excel workbook of one sheet, written a row at a time."""

import importlib.util
import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import pyarrow as pa

from hdfs_tools.errors import UsageError

SHEET = "graphmr"
SHEET_ROWS = 1_048_575  # below the header
CELL_CHARACTERS = 32_767
_EXACT = 10**15  # a spreadsheet keeps 15 digits of a number
# What XML cannot hold is written as _xHHHH_, and so is the start of text that already looks like that.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_OTHER_FORMS = "name a .parquet, .csv or .tsv file instead"


def require(name: str) -> None:
    if importlib.util.find_spec("openpyxl") is None:
        raise UsageError(f'{name}: a workbook needs openpyxl: pip install ".[formats]" in a clone of graphmr')


def check_rows(name: str, rows: int) -> None:
    if rows > SHEET_ROWS:
        raise UsageError(
            f"{name}: the table has more than the {SHEET_ROWS:,} rows that a sheet holds; {_OTHER_FORMS}"
        )


def unescaped(text: str) -> str:
    """The value that `write` was given for a cell."""
    return re.sub(r"_x(00[0-9A-F]{2}|FFF[EF])_", lambda match: chr(int(match[1], 16)), text)


def write(
    path: str, name: str, header: Sequence[str], numeric: Collection[str], texts: Iterable[pa.RecordBatch]
) -> None:
    """To a local `path`, which messages call `name`. Only `numeric` columns get number cells."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(SHEET)
    sheet.freeze_panes = "A2"

    def text(value: str) -> Any:
        if len(value := _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", value)) > CELL_CHARACTERS:
            raise UsageError(
                f"{name}: the value {value[:20]!r}… exceeds a cell's {CELL_CHARACTERS:,} characters; "
                f"{_OTHER_FORMS}"
            )
        if not value.startswith(("=", "#")):
            return value or None
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"  # openpyxl itself would make it a formula or an error
        return cell

    def number(value: str) -> Any:
        if not value:
            return None
        if value.lstrip("-").isdigit():
            return int(value) if abs(int(value)) < _EXACT else value
        return float(value) if math.isfinite(float(value)) else value

    makers = [number if column in numeric else text for column in header]
    try:
        sheet.append(list(map(text, header)))
        for batch in texts:
            for row in zip(*map(map, makers, (column.to_pylist() for column in batch.columns)), strict=True):
                sheet.append(row)
    except BaseException:
        sheet.close()
        raise
    book.save(path)
