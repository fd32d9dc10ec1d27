"""The line of a value that a stage has found fault with, after the reader passed it."""

import re
from itertools import chain
from typing import Any

from hdfs_tools.inputs import files, formats
from hdfs_tools.inputs.delimited.window import place_of, utf8_chunks
from hdfs_tools.inputs.layout import Split


def where(split: Split, value: str, attribute: int | None = None) -> str:
    """`FILE:LINE` of the value's first place in a split of delimited text, `FILE: row N` in a table, and
    otherwise `FILE`. Given which `attribute` it is, only that column is searched."""
    if split["format"] in formats.ARROW:
        from hdfs_tools.inputs.arrow import format as tables

        return tables.place_of(split, value, attribute)
    name, dialect = split["name"], split["dialect"]
    if split["format"] != "delimited" or not (pattern := _pattern(dialect, value, attribute)):
        return name
    with files.opened(split["uri"], name) as file:
        offset, tail = 0, b""
        for chunk in chain(utf8_chunks(file, name, dialect), [b"\n"]):
            text = tail + chunk
            whole = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
            first = max(0, split["start"] - offset, dialect["data_start"] - offset)
            if found := pattern.search(text, first, whole):
                return place_of(file, name, dialect, offset + found.start())
            offset, tail = offset + whole, text[whole:]
    return name


def _pattern(dialect: dict[str, Any], value: str, attribute: int | None) -> re.Pattern[bytes] | None:
    mark, text = re.escape(dialect["delimiter"].encode()), re.escape(value.encode())
    fields = dialect["whole"] or dialect["attributes"]
    if attribute is None or attribute >= len(fields) or not isinstance(fields[attribute], int):
        return re.compile(rb'(?<![^\s"%s])%s(?![^\s"%s])' % (mark, text, mark)) if value else None
    if dialect["delimiter"] == " ":  # any run of blanks
        before = rb'[ \t]*+(?:(?:"[^"]*")*+\S*+[ \t]++){%d}' % fields[attribute]
        return re.compile(rb'(?<![^\r\n])(?![#%%\r\n])%s"?%s"?\s' % (before, text))
    before = rb'(?:(?:"[^"]*")*+[^%s\r\n]*%s){%d}' % (mark, mark, fields[attribute])
    return re.compile(rb'(?<![^\r\n])(?![#%%\r\n])%s *"? *%s *"? *(?:%s|[\r\n])' % (before, text, mark))
