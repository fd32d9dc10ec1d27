"""The line of a value that a stage has found fault with, after the reader passed it."""

import re

from hdfs_tools.inputs import files
from hdfs_tools.inputs.delimited.window import line_number, utf8_chunks
from hdfs_tools.inputs.layout import Split


def where(split: Split, value: str) -> str:
    """`FILE:LINE` of the value's first place in a split of delimited text, and otherwise `FILE`."""
    name, dialect, wanted = split["name"], split["dialect"], value.encode()
    if split["format"] != "delimited" or not wanted:
        return name
    inside = rb'[^\s"%s]' % re.escape(dialect["delimiter"].encode())
    field = re.compile(rb"(?<!%s)%s(?!%s)" % (inside, re.escape(wanted), inside))
    with files.opened(split["uri"], name) as file:
        offset, tail = 0, b""
        for chunk in utf8_chunks(file, name, dialect["compression"], dialect["encoding"]):
            text = tail + chunk
            if found := field.search(text, max(0, split["start"] - offset)):
                chunks = utf8_chunks(file, name, dialect["compression"], dialect["encoding"])
                return f"{name}:{line_number(chunks, offset + found.start())}"
            tail = text[-len(wanted) - 1 :]
            offset += len(text) - len(tail)
    return name
