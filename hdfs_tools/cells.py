"""Cells of any Arrow type as text that comes back exactly: a null, an empty text and a list too.

Only the rows that a command gives back travel so. Their kind is `exact:` and the type.
"""

import base64
import json

import pyarrow as pa
import pyarrow.compute as pc

from hdfs_tools import attributes, id_forms
from hdfs_tools.columns import EMPTY, from_arrow, joined, null_as_empty, text_column
from hdfs_tools.errors import InputError
from hdfs_tools.id_forms import BINARY, STRING

_EXACT, _FILLED = "exact:", "="  # the second opens each text and each run of bytes, as a null is empty


def kind_of(data_type: pa.DataType) -> str:
    return _EXACT + base64.b64encode(pa.schema([("cell", data_type)]).serialize()).decode()


def type_of(kind: object) -> pa.DataType | None:
    if not (isinstance(kind, str) and kind.startswith(_EXACT)):
        return None
    return pa.ipc.read_schema(pa.py_buffer(base64.b64decode(kind.removeprefix(_EXACT)))).types[0]


def _plain_type(kind: pa.DataType) -> pa.DataType:
    """That of the values, which for times is an integer."""
    if pa.types.is_dictionary(kind):
        return _plain_type(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return _plain_type(kind.storage_type)
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return pa.int32() if kind.bit_width == 32 else pa.int64()
    return pa.float32() if kind == pa.float16() else kind


def is_compound(kind: pa.DataType) -> bool:
    """Whether Arrow has no text for its values."""
    return bool(pa.types.is_nested(kind) or pa.types.is_interval(kind))


def to_text(column: pa.Array) -> pa.Array:
    column = id_forms.decoded(column)
    plain = _plain_type(column.type)
    column = (column.storage if isinstance(column, pa.ExtensionArray) else column).cast(plain)
    if is_compound(plain):
        rows = (pa.record_batch([column.take(pa.array([row]))], ["cell"]) for row in range(len(column)))
        return text_column([base64.b64encode(row.serialize()).decode() for row in rows])
    name = id_forms.type_name(plain) or ""
    if name != STRING and not name.startswith(BINARY):
        return null_as_empty(column.cast(pa.large_string()))
    return pc.if_else(column.is_valid(), joined(_FILLED, id_forms.to_text(column)), EMPTY)


def from_text(text: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_dictionary(kind):
        return from_text(text, kind.value_type).dictionary_encode().cast(kind)
    if isinstance(kind, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(kind, from_text(text, kind.storage_type))
    if kind == pa.null():
        return pa.nulls(len(text))
    plain, name = _plain_type(kind), id_forms.type_name(kind) or ""
    if is_compound(plain):
        schema = pa.schema([("cell", kind)])
        rows = (
            pa.ipc.read_record_batch(pa.py_buffer(base64.b64decode(each)), schema)
            for each in text.to_pylist()
        )
        return pa.concat_arrays([pa.nulls(0, kind), *(row[0] for row in rows)])
    cells = id_forms.nulls_for_empty(text)
    if name == STRING or name.startswith(BINARY):
        values = pc.utf8_slice_codeunits(text, len(_FILLED))
        if name != STRING:
            values = id_forms.unhexed(values)
        cells = id_forms.replaced(values, from_arrow(cells.is_null()))
    return cells.cast(plain).cast(kind)


def shown(column: pa.Array) -> pa.Array:
    """As people and text files have them: a null is empty, and a list or a struct is JSON."""
    try:
        return attributes.to_text(column)
    except InputError:
        if pa.types.is_temporal(column.type):
            return null_as_empty(column.cast(pa.large_string()))
        values = id_forms.decoded(column).to_pylist()
        return text_column(
            ["" if each is None else json.dumps(each, ensure_ascii=False, default=str) for each in values]
        )
