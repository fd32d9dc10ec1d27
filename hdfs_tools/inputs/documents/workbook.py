"""A sheet of an Excel workbook as tab-separated text, whose title and header are then found as in any text.

Line n of the text is row n of the sheet.
"""

import datetime
import io
import re
import shlex
import warnings
from typing import Any

from hdfs_tools import workbook
from hdfs_tools.errors import InputError
from hdfs_tools.inputs import extras

_OF_EDGES = re.compile(r"(edge|link|connection|relationship|arc)s?([ _-]?list)?", re.I)
_OF_VERTICES = re.compile(r"(nodes?|vertex|vertices|elements?)([ _-]?list)?", re.I)


def sheet_text(content: bytes, name: str, sheet: str | None, of_vertices: bool) -> tuple[bytes, list[str]]:
    """The text, and any warnings."""
    sheets, notes = _sheets(content, name), []
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{name}: there is no such sheet; the sheets are {', '.join(map(repr, sheets))}")
    filled = [title for title, rows in sheets.items() if any(map(any, rows))]
    if sheet is None and len(filled) > 1:
        fitting = list(filter((_OF_VERTICES if of_vertices else _OF_EDGES).fullmatch, filled))
        choices = [shlex.quote(f"{name}#{title}") for title in dict.fromkeys([*fitting, *filled])]
        if len(fitting) != 1:
            raise InputError(
                f"{name}: the workbook has several sheets; name one, as in {' or '.join(choices)}"
            )
        sheet = fitting[0]
        notes.append(
            f"{name}: only the sheet {sheet!r} was read; {choices[0]} confirms that, "
            f"and {choices[1]} reads another"
        )
    rows = sheets[sheet or filled[0]] if sheet or filled else []
    used = [place for row in rows for place, cell in enumerate(row) if cell] or [0]
    first, end = min(used), max(used) + 1
    return "".join("\t".join((row + [""] * end)[first:end]) + "\n" for row in rows).encode(), notes


def _sheets(content: bytes, name: str) -> dict[str, list[list[str]]]:
    openpyxl = extras.load("openpyxl", "formats", f"{name}: an Excel workbook")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no cells
            sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some writers declare too few rows
            return {
                sheet.title: [
                    [_field(cell, sheet.title == workbook.SHEET) for cell in row] for row in sheet.values
                ]
                for sheet in sheets
            }
    except Exception as error:  # its errors have no common base
        raise InputError(
            f"{name}: the file is no xlsx workbook, or is damaged ({error}); save it as CSV"
        ) from error


def _field(cell: Any, verbatim: bool) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    text = "" if cell is None else workbook.unescaped(str(cell)) if verbatim else str(cell).strip()
    return '"' + text.replace('"', '""') + '"' if re.search(r'^[#% \ufeff]| $|["\t\r\n]', text) else text
