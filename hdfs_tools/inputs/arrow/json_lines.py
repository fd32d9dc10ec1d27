"""JSON Lines: an object on each line. Its keys are the columns, and `a.b` is key b of the object a.

The first lines give each column a type, and Arrow parses with it. A block that does not fit those types,
or has a bad line, is parsed line by line.
"""

import contextlib
import json
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.json

from hdfs_tools import id_forms
from hdfs_tools.columns import text_column
from hdfs_tools.errors import InputError
from hdfs_tools.ids import EXACT_FLOATS, SIGNED
from hdfs_tools.inputs.arrow.container import Container
from hdfs_tools.inputs.delimited.window import place_of, utf8_chunks
from hdfs_tools.inputs.sample import Sample

GROUP_BYTES = 1 << 20  # parsed at once. A line belongs to the group that holds its first byte.
MAX_LINE_BYTES = 32 << 20  # a record with a large document in it
_SAMPLE_BYTES = 256 << 10  # the driver parses these line by line, for every part
_MARK = b"\xef\xbb\xbf"
_LIST = "list"


def notes_of(sample: Sample) -> dict[str, Any]:
    """In the driver: the columns, and their types."""
    whole = sample.whole and len(sample.text) <= _SAMPLE_BYTES
    rows = _rows(sample.text if whole else sample.text[: sample.text.rfind(b"\n", 0, _SAMPLE_BYTES) + 1])
    names = dict.fromkeys(name for row in rows for name in row)
    return {
        **sample.storage,
        "types": {name: _type([row.get(name) for row in rows]) for name in names},
        "rows": len(rows) if whole else sample.lines,
        "whole": whole,
        "ids": [],
        "all_keys": False,  # whether every key is read, so that one that first appears late counts too
    }


class JsonLines(Container):
    missing_id = "an id is missing, or the line is not a JSON object"

    def __init__(self, file: BinaryIO, name: str, notes: dict[str, Any]) -> None:
        self._file, self._name, self.notes, self.typed = file, name, notes, notes["whole"]
        self.schema = pa.schema(
            (key, pa.list_(pa.null()) if kind == _LIST else pa.type_for_alias(kind))
            for key, kind in notes["types"].items()
        )
        self._can_be_cut = not notes["compression"] and notes["encoding"] == "utf-8"
        count = -(-file.seek(0, 2) // GROUP_BYTES) if self._can_be_cut else 1
        self.groups = [-(-notes["rows"] // count)] * count

    def batches(self, group: int, names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        for block in self._blocks(group):
            yield from self._parsed(block.removeprefix(_MARK), names).to_batches()

    def _blocks(self, group: int) -> Iterator[bytes]:
        file = self._file
        if self._can_be_cut:
            file.seek(max(0, group * GROUP_BYTES - 1))
            if group:
                file.readline(GROUP_BYTES + 1)
            block = file.read(max(0, (group + 1) * GROUP_BYTES - file.tell()))
            if block and not block.endswith(b"\n"):
                block += self._short(file.readline(MAX_LINE_BYTES + 1), file.tell())
            yield block
            return
        rest, read = b"", 0
        for chunk in utf8_chunks(file, self._name, self.notes):
            block, _, rest = (rest + chunk).rpartition(b"\n")
            self._short(rest, read := read + len(chunk))
            yield block
        yield rest

    def _short(self, line: bytes, end: int) -> bytes:
        if len(line) > MAX_LINE_BYTES:
            place = place_of(self._file, self._name, self.notes, end - 1)
            raise InputError(f"{place}: the line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit")
        return line

    def _parsed(self, block: bytes, names: list[str]) -> pa.Table:
        types, all_keys = self.notes["types"], self.notes["all_keys"]
        if not any("." in name or types[name] == _LIST for name in names):
            how = pyarrow.json.ParseOptions(
                pa.schema(map(self.schema.field, names)),
                unexpected_field_behavior="error" if all_keys else "ignore",
            )
            with contextlib.suppress(pa.ArrowInvalid):
                whole = pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1)
                table = pyarrow.json.read_json(pa.BufferReader(block), whole, how)
                table.validate(full=True)
                return table
        rows = _rows(block)
        if all_keys and (late := {name for row in rows for name in row} - types.keys()):
            raise InputError(
                f"{self._name}: the key {min(late)!r} is not in the first lines, which settle the columns; "
                "add it to the first line, as null"
            )
        return pa.table([self._column(name, [row.get(name) for row in rows]) for name in names], names)

    def _column(self, name: str, values: list[Any]) -> pa.Array:
        if name in self.notes["ids"]:
            values = [None if isinstance(value, list | bool) else value for value in values]
        kind = _type(values)
        text = id_forms.nulls_for_empty(text_column(list(map(_text, values))))
        return text if kind == _LIST else text.cast(pa.type_for_alias(kind))


def _rows(block: bytes) -> list[dict[str, Any]]:
    """A bad line gives a row without values."""
    return [_row(line) for line in block.removeprefix(_MARK).splitlines() if line.strip()]


def _row(line: bytes) -> dict[str, Any]:
    try:
        row = json.loads(line.decode())
        if b"\\ud" in line.lower():  # half of a surrogate pair is no text
            json.dumps(row, ensure_ascii=False).encode()
        return dict(_flat(row)) if isinstance(row, dict) else {}
    except (ValueError, RecursionError):
        return {}


def _flat(row: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _type(values: Sequence[Any]) -> str:
    kinds = {type(value) for value in values if value is not None}
    integers = [value for value in values if type(value) is int]
    if kinds == {int} and all(value in SIGNED for value in integers):
        return "int64"
    if kinds in ({float}, {int, float}) and all(abs(value) < EXACT_FLOATS for value in integers):
        return "double"
    return "bool" if kinds == {bool} else _LIST if list in kinds else "large_string"


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_FLOATS:
        value = int(value)
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
