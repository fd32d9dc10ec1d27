"""Typed columns beside the ids. Jobs see each as text, and its kind says what type to give it back.

A kind is int (64 bits), float (64 bits), text, binary, uuid, float16, float32, or else Arrow's own name
for the type, such as `uint64` or `timestamp[ns, tz=UTC]`. Empty text is a null.
"""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import id_forms
from hdfs_tools.columns import EMPTY, joined, null_as_empty
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import BINARY, UUID, IdForm

_TYPES = {
    "int": pa.int64(),
    "float": pa.float64(),
    "text": pa.string(),
    "float16": pa.float16(),
    "float32": pa.float32(),
    UUID: pa.uuid(),
}
_HEX = "\\x"  # opens bytes that are not plain text, as in PostgreSQL
# Well-formed UTF-8 without ASCII's control characters. Older Parquet writers leave text as binary.
_PLAIN_TEXT = (
    r"^(?:[ -~]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f]"
    r"|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf])+$"
)


def kind_of(data_type: pa.DataType, column: str = "a column") -> str:
    """Raises InputError for a type that could not come back, such as a list."""
    if pa.types.is_dictionary(data_type):
        return kind_of(data_type.value_type, column)
    if isinstance(data_type, pa.BaseExtensionType) and data_type != pa.uuid():
        return kind_of(data_type.storage_type, column)
    if pa.types.is_nested(data_type) or pa.types.is_interval(data_type):
        raise InputError(f"{column} holds {data_type}, which cannot be kept as text; drop it or cast it")
    named = {kind: name for name, kind in _TYPES.items()}
    spelled = {id_forms.STRING: "text", BINARY: BINARY}
    return named.get(data_type) or spelled.get(id_forms.type_name(data_type) or "") or str(data_type)


def arrow_type(kind: str) -> pa.DataType:
    if kind in _TYPES:
        return _TYPES[kind]
    if match := re.fullmatch(r"timestamp\[(\w+), tz=(.*)\]", kind):
        return pa.timestamp(*match.groups())
    if match := re.fullmatch(r"(decimal\d+)\((\d+), (-?\d+)\)", kind):
        return getattr(pa, match[1])(int(match[2]), int(match[3]))
    if match := re.fullmatch(r"fixed_size_binary\[(\d+)\]", kind):
        return pa.binary(int(match[1]))
    return pa.type_for_alias(kind)


def is_number(kind: str) -> bool:
    return re.fullmatch(r"(u?int|float)\d*", kind) is not None


def common_kind(kinds: Iterable[str]) -> str:
    """One that can hold the values of all."""
    filled = set(kinds) - {"null"} or {"null"}
    if len(filled) == 1:
        return filled.pop()
    families = {
        "uint64": r"uint\d+",
        "int": r"int\d*|uint(8|16|32)",
        "float": r"float\d*",
        BINARY: ".*binary.*",
    }
    fitting = (name for name, pattern in families.items() if all(re.fullmatch(pattern, k) for k in filled))
    return next(fitting, "text")


def has_fractions(kind: str) -> bool:
    """Whether zeros at the end of its text's fraction mean nothing."""
    return kind.startswith(("float", "decimal", "time"))


def to_text(column: pa.Array) -> pa.Array:
    """As large_string, without nulls. Raises InputError for a value that could not come back."""
    kind = kind_of(column.type)
    column = id_forms.decoded(column)
    if kind == UUID:
        return id_forms.to_text(column)
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if BINARY in kind:
        text = _of_bytes(column.cast(pa.large_binary()))
    elif kind.startswith(("timestamp", "date")):
        text = _of_dates(column, kind)
    else:
        text = (column.cast(pa.float32()) if kind == "float16" else column).cast(pa.large_string())
        text.validate(full=True)  # Parquet readers trust the writer's UTF-8
    return null_as_empty(text)


def _of_bytes(column: pa.Array) -> pa.Array:
    plain = pc.and_not(pc.match_substring_regex(column, _PLAIN_TEXT), pc.starts_with(column, _HEX))
    return pc.if_else(plain, column.view(pa.large_string()), joined(_HEX, id_forms.to_text(column)))


def _of_dates(column: pa.Array, kind: str) -> pa.Array:
    if getattr(column.type, "tz", None):  # a zone's old offsets have seconds, which its text would lose
        column = column.view(pa.timestamp(column.type.unit, "UTC"))
    text = column.cast(pa.large_string())
    try:
        text.cast(column.type)
    except pa.ArrowInvalid:
        raise InputError(
            f"a column of {kind} has a value outside the years 0 to 9999; drop it, or cast it to an integer"
        ) from None
    return text


def from_text(text: pa.Array, kind: str) -> pa.Array:
    """The way back from `to_text`."""
    wanted = arrow_type(kind)
    if kind == "text":
        return text.cast(wanted)
    if kind == "null":
        return pa.nulls(len(text))
    if kind == UUID:
        return id_forms.from_text(text, IdForm((UUID,)))[0]
    text = id_forms.nulls_for_empty(text)
    if BINARY in kind:
        return _bytes(text).cast(wanted)
    if pa.types.is_time(wanted):  # Arrow parses no time without a date
        text = joined("1970-01-01 ", text).cast(pa.timestamp(wanted.unit))
    elif pa.types.is_duration(wanted):
        text = text.cast(pa.int64())
    elif kind == "float16":
        text = text.cast(pa.float32())
    return text.cast(wanted)


def _bytes(text: pa.Array) -> pa.Array:
    hexed = pc.starts_with(text, _HEX)
    digits = null_as_empty(pc.if_else(hexed, pc.utf8_slice_codeunits(text, len(_HEX)), EMPTY))
    return pc.if_else(hexed, id_forms.unhexed(digits), text.view(pa.large_binary()))
