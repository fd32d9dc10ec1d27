"""Ids that are neither integers nor plain text. Jobs see each as text, and results get its type back.

    a UUID              93b885ad-fe0d-a089-cdf6-34904fd59f71
    bytes               93b885adfe0d
    an id of parts      crm+17, with a backslash before any + or backslash inside a part

Each is one to one, so different ids never share a text.
"""

import binascii
import dataclasses
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools.columns import (
    EMPTY,
    Array,
    Column,
    as_column,
    from_arrow,
    joined,
    null_as_empty,
    text_buffers,
    text_column,
    text_from_buffers,
    to_arrow,
)
from hdfs_tools.errors import InputError

# The type of an id or a part is one of these, `binary(N)`, or Arrow's name for it.
STRING, UUID, BINARY = "string", "uuid", "binary"
UTF8 = "utf8"  # a binary column that holds text, as older Parquet writers leave it
UNTYPED = "untyped"  # from a text file: integers if all turn out to be
SIDES = ("source", "target")  # the first part of an id in a bipartite graph

_TOP_BIT = np.uint64(1 << 63)
_DIGIT_PLACES = np.delete(np.arange(36), [8, 13, 18, 23])  # of a UUID's text, round its dashes
_PART = re.compile(r"(?:\A|\+)((?:[^\\+]|\\.)*)", re.S)


@dataclass(frozen=True)
class IdForm:
    """What the text of an id stands for."""

    types: Sequence[str] = (STRING,)  # of each part
    names: Sequence[str] = ()  # of the parts; none for an id that is whole
    nested: bool = False  # it came as a struct
    hexed: bool = False  # some ids are bytes, so no binary column is taken for UTF-8

    @property
    def plain(self) -> bool:
        return not self.names and self.types[0] in (STRING, UTF8)

    @classmethod
    def of(cls, types: Sequence[str], names: Sequence[str] = (), nested: bool = False) -> "IdForm":
        form = cls(tuple(types), tuple(names), nested)
        return form.as_bytes() if any(kind.startswith(BINARY) or kind == UUID for kind in types) else form

    def as_bytes(self) -> "IdForm":
        """Once one binary id is not text, none is."""
        types = tuple(BINARY if kind == UTF8 else kind for kind in self.types)
        return dataclasses.replace(self, types=types, hexed=True)

    def with_side(self) -> "IdForm":
        return IdForm((STRING, *self.types), ("side", *(self.names or ["id"])), hexed=self.hexed)

    def settled(self, tally: Counter[str]) -> "IdForm":
        """After all ids were read, and `note_text` has counted in `tally`."""
        types = (
            kind if kind != UNTYPED else STRING if tally[f"text in part {place}"] else "int64"
            for place, kind in enumerate(self.types)
        )
        return dataclasses.replace(self, types=tuple(types))

    def note_text(self, parts: Sequence[pa.Array], tally: Counter[str]) -> None:
        for place, kind in enumerate(self.types):
            if kind == UNTYPED and not tally[key := f"text in part {place}"]:
                tally[key] += whole_numbers(parts[place], pa.int64()) is None


def common_form(forms: Iterable[IdForm]) -> IdForm:
    """One that can hold the ids of all."""
    first, *others = list(forms) or [IdForm()]
    if hexed := any(form.hexed for form in (first, *others)):
        first, *others = (form.as_bytes() for form in (first, *others))
    if any(len(form.names) != len(first.names) for form in others):
        return IdForm(hexed=hexed)
    types = zip(*(_types_by_name(form, first.names) for form in (first, *others)), strict=True)
    return IdForm(
        tuple(map(_common_type, types)), first.names, all(form.nested for form in (first, *others)), hexed
    )


def _types_by_name(form: IdForm, names: Sequence[str]) -> Sequence[str]:
    same = form.nested and set(form.names) == set(names)
    return [form.types[form.names.index(name)] for name in names] if same else form.types


def _common_type(kinds: Sequence[str]) -> str:
    if UUID in kinds and any(kind.startswith(BINARY) for kind in kinds):
        raise InputError("some ids are UUIDs and some are plain bytes; cast them to one type")
    if len(set(kinds)) == 1:
        return kinds[0]
    if all(kind.startswith(BINARY) for kind in kinds):
        return BINARY
    if set(kinds) == {UTF8, STRING}:
        return UTF8
    return UNTYPED if all(kind == UNTYPED or "int" in kind for kind in kinds) else STRING


def type_name(kind: pa.DataType) -> str | None:
    """None for a type that cannot be an id or a part of one."""
    if pa.types.is_dictionary(kind):
        return type_name(kind.value_type)
    if kind == pa.uuid():
        return UUID
    if pa.types.is_fixed_size_binary(kind):
        return f"{BINARY}({kind.byte_width})"
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return BINARY
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return STRING
    if pa.types.is_decimal(kind):
        return None if kind.scale else UNTYPED
    return str(kind) if pa.types.is_integer(kind) or kind in (pa.date32(), pa.bool_()) else None


def _arrow_type(kind: str) -> pa.DataType:
    if kind.startswith(f"{BINARY}("):
        return pa.binary(int(kind[len(BINARY) + 1 : -1]))
    return pa.uuid() if kind == UUID else pa.type_for_alias(STRING if kind in (UTF8, UNTYPED) else kind)


def decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def to_text(column: pa.Array, names: Sequence[str] = ()) -> pa.Array:
    """A column of any type that `type_name` knows, or a struct of those. A null becomes empty.

    A struct whose fields are `names` has them in that order.
    """
    column = decoded(column)
    if pa.types.is_struct(column.type):
        fields = dict(zip((field.name for field in column.type), column.flatten(), strict=True))
        parts = [to_text(fields[name]) for name in (names if set(names) == set(fields) else fields)]
        return replaced(join(parts), np.logical_or.reduce([_lengths(part) == 0 for part in parts]), EMPTY)
    kind = type_name(column.type) or ""
    if kind != UUID and not kind.startswith(BINARY):
        return null_as_empty(column.cast(pa.large_string()))
    column = (column.storage if kind == UUID else column).cast(pa.large_binary())
    offsets, data = text_buffers(null_as_empty(column.view(pa.large_string())))
    digits = binascii.hexlify(data)
    if kind != UUID:
        return text_from_buffers(2 * offsets, digits)
    spelled = np.full((len(digits) // 32, 36), ord("-"), np.uint8)
    spelled[:, _DIGIT_PLACES] = np.frombuffer(digits, np.uint8).reshape(-1, 32)
    return text_from_buffers(offsets // 16 * 36, spelled.ravel())


def join(parts: Sequence[pa.Array]) -> pa.Array:
    return joined(*map(_escaped, parts), between="+")


def _escaped(part: pa.Array) -> pa.Array:
    data = bytes(text_buffers(part)[1])
    for sign in "\\+":
        if sign.encode() in data:
            part = pc.replace_substring(part, sign, f"\\{sign}")
    return part


def split(ids: pa.Array, count: int) -> list[pa.Array]:
    """The parts of each id. One that has not `count` of them has only empty ones."""
    if b"\\" not in bytes(text_buffers(ids)[1]):
        pieces = pc.split_pattern(ids, "+")
        if (from_arrow(pc.list_value_length(pieces)) == count).all():
            flat = pieces.flatten()
            return [flat.take(to_arrow(np.arange(place, len(flat), count))) for place in range(count)]
    rows = ([re.sub(r"(?s)\\(.)", r"\1", part) for part in _PART.findall(each)] for each in ids.to_pylist())
    whole = [row if len(row) == count else [""] * count for row in rows]
    return [text_column([row[place] for row in whole]) for place in range(count)]


def fields(name: str, form: IdForm, flat: bool) -> list[pa.Field]:
    """The column that holds an id, and then those of its parts. With `flat`, a struct is such parts too."""
    types = list(map(_arrow_type, form.types))
    if not form.names:
        return [pa.field(name, types[0])]
    if form.nested and not flat:
        return [pa.field(name, pa.struct(list(zip(form.names, types, strict=True))))]
    return [pa.field(name, pa.string()), *map(pa.field, (f"{name}_{part}" for part in form.names), types)]


def from_text(ids: pa.Array, form: IdForm) -> list[pa.Array]:
    """The columns of `fields`. An empty id becomes null."""
    if not form.names:
        return [_typed(ids, form.types[0])]
    parts = list(map(_typed, split(ids, len(form.names)), form.types))
    if form.nested:
        return [pa.StructArray.from_arrays(parts, list(form.names), mask=to_arrow(_lengths(ids) == 0))]
    return [_typed(ids, STRING), *parts]


def _typed(text: pa.Array, kind: str) -> pa.Array:
    if kind == UUID:
        return pa.ExtensionArray.from_storage(pa.uuid(), _typed(_without_dashes(text), f"{BINARY}(16)"))
    if kind.startswith(BINARY):
        text = unhexed(text)
    return nulls_for_empty(text).cast(_arrow_type(kind))


def unhexed(text: pa.Array) -> pa.Array:
    """The bytes that `to_text` spelled, as large_binary."""
    offsets, digits = text_buffers(text)
    return text_from_buffers(offsets // 2, binascii.unhexlify(digits)).view(pa.large_binary())


def _without_dashes(uuids: pa.Array) -> pa.Array:
    offsets, data = text_buffers(uuids)
    digits = np.frombuffer(data, np.uint8).reshape(-1, 36)[:, _DIGIT_PLACES]
    return text_from_buffers(offsets // 36 * 32, np.ascontiguousarray(digits).ravel())


def nulls_for_empty(text: pa.Array) -> pa.Array:
    return replaced(text, _lengths(text) == 0)


def _lengths(text: pa.Array) -> Array:
    return np.diff(text_buffers(text)[0])


def replaced(text: pa.Array, where: Array, by: pa.Scalar | None = None) -> pa.Array:
    """By null, unless `by` is given. pyarrow 21's `if_else` garbles a slice of text, so it gets a copy."""
    if not where.any():
        return text
    by = pa.nulls(1, text.type)[0] if by is None else by
    return pc.if_else(to_arrow(where), by, pa.concat_arrays([text]) if text.offset else text)


def whole_numbers(column: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """Integers or their plain text as this type; None if one does not fit, or is spelled as 01 is."""
    try:
        numbers = column if column.type == kind else column.cast(kind)
    except pa.ArrowInvalid:
        return None
    return numbers if pa.types.is_integer(column.type) or numbers.cast(column.type).equals(column) else None


def unsigned_codes(ids: pa.Array) -> Array:
    """uint64 ids as the int64 values that are in the same order."""
    return (np.frombuffer(ids.buffers()[1] or b"", np.uint64, len(ids), 8 * ids.offset) ^ _TOP_BIT).view(
        np.int64
    )


def unsigned_ids(codes: Any) -> pa.Array:
    return to_arrow(np.asarray(codes, np.int64).view(np.uint64) ^ _TOP_BIT)


def ids_or_none(ids: Column, there: Array, unsigned: bool) -> pa.Array:
    """As text, which is empty where there is none. A table's column of ids takes that too."""
    spelled = as_column(unsigned_ids(ids) if unsigned else to_arrow(ids))
    return pc.if_else(to_arrow(there), spelled, EMPTY)
